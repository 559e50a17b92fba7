"""Spreads the calls and heartbeats of many links over time."""

import asyncio
from collections import deque
from collections.abc import Callable
from weakref import WeakKeyDictionary

_CALLS_PER_TURN = 8
_TURN = 0.002
_CROWD = 64
# Few enough that each wakes the process for a batch, and many enough that a batch is short.
_PHASES = 50


class Pacer:
    """One for each event loop."""

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], None]] = deque()
        self._links = 0
        self._phases_given = 0

    def join(self) -> float | None:
        """The point in Th, from 0 to 1, for one more link's heartbeats. A few links need none."""
        self._links += 1
        if self._links <= _CROWD:
            return None
        self._phases_given += 1
        return self._phases_given % _PHASES / _PHASES

    def leave(self) -> None:
        self._links -= 1

    def call_in_turn(self, call: Callable[[], None]) -> None:
        """Links that all called at once would overrun the peer's socket."""
        if not self._waiting:
            asyncio.get_running_loop().call_later(_TURN, self._next_turn)
        self._waiting.append(call)

    def _next_turn(self) -> None:
        loop = asyncio.get_running_loop()
        for _ in range(min(len(self._waiting), _CALLS_PER_TURN)):
            loop.call_soon(self._waiting.popleft())
        if self._waiting:
            loop.call_later(_TURN, self._next_turn)


_pacers: WeakKeyDictionary[asyncio.AbstractEventLoop, Pacer] = WeakKeyDictionary()


def pacer() -> Pacer:
    return _pacers.setdefault(asyncio.get_running_loop(), Pacer())
