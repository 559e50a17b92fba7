"""What APS does to a train when a safety condition is violated.

The MP keeps all its track and locks, since the train may not manage to stop.
"""

from dataclasses import replace

from gateway.aps.messages import EmergencyStopEvent, SafetyViolationEvent, Violation
from gateway.aps.motion import stopping_point
from gateway.aps.state import OperatingState


def report_violation(
    state: OperatingState, violation: Violation, cause: str, train: str | None = None
) -> None:
    state.notices.append(SafetyViolationEvent(violation=violation, cause=cause, train=train))


def stop_before(
    state: OperatingState, train: str, danger: int, violation: Violation, cause: str
) -> None:
    """End the train's authority a Risk Buffer's length short of a danger on its path."""
    permission = state.permissions[train]
    approach = max(danger - state.settings.approach_length, 0)
    margin = state.settings.minimum_risk_buffer(permission.highest_speed(approach, danger))
    stop_at = min(max(danger - margin, 0), permission.extent.length)
    if permission.stop_at is not None:
        stop_at = min(stop_at, permission.stop_at)
    new = (violation, cause) not in permission.violations
    if not new and stop_at == permission.stop_at:
        return
    violations = permission.violations | {(violation, cause)}
    state.put_permission(replace(permission, stop_at=stop_at, violations=violations))
    if new:
        report_violation(state, violation, cause, train)
    shortened = stop_at < permission.extent.length
    if shortened and stopping_point(state.trains[train], permission, state.now) > stop_at:
        state.notices.append(EmergencyStopEvent(train=train, cause=cause))


def emergency_stop(state: OperatingState, train: str, violation: Violation, cause: str) -> None:
    if train in state.permissions:
        stop_before(state, train, 0, violation, cause)
    else:
        report_violation(state, violation, cause, train)
        state.notices.append(EmergencyStopEvent(train=train, cause=cause))
