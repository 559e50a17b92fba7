"""Logical channels, each on one physical channel or on a pair."""

from collections.abc import Mapping

from gateway.controllers.io.settings import InputSettings, OutputSettings
from gateway.controllers.timing import Agreement, earliest
from protocols.sci.io import InputState, OutputCommand, OutputState
from protocols.signals import Level


class InputChannel:
    def __init__(self, name: str, settings: InputSettings, discrepancy_time: float) -> None:
        self.name = name
        self.settings = settings
        self.signals = settings.signals(name)
        self.state = InputState.DISTURBED
        self._discrepancy_time = discrepancy_time
        self._reading = self.state
        self._since = 0.0
        self.deadline: float | None = None

    def read(self, inputs: Mapping[str, Level]) -> InputState:
        """The table of Eu.Doc.10 6.4.2: a valid pair has the value of its reference channel."""
        on = bool(inputs[self.name])
        if any(
            inputs[each] != level for each, level in self.settings.levels(self.name, on).items()
        ):
            return InputState.DISTURBED
        return InputState.ON if on else InputState.OFF

    def delay(self, reading: InputState, inputs: Mapping[str, Level]) -> float:
        if reading is InputState.ON and self.state is InputState.OFF:
            return self.settings.message_delay
        if reading is InputState.DISTURBED and None not in [inputs[each] for each in self.signals]:
            return self._discrepancy_time  # the contacts of a pair never switch quite together
        return 0.0

    def evaluate(self, inputs: Mapping[str, Level], now: float) -> None:
        reading = self.read(inputs)
        if reading is not self._reading:
            self._reading, self._since = reading, now
        due = self._since + self.delay(reading, inputs)
        if due <= now:
            self.state = reading
        self.deadline = None if self.state is reading else due


class OutputChannel:
    def __init__(self, name: str, settings: OutputSettings, monitoring_time: float) -> None:
        self.name = name
        self.settings = settings
        self.commanded = OutputCommand.OFF
        self.readbacks = settings.readbacks(name)
        self._agreements = {signal: Agreement(monitoring_time) for signal in self.readbacks}
        self._unproved: dict[str, Level] = dict.fromkeys(self.readbacks)
        """Per signal in doubt, the level that it failed to reach; None if it was not read."""

    @property
    def state(self) -> OutputState:
        return OutputState.DISTURBED if self._unproved else OutputState.NOT_DISTURBED

    @property
    def failing(self) -> bool:
        return any(each.overdue for each in self._agreements.values())

    @property
    def deadline(self) -> float | None:
        return earliest(*(each.deadline for each in self._agreements.values()))

    def levels(self, flash_on: bool) -> dict[str, bool]:
        flashing = self.commanded is OutputCommand.FLASHING
        on = self.commanded is OutputCommand.ON or (flashing and flash_on)
        return self.settings.levels(self.name, on)

    def monitor(self, outputs: Mapping[str, bool], inputs: Mapping[str, Level], now: float) -> None:
        """A dead output that is switched off reads back correctly, and is still dead."""
        for signal, agreement in self._agreements.items():
            wanted, seen = outputs[signal], inputs[self.readbacks[signal]]
            agreement.compare(wanted, seen, now)
            if seen is None:
                self._unproved.setdefault(signal, None)
            elif agreement.overdue:
                self._unproved[signal] = wanted
            elif agreement.agrees and self._unproved.get(signal) in (None, wanted):
                self._unproved.pop(signal, None)
