"""The one timer that joins a piece of sans-IO logic to the event loop."""

import asyncio
from collections.abc import Callable


class Alarm:
    """Calls back with the time, never earlier than the deadline last set."""

    def __init__(self, ring: Callable[[float], None]) -> None:
        self._ring = ring
        self._deadline: float | None = None
        self._handle: asyncio.TimerHandle | None = None

    def set(self, deadline: float | None) -> None:
        self._deadline = deadline
        if deadline is None:
            self.cancel()
        # Most deadlines only move later. Waking early and sleeping again beats rescheduling.
        elif self._handle is None or deadline < self._handle.when():
            if self._handle is not None:
                self._handle.cancel()
            self._handle = asyncio.get_running_loop().call_at(deadline, self._wake, deadline)

    def cancel(self) -> None:
        self._deadline = None
        if self._handle is not None:
            self._handle.cancel()
            self._handle = None

    def _wake(self, planned: float) -> None:
        self._handle = None
        # The loop may fire within its clock's resolution before the planned time.
        now = max(asyncio.get_running_loop().time(), planned)
        if self._deadline is not None and self._deadline <= now:
            self._deadline = None
            self._ring(now)
        else:
            self.set(self._deadline)
