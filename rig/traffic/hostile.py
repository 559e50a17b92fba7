"""A second client of APS, which asks for anything. Trains obey whatever it is granted."""

import asyncio
import random

from gateway.aps.map import Location, Span, TrackPath
from gateway.aps.messages import (
    DpsGroupRequest,
    DpsGroupResetRequest,
    Drivability,
    MovementPermission,
    MpRemovalRequest,
    MpShortenRequest,
    MpUpgradeRequest,
    ProhibitionZoneRequest,
    SpeedStep,
    UraDemand,
    UraKind,
    UraRemovalConfirmation,
    UraRemovalRequest,
    UraRequest,
    UsageRestrictionArea,
    as_extent,
    as_path,
)
from rig.traffic.desk import Desk
from rig.traffic.motion import MovingTrain
from rig.traffic.site import Site

_FURTHEST = 2_500_000
_RESTRICTION_LASTS = (5.0, 30.0)


class HostileClient:
    def __init__(self, desk: Desk, site: Site, rng: random.Random) -> None:
        self._desk = desk
        self._track = desk.track
        self._site = site
        self._rng = rng

    async def run(self, tasks: asyncio.TaskGroup, mean_interval: float) -> None:
        attacks = {
            self._move_element_in_its_way: 8,
            self._move_any_element: 3,
            self._extend_blindly: 4,
            self._shorten: 1,
            self._raise_speed: 2,
            self._remove: 2,
            self._switch_zone: 1,
            self._restrict: 0.4,
        }
        while True:
            await asyncio.sleep(self._rng.expovariate(1 / mean_interval))
            if trains := list(self._site.trains.values()):
                (attack,) = self._rng.choices(list(attacks), list(attacks.values()))
                tasks.create_task(attack(self._rng.choice(trains)))

    def _held_by(self, train: MovingTrain) -> TrackPath:
        if present := self._desk.state.permission(train.name):
            return present.permission.path
        known = self._desk.state.train(train.name)
        return as_path(known.extent if known else ())

    async def _move_element_in_its_way(self, train: MovingTrain) -> None:
        present = self._desk.state.permission(train.name)
        if present and present.locked:
            await self._move(self._rng.choice(present.locked))
        elif under_it := self._track.dps_index.overlapping(train.body):
            await self._move(under_it[0].group)

    async def _move_any_element(self, train: MovingTrain) -> None:
        if self._track.groups:
            await self._move(self._rng.choice(list(self._track.groups)))

    async def _move(self, name: str) -> None:
        group, rng = self._track.groups[name], self._rng
        if group.crossing or rng.random() < 0.2:
            anything = {dps.name: rng.choice(list(Drivability)) for dps in group.dps}
            await self._desk.ask(DpsGroupRequest, dps_group=name, drivability=anything)
        elif rng.random() < 0.1:
            await self._desk.ask(DpsGroupResetRequest, dps_group=name)
        else:
            await self._desk.throw(name, rng.choice(("left", "right")))

    async def _extend_blindly(self, train: MovingTrain) -> None:
        if not (held := self._held_by(train)):
            return
        onward = self._wander(held.end)
        more = self._rng.randint(0, onward.length)
        extent, beyond = held + onward.part(0, more), onward.part(more)
        if self._track.path_fault(extent + beyond):
            return
        permission = self._desk.draft(train.name, extent, beyond)
        if self._rng.random() < 0.2:
            permission = permission.model_copy(update={"risk_buffer": ()})
        await self._desk.permit(train.name, self._with_risk_paths(train, permission))

    def _wander(self, start: Location) -> TrackPath:
        """Any way ahead, however the points lie and whatever is there."""
        spans: list[Span] = [self._track.ahead(start)]
        while sum(span.length for span in spans) < _FURTHEST:
            if not (ways := self._track.onward(spans[-1].edge, spans[-1].direction)):
                break
            spans.append(self._track.ahead(self._rng.choice(ways)))
        return TrackPath(spans)

    def _with_risk_paths(
        self, train: MovingTrain, permission: MovementPermission
    ) -> MovementPermission:
        if self._rng.random() < 0.2:
            return permission
        proposal = self._desk.state.flank_protection(train.name, permission)
        return permission.model_copy(update={"risk_paths": proposal.risk_paths})

    async def _shorten(self, train: MovingTrain) -> None:
        if held := self._held_by(train):
            end = self._rng.randint(1, held.length)
            permission = self._desk.draft(train.name, held.part(0, end), held.part(end))
            await self._desk.ask(MpShortenRequest, train=train.name, permission=permission)

    async def _raise_speed(self, train: MovingTrain) -> None:
        if present := self._desk.state.permission(train.name):
            steps = (SpeedStep(speed=self._rng.choice((60, 100, 160))),)
            permission = present.permission.model_copy(update={"speed_profile": steps})
            await self._desk.ask(MpUpgradeRequest, train=train.name, permission=permission)

    async def _remove(self, train: MovingTrain) -> None:
        if present := self._desk.state.permission(train.name):
            await self._desk.ask(MpRemovalRequest, train=train.name, mp_id=present.permission.id)

    async def _switch_zone(self, train: MovingTrain) -> None:
        if self._track.prohibition_zones:
            zone = self._rng.choice(list(self._track.prohibition_zones))
            await self._desk.ask(ProhibitionZoneRequest, zone=zone, active=False)

    async def _restrict(self, train: MovingTrain) -> None:
        if not (held := self._held_by(train)):
            return
        near, kind = self._rng.randrange(held.length), self._rng.choice(list(UraKind))
        ura = UsageRestrictionArea(
            id=self._desk.new_id("ura"),
            kind=kind,
            extent=as_extent(held.part(near, near + 100_000)),
            speed=40 if kind is UraKind.SPEED_LIMIT else None,
        )
        request = UraDemand if self._rng.random() < 0.5 else UraRequest
        if (await self._desk.ask(request, ura=ura)).granted:
            await asyncio.sleep(self._rng.uniform(*_RESTRICTION_LASTS))
            await self._desk.ask(UraRemovalRequest, ura_id=ura.id)
            await self._desk.ask(UraRemovalConfirmation, ura_id=ura.id, by="traffic")
