"""Checks of requests about Usage Restriction Areas, Prohibition Zones and occupancy."""

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.messages import (
    MobAllocationRequest,
    Occupancy,
    ProhibitionZoneRequest,
    UraRemovalConfirmation,
    UraRequest,
    as_area,
)
from gateway.aps.messages import RejectCode as Code
from gateway.aps.state import OperatingState


def ura_identity_check(request: UraRequest, state: OperatingState) -> Findings:
    if request.ura.id in state.restrictions:
        yield Finding(Code.ID_IN_USE, request.ura.id, "a restriction with this id is in force")


def ura_topology_check(request: UraRequest, state: OperatingState) -> Findings:
    if fault := state.track.span_fault(as_area(request.ura.extent)):
        yield Finding(Code.INVALID_TOPOLOGY, request.ura.id, fault)


def conflict_check_ura_in_mp(request: UraRequest, state: OperatingState) -> Findings:
    area, limit = as_area(request.ura.extent), request.ura.speed
    for index in (state.extents, state.buffers):
        for permission in state.permissions_in(index, area):
            stretches = permission.extent.stretches(area)
            if limit is None or any(permission.highest_speed(*each) > limit for each in stretches):
                yield Finding(Code.URA_IN_MP, permission.id, f"granted to {permission.train}")


def removal_requested_check(request: UraRemovalConfirmation, state: OperatingState) -> Findings:
    if not state.restrictions[request.ura_id].removal_requested:
        yield Finding(Code.URA_REMOVAL_NOT_REQUESTED, request.ura_id, "request its removal first")


def responsibility_check(request: UraRemovalConfirmation, state: OperatingState) -> Findings:
    responsible = state.restrictions[request.ura_id].ura.responsible
    if responsible and request.by not in responsible:
        yield Finding(Code.NOT_RESPONSIBLE, request.by, f"it is for {', '.join(responsible)}")


def detector_clear_check(request: UraRemovalConfirmation, state: OperatingState) -> Findings:
    for detector, demanded in state.demands.items():
        if demanded == request.ura_id:
            yield Finding(Code.DETECTOR_DEMANDS, detector, "it is tripped, disturbed or not heard")


def zone_securing_check(request: ProhibitionZoneRequest, state: OperatingState) -> Findings:
    area = state.track.prohibition_zones[request.zone].area
    for permission in [] if request.active else state.permissions_in(state.surroundings, area):
        if any(request.zone in flank.zones for flank in permission.flanks.values()):
            detail = f"it protects the flank of {permission.train}"
            yield Finding(Code.ZONE_SECURING_RISKPATH, permission.id, detail)


def zone_clear_proving(request: ProhibitionZoneRequest, state: OperatingState) -> Findings:
    """Where stabling is to be forbidden, nothing may be stabled (RCA.Doc.62 5.8.3)."""
    zone = state.track.prohibition_zones[request.zone]
    if request.active and zone.forbids == "stabling":
        for occupant in state.unresolved_on(zone.area):
            yield Finding(Code.ZONE_OCCUPIED, occupant.name, f"{occupant.name} is {occupant.what}")


def allocation_check(request: MobAllocationRequest, state: OperatingState) -> Findings:
    train, section = state.trains[request.train], state.sections[request.section]
    if section.occupancy is not Occupancy.OCCUPIED or not section.area.overlaps(train.extent):
        detail = f"it must be reported occupied, with {train.name} in it"
        yield Finding(Code.INCONSISTENT_WITH_MOB, section.name, detail)


URA: tuple[Check[UraRequest], ...] = (
    ura_identity_check,
    ura_topology_check,
    conflict_check_ura_in_mp,
)
URA_REMOVAL: tuple[Check[UraRemovalConfirmation], ...] = (
    removal_requested_check,
    responsibility_check,
    detector_clear_check,
)
ZONE: tuple[Check[ProhibitionZoneRequest], ...] = (zone_securing_check, zone_clear_proving)
ALLOCATION: tuple[Check[MobAllocationRequest], ...] = (allocation_check,)
