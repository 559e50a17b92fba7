"""Requests for DPS Groups, and news from their elements."""

from gateway.aps.answers import Verdict, granted, unknown
from gateway.aps.checks import dps as checks
from gateway.aps.checks import run
from gateway.aps.crossings import Crossing
from gateway.aps.map import Span, TrackArea
from gateway.aps.messages import (
    ActivateCrossing,
    CrossingObserved,
    DeactivateCrossing,
    DpsBlockAgainstDeactivation,
    DpsGroupRequest,
    DpsGroupRequestRejectedEvent,
    DpsGroupResetRequest,
    DpsOfftimeExpiration,
    DpsRejectCode,
    DpsReleaseBlockAgainstDeactivation,
    Drivability,
    MovePoint,
    PointMovementFailed,
    PointObserved,
    RequestGrantedEvent,
)
from gateway.aps.motion import earliest_arrival
from gateway.aps.points import position_for
from gateway.aps.restrictions import close
from gateway.aps.state import GROUP, OperatingState


def request_group(
    state: OperatingState, request: DpsGroupRequest
) -> RequestGrantedEvent | DpsGroupRequestRejectedEvent:
    name = request.dps_group
    if failures := run(checks.GENERAL, request, state) or run(checks.USAGE, request, state):
        return DpsGroupRequestRejectedEvent(
            request_id=request.id,
            reason=DpsRejectCode(failures[0].code),
            failures=tuple(failures),
            dps_group=name,
        )
    if point := state.points.get(name):
        side = position_for(point.group, request.drivability)
        point.command(side, state.now)
        state.commands.append(MovePoint(element=name, position=side))
    else:
        crossing = state.crossings[name]
        for dps, wanted in request.drivability.items():
            crossing.request(dps, wanted)
        if not crossing.requested:
            _deactivate(state, crossing)
        elif any(crossing.requested.get(dps) is Drivability.FULL for dps in request.drivability):
            _activate(state, crossing)
    state.touch_group(name)
    return granted(request)


def reset_group(state: OperatingState, request: DpsGroupResetRequest) -> Verdict:
    if request.dps_group not in state.points:
        return unknown(request, "point or derailer", request.dps_group)
    state.points[request.dps_group].trailed = False
    state.touch_group(request.dps_group)
    return granted(request)


def block_deactivation(
    state: OperatingState, request: DpsBlockAgainstDeactivation | DpsReleaseBlockAgainstDeactivation
) -> Verdict:
    crossing = state.crossings.get(request.dps_group)
    if crossing is None:
        return unknown(request, "crossing", request.dps_group)
    crossing.blocked = isinstance(request, DpsBlockAgainstDeactivation)
    crossing.blocked_once = isinstance(request, DpsBlockAgainstDeactivation) and request.once
    state.touch_group(request.dps_group)
    return granted(request)


def observe_point(state: OperatingState, seen: PointObserved) -> None:
    point = state.points[seen.element]
    was_trailed = point.trailed
    point.observe(seen)
    if point.trailed and not was_trailed and state.settings.restrict_trailed_points:
        area = TrackArea(dps.span for dps in point.group.dps)
        close(state, f"trailed-{seen.element}", area, "the point was trailed", locks=False)
    state.touch_group(seen.element)


def observe_failure(state: OperatingState, failure: PointMovementFailed) -> None:
    state.points[failure.element].fail()
    state.touch_group(failure.element)


def observe_crossing(state: OperatingState, seen: CrossingObserved) -> None:
    state.crossings[seen.element].observe(seen, state.now)
    state.touch_group(seen.element)


def group_timer(state: OperatingState, name: str) -> None:
    if point := state.points.get(name):
        point.advance(state.now)
    elif state.crossings[name].advance(state.now):
        state.notices.append(DpsOfftimeExpiration(dps_group=name))
    state.touch_group(name)


def control_crossing(state: OperatingState, crossing: Crossing) -> None:
    """Activate it on time and for runaways, and deactivate it behind the last train."""
    spans = [dps.span for dps in crossing.group.dps]
    held = _activation_times(state, crossing)
    _release_passed_tracks(state, crossing, held)
    activate_at = min(held.values(), default=None)
    due = activate_at is not None and activate_at <= state.now
    requested = [dps.span for dps in crossing.group.dps if dps.name in crossing.requested]
    wanted = (
        due or Drivability.FULL in crossing.requested.values() or any(state.moving_on(requested))
    )
    closed = crossing.activated if crossing.commanded is None else crossing.commanded
    if not crossing.seen.connected:
        activate_at = None
    elif wanted or state.runaways.overlapping(spans):
        if not crossing.commanded:
            _activate(state, crossing)
    elif closed and not (crossing.requested or crossing.blocked or held or _in_use(state, spans)):
        _deactivate(state, crossing)
    deadlines = crossing.deadlines
    if activate_at is not None and not crossing.commanded:
        deadlines.append(activate_at)
    state.timers.set((GROUP, crossing.group.name), min(deadlines, default=None))
    state.touch(GROUP, crossing.group.name)


def _in_use(state: OperatingState, spans: list[Span]) -> bool:
    """A restriction that locks points may stand for wagons that nothing detects."""
    locked = any(each.ura.locks_points for each in state.restricted.overlapping(spans))
    return locked or bool(state.occupants(spans))


def _activation_times(state: OperatingState, crossing: Crossing) -> dict[str, float]:
    """For each DPS that an MP holds, the last moment at which to activate the crossing."""
    settings = state.settings
    lead = crossing.data.min_approach_time + settings.field_delay + settings.report_delay
    times: dict[str, float] = {}
    spans = [dps.span for dps in crossing.group.dps]
    for permission in state.permissions_in(state.surroundings, spans):
        for dps, near in permission.crossings:
            if dps.group == crossing.group.name:
                latest = earliest_arrival(state.trains[permission.train], permission, near) - lead
                times[dps.name] = min(latest, times.get(dps.name, latest))
    # A track that has not been requested is not drivable, and supervision deals with that.
    return {name: time for name, time in times.items() if name in crossing.requested}


def _release_passed_tracks(
    state: OperatingState, crossing: Crossing, held: dict[str, float]
) -> None:
    crossing.used.update(held)
    for dps in crossing.group.dps:
        if dps.name in crossing.used and dps.name not in held and not state.occupants([dps.span]):
            crossing.used.discard(dps.name)
            if not crossing.blocked:
                crossing.request(dps.name, Drivability.LIMITED)
            elif crossing.blocked_once:
                crossing.blocked = crossing.blocked_once = False


def _activate(state: OperatingState, crossing: Crossing) -> None:
    crossing.activate(state.now)
    state.commands.append(ActivateCrossing(element=crossing.group.name))


def _deactivate(state: OperatingState, crossing: Crossing) -> None:
    crossing.deactivate(state.now)
    state.commands.append(DeactivateCrossing(element=crossing.group.name))
