"""The life cycle of a Movement Permission (RCA.Doc.63 6.5)."""

from dataclasses import dataclass, replace

from gateway.aps import views, warning_areas
from gateway.aps.checks import changes, mp, mp_general, run
from gateway.aps.checks.candidate import Candidate
from gateway.aps.flank import RiskPathSearch
from gateway.aps.map import TrackArea, TrackPath
from gateway.aps.messages import (
    Failure,
    MovementPermission,
    MpCreatedEvent,
    MpExtendRequest,
    MpRejectCode,
    MpRemovalEvent,
    MpRemovalRequest,
    MpRequest,
    MpRequestRejectedEvent,
    MpShortenRequest,
    MpUpdatedEvent,
    MpUpgradeRequest,
    PermissionRequest,
    RiskPath,
    as_extent,
)
from gateway.aps.motion import front_of, stopping_point
from gateway.aps.occupancy import update_claim
from gateway.aps.permission import Flank, Permission
from gateway.aps.points import repelling_position
from gateway.aps.state import OperatingState, Train
from gateway.aps.supervision import supervise


@dataclass(frozen=True)
class FlankProposal:
    risk_paths: tuple[RiskPath, ...]
    """The needed Risk Paths, as the elements lie now."""
    sufficient: bool
    """Whether they would pass their checks."""
    moves: dict[str, str]
    """The nearest points and derailers that would protect, with the position for that."""
    zones: tuple[str, ...]
    """The inactive Prohibition Zones on them."""


def request_permission(
    state: OperatingState, search: RiskPathSearch, request: PermissionRequest
) -> MpCreatedEvent | MpUpdatedEvent | MpRequestRejectedEvent:
    if failures := run(mp_general.GENERAL, request, state):
        return _rejection(request, failures)
    candidate = _candidate(state, search, request.train, request.permission)
    checks = {
        MpRequest: mp.SPECIFIC,
        MpExtendRequest: mp.SPECIFIC + changes.EXTENSION,
        MpUpgradeRequest: changes.UPGRADE + mp.SPECIFIC,
        MpShortenRequest: changes.SHORTENING,
    }[type(request)]
    if failures := run(checks, candidate, state):
        warning_areas.prepare(state, request.train, failures)
        return _rejection(request, failures)

    train = candidate.train
    if isinstance(request, MpShortenRequest) and candidate.present:
        _guard(state, train, candidate.present)
        permission = _shortened(candidate.permission, candidate.present)
    else:
        permission = candidate.permission.with_flanks(_held_flanks(candidate))
    state.put_permission(permission)
    if isinstance(request, MpShortenRequest) and permission.violations:
        # Its stop may have gone, but its Risk Buffer can still reach the danger.
        supervise(state, search, train.name)
        permission = state.permissions[train.name]
    if train.guard:
        if TrackArea(permission.extent).covers(train.guard):
            train.guard = TrackPath()
        update_claim(state, train)
    if isinstance(request, MpRequest):
        return views.permission_event(state, MpCreatedEvent, permission, request.id)
    return views.permission_event(state, MpUpdatedEvent, permission, request.id)


def request_removal(
    state: OperatingState, request: MpRemovalRequest
) -> MpRemovalEvent | MpRequestRejectedEvent:
    if failures := run(changes.REMOVAL, request, state):
        return _rejection(request, failures)
    train, present = state.trains[request.train], state.permissions[request.train]
    _guard(state, train, present)
    state.drop_permission(train.name)
    update_claim(state, train)
    return MpRemovalEvent(request_id=request.id, train=train.name, mp_id=present.id)


