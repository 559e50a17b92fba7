"""The screw terminals of a virtual board, and the watchdog that guards them."""

import asyncio
from collections.abc import Callable, Mapping

Listener = Callable[[Mapping[int, bool]], None]


class Terminals:
    """Listeners are told at once of the channels that changed together."""

    def __init__(self, inputs: int, outputs: int) -> None:
        self.inputs = [False] * inputs
        self.outputs = [False] * outputs
        self.input_listeners: list[Listener] = []
        self.output_listeners: list[Listener] = []

    def set_inputs(self, levels: Mapping[int, bool]) -> None:
        """The field's side."""
        _change(self.inputs, levels, self.input_listeners)

    def set_outputs(self, levels: Mapping[int, bool]) -> None:
        """The board's side."""
        _change(self.outputs, levels, self.output_listeners)


def _change(terminals: list[bool], levels: Mapping[int, bool], listeners: list[Listener]) -> None:
    if changed := {c: level for c, level in levels.items() if terminals[c] != level}:
        for channel, level in changed.items():
            terminals[channel] = level
        for listener in listeners:
            listener(changed)


class Watchdog:
    def __init__(self, expire: Callable[[], None]) -> None:
        self.time = 0.0
        """Zero is off."""
        self._expire = expire
        self._timer: asyncio.TimerHandle | None = None

    def set(self, time: float) -> None:
        self.time = time
        self.feed()

    def feed(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(self.time, self._expire) if self.time else None
