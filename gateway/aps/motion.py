"""The worst that a train can have done since its last report."""

import math

from gateway.aps.permission import Permission
from gateway.aps.settings import ApsSettings
from gateway.aps.state import Train

MM_PER_S = 1000 / 3.6
_GRAVITY = 9810  # mm/s²


def front_of(train: Train, permission: Permission) -> int:
    """How far along the path it last reported its front. Off the path, the path's start."""
    return permission.path.distance_to(train.reported.end) or 0


def furthest_front(train: Train, permission: Permission, now: float) -> float:
    """How far along the path its front can be by now."""
    if train.reported_at == -math.inf:
        return math.inf
    distance, _ = _run(train, permission, _age(train, permission.settings, now))
    return front_of(train, permission) + distance


def stopping_point(train: Train, permission: Permission, now: float) -> float:
    """How far along the path the service brake brings it, if it is told to stop now."""
    settings = permission.settings
    if not train.reporting:
        return math.inf
    front = front_of(train, permission)
    distance, speed = _run(train, permission, _age(train, settings, now) + settings.report_delay)
    braking = braking_rate(permission, front)
    return front + distance + speed**2 / (2 * braking) if braking > 0 else math.inf


def braking_rate(permission: Permission, front: int) -> float:
    """mm/s² of the weakest service brake, on the steepest fall from there on."""
    gradients = permission.track.gradient_profile(permission.path.part(max(front - 1, 0)))
    steepest_fall = min([0.0, *(gradient for _, _, gradient in gradients)])
    return permission.settings.service_deceleration * 1000 + _GRAVITY * steepest_fall / 1000


def earliest_arrival(train: Train, permission: Permission, at: int) -> float:
    """The first time at which its front can be this far along the path."""
    settings = permission.settings
    front = front_of(train, permission)
    start = train.reported_at - settings.report_delay
    if at <= front:
        return start
    speed, acceleration = train.speed * MM_PER_S, settings.max_acceleration * 1000
    top = max(speed, permission.highest_speed(front, at) * MM_PER_S)
    speeding_up = min((top**2 - speed**2) / (2 * acceleration), at - front)
    reached = math.sqrt(speed**2 + 2 * acceleration * speeding_up)
    return start + (reached - speed) / acceleration + (at - front - speeding_up) / top


def _age(train: Train, settings: ApsSettings, now: float) -> float:
    return now - train.reported_at + settings.report_delay


def _run(train: Train, permission: Permission, seconds: float) -> tuple[float, float]:
    """Distance and final speed at full power, up to the highest speed that it is permitted."""
    speed, acceleration = train.speed * MM_PER_S, permission.settings.max_acceleration * 1000
    top = max(speed, permission.highest_speed(0, permission.extent.length) * MM_PER_S)
    if seconds < 0:  # an announced train, before it can be at the border
        return speed * seconds, speed
    speeding_up = min(seconds, (top - speed) / acceleration)
    reached = speed + acceleration * speeding_up
    return (speed + reached) / 2 * speeding_up + reached * (seconds - speeding_up), reached
