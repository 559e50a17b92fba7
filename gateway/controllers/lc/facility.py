"""What the signals of the protection facility mean. Unknown always reads as the worse case."""

from collections.abc import Mapping

from protocols.equipment.lc import CrossingEquipment, Monitored, element_signal
from protocols.sci.lc import (
    BarrierMovement,
    BarrierPosition,
    ClosureTime,
    Condition,
    Detection,
    MsgLcMonitoringStatus,
    RoadLights,
)
from protocols.signals import Level

_PROTECTION_CONDITIONS = ("protected", "barriers_down", "barriers_intact", "lights_on")
_OPEN_ROAD = ("idle", "barriers_up")


class Facility:
    def __init__(self, crossing: CrossingEquipment, inputs: Mapping[str, Level]) -> None:
        self._crossing = crossing
        self._inputs = inputs

    @property
    def protected(self) -> bool:
        """The facility says so, and none of its monitoring contacts denies it."""
        return self._all(_PROTECTION_CONDITIONS, True) and self._all(_OPEN_ROAD, False)

    @property
    def idle(self) -> bool:
        return self._all(_OPEN_ROAD, True) and self._all(("protected", "barriers_down"), False)

    @property
    def obstacle(self) -> bool:
        return self._inputs["area_clear"] is not True

    def detection(self) -> tuple[Detection, ...]:
        return tuple(self._element(index) for index in self._crossing.element_indexes)

    def failures(self) -> dict[str, bool]:
        """By the names of FailureClasses."""
        protected, idle = self._inputs["protected"], self._inputs["idle"]
        return {
            "barriers": not self._all(("barriers_intact",), True),
            "lights": not self._all(("lights_ok",), True),
            "hardware": not self._all(("hardware_ok",), True),
            "power": not self._all(("power_ok",), True),
            "detection_element": Detection.FAILED in self.detection(),
            "signals": protected is None or idle is None or (protected and idle),
        }

    def monitoring(self, closure_time: ClosureTime, closing: bool) -> MsgLcMonitoringStatus:
        return MsgLcMonitoringStatus(
            closure_time=closure_time,
            barrier_position=self._barrier_position(),
            barrier_movement=self._barrier_movement(closing),
            barrier_intact=self._condition("barriers", "barriers_intact"),
            road_lights=self._road_lights(),
            hardware=self._condition("hardware", "hardware_ok"),
            power=self._condition("power", "power_ok"),
        )

    def _barrier_position(self) -> BarrierPosition:
        if not self._crossing.monitors("barriers"):
            return BarrierPosition.NOT_APPLICABLE
        match self._inputs["barriers_up"], self._inputs["barriers_down"]:
            case True, False:
                return BarrierPosition.UP
            case False, True:
                return BarrierPosition.DOWN
        return BarrierPosition.INTERMEDIATE

    def _barrier_movement(self, closing: bool) -> BarrierMovement:
        if not self._crossing.monitors("barriers"):
            return BarrierMovement.NOT_APPLICABLE
        if not self._inputs["barriers_moving"]:
            return BarrierMovement.STOPPED
        return BarrierMovement.LOWERING if closing else BarrierMovement.RAISING

    def _road_lights(self) -> RoadLights:
        if not self._crossing.monitors("lights"):
            return RoadLights.NOT_APPLICABLE
        if self._inputs["lights_ok"] is not True or self._inputs["lights_on"] is None:
            return RoadLights.FAILED
        return RoadLights.ON if self._inputs["lights_on"] else RoadLights.OFF

    def _condition(self, part: Monitored, signal: str) -> Condition:
        if not self._crossing.monitors(part):
            return Condition.NOT_APPLICABLE
        return Condition.OK if self._inputs[signal] is True else Condition.NOT_OK

    def _element(self, index: int) -> Detection:
        match [self._inputs[element_signal(index, name)] for name in ("vacant", "occupied")]:
            case True, False:
                return Detection.VACANT
            case False, True:
                return Detection.OCCUPIED
        return Detection.FAILED

    def _all(self, signals: tuple[str, ...], level: bool) -> bool:
        """Signals that this facility lacks do not count."""
        return all(self._inputs.get(signal, level) is level for signal in signals)
