"""A simple Plan Execution: it brings trains in at the borders and sees each one out again."""

import asyncio
import random
from itertools import count

from gateway.aps.map import SpanIndex, TrackPath
from gateway.aps.messages import (
    BorderUpdateEvent,
    EmergencyStopEvent,
    Event,
    MpCreatedEvent,
    MpEvent,
    MpRemovalEvent,
    MpRemovalRequest,
    MpUpdatedEvent,
    Occupancy,
    TrainAnnouncement,
    TrainLeft,
    as_path,
)
from gateway.errors import BadInput
from rig.traffic.claims import Claims
from rig.traffic.desk import Desk
from rig.traffic.driver import STOPS_SHORT_BY, characteristics_of
from rig.traffic.motion import MovingTrain
from rig.traffic.route_setting import RouteSetting
from rig.traffic.services import ROLL_IN, Run, Service, plan_services, resources
from rig.traffic.site import Site
from rig.traffic.stock import Stock, millimetres

PATIENCE = 300.0
"""Seconds for which a train may stand with its track booked before it is taken off."""

_TICK = 1.0
_AFTER_A_REFUSAL = 3.0
_TIME_TO_SET_A_ROUTE = 35.0
_TIME_TO_TURN = 10.0
_TIME_TO_CLEAR_UP = 20.0
_SERVICES_TO_TRY = 8
_CLEAR_BEHIND = 10_000


class PlanExecution:
    def __init__(self, desk: Desk, site: Site, rng: random.Random) -> None:
        self.desk = desk
        self.site = site
        self.claims = Claims()
        self.route_setting = RouteSetting(desk)
        self.services = plan_services(desk.track, desk.state.settings, rng)
        self.completed = 0
        self.withdrawn = 0
        self.permissions: dict[str, MpEvent] = {}
        """The latest news of each train's MP."""
        self._aspects: dict[str, int | None] = {}
        self._rng = rng
        self._numbers = count(1)
        self._permitted: SpanIndex[str] = SpanIndex()
        if not self.services:
            raise BadInput(
                f"no train can run on map {desk.track.name}: trains come in at a border, on 115 m "
                "of track with no point or crossing in its section, and leave at a border"
            )
        desk.aps.events.subscribe(self._hear)

    async def keep_a_train_running(self) -> None:
        while True:
            service = self._choose()
            await self.run_train(service, self._rng.choice(service.stock))

    async def run_train(self, service: Service, stock: Stock) -> None:
        name = f"train-{next(self._numbers)}"
        try:
            train = await self._bring_in(name, stock, service.runs[0])
            arrived = await _Journey(self, train, service.runs[0]).make()
            for run in service.runs[1:]:
                if arrived:
                    await self._turn(train)
                    arrived = await _Journey(self, train, run).make()
        finally:
            self.site.take_off(name)
        self.desk.aps.observe(TrainLeft(train=name))
        self.claims.keep_only(name, ())
        self.completed += arrived
        self.withdrawn += not arrived

    def _choose(self) -> Service:
        """One that can start at once, if such a one turns up."""
        for _ in range(_SERVICES_TO_TRY):
            service = self._rng.choice(self.services)
            if self.claims.free(self._first_leg(service.runs[0])):
                break
        return service

    def _first_leg(self, run: Run) -> list[str]:
        return resources(self.desk.track, run.path.part(0, run.stops[0]))

    async def _bring_in(self, name: str, stock: Stock, run: Run) -> MovingTrain:
        await self.claims.book(name, self._first_leg(run))
        while not self._is_free(run.path.spans[0].edge):
            await asyncio.sleep(_TICK)
        await self._pass_signal(name, stock, run)
        await self.site.put_on(name, stock, run.path.start, ROLL_IN / 1000 + stock.length)
        return self.site.trains[name]

    async def _pass_signal(self, name: str, stock: Stock, run: Run) -> None:
        """A train from a legacy area waits at the border's light signal until that clears."""
        desk, start = self.desk, run.path.start
        border = desk.track.node_ahead(start.edge, start.direction.opposite)
        if border.signal is None:
            return
        speed, known = desk.track.edges[start.edge].speed, characteristics_of(stock)
        extent, beyond = run.path.part(0, run.stops[0]), run.path.part(run.stops[0])
        while self._aspects.get(border.name) != desk.state.settings.proceed_aspect:
            present = self.permissions.get(name)
            if desk.state.train(name) is None:
                fields = {"border": border.name, "speed": speed, "characteristics": known}
                await desk.ask(TrainAnnouncement, train=name, **fields)
            elif present is None or present.stop_at is not None:
                now = asyncio.get_running_loop().time()
                await self.route_setting.advance(name, extent, beyond, now)
            await asyncio.sleep(_TICK)

    def _is_free(self, edge: str) -> bool:
        """Nothing outside the map asks APS, so this is all that keeps an arriving train safe."""
        track, state = self.desk.track, self.desk.state
        whole = [track.edges[edge].span()]
        sections = [state.section(each.name) for each in track.section_index.overlapping(whole)]
        vacant = all(each.occupancy is Occupancy.VACANT for each in sections)
        return vacant and not self._permitted.overlapping(whole) and not self.site.trains_on(whole)

    async def _turn(self, train: MovingTrain) -> None:
        while True:
            await asyncio.sleep(_TIME_TO_TURN)
            if train.speed == 0 and await self.remove_permission(train.name):
                break
        await self.site.reverse(train.name)

    async def remove_permission(self, train: str) -> bool:
        if present := self.desk.state.permission(train):
            answer = await self.desk.ask(MpRemovalRequest, train=train, mp_id=present.permission.id)
            return answer.granted
        return True

    def _hear(self, event: Event) -> None:
        if isinstance(event, BorderUpdateEvent):
            self._aspects[event.border] = event.basic_aspect
        if isinstance(event, MpCreatedEvent | MpUpdatedEvent):
            self.permissions[event.train] = event
            self._permitted.put(
                event.train, event.permission.path + as_path(event.permission.risk_buffer)
            )
        elif isinstance(event, MpRemovalEvent):
            self.permissions.pop(event.train, None)
            self._permitted.discard(event.train)
        elif not isinstance(event, EmergencyStopEvent):
            return
        self.site.tell_driver(event.train, event)


