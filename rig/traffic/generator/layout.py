"""Random track layouts of any size: lines of stations, joined to each other by links."""

import random
from typing import Any

Data = dict[str, Any]

POINTS_PER_LINE = 32
_LINE_SPACING = 5
_LINE_SPEEDS = (60, 80, 100, 120)
_GERMAN_DISTANCES = (
    {"up_to": 40, "distance": 10},
    {"up_to": 80, "distance": 30},
    {"distance": 50},
)


def generate_layout(rng: random.Random, points: int, crossings: int) -> Data:
    """A map without train detection. Derailers count as points, and a slip as two."""
    layout = _Layout(rng)
    lines = max(1, round(points / POINTS_PER_LINE))
    for line in range(lines):
        budget = points // lines + (line < points % lines)
        layout.add_line(budget, links_on=line < lines - 1)
    layout.add_crossings(crossings)
    return {key: value for key, value in layout.data.items() if value}


class _Layout:
    """Each line is laid from west to east. Half of the edges are then written the other way."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.data: Data = {
            key: {}
            for key in (
                *("nodes", "edges", "derailers", "crossings", "speeds"),
                *("uncontrolled_areas", "prohibition_zones", "restrictions"),
            )
        }
        self._counts: dict[str, int] = {}
        self._turned: set[str] = set()
        self._road_sites: list[list[str]] = []
        self._link: str | None = None
        self._open_end = ""
        self._line: list[str] = []
        self._speed = 0
        self._x, self._y = 0, -_LINE_SPACING

    def add_line(self, points: int, links_on: bool) -> None:
        self._x, self._y = 0, self._y + _LINE_SPACING
        self._speed = self.rng.choice(_LINE_SPEEDS)
        self._line = []
        self._open_end = self._node("border")
        link, self._link = self._link, None
        points -= bool(link) + links_on
        features = []
        choices = {
            self._loop: (2, 5),
            self._station: (4, 3),
            self._crossover: (4, 1),
            self._siding: (2, 1),
            self._stub: (1, 1),
            self._branch: (1, 1),
            self._slip: (2, 1),
            self._diamond: (0, 0.5),
        }
        while points > 0:
            fitting = [each for each, (needs, _) in choices.items() if needs <= points]
            features += self.rng.choices(fitting, [choices[each][1] for each in fitting])
            points -= choices[features[-1]][0]
        if links_on:
            features.insert(len(features) // 2, self._link_out)
        if link:
            features.insert(len(features) // 2 + 1, lambda: self._link_in(link))
        for feature in features:
            feature()
        self._run_to(self._node("border", step=3))
        self._tilt_ends()

    def _tilt_ends(self) -> None:
        """Distance gives no flank protection on track that falls towards the MP, so the search
        runs on. Here it soon meets the border; mid-line it would need a trap point."""
        for edge, eastward in {**dict.fromkeys(self._line[:2], -1), self._line[-1]: 1}.items():
            up = -eastward if edge in self._turned else eastward
            self.data["edges"][edge]["gradient"] = up * self.rng.choice((0, 3, 8))

    def add_crossings(self, count: int) -> None:
        if count > len(self._road_sites):
            raise ValueError(f"this layout has room for {len(self._road_sites)} crossings")
        for edges in self.rng.sample(self._road_sites, count):
            self.data["crossings"][self._name("LX")] = {
                "class": self.rng.choice("aabc"),
                "tracks": [self._span(edge, 100, 110) for edge in edges],
                "protect_time": 25,
                "min_open_time": self.rng.choice((0, 10)),
                "sufficient_distances": [dict(row) for row in _GERMAN_DISTANCES],
            }

    # Features: each starts at the open end of the line, and leaves a new one.

    def _loop(self) -> None:
        first = self._point()
        second = self._node("point", step=4)
        length = self.rng.randint(480, 560)
        main = self._edge(f"{first}.right", f"{second}.left", length)
        loop = self._edge(f"{first}.left", f"{second}.right", length + 5, 60)
        self._road_sites.append([main, loop])
        self._open_end = f"{second}.tip"

    def _station(self) -> None:
        first = self._point()
        to_siding = self._node("point", step=3, side=1)
        self._yard(f"{to_siding}.left", side=2)
        second = self._node("point", step=1)
        length = self.rng.randint(480, 560)
        main = self._edge(f"{first}.right", f"{second}.left", length + 125)
        loop = self._edge(f"{first}.left", f"{to_siding}.tip", length, 60)
        self._edge(f"{to_siding}.right", f"{second}.right", 130, 60)
        self._road_sites.append([main, loop])
        self._open_end = f"{second}.tip"

    def _crossover(self) -> None:
        first = self._point()
        south = self._node("point", step=3)
        north = self._node("point", step=1, side=1)
        last = self._node("point", step=3)
        self._edge(f"{first}.right", f"{south}.tip", 400)
        self._edge(f"{first}.left", f"{north}.right", 480, 60)
        self._edge(f"{south}.left", f"{north}.left", 75, 40)
        self._edge(f"{south}.right", f"{last}.left", 480)
        self._edge(f"{north}.tip", f"{last}.right", 410, 60)
        self._open_end = f"{last}.tip"

    def _siding(self) -> None:
        point = self._point()
        self._yard(f"{point}.left", side=1)
        self._open_end = f"{point}.right"

    def _stub(self) -> None:
        """A siding without a derailer, where shunting is forbidden instead."""
        point = self._point()
        edge = self._edge(f"{point}.left", self._node("buffer_stop", step=2, side=1), 340, 25)
        yard = self._span(edge, 60, 340)
        self.data["uncontrolled_areas"][self._name("yard")] = yard
        self.data["prohibition_zones"][self._name("zone")] = {"track": yard, "active": True}
        self._open_end = f"{point}.right"

    def _branch(self) -> None:
        point = self._point()
        edge = self._edge(f"{point}.right", self._node("border", step=2, side=-1), 450, 60)
        if self.rng.random() < 0.5:
            self.data["restrictions"][self._name("light")] = {"track": edge, "max_axle_load": 20}
        self._open_end = f"{point}.left"

    def _slip(self) -> None:
        if self.rng.random() < 0.5:
            self._cross("double_slip")
        else:
            self._cross("single_slip", curve=self.rng.choice(("a_left", "a_right")))

    def _diamond(self) -> None:
        self._cross("diamond")

    def _cross(self, kind: str, **options: str) -> None:
        west = self._node("border", step=1, side=-2)
        node = self._node(kind, step=2)
        self.data["nodes"][node] |= options
        east = self._node("border", step=2, side=2)
        self._run_to(f"{node}.a_right")
        self._edge(west, f"{node}.a_left", 450, 60)
        self._edge(f"{node}.b_left", east, 450, 60)
        self._open_end = f"{node}.b_right"

    def _link_out(self) -> None:
        point = self._point()
        self._link, self._open_end = f"{point}.left", f"{point}.right"

    def _link_in(self, link: str) -> None:
        point = self._node("point", step=3)
        self._run_to(f"{point}.right")
        self._edge(link, f"{point}.left", 700, 60)
        self._open_end = f"{point}.tip"

    # Parts

    def _point(self) -> str:
        point = self._node("point", step=3)
        self._run_to(f"{point}.tip")
        return point

    def _yard(self, leg: str, side: int) -> None:
        edge = self._edge(leg, self._node("buffer_stop", step=1, side=side), 340, 25)
        self.data["derailers"][self._name("D")] = {
            "track": self._span(edge, 54, 57),
            "derails": "up" if edge in self._turned else "down",
            "on_rail": self.rng.choice(("left", "right")),
        }
        self.data["uncontrolled_areas"][self._name("yard")] = self._span(edge, 60, 340)

    def _run_to(self, leg: str) -> None:
        """Open line, from the open end."""
        edge = self._edge(self._open_end, leg, self.rng.randint(450, 650))
        self._line.append(edge)
        if self._x > 4:  # not where trains come in, and cannot stop short of it
            self._road_sites.append([edge])
        if self.rng.random() < 0.15:
            limit = {"track": self._span(edge, 200, 280), "speed": 50}
            self.data["speeds"][self._name("curve")] = limit

    def _node(self, kind: str, step: int = 0, side: int = 0) -> str:
        name = self._name({"border": "B", "buffer_stop": "S", "point": "W"}.get(kind, "X"))
        self._x += step
        self.data["nodes"][name] = {"type": kind, "x": self._x, "y": self._y + side}
        return name

    def _edge(self, west: str, east: str, length: int, speed: int | None = None) -> str:
        name = self._name("e")
        if self.rng.random() < 0.5:
            self._turned.add(name)
            west, east = east, west
        entry = {"from": west, "to": east, "length": length, "speed": speed or self._speed}
        self.data["edges"][name] = entry
        return name

    def _span(self, edge: str, near: int, far: int) -> str:
        """Metres from the edge's western end."""
        if edge in self._turned:
            length = self.data["edges"][edge]["length"]
            near, far = length - far, length - near
        return f"{edge} {near}..{far}"

    def _name(self, prefix: str) -> str:
        self._counts[prefix] = self._counts.get(prefix, 0) + 1
        return f"{prefix}{self._counts[prefix]}"
