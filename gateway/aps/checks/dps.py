"""Checks of a DPS Group request (RCA.Doc.62 4.3.3; for crossings, RCA.Doc.79 5.9.4.2)."""

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.crossings import SECURED
from gateway.aps.map import Dps
from gateway.aps.messages import DpsGroupRequest
from gateway.aps.messages import DpsRejectCode as Code
from gateway.aps.points import SIDES, drivability_in
from gateway.aps.state import OperatingState


def withdrawn_dps(request: DpsGroupRequest, state: OperatingState) -> tuple[Dps, ...]:
    """The DPS that the request makes unsafe, if only for a moment.

    Closing a crossing endangers no train. Giving up the last of its tracks opens them all.
    """
    group = state.track.groups[request.dps_group]
    if not group.crossing:
        return group.dps
    after = state.crossings[group.name].requested | request.drivability
    if not any(wanted in SECURED for wanted in after.values()):
        return group.dps
    given_up = [name for name, wanted in request.drivability.items() if wanted not in SECURED]
    return tuple(dps for dps in group.dps if dps.name in given_up)


def _secures(request: DpsGroupRequest) -> bool:
    return any(wanted in SECURED for wanted in request.drivability.values())


def dps_group_request_syntax_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    point = state.points.get(request.dps_group)
    if not request.drivability:
        yield Finding(Code.DPS_SYNTAX, request.dps_group, "the request names no DPS")
    elif point and len(request.drivability) < len(point.group.dps):
        yield Finding(Code.DPS_SYNTAX, request.dps_group, "name every DPS of a point")


def dps_group_request_existence_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    group = state.track.groups.get(request.dps_group)
    if group is None:
        yield Finding(Code.UNKNOWN_DPSGROUP, request.dps_group, "it is not on the map")
        return
    names = [dps.name for dps in group.dps]
    for name in request.drivability:
        if name not in names:
            yield Finding(Code.UNKNOWN_DPS, name, f"{group.name} has {', '.join(names)}")


def dps_group_clear_proving(request: DpsGroupRequest, state: OperatingState) -> Findings:
    for occupant in state.occupants(dps.span for dps in withdrawn_dps(request, state)):
        yield Finding(Code.DPS_OCCUPIED, occupant.name, f"{occupant.name} is {occupant.what}")


def conflict_check_in_mp_extent(request: DpsGroupRequest, state: OperatingState) -> Findings:
    spans = [dps.span for dps in withdrawn_dps(request, state)]
    for permission in state.permissions_in(state.extents, spans):
        yield Finding(Code.DPS_IN_MP_EXTENT, permission.id, f"held for {permission.train}")


def conflict_check_in_risk_buffer(request: DpsGroupRequest, state: OperatingState) -> Findings:
    for dps in withdrawn_dps(request, state):
        for permission in state.permissions_in(state.buffers, [dps.span]):
            if any(needed.dps is dps for needed in permission.needed_dps):
                yield Finding(
                    Code.DPS_IN_RISK_BUFFER, permission.id, f"held for {permission.train}"
                )


def conflict_check_in_risk_path(request: DpsGroupRequest, state: OperatingState) -> Findings:
    if point := state.points.get(request.dps_group):
        spans = [dps.span for dps in point.group.dps]
        for index in (state.protectors, state.risk_paths):
            for permission in state.permissions_in(index, spans):
                detail = f"held for the flank of {permission.train}"
                yield Finding(Code.DPS_SECURING_RISKPATH, permission.id, detail)


def conflict_check_in_ura(request: DpsGroupRequest, state: OperatingState) -> Findings:
    if point := state.points.get(request.dps_group):
        for restriction in state.restricted.overlapping(dps.span for dps in point.group.dps):
            if restriction.ura.locks_points:
                yield Finding(Code.DPS_IN_URA, restriction.ura.id, "the restriction locks it")


def minimum_opening_time_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    crossing = state.crossings.get(request.dps_group)
    if crossing and _secures(request) and not (crossing.commanded or crossing.activated):
        left = crossing.opened_at + crossing.data.min_open_time - state.now
        if left > 0:
            detail = f"the road stays open for another {left:.1f} s"
            yield Finding(Code.DPS_MINIMUM_OPENING_TIME, request.dps_group, detail)


def dps_group_disturbance_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    name = request.dps_group
    if point := state.points.get(name):
        if point.trailed:
            yield Finding(Code.DPS_GROUP_DISTURBED, name, "trailed; it needs an operator's reset")
        if not point.seen.able_to_move:
            yield Finding(Code.DPS_GROUP_DISTURBED, name, "unable to move")
    elif state.crossings[name].seen.failed and _secures(request):
        yield Finding(Code.DPS_GROUP_DISTURBED, name, "it reports a failure")


def dps_state_conflict_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    point = state.points.get(request.dps_group)
    if point and all(drivability_in(point.group, side) != request.drivability for side in SIDES):
        yield Finding(Code.DPS_STATE_CONFLICT, request.dps_group, "no end position gives that")


def connection_check(request: DpsGroupRequest, state: OperatingState) -> Findings:
    if not state.element(request.dps_group).seen.connected:
        yield Finding(Code.DPS_NETWORK_FAILURE, request.dps_group, "no link to its controller")


GENERAL: tuple[Check[DpsGroupRequest], ...] = (
    dps_group_request_syntax_check,
    dps_group_request_existence_check,
)
USAGE: tuple[Check[DpsGroupRequest], ...] = (
    dps_group_clear_proving,
    conflict_check_in_mp_extent,
    conflict_check_in_risk_buffer,
    conflict_check_in_risk_path,
    conflict_check_in_ura,
    minimum_opening_time_check,
    dps_group_disturbance_check,
    dps_state_conflict_check,
    connection_check,
)
