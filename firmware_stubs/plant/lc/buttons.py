"""The push buttons of the local operator."""

from collections import deque

_MOST_WAITING = 64


class Buttons:
    """One finger: presses come one after another, each long enough for a polled board."""

    def __init__(self, press_time: float) -> None:
        self.pressed: str | None = None
        self.next_change: float | None = None
        self._press_time = press_time
        self._waiting: deque[str] = deque()

    def press(self, signal: str, now: float) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            raise ValueError(f"{_MOST_WAITING} button presses are already waiting")
        self._waiting.append(signal)
        self.advance(now)

    def advance(self, now: float) -> None:
        if self.next_change is not None and now < self.next_change:
            return
        if self.pressed is None and not self._waiting:
            self.next_change = None
            return
        # Timed from now, so that a late tick cannot swallow a press or the gap after it.
        self.pressed = self._waiting.popleft() if self.pressed is None else None
        self.next_change = now + self._press_time

    def release_all(self) -> None:
        self._waiting.clear()
        self.pressed = None
