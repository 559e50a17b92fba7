"""The statistics of both layers. Times are in milliseconds, as in the standard."""

from collections import Counter
from dataclasses import dataclass, field

from protocols.rasta.parameters import RastaParameters
from protocols.rasta.pdu import Cause

_BINS = 5


@dataclass(slots=True)
class SafetyWindow:
    """Covers up to NdiagWindow timed PDUs. Each histogram's bins are fifths of Tmax."""

    pdus: int = 0
    errors: Counter[Cause] = field(default_factory=Counter)
    t_rtd: list[int] = field(default_factory=lambda: [0] * _BINS)
    t_alive: list[int] = field(default_factory=lambda: [0] * _BINS)

    def copy(self) -> "SafetyWindow":
        return SafetyWindow(self.pdus, self.errors.copy(), self.t_rtd.copy(), self.t_alive.copy())


class SafetyDiagnostics:
    def __init__(self, parameters: RastaParameters) -> None:
        self._parameters = parameters
        self.window = SafetyWindow()
        self.last_window: SafetyWindow | None = None
        self.t_rtd: int | None = None
        self.least_t_rtd: int | None = None
        self.retransmissions_requested = 0
        self.retransmissions_served = 0

    def time_pdu(self, t_rtd: int, t_alive: int) -> None:
        self.t_rtd = t_rtd
        if self.least_t_rtd is None or t_rtd < self.least_t_rtd:
            self.least_t_rtd = t_rtd
        window = self.window
        window.t_rtd[self._bin(t_rtd)] += 1
        window.t_alive[self._bin(t_alive)] += 1
        window.pdus += 1
        if window.pdus >= self._parameters.n_diag_window:
            self.end_window()

    def end_window(self) -> None:
        self.last_window, self.window = self.window, SafetyWindow()

    def _bin(self, time: int) -> int:
        t_max = self._parameters.t_max
        if time > t_max:
            return _BINS - 1
        return (time * _BINS - 1) // t_max if time else 0


@dataclass(slots=True)
class ChannelWindow:
    """How one channel did against the first copy of each PDU."""

    pdus: int = 0
    n_missed: int = 0
    """PDUs that did not come on this channel within Tseq of the first copy."""
    t_drift: float = 0.0
    """The sum of its delays behind the first copy."""
    t_drift2: float = 0.0
    """The sum of their squares."""

    def __add__(self, other: "ChannelWindow") -> "ChannelWindow":
        return ChannelWindow(
            self.pdus + other.pdus,
            self.n_missed + other.n_missed,
            self.t_drift + other.t_drift,
            self.t_drift2 + other.t_drift2,
        )


class ChannelDiagnostics:
    """A PDU is counted once every channel has brought it, or Tseq has passed."""

    def __init__(self, parameters: RastaParameters, channels: int) -> None:
        self._t_seq = parameters.t_seq / 1000
        self._n_diagnose = parameters.n_diagnose
        self._channels = channels
        self._awaited: dict[int, tuple[float, list[float | None]]] = {}
        self._earlier = self._empty_windows()
        self.window = self._empty_windows()
        self.last_window: list[ChannelWindow] | None = None

    def total(self, channel: int) -> ChannelWindow:
        return self._earlier[channel] + self.window[channel]

    def first_copy(self, number: int, channel: int, now: float) -> None:
        if self._awaited:
            self._give_up_waiting(now)
        if number in self._awaited:  # its first copy found the defer queue full
            self.copy(number, channel, now)
            return
        delays: list[float | None] = [None] * self._channels
        delays[channel] = 0.0
        self._awaited[number] = (now, delays)
        if self._channels == 1:
            self._count(number)

    def copy(self, number: int, channel: int, now: float) -> None:
        if (awaited := self._awaited.get(number)) is None:
            return
        first, delays = awaited
        if delays[channel] is None and now - first <= self._t_seq:
            delays[channel] = (now - first) * 1000
            if None not in delays:
                self._count(number)

    def forget_awaited(self) -> None:
        self._awaited.clear()

    def _give_up_waiting(self, now: float) -> None:
        while self._awaited:
            oldest = next(iter(self._awaited))
            if now - self._awaited[oldest][0] <= self._t_seq:
                return
            self._count(oldest)

    def _count(self, number: int) -> None:
        _, delays = self._awaited.pop(number)
        for channel, delay in enumerate(delays):
            window = self.window[channel]
            window.pdus += 1
            if delay is None:
                window.n_missed += 1
            elif delay:
                window.t_drift += delay
                window.t_drift2 += delay * delay
        if self.window[0].pdus >= self._n_diagnose:
            self._earlier = [self.total(channel) for channel in range(self._channels)]
            self.last_window, self.window = self.window, self._empty_windows()

    def _empty_windows(self) -> list[ChannelWindow]:
        return [ChannelWindow() for _ in range(self._channels)]
