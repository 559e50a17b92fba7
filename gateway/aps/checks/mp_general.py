"""The general checks of an MP request (RCA.Doc.63 6.7.1). The others presuppose them."""

from itertools import pairwise

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.map import TrackPath
from gateway.aps.messages import MpRejectCode as Code
from gateway.aps.messages import MpRequest, PermissionRequest, as_area, as_path
from gateway.aps.state import OperatingState


def place_of(part: TrackPath, path: TrackPath) -> int | None:
    """How far along the path the part starts, if all of it lies there, facing the same way."""
    at = path.distance_to(part.start)
    return at if at is not None and path.part(at, at + part.length) == part else None


def mp_request_syntax_check(request: PermissionRequest, state: OperatingState) -> Findings:
    given = request.permission
    length = given.path.length
    for name, profile in (("speed", given.speed_profile), ("mode", given.mode_profile)):
        starts = [step.at for step in profile]
        if starts[0] or any(near >= far for near, far in pairwise([*starts, length])):
            detail = "its steps start at 0, rise, and lie within the extent"
            yield Finding(Code.SYNTAX, f"{name}_profile", detail)
    starts_at = [risk_path.allocation_section for risk_path in given.risk_paths]
    if len(set(starts_at)) < len(starts_at):
        yield Finding(Code.SYNTAX, "risk_paths", "give one Risk Path for each Allocation Section")


def rmob_mp_relation_check(request: PermissionRequest, state: OperatingState) -> Findings:
    code, name, given = Code.INCONSISTENT_WITH_MOB, request.train, request.permission
    train, present = state.trains.get(name), state.permissions.get(name)
    if train is None:
        yield Finding(code, name, "no such train has reported its position")
        return
    if not isinstance(request, MpRequest):
        if present is None or present.id != given.id:
            yield Finding(code, given.id, f"{name} has no such MP")
    elif present:
        yield Finding(code, present.id, f"{name} already has this MP")
    elif given.id in state.permission_ids:
        yield Finding(code, given.id, "another train has an MP with this id")
    if place_of(train.extent, given.path) is None:
        yield Finding(code, name, "the extent must cover the whole train, in its direction")


def topology_check(request: PermissionRequest, state: OperatingState) -> Findings:
    given, track = request.permission, state.track
    if fault := track.path_fault(given.path + as_path(given.risk_buffer)):
        yield Finding(Code.INVALID_TOPOLOGY, given.id, fault)
    for risk_path in given.risk_paths:
        name = risk_path.allocation_section
        if name not in track.allocation_sections:
            yield Finding(Code.INVALID_TOPOLOGY, name, "there is no such Allocation Section")
        elif fault := track.span_fault(as_area(risk_path.extent)):
            yield Finding(Code.INVALID_TOPOLOGY, name, fault)


GENERAL: tuple[Check[PermissionRequest], ...] = (
    mp_request_syntax_check,
    rmob_mp_relation_check,
    topology_check,
)
