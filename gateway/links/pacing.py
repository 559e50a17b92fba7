"""Spreads the calls and heartbeats of many links over time."""

import asyncio
from collections import deque
from collections.abc import Callable
from weakref import WeakKeyDictionary

_CALLS_PER_TURN = 8
_TURN = 0.002
_CROWD = 64
_MOST_UNANSWERED = 12
_WAIT_FOR_ANSWER = 0.1
# Few enough that each wakes the process for a batch, and many enough that a batch is short.
_PHASES = 50


class Pacer:
    """One for each event loop."""

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], None]] = deque()
        self._unanswered: dict[Callable[[], None], float] = {}
        self._links = 0
        self._phases_given = 0

    @property
    def crowded(self) -> bool:
        return self._links > _CROWD

    def join(self) -> float | None:
        """The point in Th, from 0 to 1, for one more link's heartbeats. A few links need none."""
        self._links += 1
        if not self.crowded:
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

    def answered(self, call: Callable[[], None]) -> None:
        self._unanswered.pop(call, None)

    def _next_turn(self) -> None:
        """A crowd calls only as fast as it is answered. On a busy computer, more handshakes
        would hold up the heartbeats of links that are up, and none would stay up."""
        loop = asyncio.get_running_loop()
        now = loop.time()
        self._unanswered = {call: until for call, until in self._unanswered.items() if now < until}
        room = _MOST_UNANSWERED - len(self._unanswered)
        for _ in range(min(len(self._waiting), _CALLS_PER_TURN, room)):
            call = self._waiting.popleft()
            if self.crowded:
                self._unanswered[call] = now + _WAIT_FOR_ANSWER
            loop.call_soon(call)
        if self._waiting:
            loop.call_later(_TURN, self._next_turn)


_pacers: WeakKeyDictionary[asyncio.AbstractEventLoop, Pacer] = WeakKeyDictionary()


def pacer() -> Pacer:
    return _pacers.setdefault(asyncio.get_running_loop(), Pacer())
