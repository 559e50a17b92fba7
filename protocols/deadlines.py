"""The next deadline among very many, without looking at them all."""

import heapq
import itertools
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)


class Deadlines(Generic[Key]):
    """At most one deadline per key. Equal deadlines fall due in the order they were set."""

    def __init__(self) -> None:
        self._current: dict[Key, tuple[float, int, Key]] = {}
        self._heap: list[tuple[float, int, Key]] = []
        self._order = itertools.count()

    def set(self, key: Key, deadline: float | None) -> None:
        if deadline is None:
            self._current.pop(key, None)
        elif key not in self._current or self._current[key][0] != deadline:
            self._current[key] = entry = (deadline, next(self._order), key)
            heapq.heappush(self._heap, entry)
            # Replaced entries stay until they surface, unless they come to outnumber the rest.
            if len(self._heap) > 2 * len(self._current) + 64:
                self._heap = sorted(self._current.values())

    def earliest(self) -> float | None:
        while self._heap and self._current.get(self._heap[0][2]) is not self._heap[0]:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def due(self, now: float) -> Iterator[tuple[Key, float]]:
        """Take out each key that is due, with its deadline, earliest first."""
        while (deadline := self.earliest()) is not None and deadline <= now:
            key = heapq.heappop(self._heap)[2]
            del self._current[key]
            yield key, deadline
