"""From a Movement Permission to the trackside Movement Authority (RCA.Doc.63 6.9)."""

from typing import TypeVar, cast

from gateway.aps.messages import (
    GradientStep,
    ModeStep,
    MovementAuthority,
    MovementPermission,
    SpeedStep,
)
from gateway.aps.permission import Permission

THRESHOLD = 1
"""The length of track that stands for a train which is still beyond a border."""

Step = TypeVar("Step", bound=SpeedStep | GradientStep | ModeStep)


def authority_of(
    permission: Permission, shown: MovementPermission, onward: MovementAuthority | None
) -> MovementAuthority:
    """`onward` is what the APS beyond the border has granted, if the MP needs anything there."""
    end, danger = permission.extent.length, permission.path.length
    speeds, modes = shown.speed_profile, shown.mode_profile
    gradients = tuple(
        GradientStep(at=near, gradient=gradient)
        for near, _, gradient in permission.track.gradient_profile(permission.path)
    )
    open_end = False
    if permission.stop_at is not None:
        end = danger = min(permission.stop_at, _secured_end(permission, onward))
    elif permission.handover is None:
        open_end = permission.border is not None and not permission.buffer
    elif onward and onward.end_of_authority > THRESHOLD and not permission.buffer:
        speeds = _joined(speeds, end, onward.speed_profile)
        modes = _joined(modes, end, onward.mode_profile)
        gradients = _joined(gradients, end, onward.gradient_profile)
        danger = end + onward.danger_point
        end = max(end + onward.end_of_authority - _buffer_short_by(permission, onward), 0)
        open_end = onward.open_end
    else:
        end = _secured_end(permission, onward)
        if onward:
            gradients = _joined(gradients, danger, onward.gradient_profile)
            danger += onward.danger_point
    return MovementAuthority(
        end_of_authority=end,
        danger_point=danger,
        open_end=open_end,
        speed_profile=speeds,
        gradient_profile=gradients,
        mode_profile=modes,
    )


def _secured_end(permission: Permission, onward: MovementAuthority | None) -> int:
    """The furthest that a train may be sent on this side, with a whole Risk Buffer beyond."""
    lacking = permission.lacking_buffer if permission.handover else 0
    short_by = max(lacking - (onward.danger_point if onward else 0), 0)
    return max(permission.extent.length - short_by, 0)


def _buffer_short_by(permission: Permission, onward: MovementAuthority) -> int:
    """The neighbour sized its Risk Buffer without the speeds on this side of the border."""
    settings, border = permission.settings, permission.extent.length
    approach = settings.approach_length - onward.end_of_authority
    if approach <= 0 or onward.open_end:
        return 0
    speed = permission.highest_speed(max(border - approach, 0), border)
    # An authority that supervision has cut back does not show its margin.
    margin = settings.minimum_risk_buffer(onward.speed_profile[0].speed)
    held = onward.danger_point - onward.end_of_authority or margin
    return max(settings.minimum_risk_buffer(speed) - held, 0)


def _joined(own: tuple[Step, ...], border: int, onward: tuple[Step, ...]) -> tuple[Step, ...]:
    moved = (cast(Step, step.model_copy(update={"at": border + step.at})) for step in onward)
    return (*own, *moved)
