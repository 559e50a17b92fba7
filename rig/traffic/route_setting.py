"""Plan Execution's way to an MP: points first, then flank protection, then crossings."""

from gateway.aps.map import CrossingClass, Dps, TrackPath
from gateway.aps.messages import (
    DpsGroupRequest,
    DpsGroupState,
    Drivability,
    ModeStep,
    MovementMode,
    MovementPermission,
    MpRejectCode,
    ProhibitionZoneRequest,
    Rejection,
    SpeedStep,
)
from rig.traffic.desk import Desk

_LEASE = 30.0
_REST = 3.0


class RouteSetting:
    """Two trains may want one element in different positions, one of them for its flank. So a
    train leases the elements for a while, and then lets others have a turn."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._leases: dict[str, tuple[str, float]] = {}

    async def advance(self, train: str, extent: TrackPath, beyond: TrackPath, now: float) -> bool:
        """Take the next step towards this MP. False if APS refused something."""
        desk = self._desk
        permission = desk.draft(train, extent, beyond)
        if not desk.state.permission(train) and (distance := self.on_sight_for(train, extent)):
            permission = self._starting_on_sight(permission, distance)
        on_the_way = desk.track.dps_index.overlapping(extent + beyond.part(0, _buffer(permission)))
        flank = desk.state.flank_protection(train, permission)
        positions = {dps.group: dps.position for dps in on_the_way if dps.position}
        positions |= {} if flank.sufficient else flank.moves
        if not self._lease(train, list(positions), now):
            return True
        if wrong := [name for name, side in positions.items() if not self._lies(name, side)]:
            return all([await self._throw(name, positions[name]) for name in wrong])
        if not flank.sufficient:
            for zone in flank.zones:
                await desk.ask(ProhibitionZoneRequest, zone=zone, active=True)
            return False
        roads = [dps for dps in on_the_way if not dps.position]
        if unsecured := [dps for dps in roads if not self._secured(dps)]:
            return all([await self._secure(dps, at_once=False) for dps in unsecured])
        answer = await desk.permit(
            train, permission.model_copy(update={"risk_paths": flank.risk_paths})
        )
        if isinstance(answer, Rejection):
            for failure in answer.failures:
                if failure.code is MpRejectCode.LX_APPROACH_TIME_TOO_SHORT:
                    await self._secure(desk.track.dps[failure.cause], at_once=True)
            return False
        for name in positions:
            del self._leases[name]
        return True

    def on_sight_for(self, train: str, extent: TrackPath) -> int:
        """How far a train must run on sight, to leave a disturbed section that it stands in."""
        state, distance = self._desk.state, 0
        if state.settings.on_sight_into_unresolved:
            for section in self._desk.track.section_index.overlapping(extent):
                news = state.section(section.name)
                if news.unresolved and news.trains == (train,):
                    distance = max(distance, extent.stretches(section.area)[0][1])
        return distance

    def _starting_on_sight(self, permission: MovementPermission, far: int) -> MovementPermission:
        limit = self._desk.state.settings.mode_speeds.get(MovementMode.ON_SIGHT, 1)
        before = [step for step in permission.speed_profile if step.at <= far]
        speeds = [SpeedStep(speed=min(limit, *(step.speed for step in before)))]
        modes = [ModeStep(mode=MovementMode.ON_SIGHT)]
        if far < permission.path.length:
            speeds += [SpeedStep(at=far, speed=before[-1].speed)]
            speeds += permission.speed_profile[len(before) :]
            modes += [ModeStep(at=far, mode=MovementMode.FULL_SUPERVISION)]
        profiles = {"speed_profile": tuple(speeds), "mode_profile": tuple(modes)}
        return permission.model_copy(update=profiles)

    def _lease(self, train: str, elements: list[str], now: float) -> bool:
        leases = {name: self._leases.get(name, (train, -_REST)) for name in elements}
        for holder, ends in leases.values():
            if ends <= now < ends + _REST if holder == train else now < ends:
                return False
        running = [ends for holder, ends in leases.values() if holder == train and now < ends]
        self._leases.update(dict.fromkeys(elements, (train, min(running, default=now + _LEASE))))
        return True

    def _lies(self, point: str, position: str) -> bool:
        group = self._desk.state.dps_group(point)
        wanted = self._desk.state.drivability_for(point, position)
        at_rest = group.state is DpsGroupState.READY or Drivability.FULL in wanted.values()
        return at_rest and group.drivability == wanted

    async def _throw(self, point: str, position: str) -> bool:
        if self._desk.state.dps_group(point).state is DpsGroupState.PROCESSING:
            return True
        return (await self._desk.throw(point, position)).granted

    def _secured(self, dps: Dps) -> bool:
        drivability = self._desk.state.dps_group(dps.group).drivability[dps.name]
        return drivability in (Drivability.FULL, Drivability.FEASIBILITY_CHECKED)

    async def _secure(self, dps: Dps, *, at_once: bool) -> bool:
        if self._desk.state.dps_group(dps.group).state is DpsGroupState.PROCESSING:
            return True
        crossing = self._desk.track.groups[dps.group].crossing
        on_time = crossing and crossing.lx_class is CrossingClass.C and not at_once
        wanted = {dps.name: Drivability.FEASIBILITY_CHECKED if on_time else Drivability.FULL}
        answer = await self._desk.ask(DpsGroupRequest, dps_group=dps.group, drivability=wanted)
        return answer.granted


def _buffer(permission: MovementPermission) -> int:
    return sum(part.end - part.start for part in permission.risk_buffer)
