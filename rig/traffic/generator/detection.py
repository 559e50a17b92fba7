"""Train detection for a generated layout."""

import heapq
import random

from gateway.aps.map import DOWN, UP, GroupKind, Location, Span, TrackMap, metres
from rig.traffic.generator.layout import Data

_BEYOND_LEG = 60_000
_BEFORE_TIP = 20_000
_BESIDE_ROAD = 20_000
_SHORTEST = 50_000
_TRACK_CIRCUIT_SHARE = 0.2


def generate_detection(track: TrackMap, rng: random.Random, at_least: int) -> Data:
    """The `sections` and `wheel_sensors` of a map. A section that lacks a sensor at an end is a
    track circuit."""
    at_nodes, plain = _cut_at_nodes(track)
    plain = [piece for span in plain for piece in _cut_at_roads(track, span)]
    plain = _halve_longest(plain, at_least - len(at_nodes))
    counted = at_nodes + [[span] for span in plain if rng.random() >= _TRACK_CIRCUIT_SHARE]
    sensors = {
        (end.edge, end.offset): None
        for spans in counted
        for span in spans
        for end in (span.reversed().exit, span.exit)
        if not _at_node(track, end) or track.node_ahead(end.edge, end.direction).kind == "border"
    }
    sections = at_nodes + [[span] for span in plain]
    return {
        "sections": {f"T{n}": list(map(str, spans)) for n, spans in enumerate(sections, 1)},
        "wheel_sensors": {
            f"A{n}": str(Location(edge, offset, rng.choice((UP, DOWN))))
            for n, (edge, offset) in enumerate(sensors, 1)
        },
    }


def _at_node(track: TrackMap, end: Location) -> bool:
    return not track.ahead(end).length


def _cut_at_nodes(track: TrackMap) -> tuple[list[list[Span]], list[Span]]:
    """A section round each point, slip and diamond, and what is left of each edge."""
    reach: dict[Location, int] = {}
    for node in track.nodes.values():
        if node.passages:
            for name, leg in node.legs.items():
                reach[leg] = _BEFORE_TIP if name == "tip" else _BEYOND_LEG
    plain = []
    for edge in track.edges.values():
        start, end = edge.span(UP).entry, edge.span(DOWN).entry
        rest = Span(edge.name, reach.get(start, 0), edge.length - reach.get(end, 0))
        if rest.length >= _SHORTEST:
            plain.append(rest)
        else:
            reach[start], reach[end] = edge.length // 2, edge.length - edge.length // 2
    at_nodes = [
        [track.ahead(leg).part(0, reach[leg])._replace(direction=UP) for leg in node.legs.values()]
        for node in track.nodes.values()
        if node.passages
    ]
    return at_nodes, plain


def _cut_at_roads(track: TrackMap, span: Span) -> list[Span]:
    """A road lies near one end of its edge. The longer side of it becomes a section apart."""
    for dps in track.dps_index.overlapping([span]):
        if track.groups[dps.group].kind is GroupKind.CROSSING:
            near_start = dps.span.start - span.start < span.end - dps.span.end
            cut = dps.span.end + _BESIDE_ROAD if near_start else dps.span.start - _BESIDE_ROAD
            return [span._replace(end=cut), span._replace(start=cut)]
    return [span]


def _halve_longest(spans: list[Span], wanted: int) -> list[Span]:
    longest = [(-span.length, span) for span in spans]
    heapq.heapify(longest)
    while len(longest) < wanted:
        _, span = heapq.heappop(longest)
        if span.length < 2 * _SHORTEST:
            raise ValueError(f"so many sections would be shorter than {metres(_SHORTEST)} m")
        middle = (span.start + span.end) // 2000 * 1000
        for half in (span._replace(end=middle), span._replace(start=middle)):
            heapq.heappush(longest, (-half.length, half))
    return sorted(span for _, span in longest)
