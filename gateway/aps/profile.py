"""A value that changes in steps along a path."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Profile(Generic[Value]):
    """Immutable. The first step is at 0, and the last holds for ever."""

    __slots__ = ("steps",)

    def __init__(self, steps: Iterable[tuple[int, Value]]) -> None:
        merged: list[tuple[int, Value]] = []
        for at, value in steps:
            if not merged or merged[-1][1] != value:
                merged.append((at, value))
        self.steps = tuple(merged)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self.steps == other.steps

    def __hash__(self) -> int:
        return hash(self.steps)

    def pieces(self, near: int, far: int) -> Iterator[tuple[int, int, Value]]:
        steps = self.steps
        for following, (start, value) in enumerate(steps, 1):
            if start >= far:
                return
            end = steps[following][0] if following < len(steps) else far
            if end > near and (low := max(start, near)) < (high := min(end, far)):
                yield low, high, value

    def values(self, near: int, far: int) -> list[Value]:
        """Never empty: a stretch without length has the value that starts there."""
        return [value for _, _, value in self.pieces(near, max(far, near + 1))]

    def part(self, near: int, far: int) -> "Profile[Value]":
        return Profile((start - near, value) for start, _, value in self.pieces(near, far))


def capped(speeds: Profile[int], near: int, far: int, limit: int) -> Profile[int]:
    """The speeds, held down to a limit over one stretch."""
    cuts = sorted({near, far, *(at for at, _ in speeds.steps)})
    before = ((at, speeds.values(at, at)[0]) for at in cuts)
    return Profile((at, min(speed, limit) if near <= at < far else speed) for at, speed in before)
