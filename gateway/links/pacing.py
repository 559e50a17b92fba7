"""Lets links that start together call in turn, so as not to overrun a peer's socket."""

import asyncio
from collections import deque
from collections.abc import Callable
from weakref import WeakKeyDictionary

# The first heartbeats of 1,300 links then spread over about one Th.
_CALLS_PER_TURN = 8
_TURN = 0.002

_waiting: WeakKeyDictionary[asyncio.AbstractEventLoop, deque[Callable[[], None]]]
_waiting = WeakKeyDictionary()


def call_in_turn(call: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    if loop not in _waiting:
        _waiting[loop] = deque()
        loop.call_later(_TURN, _next_turn, loop)
    _waiting[loop].append(call)


def _next_turn(loop: asyncio.AbstractEventLoop) -> None:
    waiting = _waiting[loop]
    for _ in range(min(len(waiting), _CALLS_PER_TURN)):
        loop.call_soon(waiting.popleft())
    if waiting:
        loop.call_later(_TURN, _next_turn, loop)
    else:
        del _waiting[loop]
