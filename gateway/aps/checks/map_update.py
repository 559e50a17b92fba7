"""Checks of an update to the map (RCA.Doc.51 4.6)."""

from dataclasses import dataclass, replace

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.flank import RiskPathSearch
from gateway.aps.map import TrackArea, TrackMap
from gateway.aps.messages import MapUpdateRequest
from gateway.aps.messages import RejectCode as Code
from gateway.aps.state import OperatingState, Section


@dataclass(frozen=True)
class Edition:
    track: TrackMap
    changed: TrackArea
    """Where it differs from the map in use."""


def map_revision_check(request: MapUpdateRequest, state: OperatingState) -> Findings:
    if request.revision != state.track.revision + 1:
        detail = f"the map is at revision {state.track.revision}, and this is not the next"
        yield Finding(Code.MAP_REVISION_CONFLICT, state.track.name, detail)


def map_under_mp_check(edition: Edition, state: OperatingState) -> Findings:
    for permission in state.permissions_in(state.surroundings, edition.changed):
        yield Finding(Code.MAP_IN_USE, permission.id, f"it changes the MP of {permission.train}")


def map_under_train_check(edition: Edition, state: OperatingState) -> Findings:
    changed = edition.changed
    for occupant in state.moving_on(list(changed)):
        yield Finding(Code.MAP_IN_USE, occupant.name, f"{occupant.name} is {occupant.what}")
    for section in filter(_holds_a_vehicle, state.sections_on(changed)):
        yield Finding(Code.MAP_IN_USE, section.name, f"{section.name} is occupied")
    for border in state.borders.values():
        if changed.overlaps(border.threshold):
            for name in (t.name for t in state.trains.values() if t.announced_at == border.name):
                yield Finding(Code.MAP_IN_USE, name, f"it is announced at {border.name}")


def map_detection_check(edition: Edition, state: OperatingState) -> Findings:
    """A section that is not reported may hold a vehicle, and track without one counts as clear."""
    track = edition.track
    for section in state.sections_on(edition.changed):
        if section.unresolved and not _holds_a_vehicle(section):
            edges = (track.edges[span.edge] for span in section.area if span.edge in track.edges)
            left = section.area & (edge.span() for edge in edges)
            if left - (s for each in track.section_index.overlapping(left) for s in each.area):
                detail = "it is not reported, and its track would have no detection"
                yield Finding(Code.MAP_IN_USE, section.name, detail)


def map_flank_check(edition: Edition, state: OperatingState) -> Findings:
    """A change far from an MP, such as a new Uncontrolled Area, may call for a Risk Path."""
    search = RiskPathSearch(OperatingState(edition.track, state.settings))
    before = RiskPathSearch(state)
    for held in state.permissions.values():
        if not edition.changed.overlaps(held.surroundings):
            for name, fouled in replace(held, track=edition.track).fouled.items():
                # A Risk Path that was not needed has never been checked.
                checked = (
                    name in held.flanks and name in held.fouled and before.needed(held.fouled[name])
                )
                if not checked and search.needed(fouled):
                    yield Finding(Code.MAP_IN_USE, held.id, f"it would need a Risk Path at {name}")


def map_under_area_check(edition: Edition, state: OperatingState) -> Findings:
    """A restriction or a Warning Area must stay where it is, so its edges keep their ends."""
    areas = {n: each.area for n, each in state.restrictions.items() if n not in state.provisional}
    areas_by_name = [*areas.items(), *((n, site.extent) for n, site in state.sites.items())]
    for name, area in areas_by_name:
        for edge in dict.fromkeys(span.edge for span in area):
            if _ends(state.track, edge) != _ends(edition.track, edge):
                yield Finding(Code.MAP_IN_USE, name, f"it lies on {edge}")


def _holds_a_vehicle(section: Section) -> bool:
    return section.occupancy == "occupied" or section.foreign


def _ends(track: TrackMap, name: str) -> tuple[str, str, int] | None:
    edge = track.edges.get(name)
    return (edge.from_node, edge.to_node, edge.length) if edge else None


DELIVERY: tuple[Check[MapUpdateRequest], ...] = (map_revision_check,)
USAGE: tuple[Check[Edition], ...] = (
    map_under_mp_check,
    map_under_train_check,
    map_detection_check,
    map_flank_check,
    map_under_area_check,
)
