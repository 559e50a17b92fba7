"""What sections and detection points have in common."""

from abc import ABC, abstractmethod

from gateway.controllers.base import NotPermitted
from gateway.controllers.tds.wheel_sensor import Wheel
from protocols.sci import Payload


class TdsElement(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.messages: list[Payload] = []
        """Waiting to be sent; the controller empties it."""
        self._announced: object = None

    @abstractmethod
    def status(self) -> Payload: ...

    def condition(self) -> object:
        """The part of the status whose change is worth a message."""
        return self.status()

    def announce(self) -> None:
        condition = self.condition()
        if condition != self._announced:
            self._announced = condition
            self.messages.append(self.status())

    def command(self, payload: Payload, now: float) -> None:
        raise self.not_permitted(payload)

    def not_permitted(self, payload: Payload) -> NotPermitted:
        return NotPermitted(f"{self.name} does not take {payload.NAME}")

    def deadline(self) -> float | None:
        return None

    def tick(self, now: float) -> None:  # noqa: B027 - an element without timers has nothing to do
        """Handle the timers that are due."""


class SensorElement(TdsElement):
    """An element that is worked by wheel sensors."""

    @abstractmethod
    def sensed(self, sensor: str, wheel: Wheel, now: float) -> None: ...

    def counts_in(self, sensor: str, wheel: Wheel) -> bool:
        return False
