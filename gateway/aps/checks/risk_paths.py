"""Checks of the requested Risk Paths against APS's own search (RCA.Doc.63 6.7.1, Doc.62 5.6.6)."""

from collections.abc import Iterator

from gateway.aps.checks import Finding, Findings
from gateway.aps.checks.candidate import Candidate
from gateway.aps.flank import Found, Leg
from gateway.aps.map import Span, TrackArea, TrackPath
from gateway.aps.messages import MpRejectCode as Code
from gateway.aps.state import OperatingState

_FAULTS = {
    Code.SEARCH_LIMIT_REACHED: "nothing protects {} within the search limit",
    Code.MOB_NOT_INTEGER: "the Risk Path of {} ends at a rear whose integrity is not confirmed",
    Code.PROHIBITION_ZONE_NOT_ACTIVATED: "the Risk Path of {} needs this zone to be active",
    Code.UNPROTECTED_RISKPATH: "nothing protects {} from there",
}


def conflict_check_risk_path_extent(candidate: Candidate, state: OperatingState) -> Findings:
    for name, flank in candidate.permission.flanks.items():
        for index in (state.extents, state.buffers):
            for other in state.permissions_in(index, flank.area, candidate.train.name):
                detail = f"the Risk Path of {name} overlaps the MP of {other.train}"
                yield Finding(Code.RISK_PATH_CONFLICT, other.id, detail)


def check_correct_splitting_of_risk_paths(candidate: Candidate, state: OperatingState) -> Findings:
    for name, found, given in _provided(candidate):
        for leg, gap in _gaps(found, given):
            if _forgotten_branch(leg, gap, given, state):
                detail = f"the Risk Path of {name} leaves out this branch"
                yield Finding(Code.RISK_PATH_MISSING, gap.edge, detail)


def check_provided_flank_protection(candidate: Candidate, state: OperatingState) -> Findings:
    """Each branch must reach an element in its Repelling State."""
    for name, found, given in _provided(candidate):
        faults = list(found.faults)
        for leg, gap in _gaps(found, given):
            if _forgotten_branch(leg, gap, given, state):
                continue
            zones = state.track.zone_index.overlapping([gap.part(0, 1)])
            faults += [
                (Code.PROHIBITION_ZONE_NOT_ACTIVATED, zone.name)
                for zone in zones
                if not state.zones[zone.name]
            ][:1] or [(Code.UNPROTECTED_RISKPATH, str(gap.entry))]
        for code, cause in faults:
            yield Finding(code, cause, _FAULTS[code].format(name))


def route_path_clear_proving_for_risk_path(candidate: Candidate, state: OperatingState) -> Findings:
    for name, flank in candidate.permission.flanks.items():
        for occupant in state.occupants(flank.area, candidate.train.name):
            detail = f"{occupant.name}, in the Risk Path of {name}, is {occupant.what}"
            yield Finding(Code.RISK_PATH_OCCUPIED, occupant.name, detail)


def check_risk_path_allocation(candidate: Candidate, state: OperatingState) -> Findings:
    for name, found in candidate.needed_risk_paths.items():
        if name not in candidate.permission.flanks:
            spans = ", ".join(map(str, found.flank.area)) or "no track"
            yield Finding(Code.RISK_PATH_MISSING, name, f"it needs a Risk Path over {spans}")


def _provided(candidate: Candidate) -> Iterator[tuple[str, Found, TrackArea]]:
    for name, found in candidate.needed_risk_paths.items():
        if flank := candidate.permission.flanks.get(name):
            yield name, found, flank.area


def _gaps(found: Found, given: TrackArea) -> Iterator[tuple[Leg, Span]]:
    """On each branch, the track from where the given Risk Path first falls short."""
    short: set[int] = set()
    for leg in found.legs:
        if id(leg.before) in short:
            short.add(id(leg))
        elif missing := TrackArea([leg.span]) - given:
            short.add(id(leg))
            near, far = TrackPath([leg.span]).stretches(missing)[0]
            yield leg, leg.span.part(near, far)


def _forgotten_branch(leg: Leg, gap: Span, given: TrackArea, state: OperatingState) -> bool:
    others = (state.track.ahead(way).part(0, 1) for way in leg.siblings)
    return gap.entry == leg.span.entry and given.overlaps(others)
