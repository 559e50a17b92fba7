"""Usage Restriction Areas (RCA.Doc.51 4.2) and Prohibition Zones (RCA.Doc.62 5.6.2.5)."""

from itertools import count

from gateway.aps.answers import Verdict, granted, rejected, unknown
from gateway.aps.checks import areas, run
from gateway.aps.intervention import emergency_stop
from gateway.aps.map import TrackArea
from gateway.aps.messages import (
    ProhibitionZoneRequest,
    UraDemand,
    UraKind,
    UraRemovalConfirmation,
    UraRemovalRequest,
    UraRequest,
    UsageRestrictionArea,
    Violation,
    as_area,
    as_extent,
)
from gateway.aps.state import URA, ZONE, OperatingState, Restriction


def impose(state: OperatingState, ura: UsageRestrictionArea) -> Restriction:
    """Put a restriction in force. It never replaces another: it takes the next free id."""
    stem = ura.id[:120]
    for number in count(2):
        present = state.restrictions.get(ura.id)
        if present is None or present.ura == ura:
            break
        ura = ura.model_copy(update={"id": f"{stem}-{number}"})
    if present:
        state.restricted.discard(present)  # The danger is new, so a removal starts afresh.
    restriction = state.restrictions[ura.id] = Restriction(ura, as_area(ura.extent))
    state.restricted.put(restriction, restriction.area)
    state.touch(URA, ura.id, restriction.area)
    if ura.kind is UraKind.EMERGENCY_STOP:
        for train in state.claims.overlapping(restriction.area):
            emergency_stop(state, train.name, Violation.URA_DEMANDED, ura.id)
    return restriction


def lift(state: OperatingState, name: str) -> None:
    restriction = state.restrictions.pop(name)
    state.restricted.discard(restriction)
    state.provisional.discard(name)
    state.touch(URA, name, restriction.area)


def close(state: OperatingState, name: str, area: TrackArea, note: str, locks: bool) -> None:
    """A closure on APS's own account, which an operator lifts like any other."""
    if area:
        ura = UsageRestrictionArea(
            id=name[:120],
            kind=UraKind.CLOSURE,
            extent=as_extent(area),
            locks_points=locks,
            note=note,
        )
        impose(state, ura)


def request_ura(state: OperatingState, request: UraRequest) -> Verdict:
    if failures := run(areas.URA, request, state):
        return rejected(request, failures)
    impose(state, request.ura)
    return granted(request)


def demand_ura(state: OperatingState, demand: UraDemand) -> Verdict:
    """Holds on all of its extent that is on the map; refused only if none of it is."""
    area, edges = as_area(demand.ura.extent), state.track.edges
    on_map = area & (edges[span.edge].span() for span in area if span.edge in edges)
    if not on_map:
        request = UraRequest(id=demand.id, ura=demand.ura)
        return rejected(demand, run([areas.ura_topology_check], request, state))
    cut = {} if on_map == area else {"extent": as_extent(on_map)}
    impose(state, demand.ura.model_copy(update=cut))
    return granted(demand)


def request_removal(state: OperatingState, request: UraRemovalRequest) -> Verdict:
    if request.ura_id not in state.restrictions:
        return unknown(request, "restriction", request.ura_id)
    state.restrictions[request.ura_id].removal_requested = True
    state.touch(URA, request.ura_id)
    return granted(request)


def confirm_removal(state: OperatingState, request: UraRemovalConfirmation) -> Verdict:
    restriction = state.restrictions.get(request.ura_id)
    if restriction is None:
        return unknown(request, "restriction", request.ura_id)
    if failures := run(areas.URA_REMOVAL, request, state):
        return rejected(request, failures)
    restriction.confirmed_by = tuple(dict.fromkeys((*restriction.confirmed_by, request.by)))
    if set(restriction.ura.responsible) <= set(restriction.confirmed_by):
        lift(state, request.ura_id)
    state.touch(URA, request.ura_id)
    return granted(request)


def switch_zone(state: OperatingState, request: ProhibitionZoneRequest) -> Verdict:
    if request.zone not in state.zones:
        return unknown(request, "Prohibition Zone", request.zone)
    if failures := run(areas.ZONE, request, state):
        return rejected(request, failures)
    state.zones[request.zone] = request.active
    state.touch(ZONE, request.zone, state.track.prohibition_zones[request.zone].area)
    return granted(request)
