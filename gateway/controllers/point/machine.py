"""One point machine or detector, as its controller sees it."""

from collections.abc import Mapping

from gateway.controllers.point.position import read_pattern
from gateway.controllers.point.settings import PointSettings
from protocols.equipment.point import CONTACTS, SIDES, Side, machine_signal
from protocols.sci.point import Position
from protocols.signals import Level


class PointMachine:
    def __init__(self, number: int, point: PointSettings, inputs: Mapping[str, Level]) -> None:
        self.number = number
        self.settings = point.machines[number - 1]
        self.target: Side | None = None
        """The side against which a 4-wire pattern is read."""
        self.origin: Side | None = None
        """What `target` was before the throw."""
        self.starts: float | None = None
        """When it takes up the throw, if it is still waiting to."""
        self.started: float | None = None
        """Since when it has been under way. A detector is too, but drives nothing."""
        self._point = point
        self._inputs = inputs

    @property
    def busy(self) -> bool:
        return self.starts is not None or self.started is not None

    @property
    def driving(self) -> bool:
        return self.started is not None and not self.settings.detector

    @property
    def readable(self) -> bool:
        return all(self._input(name) is not None for name in self._point.position_contacts())

    @property
    def powered(self) -> bool:
        return not self._point.observes(self.settings) or self._input("drive_voltage") is True

    def position(self) -> Position:
        """A 4-wire machine has no detection while its cores serve a throw."""
        return Position.NO_END_POSITION if self._point.four_wire and self.busy else self.detected()

    def detected(self) -> Position:
        if not self.readable:
            return Position.NO_END_POSITION
        return self._read_pattern() if self._point.four_wire else self._read_end_contacts()

    def stop(self) -> None:
        self.starts = self.started = None

    def outputs(self) -> dict[str, bool]:
        levels = {f"drive_{side}": self.driving and side == self.target for side in SIDES}
        levels["detection"] = self.settings.detector or not self.busy
        return {
            machine_signal(self.number, name): levels[name]
            for name in self._point.machine_commands(self.settings)
        }

    def _read_pattern(self) -> Position:
        if self.target is None:
            return Position.NO_END_POSITION
        pattern = "".join("1" if self._input(contact) else "0" for contact in CONTACTS)
        return read_pattern(pattern, Position(self.target), self._point.end_pattern(self.target))

    def _read_end_contacts(self) -> Position:
        if self._point.unintended_position and self._input("unintended"):
            return Position.UNINTENDED
        closed = [side for side in SIDES if self._input(f"end_{side}")]
        return Position(closed[0]) if len(closed) == 1 else Position.NO_END_POSITION

    def _input(self, name: str) -> Level:
        return self._inputs[machine_signal(self.number, name)]
