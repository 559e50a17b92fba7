"""Keeps Python's garbage collector from holding up the links of a large bench."""

import asyncio
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from gateway.alarm import Alarm

_INTERVAL = 1.0
_ROUNDS_BETWEEN_FULL_SEARCHES = 300
_ROUNDS_TO_SETTLE = 30
_UNTIMELY_SEARCH_AT = 100_000  # new objects


@contextmanager
def short_pauses() -> Iterator[None]:
    """Within the block, what exists at the start is never searched. The rest is searched by the
    clock, so in small portions, and between two events instead of in the middle of one.

    One search of everything in a region takes longer than a reaction may.
    """
    rounds = count(1)

    def collect(now: float) -> None:
        number = next(rounds)
        gc.collect(1 if number % _ROUNDS_BETWEEN_FULL_SEARCHES else 2)
        if number == _ROUNDS_TO_SETTLE:
            gc.freeze()  # what the handshakes built stays too
        alarm.set(now + _INTERVAL)

    alarm, thresholds = Alarm(collect), gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_UNTIMELY_SEARCH_AT)
    alarm.set(asyncio.get_running_loop().time() + _INTERVAL)
    try:
        yield
    finally:
        alarm.cancel()
        gc.set_threshold(*thresholds)
        gc.unfreeze()
