"""The specific checks of an MP's running path and Risk Buffer (RCA.Doc.63 6.7.1, 6.8.5)."""

from collections.abc import Iterable

from gateway.aps.authority import THRESHOLD
from gateway.aps.checks import (
    Check,
    Finding,
    Findings,
    borders,
    characteristics,
    risk_paths,
    warnings,
)
from gateway.aps.checks.candidate import Candidate
from gateway.aps.crossings import SECURED
from gateway.aps.map import Span, TrackPath, metres
from gateway.aps.messages import MovementMode, UraKind
from gateway.aps.messages import MpRejectCode as Code
from gateway.aps.motion import earliest_arrival, front_of
from gateway.aps.permission import Permission
from gateway.aps.state import Occupant, OperatingState, Train


def allocation_spans(path: Iterable[Span], state: OperatingState) -> list[Span]:
    """The Allocation Sections on a path, with those that depend on them."""
    sections = state.track.allocation_sections
    return [
        span
        for own in state.track.allocation_index.overlapping(path)
        for name in (own.name, *own.conflicts)
        for span in sections[name].area
    ]


def must_be_vacant(permission: Permission, train: Train) -> list[Span]:
    """Where an unresolved object is in the way: ahead of the train, unless it runs on sight."""
    front, path = front_of(train, permission), permission.path
    allowed = MovementMode.ON_SIGHT if permission.settings.on_sight_into_unresolved else None
    pieces = permission.modes.pieces(front, path.length)
    return [span for near, far, mode in pieces if mode != allowed for span in path.part(near, far)]


def route_path_clear_proving(candidate: Candidate, state: OperatingState) -> Findings:
    permission, own = candidate.permission, candidate.train.name
    ahead = must_be_vacant(permission, candidate.train)

    def occupants(part: TrackPath) -> list[Occupant]:
        exposed = [shared for span in part for other in ahead if (shared := span.within(other))]
        return [*state.moving_on(list(part), own), *state.unresolved_on(exposed)]

    beside = [
        *state.moving_on(allocation_spans(permission.path, state), own),
        *state.unresolved_on(allocation_spans(ahead, state)),
    ]
    for code, found in (
        (Code.PATH_OCCUPIED, occupants(permission.extent)),
        (Code.RISK_BUFFER_PATH_OCCUPIED, occupants(permission.buffer)),
        (Code.AS_OCCUPIED, beside),
    ):
        for occupant in found:
            yield Finding(code, occupant.name, f"{occupant.name} is {occupant.what}")


def conflict_check_mp_extent(candidate: Candidate, state: OperatingState) -> Findings:
    codes = Code.EXTENT_CONFLICT, Code.EXTENT_AS_CONFLICT
    return _conflicts(candidate.permission.extent, candidate, state, codes, with_buffers=True)


def conflict_check_risk_buffer(candidate: Candidate, state: OperatingState) -> Findings:
    codes = Code.RISK_BUFFER_CONFLICT, Code.RISK_BUFFER_AS_CONFLICT
    with_buffers = not state.settings.risk_buffers_may_overlap
    return _conflicts(candidate.permission.buffer, candidate, state, codes, with_buffers)


def _conflicts(
    part: TrackPath,
    candidate: Candidate,
    state: OperatingState,
    codes: tuple[Code, Code],
    with_buffers: bool,
) -> Findings:
    own = candidate.train.name
    running = {"extent": state.extents} | ({"Risk Buffer": state.buffers} if with_buffers else {})
    for what, index in (running | {"Risk Path": state.risk_paths}).items():
        for other in state.permissions_in(index, part, own):
            yield Finding(codes[0], other.id, f"it overlaps the {what} of {other.train}")
    beside = allocation_spans(part, state)
    for what, index in running.items():
        for other in state.permissions_in(index, beside, own):
            yield Finding(codes[1], other.id, f"it fouls the {what} of {other.train}")


def risk_buffer_dimension_check(candidate: Candidate, state: OperatingState) -> Findings:
    permission, train = candidate.permission, candidate.train
    if train.announced_at and permission.extent.length == THRESHOLD:
        return  # The rest of a Risk Buffer: the neighbour judges whether it is enough.
    to_go = permission.extent.length - front_of(train, permission)
    arrived = train.standing and to_go <= state.settings.position_tolerance
    needed = state.settings.minimum_risk_buffer(permission.approach_speed)
    if permission.buffer.length < needed and not permission.border and not arrived:
        detail = f"{metres(needed)} m are needed at {permission.approach_speed} km/h"
        yield Finding(Code.RISK_BUFFER_TOO_SHORT, permission.id, detail)


