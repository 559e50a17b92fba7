"""The desk from which APS is asked for things: it numbers the requests and counts the answers."""

from collections import Counter
from itertools import count
from typing import Any

from gateway.aps.map import TrackPath
from gateway.aps.messages import (
    AnswerEvent,
    DpsGroupRequest,
    ModeStep,
    MovementMode,
    MovementPermission,
    MpExtendRequest,
    MpRequest,
    Rejection,
    Request,
    SpeedStep,
    as_extent,
)
from gateway.aps_service import ApsService

_FULL_SUPERVISION = MovementMode.FULL_SUPERVISION


class Desk:
    def __init__(self, aps: ApsService) -> None:
        self.aps = aps
        self.state = aps.logic
        """Only to be read."""
        self.track = aps.logic.track
        self.granted = 0
        self.rejected: Counter[str] = Counter()
        self._numbers = count(1)

    def new_id(self, kind: str) -> str:
        return f"traffic-{kind}-{next(self._numbers)}"

    async def ask(self, kind: type[Request], **fields: Any) -> AnswerEvent:
        answer = await self.aps.request(kind(id=self.new_id("request"), **fields))
        if isinstance(answer, Rejection):
            self.rejected[answer.reason.value] += 1
        else:
            self.granted += 1
        return answer

    async def throw(self, point: str, position: str) -> AnswerEvent:
        drivability = self.state.drivability_for(point, position)
        return await self.ask(DpsGroupRequest, dps_group=point, drivability=drivability)

    async def permit(self, train: str, permission: MovementPermission) -> AnswerEvent:
        kind = MpExtendRequest if self.state.permission(train) else MpRequest
        return await self.ask(kind, train=train, permission=permission)

    def draft(self, train: str, extent: TrackPath, beyond: TrackPath) -> MovementPermission:
        """An MP at line speed, without Risk Paths. It starts where the present one does, if any,
        and keeps its profiles. The Risk Buffer is taken from the track `beyond`."""
        present = self.state.permission(train)
        steps = list(present.permission.speed_profile) if present else []
        kept = present.permission.path.length if present else 0
        steps = [step for step in steps if step.at < extent.length]
        for near, _, speed in self.track.speed_profile(extent.part(kept)):
            if not steps or steps[-1].speed != speed:
                steps.append(SpeedStep(at=kept + near, speed=speed))
        modes = list(present.permission.mode_profile) if present else []
        modes = [step for step in modes if step.at < extent.length]
        if kept < extent.length and (not modes or modes[-1].mode is not _FULL_SUPERVISION):
            modes.append(ModeStep(at=kept, mode=_FULL_SUPERVISION))
        settings = self.state.settings
        approach = extent.length - settings.approach_length
        ends = [*(step.at for step in steps[1:]), extent.length]
        speed = max(step.speed for step, end in zip(steps, ends, strict=True) if end > approach)
        return MovementPermission(
            id=present.permission.id if present else self.new_id("mp"),
            extent=as_extent(extent),
            risk_buffer=as_extent(beyond.part(0, settings.minimum_risk_buffer(speed))),
            speed_profile=tuple(steps),
            mode_profile=tuple(modes),
        )
