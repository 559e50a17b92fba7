"""Places and extents on a node-and-edge map: integer millimetres, half-open intervals."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item", bound=Hashable)


class Direction(StrEnum):
    """Up runs from an edge's `from` node to its `to` node."""

    UP = "up"
    DOWN = "down"

    @property
    def opposite(self) -> "Direction":
        return DOWN if self is UP else UP

    @property
    def sign(self) -> int:
        return 1 if self is UP else -1


UP, DOWN = Direction.UP, Direction.DOWN


def metres(millimetres: int) -> str:
    return f"{millimetres / 1000:.3f}".rstrip("0").rstrip(".")


class Location(NamedTuple):
    """A spot on an edge, facing one way."""

    edge: str
    offset: int
    direction: Direction = UP

    def reversed(self) -> "Location":
        return Location(self.edge, self.offset, self.direction.opposite)

    def __str__(self) -> str:
        return f"{self.edge} {metres(self.offset)} {self.direction}"


class Span(NamedTuple):
    """The part [start, end) of one edge. Start is below end, whichever way it is travelled."""

    edge: str
    start: int
    end: int
    direction: Direction = UP

    @classmethod
    def between(cls, edge: str, entry: int, exit: int) -> "Span":
        return cls(edge, entry, exit, UP) if entry <= exit else cls(edge, exit, entry, DOWN)

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def entry(self) -> Location:
        return Location(self.edge, self.start if self.direction is UP else self.end, self.direction)

    @property
    def exit(self) -> Location:
        return Location(self.edge, self.end if self.direction is UP else self.start, self.direction)

    def reversed(self) -> "Span":
        return Span(self.edge, self.start, self.end, self.direction.opposite)

    def overlaps(self, other: "Span") -> bool:
        return self.edge == other.edge and self.start < other.end and other.start < self.end

    def within(self, other: "Span") -> "Span | None":
        """The part of this span that lies in the other, in this span's direction."""
        if not self.overlaps(other):
            return None
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Span(self.edge, start, end, self.direction)

    def part(self, near: int, far: int) -> "Span":
        """The part between two distances from the entry."""
        if self.direction is UP:
            return Span(self.edge, self.start + near, self.start + far, UP)
        return Span(self.edge, self.end - far, self.end - near, DOWN)

    def __str__(self) -> str:
        return f"{self.edge} {metres(self.entry.offset)}..{metres(self.exit.offset)}"


class TrackArea:
    """Any set of track, without direction. Immutable; false when empty."""

    __slots__ = ("_by_edge",)

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._by_edge: dict[str, list[Span]] = {}
        for edge, start, end, _ in sorted(span for span in spans if span.start < span.end):
            merged = self._by_edge.setdefault(edge, [])
            if merged and start <= merged[-1].end:
                merged[-1] = Span(edge, merged[-1].start, max(end, merged[-1].end))
            else:
                merged.append(Span(edge, start, end))

    def __iter__(self) -> Iterator[Span]:
        for spans in self._by_edge.values():
            yield from spans

    def __bool__(self) -> bool:
        return bool(self._by_edge)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TrackArea) and self._by_edge == other._by_edge

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"TrackArea({', '.join(map(str, self))})"

    @property
    def length(self) -> int:
        return sum(span.length for span in self)

    def on(self, edge: str) -> Sequence[Span]:
        return self._by_edge.get(edge, ())

    def overlaps(self, spans: Iterable[Span]) -> bool:
        for edge, start, end, _ in spans:
            for own in self._by_edge.get(edge, ()):
                if own.start < end and start < own.end:
                    return True
        return False

    def covers(self, spans: Iterable[Span]) -> bool:
        return all(
            any(own.start <= span.start and span.end <= own.end for own in self.on(span.edge))
            for span in spans
        )

    def __or__(self, spans: Iterable[Span]) -> "TrackArea":
        return TrackArea((*self, *spans))

    def __and__(self, spans: Iterable[Span]) -> "TrackArea":
        parts = (own.within(span) for span in spans for own in self.on(span.edge))
        return TrackArea(part for part in parts if part)

    def __sub__(self, spans: Iterable[Span]) -> "TrackArea":
        holes = spans if isinstance(spans, TrackArea) else TrackArea(spans)
        left = []
        for span in self:
            start = span.start
            for hole in holes.on(span.edge):
                if hole.overlaps(span):
                    left.append(Span(span.edge, start, hole.start))
                    start = hole.end
            left.append(Span(span.edge, start, span.end))
        return TrackArea(left)


