"""A section whose vacancy is proved by counting axles."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.controllers.tds import counting
from gateway.controllers.tds.counting import State
from gateway.controllers.tds.element import SensorElement
from gateway.controllers.tds.settings import CountingRules, SectionSettings
from gateway.controllers.tds.sweep import Sweep
from gateway.controllers.tds.wheel_sensor import Wheel, WheelSensor
from gateway.controllers.timing import earliest, expired
from protocols.sci import Payload
from protocols.sci.tds import (
    NO_FILLING_LEVEL,
    CdCancel,
    CdDrfc,
    CdFc,
    CdUpdateFillingLevel,
    ChangeTrigger,
    Disturbance,
    FcMode,
    MsgCommandRejected,
    MsgTvpsFcPAFailed,
    MsgTvpsFcPFailed,
    MsgTvpsOccupancyStatus,
    Occupancy,
    RejectionReason,
    SweepFailure,
)

_MAX_FILLING_LEVEL = 0x7FFF  # fits the field, whether that is signed or not


class AxleCounterSection(SensorElement):
    """Each method that carries out a command returns whether it was accepted."""

    def __init__(
        self,
        name: str,
        settings: SectionSettings,
        rules: CountingRules,
        sensors: Mapping[str, WheelSensor],
    ) -> None:
        super().__init__(name)
        self.settings = settings
        self.rules = rules
        self.sensors = [sensors[sensor] for sensor in settings.sensors]
        self.state = counting.AFTER_BOOTING[rules.variant]
        self.count = 0
        self.trigger = ChangeTrigger.TECHNICAL_FAILURE  # until its sensors have been read
        self.sweep: Sweep | None = None
        self.inhibited_until: float | None = None
        self.available_at: float | None = None

    # Status

    @property
    def failed(self) -> bool:
        return any(sensor.failed for sensor in self.sensors)

    @property
    def wheel_on_sensor(self) -> bool:
        return any(sensor.covered for sensor in self.sensors)

    def occupancy(self) -> Occupancy:
        if self.sweep:
            return self.sweep.stage
        if self.failed or self.state in counting.UNRELIABLE:
            return Occupancy.DISTURBED
        if self.state is State.VACANT and not self.wheel_on_sensor:
            return Occupancy.VACANT
        return Occupancy.OCCUPIED

    def disturbance(self) -> Disturbance:
        if self.occupancy() is not Occupancy.DISTURBED:
            return Disturbance.NOT_APPLICABLE
        return Disturbance.TECHNICAL if self.failed else Disturbance.OPERATIONAL

    def at_rest(self) -> bool:
        return self.inhibited_until is None and not self.wheel_on_sensor

    def takes_commands(self) -> bool:
        """Occupied or operationally disturbed, with no timer running and no sweep."""
        return not (self.failed or self.sweep or self.state in counting.EMPTY) and self.at_rest()

    def able_to_be_forced_to_clear(self) -> bool:
        return self.state in counting.CLEARABLE[self.rules.variant] and self.takes_commands()

    def filling_level(self) -> int:
        return self.count if abs(self.count) <= _MAX_FILLING_LEVEL else NO_FILLING_LEVEL

    def condition(self) -> object:
        return self.occupancy(), self.able_to_be_forced_to_clear(), self.disturbance()

    def status(self) -> MsgTvpsOccupancyStatus:
        return MsgTvpsOccupancyStatus(
            occupancy=self.occupancy(),
            able_to_be_forced_to_clear=self.able_to_be_forced_to_clear(),
            disturbance=self.disturbance(),
            change_trigger=self.trigger,
        )

    # Wheels

    def counts_in(self, sensor: str, wheel: Wheel) -> bool:
        entering = Wheel.REFERENCE if sensor in self.settings.entry else Wheel.AGAINST_REFERENCE
        return wheel is entering

    def sensed(self, sensor: str, wheel: Wheel, now: float) -> None:
        if self.failed:
            self.restart(ChangeTrigger.TECHNICAL_FAILURE)
        elif wheel is Wheel.RESTORED:
            self.restart(ChangeTrigger.INITIAL_SECTION_STATE)
        else:
            self.trigger = ChangeTrigger.PASSING_DETECTED
            self.inhibit(now)
            if wheel is Wheel.UNDEFINED:
                self.undefined_pattern()
            elif wheel is not Wheel.UNCOUNTED:
                self.axle_counted(sensor, self.counts_in(sensor, wheel), now)

    def restart(self, trigger: ChangeTrigger) -> None:
        self.clear(trigger)
        self.state = counting.AFTER_BOOTING[self.rules.variant]

    def inhibit(self, now: float) -> None:
        if self.rules.inhibition_time:
            self.inhibited_until = now + self.rules.inhibition_time

    def undefined_pattern(self) -> None:
        self.state = State.UNRELIABLE_IN
        self.available_at = None
        self.fail_sweep(SweepFailure.INCORRECT_COUNT)

    def axle_counted(self, sensor: str, inward: bool, now: float) -> None:
        self.available_at = None
        if inward:
            self.axle_in(now)
        else:
            self.axle_out(now)
        if self.sweep:
            if reason := self.sweep.count(sensor, inward, now):
                self.fail_sweep(reason)
            elif self.sweep.train_has_left:
                self.finish_sweep(self.sweep, ChangeTrigger.COMMAND_FROM_EIL)

    def axle_in(self, now: float) -> None:
        self.count += 1
        self.state = counting.AFTER_AXLE_IN[self.state]

    def axle_out(self, now: float) -> None:
        self.count -= 1
        self.state = counting.AFTER_AXLE_OUT[self.state]
        if self.state is State.OCCUPIED_OUT and self.count == 0:
            self.last_axle_out(now)

    def last_axle_out(self, now: float) -> None:
        self.inhibited_until = None
        if self.rules.notification_delay:
            self.state = State.WAITING_FOR_AVAILABILITY
            self.available_at = now + self.rules.notification_delay
        else:
            self.state = State.VACANT

    def clear(self, trigger: ChangeTrigger) -> None:
        self.state, self.count, self.trigger = State.VACANT, 0, trigger
        self.sweep = self.inhibited_until = self.available_at = None

    # Timers

    def deadline(self) -> float | None:
        sweep_ends = self.sweep.deadline if self.sweep else None
        return earliest(self.inhibited_until, self.available_at, sweep_ends)

    def tick(self, now: float) -> None:
        if expired(self.inhibited_until, now):
            self.inhibited_until = None
        if expired(self.available_at, now):
            self.clear(ChangeTrigger.PASSING_DETECTED)
        if self.sweep and expired(self.sweep.deadline, now):
            self.trigger = ChangeTrigger.INTERNAL_TRIGGER
            self.fail_sweep(SweepFailure.TIMEOUT)

    # Commands

    def command(self, payload: Payload, now: float) -> None:
        match payload:
            case CdFc():
                accepted = self.force_to_clear(payload.mode)
            case CdDrfc():
                accepted = self.drfc(ChangeTrigger.COMMAND_FROM_EIL)
            case CdUpdateFillingLevel():
                accepted = self.update_filling_level()
            case CdCancel():
                accepted = self.cancel()
            case _:
                raise self.not_permitted(payload)
        if not accepted:
            self.reject()

    def reject(self) -> None:
        reason = RejectionReason.TECHNICAL if self.failed else RejectionReason.OPERATIONAL
        self.messages.append(MsgCommandRejected(reason=reason))

    def pressed(self, button: str) -> None:
        """The interlocking did not ask, so it hears of no refusal."""
        match button:
            case "fc_u":
                self.fc_u(ChangeTrigger.COMMAND_FROM_MAINTAINER)
            case "fc_c":
                self.fc_c(ChangeTrigger.COMMAND_FROM_MAINTAINER)
            case "drfc":
                self.drfc(ChangeTrigger.COMMAND_FROM_MAINTAINER)
            case "sweep_confirmed":
                self.confirm_by_sight()
            case "internal_fc_u":
                self.fc_u(ChangeTrigger.INTERNAL_TRIGGER)

    def force_to_clear(self, mode: FcMode) -> bool:
        if mode == FcMode.FC_U:
            return self.fc_u(ChangeTrigger.COMMAND_FROM_EIL)
        if mode == FcMode.FC_C:
            return self.fc_c(ChangeTrigger.COMMAND_FROM_EIL)
        if mode == FcMode.ACKNOWLEDGE_FC_P_A:
            return self.acknowledge()
        return self.start_sweep(needs_acknowledgement=mode == FcMode.FC_P_A)

    def fc_u(self, trigger: ChangeTrigger) -> bool:
        if not self.takes_commands():
            return False
        self.clear(trigger)
        return True

    def fc_c(self, trigger: ChangeTrigger) -> bool:
        return self.able_to_be_forced_to_clear() and self.fc_u(trigger)

    def drfc(self, trigger: ChangeTrigger) -> bool:
        if not self.takes_commands() or self.able_to_be_forced_to_clear():
            return False
        self.state, self.trigger = counting.AFTER_DRFC[self.state], trigger
        return True

    def update_filling_level(self) -> bool:
        if self.failed or self.state in counting.EMPTY or not self.at_rest():
            return False
        level, trigger = self.filling_level(), ChangeTrigger.COMMAND_FROM_EIL
        self.messages.append(replace(self.status(), filling_level=level, change_trigger=trigger))
        return True

    # Sweeping

    def start_sweep(self, needs_acknowledgement: bool) -> bool:
        permitted = self.settings.sweep_sensors
        sensors = self.settings.sensors if permitted is None else permitted
        if not (self.takes_commands() and sensors):
            return False
        self.sweep = Sweep(needs_acknowledgement, sensors, self.rules)
        self.trigger = ChangeTrigger.COMMAND_FROM_EIL
        return True

    def finish_sweep(self, sweep: Sweep, trigger: ChangeTrigger) -> None:
        if sweep.needs_acknowledgement:
            sweep.await_acknowledgement()
        else:
            self.clear(trigger)

    def confirm_by_sight(self) -> None:
        waiting = self.occupancy() is Occupancy.WAITING_FOR_SWEEPING_TRAIN
        if self.sweep and waiting and not self.wheel_on_sensor:
            self.trigger = ChangeTrigger.COMMAND_FROM_MAINTAINER
            self.finish_sweep(self.sweep, self.trigger)

    def acknowledge(self) -> bool:
        if self.occupancy() is not Occupancy.WAITING_FOR_ACKNOWLEDGEMENT or self.wheel_on_sensor:
            return False
        self.clear(ChangeTrigger.COMMAND_FROM_EIL)
        return True

    def cancel(self) -> bool:
        if not self.sweep:
            return False
        self.trigger = ChangeTrigger.COMMAND_FROM_EIL
        self.fail_sweep(SweepFailure.CANCELLED)
        return True

    def fail_sweep(self, reason: SweepFailure) -> None:
        if self.sweep:
            message = MsgTvpsFcPAFailed if self.sweep.needs_acknowledgement else MsgTvpsFcPFailed
            self.messages.append(message(reason=reason))
            self.sweep = None
