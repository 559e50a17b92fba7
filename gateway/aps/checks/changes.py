"""Checks of a change to a granted MP (RCA.Doc.63 6.7.3, 6.8.2 to 6.8.4)."""

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.checks.borders import accepted_speed_check, announced_train_check
from gateway.aps.checks.candidate import Candidate
from gateway.aps.checks.mp import risk_buffer_dimension_check
from gateway.aps.checks.mp_general import place_of
from gateway.aps.messages import MpRejectCode as Code
from gateway.aps.messages import MpRemovalRequest
from gateway.aps.motion import stopping_point
from gateway.aps.permission import Permission
from gateway.aps.state import OperatingState


def _same_profiles(new: Permission, at: int, present: Permission, length: int) -> bool:
    speeds = new.speeds.part(at, at + length) == present.speeds.part(0, length)
    return speeds and new.modes.part(at, at + length) == present.modes.part(0, length)


def extension_check(candidate: Candidate, state: OperatingState) -> Findings:
    present = candidate.present
    if present and place_of(present.extent, candidate.permission.extent) is None:
        yield Finding(Code.CHANGE_IN_EXTENSION, present.id, "it must contain the present extent")


def recalculate_mp_for_extension(candidate: Candidate, state: OperatingState) -> Findings:
    new, present = candidate.permission, candidate.present
    at = place_of(present.extent, new.extent) if present else None
    if present and at is not None and not _same_profiles(new, at, present, present.extent.length):
        detail = "speeds and modes must stay as they are over the present extent"
        yield Finding(Code.RECALCULATE_IN_EXTENTION, present.id, detail)


def upgrade_check(candidate: Candidate, state: OperatingState) -> Findings:
    new, present = candidate.permission, candidate.present
    if present is None:
        return
    at = place_of(present.extent, new.extent)
    if at is None or new.extent.end != present.extent.end:
        yield Finding(Code.UPGRADE_CONFLICT, present.id, "an upgrade keeps the extent")
        return
    for near, far, speed in present.speeds.pieces(0, present.extent.length):
        if (lowest := min(new.speeds.values(at + near, at + far))) < speed:
            detail = f"{lowest} km/h where {speed} km/h is granted"
            yield Finding(Code.UPGRADE_CONFLICT, present.id, detail)


def shortening_check(candidate: Candidate, state: OperatingState) -> Findings:
    """It claims nothing new, so the checks that it once passed need not pass again."""
    new, present = candidate.permission, candidate.present
    if present is None:
        return
    if not present.extent.starts_with(new.extent) or not present.path.starts_with(new.path):
        yield Finding(Code.SHORTENING_CONFLICT, present.id, "it must lie within the present MP")
    elif not _same_profiles(new, 0, present, new.extent.length):
        yield Finding(Code.SHORTENING_CONFLICT, present.id, "speeds and modes must not change")


def cooperative_shortening_check(candidate: Candidate, state: OperatingState) -> Findings:
    train, present, end = candidate.train, candidate.present, candidate.permission.extent.length
    if present is None or train.standing or end >= present.extent.length:
        return
    if stopping_point(train, present, state.now) > end:
        detail = "it cannot be relied on to stop within the new extent"
        yield Finding(Code.SHORTENING_CONFLICT, train.name, detail)


def removal_relation_check(request: MpRemovalRequest, state: OperatingState) -> Findings:
    present = state.permissions.get(request.train)
    if present is None or present.id != request.mp_id:
        yield Finding(Code.INCONSISTENT_WITH_MOB, request.mp_id, f"{request.train} has no such MP")


def standstill_check(request: MpRemovalRequest, state: OperatingState) -> Findings:
    train = state.trains.get(request.train)
    if train and not train.standing:
        detail = f"it runs at {train.speed:.0f} km/h" if train.reporting else "it is not reporting"
        yield Finding(Code.MOB_NOT_AT_STANDSTILL, train.name, detail)


EXTENSION: tuple[Check[Candidate], ...] = (extension_check, recalculate_mp_for_extension)
UPGRADE: tuple[Check[Candidate], ...] = (upgrade_check, accepted_speed_check)
SHORTENING: tuple[Check[Candidate], ...] = (
    shortening_check,
    cooperative_shortening_check,
    risk_buffer_dimension_check,
    announced_train_check,
)
REMOVAL: tuple[Check[MpRemovalRequest], ...] = (
    removal_relation_check,
    standstill_check,
    announced_train_check,
)