class TrackPath:
    """Directed spans in the order of travel. Immutable; false when empty.

    Only the map knows whether the spans join up: see `TrackMap.path_fault`.
    """

    __slots__ = ("length", "spans")

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        joined: list[Span] = []
        self.length = 0
        for span in spans:
            self.length += span.end - span.start
            if joined and joined[-1].edge == span.edge and joined[-1].exit == span.entry:
                last = joined.pop()
                span = span._replace(start=min(span.start, last.start), end=max(span.end, last.end))
            if span.start != span.end:
                joined.append(span)
        self.spans = tuple(joined)

    def __iter__(self) -> Iterator[Span]:
        return iter(self.spans)

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TrackPath) and self.spans == other.spans

    def __hash__(self) -> int:
        return hash(self.spans)

    def __repr__(self) -> str:
        return f"TrackPath({', '.join(map(str, self))})"

    def __add__(self, other: Iterable[Span]) -> "TrackPath":
        return TrackPath((*self.spans, *other))

    @property
    def start(self) -> Location:
        return self.spans[0].entry

    @property
    def end(self) -> Location:
        return self.spans[-1].exit

    def reversed(self) -> "TrackPath":
        return TrackPath(span.reversed() for span in reversed(self.spans))

    def measured(self) -> Iterator[tuple[int, Span]]:
        """Each span, with the distance from the path's start to its entry."""
        distance = 0
        for span in self.spans:
            yield distance, span
            distance += span.end - span.start

    def part(self, near: int, far: int | None = None) -> "TrackPath":
        """What lies between two distances from the start, cut to the path."""
        far = self.length if far is None else far
        if near <= 0 and far >= self.length:
            return self
        parts = []
        for span in self.spans:
            if far <= 0 or far <= near:
                break
            length = span.end - span.start
            if near < length:
                parts.append(span.part(max(near, 0), min(far, length)))
            near, far = near - length, far - length
        return TrackPath(parts)

    def starts_with(self, other: "TrackPath") -> bool:
        return self.part(0, other.length) == other

    def location_at(self, distance: int) -> Location:
        """On a node, this is the end of the edge before it."""
        for at, span in self.measured():
            if at <= distance <= at + span.length:
                offset = span.entry.offset + span.direction.sign * (distance - at)
                return Location(span.edge, offset, span.direction)
        raise ValueError(f"{metres(distance)} m is not on {self}")

    def distance_to(self, location: Location) -> int | None:
        """From the start to where the path first touches the location, facing either way."""
        for at, span in self.measured():
            if span.edge == location.edge and span.start <= location.offset <= span.end:
                return at + abs(location.offset - span.entry.offset)
        return None

    def stretches(self, spans: Iterable[Span]) -> list[tuple[int, int]]:
        """Where the path runs over the spans, as ordered (near, far) distances from its start."""
        area = spans if isinstance(spans, TrackArea) else TrackArea(spans)
        found: list[tuple[int, int]] = []
        at = 0
        for edge, start, end, direction in self.spans:
            if others := area.on(edge):
                for other in others if direction is UP else reversed(others):
                    low, high = max(start, other.start), min(end, other.end)
                    if low < high:
                        near = at + (low - start if direction is UP else end - high)
                        far = near + high - low
                        if found and found[-1][1] == near:
                            near = found.pop()[0]
                        found.append((near, far))
            at += end - start
        return found

    def overlaps(self, spans: Iterable[Span]) -> bool:
        return overlap(self, spans)


def overlap(first: Iterable[Span], second: Iterable[Span]) -> bool:
    """Extents that only touch do not overlap."""
    return (first if isinstance(first, TrackArea) else TrackArea(first)).overlaps(second)


class SpanIndex(Generic[Item]):
    """Finds what lies on a piece of track, at a cost that depends only on the edges asked about."""

    def __init__(self, items: Iterable[tuple[Item, Iterable[Span]]] = ()) -> None:
        self._by_edge: dict[str, dict[Item, list[Span]]] = {}
        self._edges: dict[Item, list[str]] = {}
        for item, spans in items:
            self.put(item, spans)

    def put(self, item: Item, spans: Iterable[Span]) -> None:
        """Add the item, or move it."""
        self.discard(item)
        edges = self._edges[item] = []
        for span in spans:
            on_edge = self._by_edge.setdefault(span.edge, {})
            if item not in on_edge:
                on_edge[item] = []
                edges.append(span.edge)
            on_edge[item].append(span)

    def discard(self, item: Item) -> None:
        for edge in self._edges.pop(item, ()):
            del self._by_edge[edge][item]

    def on(self, edge: str) -> Iterator[tuple[Item, Span]]:
        for item, spans in self._by_edge.get(edge, {}).items():
            for span in spans:
                yield item, span

    def overlapping(self, spans: Iterable[Span]) -> list[Item]:
        """Each item once, in a reproducible order."""
        found: dict[Item, None] = {}
        for edge, start, end, _ in spans:
            if on_edge := self._by_edge.get(edge):
                for item, own_spans in on_edge.items():
                    for own in own_spans:
                        if own.start < end and start < own.end:
                            found[item] = None
        return list(found)
