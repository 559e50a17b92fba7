"""DPS Groups and Allocation Sections, derived from the nodes or given in the file."""

from collections.abc import Iterator
from itertools import pairwise

from gateway.aps.map.file import CrossingEntry, DerailerEntry, MapFile
from gateway.aps.map.geometry import DOWN, UP, Location, Span, TrackArea
from gateway.aps.map.network import Network
from gateway.aps.map.notation import MapFault
from gateway.aps.map.objects import (
    AllocationSection,
    CrossingData,
    Dps,
    DpsGroup,
    GroupKind,
    Node,
    NodeKind,
)
from gateway.aps.map.topology import CURVES
from gateway.config import Place

_SIDES = ("left", "right")
_SEARCHES_ENDED = {"up": (DOWN,), "down": (UP,), "both": (UP, DOWN)}
_LONGEST_IDENTIFIER = 20
_LONGEST_CLEARANCE = 500_000


def read_spans(network: Network, texts: list[str], where: Place) -> list[Span]:
    spans = []
    for index, text in enumerate(texts):
        try:
            spans.append(span := network.span(text))
            if span.direction is DOWN:  # most likely `60..-60` on an edge that is too short
                raise ValueError(f"{text!r} runs backwards, as {span}; write the lower end first")
        except ValueError as error:
            raise MapFault((*where, index) if len(texts) > 1 else where, str(error)) from None
    return spans


def dps_groups(file: MapFile, network: Network) -> dict[str, DpsGroup]:
    groups: dict[str, DpsGroup] = {}
    for where, group in _each_group(file, network):
        if group.name in groups:
            raise MapFault(where, f"{group.name} already names a {groups[group.name].kind}")
        groups[group.name] = group
    return groups


def _each_group(file: MapFile, network: Network) -> Iterator[tuple[Place, DpsGroup]]:
    for name, node in network.nodes.items():
        if node.kind is NodeKind.POINT:
            yield ("nodes", name), _point(file, network, node, name, "")
        elif node.kind in (NodeKind.SINGLE_SLIP, NodeKind.DOUBLE_SLIP):
            first, second = file.nodes[name].points or (f"{name}a", f"{name}b")
            yield ("nodes", name), _point(file, network, node, first, "a_")
            yield ("nodes", name), _point(file, network, node, second, "b_")
    for name, derailer in file.derailers.items():
        yield ("derailers", name), _derailer(network, name, derailer)
    for name, crossing in file.crossings.items():
        yield ("crossings", name), _crossing(network, name, crossing)


def _point(file: MapFile, network: Network, node: Node, name: str, prefix: str) -> DpsGroup:
    entry = file.nodes[node.name]
    if len(name) > _LONGEST_IDENTIFIER:
        raise MapFault(("nodes", node.name), f"{name!r} is too long for an SCI identifier")
    blades = entry.blades or file.blades
    if blades > (entry.clearance or file.clearance):
        raise MapFault(("nodes", node.name), "its blades reach beyond its clearance")
    # The legs of a single slip's curve are also reached by a straight track, which has no blades.
    undefended = CURVES[entry.curve] if entry.curve else ()
    sections = []
    for side in _SIDES:
        leg = network.ahead(node.legs[prefix + side])
        protects = entry.flank_protection and prefix + side not in undefended
        span = leg.part(0, min(blades, leg.length))
        ends_search = (leg.direction.opposite,) if protects else ()
        sections.append(Dps(f"{name}.{side}", name, span, side, ends_search))
    return DpsGroup(name, GroupKind.POINT, tuple(sections), None, entry.protects_when_degraded)


def _derailer(network: Network, name: str, entry: DerailerEntry) -> DpsGroup:
    (span,) = read_spans(network, [entry.track], ("derailers", name, "track"))
    off_rail = "left" if entry.on_rail == "right" else "right"
    dps = Dps(f"{name}.{off_rail}", name, span, off_rail, _SEARCHES_ENDED[entry.derails])
    return DpsGroup(name, GroupKind.DERAILER, (dps,), None, entry.protects_when_degraded)


def _crossing(network: Network, name: str, entry: CrossingEntry) -> DpsGroup:
    where = ("crossings", name)
    spans = read_spans(network, entry.tracks, (*where, "tracks"))
    if TrackArea(spans).length != sum(span.length for span in spans):
        raise MapFault((*where, "tracks"), "two of its tracks overlap")
    approach = entry.protect_time if entry.min_approach_time is None else entry.min_approach_time
    if approach < entry.protect_time:
        message = "less than protect_time: a train would reach the road before it is closed"
        raise MapFault((*where, "min_approach_time"), message)
    if entry.max_off_time is not None and entry.max_off_time <= approach:
        raise MapFault((*where, "max_off_time"), "it would run out before any train arrives")
    table = tuple((row.up_to, row.distance) for row in entry.sufficient_distances)
    for index, ((slower, near), (faster, far)) in enumerate(pairwise(table), 1):
        if slower is None or (faster is not None and faster <= slower) or far < near:
            message = "speeds and distances rise from row to row, and only the last has no up_to"
            raise MapFault((*where, "sufficient_distances", index), message)
    data = CrossingData(
        entry.lx_class,
        entry.protect_time,
        approach,
        entry.min_open_time,
        entry.max_off_time,
        table,
        entry.obstacle_detection,
    )
    sections = (Dps(f"{name}.{track}", name, span, None) for track, span in enumerate(spans, 1))
    return DpsGroup(name, GroupKind.CROSSING, tuple(sections), data)


def allocation_sections(file: MapFile, network: Network) -> dict[str, AllocationSection]:
    sections = {each.name: each for each in _derived_allocation_sections(file, network)}
    for name, tracks in file.allocation_sections.items():
        names = [f"{name}.{number}" for number in range(1, len(tracks) + 1)]
        for index, (own, texts) in enumerate(zip(names, tracks, strict=True)):
            area = TrackArea(read_spans(network, texts, ("allocation_sections", name, index)))
            others = tuple(other for other in names if other != own)
            sections[own] = AllocationSection(own, area, others, tuple(ends_of(network, area)))
    return sections


def _derived_allocation_sections(file: MapFile, network: Network) -> Iterator[AllocationSection]:
    """Two legs that leave a node side by side foul each other as far as its clearance."""
    for name, node in network.nodes.items():
        clearance = file.nodes[name].clearance or file.clearance
        if clearance > _LONGEST_CLEARANCE:
            where = ("nodes", name, "clearance") if file.nodes[name].clearance else ("clearance",)
            raise MapFault(where, "a fouling point lies within 500 m; lengths are in metres")
        for prefix in ("", "a_", "b_"):
            for side, other in (_SIDES, _SIDES[::-1]):
                if leg := node.legs.get(prefix + side):
                    area, ends = network.reach(leg, clearance)
                    conflicts = (f"{name}.{prefix}{other}",)
                    yield AllocationSection(f"{name}.{prefix}{side}", area, conflicts, tuple(ends))


def ends_of(network: Network, area: TrackArea) -> Iterator[Location]:
    """Each place where a vehicle can leave the area, facing out. Buffer stops are no way out."""
    for span in area:
        for end in (span.reversed().exit, span.exit):
            if network.ahead(end).length:
                yield end
                continue
            onward = network.onward(end.edge, end.direction)
            at_border = network.node_ahead(end.edge, end.direction).kind is NodeKind.BORDER
            if at_border or not area.covers(network.ahead(way).part(0, 1) for way in onward):
                yield end
