"""Adjacent IO systems: contacts that a test sets, and loads that the controller switches."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_stubs.plant.base import FaultOptions, FaultSite, PlantModel
from firmware_stubs.plant.fault_options import OptionReader
from protocols.signals import Level

Channels = Mapping[str, Mapping[str, bool]]
"""Per logical channel, its one or two signals, and their levels while the channel is off."""


class IoModel(PlantModel):
    FAULTS: ClassVar[Mapping[str, str]] = {
        "broken_core": "A physical input or output stays off (signal)",
        "shorted_core": "A physical input or output stays on (signal)",
    }

    def __init__(self, contacts: Channels, loads: Channels, readbacks: Mapping[str, str]) -> None:
        super().__init__([signal for load in loads.values() for signal in load], ())
        self.contacts = contacts
        self.loads = loads
        self._readbacks = readbacks
        self._levels = {signal: off for each in contacts.values() for signal, off in each.items()}
        self._stuck: dict[str, bool] = {}
        self.start(0.0)

    def set_input(self, channel: str, on: bool) -> None:
        for signal, off in _channel("input", self.contacts, channel).items():
            self._levels[signal] = off != bool(on)
            self._show(signal)

    def output(self, channel: str) -> Level:
        """What reaches the load. None is a pair whose halves disagree."""
        load = _channel("output", self.loads, channel)
        values = {self._level(signal) != off for signal, off in load.items()}
        return values.pop() if len(values) == 1 else None

    def _level(self, signal: str) -> bool:
        healthy = self._levels[signal] if signal in self._levels else bool(self.inputs[signal])
        return self._stuck.get(signal, healthy)

    def _show(self, signal: str) -> None:
        if signal in self._levels:
            self.outputs[signal] = self._level(signal)
        elif signal in self._readbacks:
            self.outputs[self._readbacks[signal]] = self._level(signal)

    def start(self, now: float) -> None:
        for signal in (*self._levels, *self._readbacks):
            self._show(signal)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        for signal in changes:
            self._show(signal)

    def deadline(self) -> float | None:
        return None

    def tick(self, now: float) -> None:
        pass

    def _place_of(self, fault: str, options: FaultOptions) -> str:
        signals = [*self._levels, *self.inputs]
        reader = OptionReader(fault, options)
        signal = reader.word("signal", signals[0], signals)
        reader.finish()
        return signal

    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        self._stuck = {str(place): fault == "shorted_core" for fault, place in self._injected}
        self.start(now)


def _channel(kind: str, channels: Channels, name: str) -> Mapping[str, bool]:
    if name not in channels:
        raise ValueError(
            f"no {kind} is called {name!r}; there are: {', '.join(channels) or 'none'}"
        )
    return channels[name]
