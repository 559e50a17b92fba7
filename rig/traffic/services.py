"""The routes that trains take over any map, and where they may wait without a deadlock.

A train books all the track up to its next waiting place at once. So it can only be held up for
good in a ring of waiting trains, and waiting places are given up until no such ring can form.
"""

import heapq
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from gateway.aps.map import Direction, Location, NodeKind, Span, TrackArea, TrackMap, TrackPath
from gateway.aps.settings import ApsSettings
from rig.traffic.stock import FLEET, Stock, millimetres

Way = tuple[str, Direction]

ROLL_IN = 5_000
"""How far inside the border a train's rear is when it appears."""

_LONGEST_TRAIN = millimetres(max(stock.length for stock in FLEET))
_MARGIN = 10_000
_FURTHEST_DESTINATION = 12_000_000
_AGAINST_THE_FLOW = 3  # times as costly, which sends opposing trains through different tracks
_THROUGH_SERVICES = 2


@dataclass
class Run:
    """A movement in one direction."""

    path: TrackPath
    stops: list[int] = field(default_factory=list)
    """Where its MPs end, as distances along the path. The last ends the run."""


@dataclass
class Service:
    """From border to border: straight through, or by way of a siding where the train reverses."""

    runs: list[Run]
    stock: list[Stock]


def plan_services(track: TrackMap, settings: ApsSettings, rng: random.Random) -> list[Service]:
    return _Planner(track, settings, rng).plan()


def resources(track: TrackMap, path: TrackPath) -> list[str]:
    """The edges of a path, and the nodes between them."""
    nodes = [f"node {track.edges[s.edge].node_ahead(s.direction)}" for s in path.spans[:-1]]
    return [span.edge for span in path] + nodes


def _way(span: Span) -> Way:
    return span.edge, span.direction


def _opposite(way: Way) -> Way:
    return way[0], way[1].opposite


