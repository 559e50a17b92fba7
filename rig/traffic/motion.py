"""Where a train is, and how fast it goes.

Positions are readings of its odometer, in metres; speeds are m/s. Between two events its
acceleration is constant, so its place is known at any time without stepping.
"""

import asyncio
from abc import ABC, abstractmethod
from typing import NamedTuple

from gateway.aps.map import Span, TrackPath
from rig.traffic.stock import Stock, millimetres

CLOSE_ENOUGH = 1e-6


class Motion(NamedTuple):
    """It holds until the train's next event."""

    since: float
    front: float
    speed: float
    acceleration: float
    trail: tuple[Span, ...]
    trail_start: int


class MovingTrain(ABC):
    """What anybody can see of a train."""

    def __init__(self, name: str, stock: Stock) -> None:
        self.name = name
        self.stock = stock
        self.wrecked = False
        self._now = asyncio.get_running_loop().time
        self._front = self._speed = self._acceleration = self._since = 0.0
        self._trail = TrackPath()
        self._trail_start = 0

    @property
    @abstractmethod
    def on_track(self) -> bool: ...

    @property
    def motion(self) -> Motion:
        moving = self._since, self._front, self._speed, self._acceleration
        return Motion(*moving, self._trail.spans, self._trail_start)

    @property
    def speed(self) -> float:
        return self._motion_at(self._now())[1]

    @property
    def front(self) -> float:
        return self._motion_at(self._now())[0]

    @property
    def body(self) -> TrackPath:
        """From rear to front, as far as it is on the map."""
        front = millimetres(self.front) - self._trail_start
        return self._trail.part(front - millimetres(self.stock.length), front)

    def reading_at_start_of(self, path: TrackPath) -> float | None:
        """The odometer at the start of a path that runs under the train, its way."""
        body = self.body
        distance = path.distance_to(body.end) if body else None
        if distance is None or not any(
            span.edge == body.end.edge and span.direction is body.end.direction for span in path
        ):
            return None
        on_map = min(millimetres(self.front), self._trail_start + self._trail.length)
        return (on_map - distance) / 1000

    def _motion_at(self, now: float) -> tuple[float, float]:
        elapsed = max(now - self._since, 0.0)
        if self._acceleration < 0 and self._speed + self._acceleration * elapsed <= CLOSE_ENOUGH:
            return self._front - self._speed**2 / (2 * self._acceleration), 0.0
        speed = self._speed + self._acceleration * elapsed
        return self._front + (self._speed + speed) / 2 * elapsed, speed