def propose_risk_paths(
    state: OperatingState, search: RiskPathSearch, train: str, given: MovementPermission
) -> FlankProposal:
    candidate = _candidate(state, search, train, given)
    needed = candidate.needed_risk_paths
    flanks = {name: found.flank for name, found in needed.items()}
    spans = [span for flank in flanks.values() for span in flank.area]
    in_the_way = (
        any(found.faults for found in needed.values())
        or state.occupants(spans, train)
        or state.permissions_in(state.extents, spans, train)
        or state.permissions_in(state.buffers, spans, train)
    )
    on_the_way = {each.dps.group for each in candidate.permission.needed_dps}
    moves: dict[str, str] = {}
    for found in needed.values():
        for dps in found.options:
            if dps.group not in on_the_way:
                moves.setdefault(dps.group, repelling_position(dps))
    # A point that protects one Risk Path cannot be moved for another (RCA.Doc.62 5.6.2.2.2).
    for found in needed.values():
        for dps in found.protectors:
            moves.pop(dps.group, None)
    return FlankProposal(
        tuple(
            RiskPath(allocation_section=name, extent=as_extent(flank.area))
            for name, flank in flanks.items()
        ),
        not in_the_way,
        moves,
        tuple(dict.fromkeys(zone for found in needed.values() for zone in found.inactive_zones)),
    )


def _candidate(
    state: OperatingState, search: RiskPathSearch, name: str, given: MovementPermission
) -> Candidate:
    train, present = state.trains[name], state.permissions.get(name)
    requested = Permission.read(state.track, state.settings, name, given)
    rears = [train.extent.start, *([present.extent.start] if present else [])]
    places = [at for rear in rears if (at := requested.extent.distance_to(rear)) is not None]
    passed = min([*places, requested.extent.length - 1]) if places else 0
    return Candidate(requested.without_rear(passed), train, present, search)


def _held_flanks(candidate: Candidate) -> dict[str, Flank]:
    """The requested Risk Paths, each with the elements at its ends."""
    permission, flanks = candidate.permission, {}
    for name, given in permission.flanks.items():
        found = candidate.needed_risk_paths.get(name)
        if found is None and name in permission.fouled:
            # Not needed, but Plan Execution may ask for more than it must (RCA.Doc.62 5.8.2).
            found = candidate.search.build(permission.fouled[name], permission)
        reached = found is not None and given.area.covers(found.flank.area)
        flanks[name] = given | found.flank if found and reached else given
    return flanks


def _shortened(requested: Permission, present: Permission) -> Permission:
    stop_at = present.stop_at
    if stop_at is not None and stop_at >= requested.extent.length:
        stop_at = None
    kept = replace(requested, flanks=present.flanks, stop_at=stop_at, violations=present.violations)
    return kept.without_rear(0)


def _guard(state: OperatingState, train: Train, present: Permission) -> None:
    """A train that stood at its last report may have set off since. Keep its way a moment."""
    if train.standing:
        front = front_of(train, present)
        # Not `stop_at`: the train may have set off before it was told of that.
        far = int(min(stopping_point(train, present, state.now), present.extent.length))
        guard = present.extent.part(front, far)
        train.guard = max(guard, train.guard, key=lambda path: path.length)
        train.guard_until = state.now + 2 * state.settings.report_delay


def _rejection(
    request: PermissionRequest | MpRemovalRequest, failures: list[Failure]
) -> MpRequestRejectedEvent:
    mp_id = request.mp_id if isinstance(request, MpRemovalRequest) else request.permission.id
    code = MpRejectCode.UPGRADE_CONFLICT
    if isinstance(request, MpUpgradeRequest) and failures[0].code not in (
        code,
        MpRejectCode.SYNTAX,
    ):
        # RCA.Doc.63 6.8.3 gives every refused upgrade this code.
        detail = "the upgraded MP fails the checks that follow"
        failures = [
            Failure(code=code, check="upgrade_check", cause=mp_id, detail=detail),
            *failures,
        ]
    return MpRequestRejectedEvent(
        request_id=request.id,
        reason=MpRejectCode(failures[0].code),
        failures=tuple(failures),
        mp_id=mp_id,
    )