class _Planner:
    def __init__(self, track: TrackMap, settings: ApsSettings, rng: random.Random) -> None:
        self._track = track
        self._settings = settings
        self._rng = rng
        self._flow: Counter[Way] = Counter()
        self._stops: dict[Way, int | None] = {}

    def plan(self) -> list[Service]:
        entries = [
            leg
            for node in self._track.nodes.values()
            if node.kind is NodeKind.BORDER and not node.neighbour
            for leg in node.legs.values()
            if self._has_room_to_enter(leg)
        ]
        services = [service for entry in entries for service in self._through(entry)]
        services += [service for entry in entries for service in self._to_siding(entry)]
        services = [service for service in services if service.stock]
        runs = [run for service in services for run in service.runs]
        places = self._waiting_places(runs)
        for run in runs:
            run.stops = self._stops_of(run, places)
        return services

    def _through(self, entry: Location) -> Iterator[Service]:
        paths = self._paths(entry, NodeKind.BORDER)
        # The furthest always, so that the whole of a line is worked.
        others = self._rng.sample(paths[:-1], min(_THROUGH_SERVICES - 1, len(paths[:-1])))
        for path in paths[-1:] + others:
            self._flow.update(map(_way, path))
            yield self._service(path)

    def _to_siding(self, entry: Location) -> Iterator[Service]:
        paths = self._paths(entry, NodeKind.BUFFER_STOP)
        if paths := [path for path in paths if len(path.spans) > 1 and self._stop(path.spans[-1])]:
            inward = self._rng.choice(paths)
            for outward in self._paths(inward.end.reversed(), NodeKind.BORDER)[:1]:
                yield self._service(inward, outward)

    def _service(self, *paths: TrackPath) -> Service:
        limits = [each for p in paths for each in self._track.restriction_index.overlapping(p)]
        stock = [each for each in FLEET if all(each.meets(limit) for limit in limits)]
        return Service([Run(path) for path in paths], stock)

    def _paths(self, start: Location, to: NodeKind) -> list[TrackPath]:
        """The cheapest path to each such node within reach, nearest first."""
        found: list[TrackPath] = []
        waiting: list[tuple[int, int, tuple[Span, ...]]] = [(0, 0, (self._track.ahead(start),))]
        seen: set[Way] = set()
        while waiting:
            cost, length, spans = heapq.heappop(waiting)
            way = _way(spans[-1])
            if way in seen or (found and length > _FURTHEST_DESTINATION):
                continue
            seen.add(way)
            node = self._track.node_ahead(*way)
            if node.kind is to and not node.neighbour:
                found.append(TrackPath(spans))
            for span in map(self._track.ahead, self._track.onward(*way)):
                opposed = self._flow[_opposite(_way(span))] > self._flow[_way(span)]
                dearer = span.length * (_AGAINST_THE_FLOW if opposed else 1)
                heapq.heappush(waiting, (cost + dearer, length + span.length, (*spans, span)))
        return [path for path in found if not self._track.path_fault(path)]

    def _has_room_to_enter(self, entry: Location) -> bool:
        standing = self._track.ahead(entry).part(0, ROLL_IN + _LONGEST_TRAIN + _MARGIN)
        return self._clear_track(entry.edge).covers([standing])

    def _clear_track(self, edge: str) -> TrackArea:
        """Where a standing train is in the way of nothing but this edge."""
        track, whole = self._track, [self._track.edges[edge].span()]
        fouled = TrackArea(
            s for _, s in (*track.dps_index.on(edge), *track.allocation_index.on(edge))
        )
        for section in track.section_index.overlapping(whole):
            if section.area.overlaps(fouled) or section.area - whole:
                fouled |= section.area
        return TrackArea(whole) - fouled

    def _stop(self, span: Span) -> int | None:
        """How far along an edge an MP may end, with train and Risk Buffer both on clear track."""
        if (way := _way(span)) not in self._stops:
            buffer = self._settings.minimum_risk_buffer(self._track.edges[span.edge].speed)
            clear = TrackPath([span]).stretches(self._clear_track(span.edge))
            room = ROLL_IN + _LONGEST_TRAIN + 2 * _MARGIN + buffer
            ends = [far - buffer - _MARGIN for near, far in clear if far - near >= room]
            self._stops[way] = max(ends, default=None)
        return self._stops[way]

    def _waiting_places(self, runs: list[Run]) -> dict[Way, None]:
        places = {
            _way(span): None
            for run in runs
            for span in run.path.spans[:-1]
            if self._flow[_way(span)] > self._flow[_opposite(_way(span))] and self._stop(span)
        }
        while rings := self._break_rings(runs, places):
            for way in rings:
                del places[way]
        return places

    def _break_rings(self, runs: list[Run], places: dict[Way, None]) -> list[Way]:
        """Enough places that without them, no train waits for itself by way of others."""
        waits_for = self._waits_for(runs, places)
        given_up = []
        while True:
            try:
                TopologicalSorter(waits_for).prepare()
            except CycleError as error:
                ring = [way for way in error.args[1] if way in places]
                given_up.append(max(ring, key=lambda way: self._flow[_opposite(way)]))
                del waits_for[given_up[-1]]
            else:
                return given_up

    def _waits_for(self, runs: list[Run], places: dict[Way, None]) -> dict[Way, dict[Way, None]]:
        sidings = {
            _way(run.path.spans[0])
            for run in runs
            if self._track.node_ahead(*_opposite(_way(run.path.spans[0]))).kind
            is not NodeKind.BORDER
        }
        waits_for: dict[Way, dict[Way, None]] = {}
        for run in runs:
            standing = None
            for way in map(_way, run.path):
                for other in (way, _opposite(way)):
                    if standing and (other in places or other in sidings):
                        waits_for.setdefault(standing, {})[other] = None
                if way in places or way in sidings:
                    standing = way
        return waits_for

    def _stops_of(self, run: Run, places: dict[Way, None]) -> list[int]:
        *before, (last_at, last) = run.path.measured()
        stops = [at + (self._stop(span) or 0) for at, span in before if _way(span) in places]
        leaves = self._track.node_ahead(*_way(last)).kind is NodeKind.BORDER
        return [*stops, run.path.length if leaves else last_at + (self._stop(last) or 0)]