def permitted_movement_mode(candidate: Candidate, state: OperatingState) -> Findings:
    code, extent = Code.SAFETY_RESPONSIBILITY_PROFILE_INVALID, candidate.permission.extent
    for near, far, mode in candidate.permission.modes.pieces(0, extent.length):
        if mode not in state.settings.mode_speeds:
            yield Finding(code, mode.value, "this mode is not permitted anywhere")
        for restriction in state.track.restriction_index.overlapping(extent.part(near, far)):
            if restriction.modes is not None and mode not in restriction.modes:
                yield Finding(code, restriction.name, f"{mode} is not permitted there")


def speed_profile_check(candidate: Candidate, state: OperatingState) -> Findings:
    permission = candidate.permission
    extent, mode_speeds = permission.extent, state.settings.mode_speeds
    limits = [
        (near, far, limit, extent.location_at(near + 1).edge)
        for near, far, limit in state.track.speed_profile(extent)
    ] + [
        (near, far, mode_speeds[mode], mode.value)
        for near, far, mode in permission.modes.pieces(0, extent.length)
        if mode in mode_speeds
    ]
    for near, far, limit, cause in limits:
        if (speed := permission.highest_speed(near, far)) > limit:
            detail = f"{speed} km/h where {limit} km/h is the limit"
            yield Finding(Code.SPEED_PROFILE_VIOLATION, cause, detail)


def check_drivability_state_of_dps(candidate: Candidate, state: OperatingState) -> Findings:
    for dps, _ in candidate.permission.needed_dps:
        drivability = state.element(dps.group).drivability(dps)
        if drivability not in SECURED:
            yield Finding(Code.DPS_DRIVABILITY_CONFLICT, dps.name, f"it is {drivability}")


def lx_approach_time_check(candidate: Candidate, state: OperatingState) -> Findings:
    """The train must not be able to reach the road before it is secured (RCA.Doc.79 5.9.4.2)."""
    for dps, near in candidate.permission.crossings:
        arrival = max(earliest_arrival(candidate.train, candidate.permission, near), state.now)
        crossing = state.crossings[dps.group]
        early = crossing.passable_at(state.now) - arrival
        if early > 0 and crossing.drivability(dps) in SECURED:
            detail = f"the train could be there {early:.1f} s too soon"
            yield Finding(Code.LX_APPROACH_TIME_TOO_SHORT, dps.name, detail)


def ura_check(candidate: Candidate, state: OperatingState) -> Findings:
    permission = candidate.permission
    for restriction in state.restricted.overlapping(permission.path):
        ura = restriction.ura
        if ura.speed is None:
            what = "a closure" if ura.kind is UraKind.CLOSURE else "an emergency stop area"
            yield Finding(Code.URA_CONFLICT, ura.id, f"it is {what}")
            continue
        for near, far in permission.extent.stretches(restriction.area):
            if (speed := permission.highest_speed(near, far)) > ura.speed:
                detail = f"{speed} km/h where {ura.speed} km/h is the limit"
                yield Finding(Code.URA_SPEED_VIOLATION, ura.id, detail)


def mob_suitability_check(candidate: Candidate, state: OperatingState) -> Findings:
    train = candidate.train
    if not train.reporting:
        yield Finding(Code.MOB_SUITABILITY_FAILURE, train.name, "it is not reporting its position")
    if train.runaway:
        yield Finding(Code.MOB_SUITABILITY_FAILURE, train.name, "it is moving without authority")


SPECIFIC: tuple[Check[Candidate], ...] = (
    route_path_clear_proving,
    conflict_check_mp_extent,
    conflict_check_risk_buffer,
    risk_buffer_dimension_check,
    permitted_movement_mode,
    speed_profile_check,
    check_drivability_state_of_dps,
    risk_paths.conflict_check_risk_path_extent,
    risk_paths.check_correct_splitting_of_risk_paths,
    risk_paths.check_provided_flank_protection,
    risk_paths.route_path_clear_proving_for_risk_path,
    risk_paths.check_risk_path_allocation,
    ura_check,
    lx_approach_time_check,
    mob_suitability_check,
    characteristics.train_characteristics_check,
    borders.border_conflict_check,
    borders.lent_risk_buffer_check,
    borders.border_signal_check,
    borders.signal_replacement_check,
    warnings.maximum_warning_time_check,
    warnings.warning_acknowledgement_check,
    warnings.minimum_warning_time_check,
)
