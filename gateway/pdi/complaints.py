"""Counts what is wrong, and keeps it from flooding the log."""

import logging
from collections import Counter

from gateway.text import printable

log = logging.getLogger("railrig.pdi")

_LINES_PER_PERIOD = 5
_PERIOD = 10.0


class Complaints:
    def __init__(self, source: str) -> None:
        self.counts: Counter[str] = Counter()
        self._source = source
        self._period_end = float("-inf")
        self._lines = 0
        self._unlogged = 0

    def add(self, kind: str, message: str, now: float) -> None:
        self.counts[kind] += 1
        if now >= self._period_end:
            self._period_end, self._lines = now + _PERIOD, 0
        if self._lines == _LINES_PER_PERIOD:
            self._unlogged += 1
            return
        more = f" ({self._unlogged} earlier ones were not logged)" if self._unlogged else ""
        log.warning("%s%s", printable(f"{self._source}: {message}"), more)
        self._lines += 1
        self._unlogged = 0
