"""The interlocking's view of a level crossing."""

from gateway.elements.base import Element, word
from protocols.sci import Payload
from protocols.sci.lc import (
    Activation,
    BarrierMovement,
    BarrierPosition,
    CdActivation,
    CdDeactivation,
    CdIsolateLc,
    CdLocalOperationHandover,
    ClosureTime,
    Condition,
    Detection,
    FunctionalStatus,
    Handover,
    Isolation,
    MsgDetectionElementStatus,
    MsgLcFailureStatus,
    MsgLcFunctionalStatus,
    MsgLcMonitoringStatus,
    MsgObstacleDetectionStatus,
    RoadLights,
)

_PROTECTED = (FunctionalStatus.ACTIVATED_PROTECTED,)
_ACTIVATED = (*_PROTECTED, FunctionalStatus.ACTIVATED_UNPROTECTED)
_DEACTIVATED = (
    FunctionalStatus.DEACTIVATED_UNPROTECTED,
    FunctionalStatus.DEACTIVATING_UNPROTECTED,
    FunctionalStatus.DEACTIVATED_IDLE,
)


class Crossing(Element):
    FIELDS = {
        "status": FunctionalStatus,
        "activated": bool,
        "protected": bool,
        "closure_time": ClosureTime,
        "barrier_position": BarrierPosition,
        "barrier_movement": BarrierMovement,
        "barrier_intact": Condition,
        "road_lights": RoadLights,
        "hardware": Condition,
        "power": Condition,
        "critical_failure": bool,
        "non_critical_failure": bool,
        "obstacle": bool,
        "detection_elements": tuple[Detection, ...],
    }
    STATUS = (MsgLcFunctionalStatus,)

    @property
    def provisional(self) -> bool:
        """Whether any SCI-LC code on this connection is railrig's own choice."""
        return self.pdi.settings.codec.lc_provisional

    @property
    def status(self) -> FunctionalStatus | None:
        report = self._latest(MsgLcFunctionalStatus)
        return report.status if report else None

    @property
    def activated(self) -> bool:
        return self.status in _ACTIVATED

    @property
    def protected(self) -> bool:
        return self.status in _PROTECTED

    @property
    def closure_time(self) -> ClosureTime | None:
        return self._monitoring.closure_time if self._monitoring else None

    @property
    def barrier_position(self) -> BarrierPosition | None:
        return self._monitoring.barrier_position if self._monitoring else None

    @property
    def barrier_movement(self) -> BarrierMovement | None:
        return self._monitoring.barrier_movement if self._monitoring else None

    @property
    def barrier_intact(self) -> Condition | None:
        return self._monitoring.barrier_intact if self._monitoring else None

    @property
    def road_lights(self) -> RoadLights | None:
        return self._monitoring.road_lights if self._monitoring else None

    @property
    def hardware(self) -> Condition | None:
        return self._monitoring.hardware if self._monitoring else None

    @property
    def power(self) -> Condition | None:
        return self._monitoring.power if self._monitoring else None

    @property
    def critical_failure(self) -> bool | None:
        report = self._latest(MsgLcFailureStatus)
        return report.critical if report else None

    @property
    def non_critical_failure(self) -> bool | None:
        report = self._latest(MsgLcFailureStatus)
        return report.non_critical if report else None

    @property
    def obstacle(self) -> bool | None:
        """Also None where there is no detector."""
        report = self._latest(MsgObstacleDetectionStatus)
        return report.obstacle if report else None

    @property
    def detection_elements(self) -> tuple[Detection, ...] | None:
        report = self._latest(MsgDetectionElementStatus)
        return report.elements if report else None

    @property
    def _monitoring(self) -> MsgLcMonitoringStatus | None:
        return self._latest(MsgLcMonitoringStatus)

    async def activate(self, *, within: float = 120.0, issuer: object = None) -> float:
        """Returns when it is protected, with the seconds that it took."""
        if self.status is FunctionalStatus.ISOLATED:
            raise self._failed("an isolated crossing cannot be activated", "isolated")
        return await self._reach(CdActivation(), _PROTECTED, within, issuer)

    async def pre_activate(self, *, within: float = 5.0, issuer: object = None) -> float:
        command = CdActivation(Activation.PRE_ACTIVATION)
        return await self._reach(command, (FunctionalStatus.PRE_ACTIVATED,), within, issuer)

    async def deactivate(self, *, within: float = 5.0, issuer: object = None) -> float:
        """Returns when it reports that, which is before the barriers are up."""
        return await self._reach(CdDeactivation(), _DEACTIVATED, within, issuer)

    async def isolate(
        self, enable: bool = True, *, within: float = 5.0, issuer: object = None
    ) -> float:
        command = CdIsolateLc(Isolation.ENABLE if enable else Isolation.DISABLE)
        wanted = tuple(s for s in FunctionalStatus if (s is FunctionalStatus.ISOLATED) == enable)
        return await self._reach(command, wanted, within, issuer)

    def hand_over(self, handover: Handover | str, index: int = 1, *, issuer: object = None) -> None:
        """Show a state of the handover to the local operator, whose answer comes in `messages`."""
        self.send(CdLocalOperationHandover(word(Handover, handover), index), issuer=issuer)

    async def _reach(
        self, command: Payload, wanted: tuple[FunctionalStatus, ...], within: float, issuer: object
    ) -> float:
        what = f"status={wanted[0]}"
        return await self._bring_about(
            command, lambda _: self.status in wanted, what, within, issuer
        )
