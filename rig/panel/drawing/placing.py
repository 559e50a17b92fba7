"""Places the nodes of a map that does not say where they lie.

Tracks that run straight through their nodes form lines. Each line gets a level of its own, as near
as there is room to the line from which it branches.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from gateway.aps.map import Node, TrackMap

Spot = tuple[float, float]

_STEP = 3.0
_STUB = 2.2
_CLEARANCE = 1.0
_BETWEEN_NETWORKS = 3


class Leg(NamedTuple):
    node: str
    name: str

    @property
    def at_front(self) -> bool:
        """A node has two ends: the tip's, and that of the two branches."""
        return self.name in ("tip", "1") or self.name.startswith("a_")

    @property
    def sibling(self) -> "Leg | None":
        """The other branch at the same end."""
        for own, other in (("left", "right"), ("right", "left")):
            if self.name.endswith(own):
                return Leg(self.node, self.name.removesuffix(own) + other)
        return None

    def side(self, heading: int) -> int:
        """1 if it branches upwards when it leaves to the right (1) or to the left (-1)."""
        return heading if self.name.endswith("left") else -heading


def far_ends(track: TrackMap) -> dict[Leg, Leg]:
    """For each leg, the one at the other end of its edge."""
    by_edge = defaultdict(list)
    for node in track.nodes.values():
        for name, location in node.legs.items():
            by_edge[location.edge].append(Leg(node.name, name))
    return {
        near: far for one, other in by_edge.values() for near, far in ((one, other), (other, one))
    }


@dataclass
class Placing:
    spots: dict[str, Spot]
    levels: dict[str, float] = field(default_factory=dict)
    """For edges that run on another level than either of their nodes."""


def place(track: TrackMap) -> Placing:
    given = {
        n.name: (n.x, n.y) for n in track.nodes.values() if n.x is not None and n.y is not None
    }
    if len(given) == len(track.nodes):
        return Placing(given)
    automatic = _Placer(track).place()
    return Placing(_around(given, automatic.spots, track)) if given else automatic


def _around(given: dict[str, Spot], automatic: dict[str, Spot], track: TrackMap) -> dict[str, Spot]:
    """Each node without a place keeps its distance from the nearest that has one."""
    spots, waiting, far = dict(given), deque(given), far_ends(track)
    while waiting:
        name = waiting.popleft()
        for other in (far[Leg(name, leg)].node for leg in track.nodes[name].legs):
            if other not in spots:
                (x, y), (from_x, from_y), (to_x, to_y) = (
                    spots[name],
                    automatic[name],
                    automatic[other],
                )
                spots[other] = (x + to_x - from_x, y + to_y - from_y)
                waiting.append(other)
    below = min(y for _, y in spots.values()) - max(y for _, y in automatic.values())
    return {name: (x, y + below - _BETWEEN_NETWORKS) for name, (x, y) in automatic.items()} | spots


