"""The track diagram as the page needs it."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Any

from gateway.aps.map import GroupKind, Span, TrackMap
from rig.panel.drawing.lines import draw_edges
from rig.panel.drawing.placing import Spot, place

Scale = dict[int, float]
"""For some offsets along an edge, the share of its line that lies before them."""

# A stretch is drawn as long as this power of its length, so that short sections can be seen.
_SHRINKING = 0.35
# The ends of a long stretch count by themselves, since Risk Buffers and standing trains lie there.
_END = 60_000
_LEVEL_HEIGHT = 1.4


def schematic(track: TrackMap) -> dict[str, Any]:
    drawn = draw_edges(track, place(track))
    lines = {name: [(x, y * _LEVEL_HEIGHT) for x, y in line] for name, line in drawn.items()}
    scales = {name: _scale(track, name) for name in track.edges}
    for group in track.groups.values():
        if group.kind is GroupKind.CROSSING and len(group.dps) > 1:
            _straighten_road([dps.span for dps in group.dps], lines, scales)
    return {
        "edges": {
            name: {
                "length": track.edges[name].length,
                "line": [[round(x, 3), round(y, 3)] for x, y in line],
                "scale": [[offset, round(share, 4)] for offset, share in scales[name].items()],
            }
            for name, line in lines.items()
        },
        "ends": {
            node.name: {"kind": node.kind, "signal": node.signal, "neighbour": node.neighbour}
            | leg._asdict()
            for node in track.nodes.values()
            if len(node.legs) == 1
            for leg in node.legs.values()
        },
        "groups": {
            group.name: {
                "kind": group.kind,
                "parts": [
                    {"name": dps.name, "position": dps.position} | dps.span._asdict()
                    for dps in group.dps
                ],
            }
            for group in track.groups.values()
        },
        "sections": {name: _extent(each.area) for name, each in track.sections.items()},
        "zones": {name: _extent(each.area) for name, each in track.prohibition_zones.items()},
    }


def _extent(spans: Iterable[Span]) -> list[dict[str, Any]]:
    return [{"edge": span.edge, "start": span.start, "end": span.end} for span in spans]


def _scale(track: TrackMap, edge: str) -> Scale:
    spans = [span for _, span in track.section_index.on(edge)]
    spans += [span for dps, span in track.dps_index.on(edge) if dps.position is None]
    ends = (offset for span in spans for offset in (span.start, span.end))
    marks = sorted({0, track.edges[edge].length, *ends})
    long = [(near, far) for near, far in pairwise(marks) if far - near > 8 * _END]
    marks = sorted([*marks, *(mark for near, far in long for mark in (near + _END, far - _END))])
    drawn = [0.0, *accumulate((far - near) ** _SHRINKING for near, far in pairwise(marks))]
    return {mark: length / drawn[-1] for mark, length in zip(marks, drawn, strict=True)}


def _straighten_road(
    tracks: list[Span], lines: dict[str, list[Spot]], scales: dict[str, Scale]
) -> None:
    """Shift a crossing along each of its tracks until they lie one above the other."""
    shares = {s.edge: (scales[s.edge][s.start] + scales[s.edge][s.end]) / 2 for s in tracks}
    for edge, start, end, _ in tracks:
        middle = {(start + end) // 2: (scales[edge][start] + scales[edge][end]) / 2}
        scales[edge] = dict(sorted((middle | scales[edge]).items()))
    by_x = {edge: _share_by_x(lines[edge]) for edge in shares}
    x = fmean(
        _between([(s, x) for x, s in by_x[edge]], share) or 0 for edge, share in shares.items()
    )
    for edge, old in shares.items():
        if (new := _between(by_x[edge], x)) and new < 1:
            shift = [(0.0, 0.0), (old, new), (1.0, 1.0)]
            scales[edge] = {at: _between(shift, share) or 0.0 for at, share in scales[edge].items()}


def _share_by_x(line: list[Spot]) -> list[tuple[float, float]]:
    lengths = [0.0, *accumulate(math.dist(*pair) for pair in pairwise(line))]
    return [(x, length / (lengths[-1] or 1)) for (x, _), length in zip(line, lengths, strict=True)]


def _between(table: list[tuple[float, float]], key: float) -> float | None:
    for (key1, value1), (key2, value2) in pairwise(table):
        if key1 != key2 and min(key1, key2) <= key <= max(key1, key2):
            return value1 + (value2 - value1) * (key - key1) / (key2 - key1)
    return None
