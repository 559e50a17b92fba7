"""The map: the network, and everything that lies on it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TypeVar

from gateway.aps.map.file import MapFile
from gateway.aps.map.geometry import Location, Span, SpanIndex, TrackArea, TrackPath
from gateway.aps.map.network import Network
from gateway.aps.map.notation import MapFault
from gateway.aps.map.objects import (
    DetectionSection,
    Detector,
    ProhibitionZone,
    TrackRestriction,
    UncontrolledArea,
    WheelSensor,
)
from gateway.aps.map.protection import allocation_sections, dps_groups, ends_of, read_spans
from gateway.aps.map.topology import build_network
from gateway.config import Place
from gateway.errors import BadInput

Value = TypeVar("Value", int, float)


class TrackMap(Network):
    """Immutable. Objects are found by name in the mappings, and by place in the `*_index`es."""

    def __init__(self, file: MapFile, problem: Callable[[Place, str], BadInput]) -> None:
        network = build_network(file)
        super().__init__(network.nodes, network.edges)
        self.file = file
        self.problem = problem
        """Makes an error that names the place in the map's file."""
        self.name = file.name
        self.revision = file.revision

        self.groups = dps_groups(file, self)
        self.dps = {dps.name: dps for group in self.groups.values() for dps in group.dps}
        self.allocation_sections = allocation_sections(file, self)
        self.sections = {
            name: DetectionSection(name, self._area(track, ("sections", name)))
            for name, track in file.sections.items()
        }
        self.wheel_sensors = {name: self._wheel_sensor(name) for name in file.wheel_sensors}
        self.uncontrolled_areas = {
            name: UncontrolledArea(name, self._area(track, ("uncontrolled_areas", name)))
            for name, track in file.uncontrolled_areas.items()
        }
        self.prohibition_zones = {name: self._zone(name) for name in file.prohibition_zones}
        self.restrictions = {name: self._restriction(name) for name in file.restrictions}
        self.detectors = {name: self._detector(name) for name in file.detectors}
        self.detectors_on: dict[str, list[Detector]] = {}
        """By IO system."""
        for detector in self.detectors.values():
            self.detectors_on.setdefault(detector.io, []).append(detector)
        self.signals = {node.signal: node for node in self.nodes.values() if node.signal}
        """The border that each guards."""
        self.borders_to: dict[str, list[str]] = {}
        """By neighbour."""
        for name, node in self.nodes.items():
            if node.neighbour:
                self.borders_to.setdefault(node.neighbour, []).append(name)

        self.dps_index = SpanIndex((dps, [dps.span]) for dps in self.dps.values())
        self.allocation_index = SpanIndex((a, a.area) for a in self.allocation_sections.values())
        self.section_index = SpanIndex((s, s.area) for s in self.sections.values())
        self.uncontrolled_index = SpanIndex((u, u.area) for u in self.uncontrolled_areas.values())
        self.zone_index = SpanIndex((z, z.area) for z in self.prohibition_zones.values())
        self.restriction_index = SpanIndex((r, r.area) for r in self.restrictions.values())
        self._speeds = SpanIndex(
            (name, self._area(entry.track, ("speeds", name, "track")))
            for name, entry in file.speeds.items()
        )
        self._gradients = SpanIndex(
            (name, self._area(entry.track, ("gradients", name, "track")))
            for name, entry in file.gradients.items()
        )
        self._sensors: dict[str, list[WheelSensor]] = {}
        for sensor in self.wheel_sensors.values():
            self._sensors.setdefault(sensor.location.edge, []).append(sensor)
        self._refuse_overlaps()

    def sensors_on(self, edge: str) -> Iterable[WheelSensor]:
        return self._sensors.get(edge, ())

    def sensors_around(self, section: str) -> tuple[list[str], list[str]]:
        """The wheel sensors at whose reference direction a section is entered, and left."""
        entries, exits = [], []
        for end in self.ends_of(self.sections[section].area):
            ways = () if self.ahead(end).length else self.onward(end.edge, end.direction)
            for place in (end, *ways):
                for sensor in self.sensors_on(place.edge):
                    if sensor.location == place:
                        exits.append(sensor.name)
                    elif sensor.location == place.reversed():
                        entries.append(sensor.name)
        return sorted(entries), sorted(exits)

    def require_sensors(self, section: str, entries: Iterable[str], exits: Iterable[str]) -> None:
        """Refuses other wheel sensors around a section than those that the bench gives it."""
        on_map, in_bench = self.sensors_around(section), (sorted(entries), sorted(exits))
        if on_map != in_bench:
            raise self.problem(
                ("sections", section),
                f"by the map's wheel_sensors it has entry {on_map[0]} and exit {on_map[1]}, "
                f"but the bench gives it entry {in_bench[0]} and exit {in_bench[1]}",
            )

    def ends_of(self, area: TrackArea) -> list[Location]:
        """Each place where a vehicle can leave the area, facing out."""
        return list(ends_of(self, area))

    def sections_beyond(self, end: Location) -> list[DetectionSection]:
        """The detection sections that a vehicle can enter as it passes this location."""
        ways = (end,) if self.ahead(end).length else self.onward(end.edge, end.direction)
        return self.section_index.overlapping(self.ahead(way).part(0, 1) for way in ways)

    def speed_profile(self, path: TrackPath) -> list[tuple[int, int, int]]:
        """(near, far, km/h) along the path; where limits overlap, the lowest."""
        limits = self.file.speeds
        return _merged(
            (near, far, min([self.edges[span.edge].speed, *(limits[n].speed for n in names)]))
            for near, far, span, names in _pieces(path, self._speeds)
        )

    def gradient_profile(self, path: TrackPath) -> list[tuple[int, int, float]]:
        """(near, far, per mille) along the path; positive is uphill for whoever runs along it."""
        pieces = []
        for near, far, span, names in _pieces(path, self._gradients):
            source = self.file.gradients[names[0]] if names else self.edges[span.edge]
            pieces.append((near, far, source.gradient * span.direction.sign + 0.0))
        return _merged(pieces)

    def _area(self, texts: list[str], where: Place) -> TrackArea:
        return TrackArea(read_spans(self, texts, where))

    def _wheel_sensor(self, name: str) -> WheelSensor:
        try:
            return WheelSensor(name, self.location(self.file.wheel_sensors[name]))
        except ValueError as error:
            raise MapFault(("wheel_sensors", name), str(error)) from None

    def _zone(self, name: str) -> ProhibitionZone:
        entry = self.file.prohibition_zones[name]
        area = self._area(entry.track, ("prohibition_zones", name, "track"))
        return ProhibitionZone(name, area, entry.forbids, entry.active)

    def _restriction(self, name: str) -> TrackRestriction:
        entry = self.file.restrictions[name]
        area = self._area(entry.track, ("restrictions", name, "track"))
        return TrackRestriction(name, area, **entry.model_dump(exclude={"track"}))

    def _detector(self, name: str) -> Detector:
        entry = self.file.detectors[name]
        if (entry.speed is None) == (entry.restriction == "speed_limit"):
            message = "a speed_limit needs a speed, and no other restriction takes one"
            raise MapFault(("detectors", name), message)
        area = self._area(entry.track, ("detectors", name, "track"))
        given = entry.model_dump(exclude={"track", "demands_when"})
        return Detector(name, area, demands_when_on=entry.demands_when == "on", **given)

    def _refuse_overlaps(self) -> None:
        for name, node in self.nodes.items():
            if node.signal and (node.neighbour or self.signals[node.signal] is not node):
                message = "a signal guards one border, and one that has no neighbour"
                raise MapFault(("nodes", name, "signal"), message)
        for edge in self.edges:
            sections = ((section.name, span) for section, span in self.section_index.on(edge))
            _refuse_overlap("sections", sections)
            _refuse_overlap("gradients", self._gradients.on(edge))


