"""Deadlines by key."""

import heapq
from collections.abc import Iterable, Iterator

Key = tuple[str, str]
"""The kind of an object, and its name."""


class Timers:
    def __init__(self) -> None:
        self._due: dict[Key, float] = {}
        self._heap: list[tuple[float, Key]] = []

    def set(self, key: Key, due: float | None) -> None:
        if due is None:
            self._due.pop(key, None)
        elif self._due.get(key) != due:
            self._due[key] = due
            heapq.heappush(self._heap, (due, key))
            if len(self._heap) > 4 * len(self._due) + 64:
                self._heap = sorted((due, key) for key, due in self._due.items())

    def discard_all(self, name: str, kinds: Iterable[str]) -> None:
        for kind in kinds:
            self.set((kind, name), None)

    @property
    def next(self) -> float | None:
        while self._heap and self._due.get(self._heap[0][1]) != self._heap[0][0]:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def expired(self, now: float) -> Iterator[Key]:
        while (due := self.next) is not None and due <= now:
            _, key = heapq.heappop(self._heap)
            del self._due[key]
            yield key
