"""Two maps as the one railway that they are, for the trains and the hazard monitor."""

from typing import Any

from gateway.aps.map import NodeKind, Span, TrackMap, TrackPath, build_map
from gateway.aps.map.editions import KINDS
from gateway.errors import BadInput
from gateway.text import printable


def joined(first: TrackMap, second: TrackMap, borders: list[str]) -> TrackMap:
    data: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
    for track in (first, second):
        for kind, objects in _standing_alone(track).items():
            for name, entry in objects.items():
                if kind == "nodes" and name in borders:
                    entry = {}  # a joint
                elif name in data[kind]:
                    raise BadInput(printable(f"both maps have {name!r} in {kind}; rename one"))
                data[kind][name] = entry
    return build_map(data)


def _standing_alone(track: TrackMap) -> dict[str, dict[str, Any]]:
    """The map's objects, without reliance on its defaults."""
    data = track.file.model_dump(mode="json", by_alias=True, exclude_unset=True)
    for name, edge in data["edges"].items():
        edge["speed"] = track.edges[name].speed
    for name, node in data["nodes"].items():
        legs = track.nodes[name].legs
        keys = ["clearance"] if len(legs) > 2 else []
        keys += ["blades"] if keys and track.nodes[name].kind is not NodeKind.DIAMOND else []
        node |= {key: data[key] for key in keys if key in data and key not in node}
    return {kind: data.get(kind, {}) for kind in KINDS}


def way_through(line: TrackMap, first: TrackMap, second: TrackMap) -> TrackPath:
    """From an outer border of the first map to one of the second, by the fewest edges."""
    waiting: list[tuple[Span, ...]] = [
        (line.ahead(leg),)
        for node in line.nodes.values()
        if node.kind is NodeKind.BORDER and node.name in first.nodes
        for leg in node.legs.values()
    ]
    seen = set()
    for spans in waiting:
        last = spans[-1]
        node = line.node_ahead(last.edge, last.direction)
        if node.kind is NodeKind.BORDER and node.name in second.nodes and not node.neighbour:
            return TrackPath(spans)
        if last not in seen and (last.edge in second.edges or spans[-2:][0].edge in first.edges):
            seen.add(last)
            waiting += [(*spans, line.ahead(way)) for way in line.onward(last.edge, last.direction)]
    raise BadInput(printable(f"no way leads from a border of {first.name} through {second.name}"))