def _refuse_overlap(key: str, named_spans: Iterable[tuple[str, Span]]) -> None:
    ordered = sorted(named_spans, key=lambda named: named[1])
    for (other, before), (name, span) in pairwise(ordered):
        if shared := span.within(before):
            raise MapFault((key, name), f"{name} and {other} both cover {shared}")


def _pieces(path: TrackPath, index: SpanIndex[str]) -> Iterator[tuple[int, int, Span, list[str]]]:
    """The path, cut wherever an item of the index starts or ends, with the items on each piece."""
    for at, span in path.measured():
        if not index.overlapping([span]):
            yield at, at + span.length, span, []
            continue
        cuts = {0, span.length}
        for _, other in index.on(span.edge):
            if part := span.within(other):
                near = abs(part.entry.offset - span.entry.offset)
                cuts.update((near, near + part.length))
        for near, far in pairwise(sorted(cuts)):
            piece = span.part(near, far)
            yield at + near, at + far, piece, index.overlapping([piece])


def _merged(pieces: Iterable[tuple[int, int, Value]]) -> list[tuple[int, int, Value]]:
    merged: list[tuple[int, int, Value]] = []
    for near, far, value in pieces:
        if merged and merged[-1][2] == value:
            near = merged.pop()[0]
        merged.append((near, far, value))
    return merged
