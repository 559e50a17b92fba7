"""Keeps a controller that acts by itself, as a crossing's does at start, away from its outputs."""

from collections.abc import Mapping

from gateway.boards import SignalPort


class HeldPort(SignalPort):
    """Passes inputs on, and leaves the outputs at their safe values until it is released."""

    def __init__(self, port: SignalPort) -> None:
        super().__init__({})
        self.levels, self.changes = port.levels, port.changes
        self._port = port
        self._wanted: dict[str, bool] = {}
        self._released = False

    def drive(self, values: Mapping[str, bool]) -> None:
        self._wanted.update(values)
        if self._released:
            self._port.drive(values)

    def rest(self) -> None:
        self._wanted.clear()
        self._port.rest()

    def release(self) -> None:
        self._released = True
        self._port.drive(self._wanted)

    def hold(self) -> None:
        self._released = False
        self._port.rest()
