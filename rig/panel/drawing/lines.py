"""The line that each edge takes: level wherever it can be, and slanting where it branches."""

from gateway.aps.map import TrackMap
from rig.panel.drawing.placing import Leg, Placing, Spot, far_ends

_SLANT = 0.8
"""How far to the side a branch runs while it changes level."""


def draw_edges(track: TrackMap, placing: Placing) -> dict[str, list[Spot]]:
    """Each edge's corners, from its `from` node to its `to` node."""
    pen = _Pen(track, placing)
    return {
        location.edge: pen.line(Leg(node.name, name), location.edge)
        for node in track.nodes.values()
        for name, location in node.legs.items()
        if location.offset == 0
    }


class _Pen:
    def __init__(self, track: TrackMap, placing: Placing) -> None:
        self._track = track
        self._placing = placing
        self._far = far_ends(track)

    def line(self, start: Leg, edge: str) -> list[Spot]:
        end = self._far[start]
        (x1, y1), (x2, y2) = self._spot(start), self._spot(end)
        out, back = self._heading(start), self._heading(end)
        forwards = (x2 - x1) * out > 0 and out != back
        slant = min(_SLANT, abs(x2 - x1) / 2) if forwards else _SLANT
        level = self._placing.levels.get(edge, self._level(start, end, forwards))
        if level is None:
            return [(x1, y1), (x2, y2)]
        leaving, arriving = (x1 + out * slant, level), (x2 + back * slant, level)
        if forwards:
            corners = [leaving] * (level != y1) + [arriving] * (level != y2)
        else:
            corners = [(leaving[0], y1)] * (not self._branches(start)) + [leaving, arriving]
            corners += [(arriving[0], y2)] * (not self._branches(end))
        return [(x1, y1), *corners, (x2, y2)]

    def _level(self, start: Leg, end: Leg, forwards: bool) -> float | None:
        """None for a line that goes straight from node to node."""
        (x1, y1), (x2, y2) = self._spot(start), self._spot(end)
        branching = [leg for leg in (start, end) if self._branches(leg)]
        if y1 == y2:
            if branching:
                return y1 + branching[0].side(self._heading(branching[0]))
            return None if forwards else y1 + 1
        if not forwards:
            return None if x1 == x2 else _between_levels(y1, y2)
        if len(branching) == 1:
            return y2 if branching[0] == start else y1
        shallow = abs(x2 - x1) > 3 * abs(y2 - y1)
        return _between_levels(y1, y2) if branching and shallow else None

    def _spot(self, leg: Leg) -> Spot:
        return self._placing.spots[leg.node]

    def _branches(self, leg: Leg) -> bool:
        def deviation(each: Leg) -> tuple[object, ...]:
            edge = self._track.edges[self._track.nodes[each.node].legs[each.name].edge]
            rise = abs(self._spot(self._far[each])[1] - self._spot(each)[1])
            return edge.name in self._placing.levels, rise, -edge.speed, edge.length, each.name

        return leg.sibling is not None and deviation(leg) > deviation(leg.sibling)

    def _heading(self, leg: Leg) -> int:
        """To which side a leg leaves its node. The legs that keep to the level decide."""
        pull = 0.0
        for each in (Leg(leg.node, name) for name in self._track.nodes[leg.node].legs):
            (x, y), (far_x, far_y) = self._spot(each), self._spot(self._far[each])
            weight = ((far_x > x) - (far_x < x)) / (1 + abs(far_y - y) + self._branches(each))
            pull += weight if each.at_front == leg.at_front else -weight
        return 1 if pull > 0 or (pull == 0 and leg.at_front) else -1


def _between_levels(one: float, other: float) -> float:
    """Halfway, but off the whole numbers, where other tracks lie."""
    middle = (one + other) / 2
    return middle + 0.5 if middle % 1 == 0 and abs(one - other) > 1 else middle
