"""Where two editions of a map differ."""

from collections.abc import Hashable, Iterator
from dataclasses import astuple, fields
from typing import Any

from gateway.aps.map.geometry import DOWN, UP, TrackArea
from gateway.aps.map.track_map import TrackMap


def changed_track(old: TrackMap, new: TrackMap) -> TrackArea:
    """All track, on either map, where something that APS relies on is new, other or gone."""
    differing = set(_facts(old)) ^ set(_facts(new))
    return TrackArea(span for _, area in differing for span in area)


def _facts(track: TrackMap) -> Iterator[tuple[Hashable, TrackArea]]:
    for name, edge in track.edges.items():
        ends = [(track.node_ahead(name, way), track.onward(name, way)) for way in (UP, DOWN)]
        beyond = [(n.name, n.kind, n.neighbour, n.signal, frozenset(ways)) for n, ways in ends]
        yield (edge.speed, edge.gradient, *beyond), TrackArea([edge.span()])
    for group in track.groups.values():
        facts = (group.name, group.kind, group.protects_when_degraded, *map(astuple, group.dps))
        crossing = astuple(group.crossing) if group.crossing else None
        yield (facts, crossing), TrackArea(dps.span for dps in group.dps)
    areas: tuple[dict[str, Any], ...] = (
        track.allocation_sections,
        track.sections,
        track.uncontrolled_areas,
        track.prohibition_zones,
        track.restrictions,
        track.detectors,
    )
    for each in (each for kind in areas for each in kind.values()):
        yield (
            (type(each).__name__, *(getattr(each, field.name) for field in fields(each))),
            each.area,
        )
    for limit in track.file.speeds.values():
        yield ("speed", limit.speed), track.area(*limit.track)
    for slope in track.file.gradients.values():
        yield ("gradient", slope.gradient), track.area(*slope.track)
