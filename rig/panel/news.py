"""What has happened lately, kept once for all browsers.

A browser asks for what came after its last answer, so nothing is ever queued for it. Noting news
costs a dictionary entry; it is put into words only when somebody asks.
"""

import secrets
from collections import deque
from itertools import islice, takewhile
from typing import Generic, TypeVar

Item = TypeVar("Item")
Key = tuple[str, str]
"""A kind of object, and a name."""

_MOST_REMOVED = 1000


class Changes:
    """Which objects have changed. Any number of changes to one object count as one."""

    def __init__(self) -> None:
        self.epoch = secrets.token_hex(8)
        """Numbers mean something only within an epoch."""
        self.latest = 0
        self._numbers: dict[Key, int] = {}
        self._removed: set[Key] = set()

    def note(self, key: Key) -> None:
        self.latest += 1
        self._numbers.pop(key, None)
        self._numbers[key] = self.latest
        self._removed.discard(key)

    def note_removal(self, key: Key) -> None:
        self.note(key)
        self._removed.add(key)
        if len(self._removed) > _MOST_REMOVED:
            self.begin_epoch()

    def begin_epoch(self) -> None:
        """Every browser starts afresh."""
        self.epoch = secrets.token_hex(8)
        while self._removed:
            del self._numbers[self._removed.pop()]

    def since(self, number: int, most: int) -> tuple[list[Key], int]:
        """The earliest changes after `number`, and the number to ask with next."""
        newer = list(takewhile(lambda entry: entry[1] > number, reversed(self._numbers.items())))
        page = newer[::-1][:most]
        return [key for key, _ in page], page[-1][1] if len(newer) > most else self.latest


class Recent(Generic[Item]):
    """The last items of a stream."""

    def __init__(self, length: int) -> None:
        self.latest = 0
        self.dropped = 0
        """Items that a browser asked for too late, over all browsers."""
        self._items: deque[Item] = deque(maxlen=length)

    def add(self, item: Item) -> None:
        self.latest += 1
        self._items.append(item)

    def since(self, number: int | None, most: int) -> tuple[list[Item], int, int]:
        """Items, the number to ask with next, and how many were missed. None joins the stream."""
        gone = self.latest - len(self._items)
        if number is None or number > self.latest:
            number = max(gone, self.latest - most)
        missed = max(gone - number, 0)
        self.dropped += missed
        start = number + missed - gone
        items = list(islice(self._items, start, start + most))
        return items, number + missed + len(items), missed
