"""A train detection point: tells that wheels have passed one sensor."""

from gateway.controllers.tds.element import SensorElement
from gateway.controllers.tds.settings import DetectionPointSettings
from gateway.controllers.tds.wheel_sensor import Wheel
from gateway.controllers.timing import earliest, expired
from protocols.sci.tds import Direction, MsgTdpStatus, Passing

_DIRECTIONS = {
    Wheel.REFERENCE: Direction.REFERENCE,
    Wheel.AGAINST_REFERENCE: Direction.AGAINST_REFERENCE,
}


class TrainDetectionPoint(SensorElement):
    def __init__(self, name: str, settings: DetectionPointSettings) -> None:
        super().__init__(name)
        self.settings = settings
        self.enter(Passing.DISTURBED)  # until its sensor has been read

    def enter(self, passing: Passing) -> None:
        self.passing = passing
        self.direction = Direction.WITHOUT_DIRECTION
        self.held_until: float | None = None
        self.disturbed_at: float | None = None

    def status(self) -> MsgTdpStatus:
        return MsgTdpStatus(passing=self.passing, direction=self.direction)

    def sensed(self, sensor: str, wheel: Wheel, now: float) -> None:
        if wheel is Wheel.FAILED:
            self.enter(Passing.DISTURBED)
        elif wheel is Wheel.RESTORED:
            self.enter(Passing.NOT_PASSED)
        elif wheel is Wheel.UNDEFINED:
            self.undefined_pattern(now)
        elif wheel in _DIRECTIONS:
            self.wheel_passed(_DIRECTIONS[wheel], now)

    def wheel_passed(self, direction: Direction, now: float) -> None:
        self.enter(Passing.PASSED)
        self.held_until = now + self.settings.hold_time
        if self.settings.directional:
            self.direction = direction

    def undefined_pattern(self, now: float) -> None:
        if self.passing is Passing.PASSED:
            self.held_until = now + self.settings.hold_time
        elif self.passing is Passing.NOT_PASSED and self.disturbed_at is None:
            self.disturbed_at = now + self.settings.undefined_delay

    def deadline(self) -> float | None:
        return earliest(self.held_until, self.disturbed_at)

    def tick(self, now: float) -> None:
        if expired(self.held_until, now):
            self.enter(Passing.NOT_PASSED)
        elif expired(self.disturbed_at, now):
            self.enter(Passing.DISTURBED)
