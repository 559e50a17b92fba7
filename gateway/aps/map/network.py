"""Nodes and edges, and the ways that a vehicle can take over them."""

import heapq
from collections.abc import Iterable, Mapping
from itertools import pairwise

from gateway.aps.map.geometry import DOWN, UP, Direction, Location, Span, TrackArea, TrackPath
from gateway.aps.map.notation import parse_location, parse_span
from gateway.aps.map.objects import Edge, Node


class Network:
    def __init__(self, nodes: Mapping[str, Node], edges: Mapping[str, Edge]) -> None:
        self.nodes = nodes
        self.edges = edges
        self._onward: dict[tuple[str, Direction], tuple[Location, ...]] = {}
        for node in nodes.values():
            for passage in node.passages:
                for way_in, way_out in (passage, passage[::-1]):
                    arrival = node.legs[way_in].edge, node.legs[way_in].direction.opposite
                    self._onward[arrival] = (*self._onward.get(arrival, ()), node.legs[way_out])

    def node_ahead(self, edge: str, direction: Direction) -> Node:
        return self.nodes[self.edges[edge].node_ahead(direction)]

    def onward(self, edge: str, direction: Direction) -> tuple[Location, ...]:
        """Where a vehicle can go on from the end of an edge, however the points lie."""
        return self._onward.get((edge, direction), ())

    def ahead(self, location: Location) -> Span:
        """From the location to the end of its edge. At the end, it has no length."""
        edge, offset, direction = location
        if direction is UP:
            return Span(edge, offset, self.edges[edge].length, UP)
        return Span(edge, 0, offset, DOWN)

    def joins(self, end: Location, start: Location) -> bool:
        """Whether a movement that reaches `end` can go on from `start`."""
        if end == start:
            return True
        return not self.ahead(end).length and start in self.onward(end.edge, end.direction)

    def span_fault(self, spans: Iterable[Span]) -> str | None:
        """Why these spans are not all on the map, if they are not."""
        for span in spans:
            if span.edge not in self.edges:
                return f"there is no edge {span.edge!r}"
            if not 0 <= span.start < span.end <= self.edges[span.edge].length:
                return f"{span} is not a stretch of that edge"
        return None

    def path_fault(self, path: TrackPath) -> str | None:
        """Why no vehicle could run along this path, if none could."""
        if fault := self.span_fault(path):
            return fault
        for before, after in pairwise(path):
            if not self.joins(before.exit, after.entry):
                return f"{before} does not lead to {after}"
        if TrackArea(path).length != path.length:
            return "the path runs over itself"
        return None

    def reach(self, start: Location, distance: int) -> tuple[TrackArea, list[Location]]:
        """The track within a distance ahead, over every branch, and where the distance runs out."""
        spans, ends = [], []
        waiting, seen = [(0, start)], set()
        while waiting:
            travelled, location = heapq.heappop(waiting)
            if location in seen:
                continue
            seen.add(location)
            span = self.ahead(location)
            spans.append(span.part(0, min(span.length, distance - travelled)))
            if travelled + span.length >= distance:
                ends.append(spans[-1].exit)
                continue
            for following in self.onward(span.edge, span.direction):
                heapq.heappush(waiting, (travelled + span.length, following))
        return TrackArea(spans), ends

    def location(self, text: str) -> Location:
        """`main 700`, or `main 700 down`, in metres."""
        return parse_location(text, self.edges)

    def span(self, text: str) -> Span:
        """`main`, `main 100..250`, `main -50..`, or `main 250..100` for down, in metres."""
        return parse_span(text, self.edges)

    def area(self, *texts: str) -> TrackArea:
        return TrackArea(map(self.span, texts))

    def path(self, *texts: str) -> TrackPath:
        """A path over these spans, each turned so that it joins its neighbours."""
        first, *others = map(self.span, texts)
        for spans in ([first], [first.reversed()]):
            for span in others:
                joins = self.joins(spans[-1].exit, span.entry)
                spans.append(span if joins else span.reversed())
            if not self.path_fault(TrackPath(spans)):
                return TrackPath(spans)
        raise ValueError(f"no vehicle can run along {', '.join(texts)}")