class _Journey:
    """One train on one run. Distances are millimetres along the run's path."""

    def __init__(self, execution: PlanExecution, train: MovingTrain, run: Run) -> None:
        self._execution = execution
        self._desk = execution.desk
        self._train = train
        self._path = run.path
        self._stops = list(run.stops)
        self._booked_to = 0
        self._booking: asyncio.Future[None] | None = None
        self._now = asyncio.get_running_loop().time
        self._stuck_since = self._retry_at = self._now()

    async def make(self) -> bool:
        """Whether the train got there."""
        train = self._train
        try:
            while train.on_track:
                front = self._front()
                if front is not None and self._at_siding_end(front):
                    break
                if self._given_up(front):
                    return False
                if front is not None:
                    self._book(front)
                    await self._keep_permitted()
                await asyncio.sleep(_TICK)
            return True
        finally:
            if self._booking:
                self._booking.cancel()

    def _front(self) -> int | None:
        """None if it is wrecked, or if an MP of somebody else's has led it away."""
        start = None if self._train.wrecked else self._train.reading_at_start_of(self._path)
        return None if start is None else millimetres(self._train.front - start)

    def _at_siding_end(self, front: int) -> bool:
        """At a border, the train runs off the map instead."""
        if self._stops or self._train.speed or self._booked_to == self._path.length:
            return False
        return self._booked_to - front <= millimetres(STOPS_SHORT_BY + 1)

    def _given_up(self, front: int | None) -> bool:
        """A train may wait for its turn for as long as it takes, but only where it was sent."""
        in_its_place = front is not None and not (self._stops and 0 < self._booked_to < front)
        if self._train.speed or (in_its_place and self._booking):
            self._stuck_since = self._now()
        return self._now() - self._stuck_since > (PATIENCE if in_its_place else _TIME_TO_CLEAR_UP)

    def _book(self, front: int) -> None:
        """Give up the track behind, and ask for the next leg in time to run on without braking."""
        train, claims = self._train, self._execution.claims
        rear = min(front - millimetres(train.stock.length) - _CLEAR_BEHIND, self._path.length - 1)
        if self._stops and not self._booking:
            braking_time = train.speed / train.stock.service_brake
            notice = train.speed * (_TIME_TO_SET_A_ROUTE + braking_time / 2) + 2 * STOPS_SHORT_BY
            if self._booked_to - front < millimetres(notice):
                leg = self._resources(max(rear, self._booked_to), self._stops[0])
                self._booking = claims.book(train.name, leg)
        if self._booking and self._booking.done():
            self._booking, self._booked_to = None, self._stops.pop(0)
        claims.keep_only(train.name, self._resources(rear, max(self._booked_to, front)))

    def _resources(self, near: int, far: int) -> list[str]:
        return resources(self._desk.track, self._path.part(near, far))

    async def _keep_permitted(self) -> None:
        name, state = self._train.name, self._desk.state
        route_setting = self._execution.route_setting
        present = self._execution.permissions.get(name)
        if self._now() < self._retry_at or (present and self._suffices(present)):
            return
        if (known := state.train(name)) is None:
            return
        held = present.permission.path if present else as_path(known.extent)
        start = self._place_of(held)
        stopped = present is not None and present.stop_at is not None
        going_well = start is not None
        if start is not None and (stopped or start + held.length < self._booked_to):
            end = max(self._booked_to, start + held.length)
            extent, beyond = self._path.part(start, end), self._path.part(end)
            going_well = await route_setting.advance(name, extent, beyond, self._now())
        if not going_well:
            self._retry_at = self._now() + _AFTER_A_REFUSAL
            # Its MP may be just what keeps a point from being thrown, or it from running on sight.
            in_the_way = stopped or start is None or route_setting.on_sight_for(name, held)
            if in_the_way and known.speed == 0 and self._train.speed == 0:
                await self._execution.remove_permission(name)

    def _suffices(self, present: MpEvent) -> bool:
        last = as_path(present.permission.extent[-1:])
        return present.stop_at is None and last.end == self._path.location_at(self._booked_to)

    def _place_of(self, part: TrackPath) -> int | None:
        start = self._path.distance_to(part.start)
        on_path = start is not None and self._path.part(start, start + part.length) == part
        return start if on_path else None