class _Placer:
    def __init__(self, track: TrackMap) -> None:
        self._track = track
        self._far = far_ends(track)
        self._front_heading: dict[str, int] = {}
        self._x: dict[str, float] = {}
        self._y: dict[str, float] = {}
        self._levels: dict[str, float] = {}
        self._taken: dict[float, list[tuple[float, float]]] = defaultdict(list)

    def place(self) -> Placing:
        ends_first = sorted(self._track.nodes.values(), key=lambda node: len(node.legs) > 1)
        for node in ends_first:
            if node.name not in self._front_heading:
                self._spread(self._orient(node))
                self._stack(node.name)
        return Placing({name: (x, self._y[name]) for name, x in self._x.items()}, self._levels)

    def _legs(self, node: str) -> list[Leg]:
        return [Leg(node, name) for name in self._track.nodes[node].legs]

    def _edge(self, leg: Leg) -> str:
        return self._track.nodes[leg.node].legs[leg.name].edge

    def _heading(self, leg: Leg) -> int:
        return self._front_heading[leg.node] * (1 if leg.at_front else -1)

    def _orient(self, first: Node) -> list[str]:
        """Turn every node of a network so that its edges run from left to right."""
        self._front_heading[first.name] = 1
        network = [first.name]
        for name in network:
            for leg in self._legs(name):
                if (far := self._far[leg]).node not in self._front_heading:
                    self._front_heading[far.node] = self._heading(leg) * (-1 if far.at_front else 1)
                    network.append(far.node)
        return network

    def _beside(self, node: str, heading: int) -> list[str]:
        """The neighbours to one side. A reversing loop has no side."""
        legs = (leg for leg in self._legs(node) if self._heading(leg) == heading)
        return [self._far[leg].node for leg in legs if self._heading(self._far[leg]) != heading]

    def _spread(self, network: list[str]) -> None:
        order = self._left_to_right(network)
        rank = {name: number for number, name in enumerate(order)}
        for name in order:
            before = [self._x[each] for each in self._beside(name, -1) if rank[each] < rank[name]]
            self._x[name] = max(before, default=-_STEP) + _STEP
        # What has more neighbours on its right belongs beside them, not at the left margin.
        for name in reversed(order):
            after = [self._x[each] for each in self._beside(name, 1) if rank[each] > rank[name]]
            if len(after) > len(self._beside(name, -1)):
                self._x[name] = min(after) - _STEP
        for leg, *others in map(self._legs, order):
            if not others and not self._runs_straight(far := self._far[leg]):
                self._x[leg.node] = self._x[far.node] + _STUB * self._heading(far)

    def _left_to_right(self, network: list[str]) -> list[str]:
        """Depth first, which also cuts a ring open."""
        finished: list[str] = []
        seen: set[str] = set()
        stack = [(name, False) for name in reversed(network)]
        while stack:
            name, done = stack.pop()
            if done:
                finished.append(name)
            elif name not in seen:
                seen.add(name)
                stack += [(name, True), *((each, False) for each in self._beside(name, 1))]
        return finished[::-1]

    def _runs_straight(self, leg: Leg) -> bool:
        def merit(each: Leg) -> tuple[object, ...]:
            edge = self._track.edges[self._edge(each)]
            goes_on = len(self._track.nodes[self._far[each].node].legs) > 1
            return edge.speed, goes_on, -edge.length, edge.name

        if leg.name.startswith("b_"):
            return self._runs_straight(Leg(leg.node, f"a_{leg.name[2:]}"))
        return leg.sibling is None or merit(leg) >= merit(leg.sibling)

    def _line_through(self, first: str) -> list[str]:
        line = [first]
        seen = {first}
        for name in line:
            for leg in self._legs(name):
                far = self._far[leg]
                if far.node not in seen and self._runs_straight(leg) and self._runs_straight(far):
                    seen.add(far.node)
                    line.append(far.node)
        return line

    def _stack(self, first: str) -> None:
        line = self._line_through(first)
        if self._taken:
            lowest = min(self._taken)
            self._taken = defaultdict(list, {lowest - gap: [(-1e9, 1e9)] for gap in (0, 1)})
        level = min(self._taken, default=1.0) - 1
        self._y.update(dict.fromkeys(line, self._take(line, level, -1)))
        branches = deque(leg for name in line for leg in self._legs(name))
        while branches:
            leg = branches.popleft()
            far, here = self._far[leg], self._y[leg.node]
            side = leg.side(self._heading(leg))
            if self._runs_straight(leg):
                side = -far.side(self._heading(far))
            if far.node not in self._y:
                line = self._line_through(far.node)
                self._y.update(dict.fromkeys(line, self._take(line, here + side, side)))
                branches += (each for name in line for each in self._legs(name))
            elif self._needs_a_level(leg):
                self._levels[self._edge(leg)] = self._claim([leg.node, far.node], here + side, side)

    def _needs_a_level(self, leg: Leg) -> bool:
        far = self._far[leg]
        forwards = (self._x[far.node] - self._x[leg.node]) * self._heading(leg) > 0
        in_line = forwards and self._runs_straight(leg) and self._runs_straight(far)
        same_level = self._y[far.node] == self._y[leg.node]
        return same_level and not in_line and self._edge(leg) not in self._levels

    def _take(self, line: list[str], level: float, side: int) -> float:
        """A line also needs room as far as the points that its ends join."""
        legs = (leg for name in line for leg in self._legs(name) if self._runs_straight(leg))
        return self._claim([*line, *(self._far[leg].node for leg in legs)], level, side)

    def _claim(self, nodes: list[str], level: float, side: int) -> float:
        left, right = min(self._x[n] for n in nodes), max(self._x[n] for n in nodes)

        def free(level: float) -> bool:
            others = self._taken.get(level, ())
            return all(right + _CLEARANCE < near or far + _CLEARANCE < left for near, far in others)

        level = next(filter(free, count(level, side)))
        self._taken[level].append((left + _CLEARANCE * 0.6, right - _CLEARANCE * 0.6))
        return level
