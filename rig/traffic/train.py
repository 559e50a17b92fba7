"""A train as a physical thing. It goes where the blades lead, and knows nothing of APS."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from itertools import count

from gateway.alarm import Alarm
from gateway.aps.map import Direction, Location, NodeKind, Span, TrackPath, WheelSensor
from rig.traffic.motion import CLOSE_ENOUGH, MovingTrain
from rig.traffic.railway import Railway
from rig.traffic.stock import Stock, millimetres

STEP = 1.0
"""Seconds for which a driver's decision holds."""

_JUST_INSIDE = 0.01


class Train(MovingTrain):
    def __init__(self, name: str, stock: Stock, railway: Railway) -> None:
        super().__init__(name, stock)
        self.drive: Callable[[float, float], float] = lambda front, speed: 0.0
        """Given the front and the speed, the acceleration for the next step."""
        self.intended = TrackPath()
        """The way that its driver expects to go."""
        self.impact_speed = 0.0
        """At which it ran into a buffer stop."""
        self._railway = railway
        self._alarm = Alarm(self._wake)
        self._decide_at = self._due = 0.0
        self._marks: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._shunted: dict[str, int] = {}
        self._worth_a_look = False

    @property
    def on_track(self) -> bool:
        return self._railway.trains.get(self.name) is self

    def put_on(self, start: Location, distance: float) -> None:
        """Roll it in from `start` in no time, until its front is that far along."""
        self._since = self._due = self._now()
        self._enter(self._railway.track.ahead(start))
        self._front = distance
        self._pass_marks()
        self._railway.note_movement(self)

    def lift_off(self) -> None:
        """Take it off the track where it is. Axle counters go on counting it as there."""
        if not self.on_track:
            return
        self._halt()
        for section, axles in self._shunted.items():
            self._railway.shunt(section, -axles, self._now())
        self._railway.remove(self)

    def wreck(self) -> None:
        self._halt()
        self.wrecked = True

    def reverse(self) -> None:
        """At a stand, the rear becomes the front."""
        body = self.body.reversed()
        self._halt()
        self._marks.clear()
        self._trail = TrackPath()
        self._trail_start = millimetres(self._front) - body.length
        for span in body.spans[:-1]:
            self._lay(span)
        self._enter(self._railway.track.ahead(body.spans[-1].entry))
        self._marks = sorted(mark for mark in self._marks if mark[0] > self._front)
        self._railway.note_movement(self)

    def decide(self) -> None:
        """Ask the driver now, and not only at the end of the step."""
        if self.on_track and not self.wrecked:
            self._decide_at = self._now()
            self._due = min(self._due, self._decide_at) if self._speed else self._decide_at
            self._alarm.set(self._decide_at)

    def _halt(self) -> None:
        self._front = self.front
        self._speed = self._acceleration = 0.0
        self._alarm.cancel()

    def _wake(self, now: float) -> None:
        self._front, self._speed = self._motion_at(now)
        self._since = now
        self._worth_a_look = deciding = now >= self._decide_at
        self._pass_marks()
        if deciding and not self.wrecked:
            self._acceleration = self.drive(self._front, self._speed)
            self._decide_at = now + STEP
        if self._worth_a_look and self.on_track:
            self._railway.note_movement(self)
        standing = deciding and self._speed == 0 and self._acceleration <= 0
        if self.on_track and not self.wrecked and (not standing or self._decide_at <= now):
            self._due = min(self._decide_at, now + self._time_to_next_mark())
            self._alarm.set(self._due)

    def _time_to_next_mark(self) -> float:
        distance = self._marks[0][0] - self._front
        squared = self._speed**2 + 2 * self._acceleration * distance
        if squared <= 0:
            return math.inf
        return max(2 * distance / (self._speed + math.sqrt(squared)), CLOSE_ENOUGH)

    def _pass_marks(self) -> None:
        while self._marks and self._marks[0][0] <= self._front + CLOSE_ENOUGH:
            heapq.heappop(self._marks)[2]()

    def _mark(self, reading: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._marks, (reading, next(self._order), action))

    def _enter(self, span: Span) -> None:
        self._lay(span)
        self._mark((self._trail_start + self._trail.length) / 1000, self._reach_node)

    def _lay(self, span: Span) -> None:
        """Add a span to the trail, and mark what will happen on it."""
        behind = max(self._trail.length - 2 * millimetres(self.stock.length), 0)
        entry = self._trail_start + self._trail.length
        self._trail = self._trail.part(behind) + [span]  # noqa: RUF005
        self._trail_start += behind
        track = self._railway.track

        def reading(offset: int) -> float:
            return (entry + abs(offset - span.entry.offset)) / 1000

        for sensor in track.sensors_on(span.edge):
            if span.start <= sensor.location.offset <= span.end:
                wheel = partial(self._pass_wheel, sensor, span.direction)
                for axle in self.stock.axles:
                    self._mark(reading(sensor.location.offset) + axle, wheel)
        for section, circuit in self._railway.circuits.on(span.edge):
            if part := span.within(circuit):
                for axle in self.stock.axles:
                    self._mark(reading(part.entry.offset) + axle, partial(self._shunt, section, 1))
                    leaves = (
                        reading(part.exit.offset) + axle + _JUST_INSIDE
                    )  # after it enters the next
                    self._mark(leaves, partial(self._shunt, section, -1))
        for _, other in (*track.dps_index.on(span.edge), *track.allocation_index.on(span.edge)):
            if part := span.within(other):
                self._mark(reading(part.entry.offset) + _JUST_INSIDE, self._look)
        self._mark(entry / 1000 + _JUST_INSIDE, self._look)

    def _look(self) -> None:
        self._worth_a_look = True

    def _pass_wheel(self, sensor: WheelSensor, direction: Direction) -> None:
        self._railway.pass_wheel(sensor, direction, self._due)

    def _shunt(self, section: str, axles: int) -> None:
        self._shunted[section] = self._shunted.get(section, 0) + axles
        self._railway.shunt(section, axles, self._due)

    def _reach_node(self) -> None:
        edge, _, direction = self._trail.end
        track = self._railway.track
        if way := self._railway.way_on(edge, direction):
            self._enter(track.ahead(way))
        elif track.node_ahead(edge, direction).kind is NodeKind.BORDER:
            border = (self._trail_start + self._trail.length) / 1000
            self._mark(border + self.stock.length, self.lift_off)
        else:
            self.impact_speed = self._speed
            self.wreck()
            self._look()
