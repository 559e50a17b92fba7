"""The physical railway: the map's track, the bench's plant models, and the trains on them."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from gateway.aps.map import (
    Direction,
    GroupKind,
    Location,
    Span,
    SpanIndex,
    TrackArea,
    TrackMap,
    WheelSensor,
)
from gateway.errors import BadInput
from gateway.feed import Feed
from rig.bench.kinds.lc import CrossingPlant
from rig.bench.kinds.point import PointPlant
from rig.bench.plant import Plant
from rig.bench.tds_plant import TdsPlant

if TYPE_CHECKING:
    from rig.traffic.train import Train


class Railway:
    def __init__(self, track: TrackMap, plants: Mapping[str, Plant[Any]]) -> None:
        self.track = track
        self.points = {name: p for name, p in plants.items() if isinstance(p, PointPlant)}
        self.crossings = {name: p for name, p in plants.items() if isinstance(p, CrossingPlant)}
        self.detection: dict[str, TdsPlant] = {}
        """By section."""
        self.circuits: SpanIndex[str] = SpanIndex()
        """The sections that are track circuits."""
        self.trains: dict[str, Train] = {}
        self.moved: Feed[Train] = Feed()
        """A train was put on the track, moved or stopped."""
        self.removed: Feed[Train] = Feed()
        self.wheel_met: Feed[tuple[str, float]] = Feed()
        """A section and when it was due, just before a wheel reaches its sensor or circuit."""
        self._on_edges: SpanIndex[Train] = SpanIndex()
        self._bounded: dict[str, list[str]] = {}
        self._counters: dict[str, list[TdsPlant]] = {}
        for plant in plants.values():
            if isinstance(plant, TdsPlant):
                self._connect(plant)
        self._require_models()

    def trains_on(self, spans: Iterable[Span]) -> "list[Train]":
        area = TrackArea(spans)
        return [train for train in self._on_edges.overlapping(area) if area.overlaps(train.body)]

    def note_movement(self, train: "Train") -> None:
        self.trains[train.name] = train
        self._on_edges.put(train, [self.track.edges[span.edge].span() for span in train.body])
        self.moved.publish(train)

    def remove(self, train: "Train") -> None:
        del self.trains[train.name]
        self._on_edges.discard(train)
        self.removed.publish(train)

    def way_on(self, edge: str, direction: Direction) -> Location | None:
        """Where the blades lead from the end of an edge. None at the end of the track."""
        ways = self.track.onward(edge, direction)
        for way in ways if len(ways) > 1 else ():
            for dps in self.track.dps_index.overlapping([self.track.ahead(way).part(0, 1)]):
                if dps.position and self.points[dps.group].position == dps.position:
                    return way
        return ways[0] if ways else None

    def pass_wheel(self, sensor: WheelSensor, direction: Direction, due: float) -> None:
        with_reference = direction is sensor.location.direction
        for section in self._bounded.get(sensor.name, ()):
            self.wheel_met.publish((section, due))
        for plant in self._counters.get(sensor.name, ()):
            plant.queue_axle(sensor.name, "reference" if with_reference else "against_reference")

    def shunt(self, section: str, axles: int, due: float) -> None:
        plant = self.detection[section]
        if axles > 0:
            self.wheel_met.publish((section, due))
        for circuit in plant.model.layout.circuits[section]:
            plant.add_axles(circuit, axles)

    def _connect(self, plant: TdsPlant) -> None:
        layout = plant.model.layout
        for sensor in layout.sensors:
            self._counters.setdefault(sensor, []).append(plant)
        for section in (*layout.entries, *layout.circuits):
            if section in self.track.sections:
                self.detection[section] = plant
                if section in layout.circuits:
                    self.circuits.put(section, self.track.sections[section].area)
                else:
                    entries, exits = layout.entries[section], layout.exits[section]
                    self.track.require_sensors(section, entries, exits)
                    for sensor in (*entries, *exits):
                        self._bounded.setdefault(sensor, []).append(section)

    def _require_models(self) -> None:
        lacking = [name for name in self.track.sections if name not in self.detection] + [
            name
            for name, group in self.track.groups.items()
            if name not in (self.crossings if group.kind is GroupKind.CROSSING else self.points)
        ]
        if lacking:
            raise BadInput(f"simulated trains need a plant model, and {lacking[0]} has none")
