"""From the two channels of a wheel sensor to counted wheels."""

from enum import Enum, auto

from protocols.signals import Level

# A wheel in the reference direction goes round these phases in rising order.
_PHASE = {(False, False): 0, (True, False): 1, (True, True): 2, (False, True): 3}
_FREE, _OVERLAP = 0, 2
_STEP = {1: +1, 3: -1}


class Wheel(Enum):
    """What a change on a sensor amounts to."""

    REFERENCE = auto()
    AGAINST_REFERENCE = auto()
    UNDEFINED = auto()
    UNCOUNTED = auto()
    """A wheel has moved, and is still on the sensor or has gone back."""
    FAILED = auto()
    RESTORED = auto()


class WheelSensor:
    """Counts a wheel only if it has seen all four of its edges."""

    def __init__(self, max_sample_gap: float, max_touches: int) -> None:
        # Two phases lost between samples look like a step back, within 1.5 gaps of the last edge.
        self._min_turning_time = 2 * max_sample_gap
        self._max_touches = max_touches
        self._phase: int | None = None
        self._since = 0.0
        self._last_step = 0
        self._travel = 0
        self._followed = True
        self._overlapped = False
        self._touches = 0

    @property
    def failed(self) -> bool:
        return self._phase is None

    @property
    def covered(self) -> bool:
        return self._phase not in (None, _FREE)

    def read(self, a: Level, b: Level, now: float) -> Wheel | None:
        """None if nothing has changed."""
        before = self._phase
        self._phase = phase = None if a is None or b is None else _PHASE[a, b]
        if phase == before:
            return None
        if phase is None:
            return Wheel.FAILED
        if before is None:
            self._await_wheel()
            self._followed = phase == _FREE
            return Wheel.RESTORED
        wheel = self._follow(_STEP.get((phase - before) % 4), now)
        self._since = now
        if phase == _FREE:
            self._await_wheel()
        return wheel

    def _await_wheel(self) -> None:
        self._travel = self._last_step = 0
        self._followed, self._overlapped = True, False

    def _follow(self, step: int | None, now: float) -> Wheel:
        if step is None or not self._followed or self._turned_too_soon(step, now):
            self._followed = False
            return Wheel.UNDEFINED
        self._travel += step
        self._last_step = step
        if self._phase == _OVERLAP:
            self._overlapped, self._touches = True, 0
        return self._wheel_gone() if self._phase == _FREE else Wheel.UNCOUNTED

    def _turned_too_soon(self, step: int, now: float) -> bool:
        return step == -self._last_step and now - self._since < self._min_turning_time

    def _wheel_gone(self) -> Wheel:
        if self._travel:
            return Wheel.REFERENCE if self._travel > 0 else Wheel.AGAINST_REFERENCE
        if not self._overlapped:
            # With one channel dead, a whole train looks like a row of wheels that turn back.
            self._touches += 1
            if self._touches > self._max_touches:
                return Wheel.UNDEFINED
        return Wheel.UNCOUNTED
