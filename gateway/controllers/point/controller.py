"""The subsystem Point: throws, their supervision, and what is reported."""

from collections.abc import Mapping
from dataclasses import dataclass

from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.point.machine import PointMachine
from gateway.controllers.point.position import ENDS, degraded_position, overall_position
from gateway.controllers.point.settings import PointSettings, baseline_of
from protocols.equipment.point import SIDES, Side, machine_signal
from protocols.sci import Dialect, Payload
from protocols.sci.point import (
    Ability,
    CdMovePoint,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
    Position,
)
from protocols.signals import Level


@dataclass
class Throw:
    side: Side
    expires: float
    redrive: bool = False


class PointController(Controller):
    def __init__(
        self,
        name: str,
        settings: PointSettings,
        dialect: Dialect = Dialect.BL4R2,
        known_target: Side | None = None,
    ) -> None:
        """`known_target` stands in for the retained one where the plant is a fresh model."""
        super().__init__([name], settings.indication_signals(), settings.command_signals())
        self.name = name
        self.settings = settings
        self.baseline = baseline_of(dialect)
        self.machines = [
            PointMachine(number, settings, self.inputs)
            for number in range(1, len(settings.machines) + 1)
        ]
        self.optional_signals = settings.spare_signals()
        self.exclusive_outputs = tuple(
            frozenset(machine_signal(machine.number, f"drive_{side}") for side in SIDES)
            for machine in self.machines
            if not machine.settings.detector
        )
        self.service = Service.LOST
        self.throw: Throw | None = None
        self.commanded: Side | None = None
        """The last command since booting."""
        self._known_target = known_target
        self._told_position = self._position_message()
        self._told_ability = self._ability_message()

    def start(self, now: float) -> None:
        self.service, self.commanded = Service.LOST, None
        self._stop()
        self._restore_targets()
        self._told_position = self._position_message()
        self._told_ability = self._ability_message()
        self._drive()

    def status(self, now: float) -> list[Report]:
        payloads: list[Payload] = [self._position_message()]
        if self._observes_ability() or self.baseline.always_states_ability:
            payloads.append(self._ability_message())
        return [Report(self.name, payload) for payload in payloads]

    def command(self, element: str, payload: Payload, now: float) -> None:
        if not isinstance(payload, CdMovePoint) or payload.position not in ENDS:
            raise NotPermitted(f"a point takes only a command to move left or right, not {payload}")
        self._step(now)
        self._move("left" if payload.position == Position.LEFT else "right", now)
        self._step(now)

    def service_changed(self, service: Service, now: float) -> None:
        self.service = service
        if self._held():
            self._abandon()
        self._step(now)

    def deadline(self) -> float | None:
        if self.throw is None:
            return None
        starts = [machine.starts for machine in self.machines if machine.starts is not None]
        return min([self._expiry(self.throw), *starts])

    def tick(self, now: float) -> None:
        self._step(now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        self._step(now)

    def _step(self, now: float) -> None:
        before = self._told_position.position
        if self.throw is not None:
            self._supervise(self.throw, now)
        elif self.commanded is not None and self._redrive_due(before):
            self._report_changes()
            self._begin(self.commanded, now, redrive=True)
            self._step(now)
        self._report_changes()
        self._drive()

    # Throws

    def _move(self, side: Side, now: float) -> None:
        if not self._able():
            return
        self.commanded = side
        if self.throw is not None and self.throw.side == side:
            self.throw.redrive = False
        elif self.throw is None and self._position() == side:
            self._already_there()
        else:
            self._begin(side, now)

    def _already_there(self) -> None:
        if self.baseline.repeats_position:
            self._send(self._position_message())

    def _begin(self, side: Side, now: float, *, redrive: bool = False) -> None:
        reversing = self.throw is not None
        pause = self.settings.reversal_pause if reversing else 0.0
        self.throw = Throw(side, now + self.settings.tmax_point_operation, redrive)
        for machine in self.machines:
            if not reversing:
                machine.origin = machine.target
            machine.stop()
            self._aim(machine, side)
            if reversing or machine.detected() != side:
                machine.starts = now + pause + machine.settings.start_delay

    def _supervise(self, throw: Throw, now: float) -> None:
        if not self._able():
            self._abandon()
            return
        if self._drive_failed():
            self._fail(throw)
            return
        self._start_machines(throw, now)
        self._stop_arrived_machines(throw)
        if self._arrived(throw):
            self._stop()
        elif now >= self._expiry(throw):
            self._fail(throw)

    def _start_machines(self, throw: Throw, now: float) -> None:
        for machine in self.machines:
            if machine.starts is not None and now >= machine.starts:
                machine.starts = None
                machine.started = None if machine.detected() == throw.side else now

    def _stop_arrived_machines(self, throw: Throw) -> None:
        if self.settings.common_drive:
            return
        for machine in self.machines:
            if machine.started is not None and machine.detected() == throw.side:
                machine.stop()

    def _arrived(self, throw: Throw) -> bool:
        return all(
            machine.starts is None and machine.detected() == throw.side for machine in self.machines
        )

    def _expiry(self, throw: Throw) -> float:
        limit = self.settings.tmax_pm_operation
        starts = [each.started for each in self.machines if each.driving]
        if limit is None:
            return throw.expires
        return min([throw.expires, *(start + limit for start in starts if start is not None)])

    def _drive_failed(self) -> bool:
        """A drive that cannot be watched must not run."""
        if self.inputs.get("drive_failure", False) is not False:
            return True
        return not all(machine.readable for machine in self.machines)

    def _fail(self, throw: Throw) -> None:
        reading = self.settings.pattern_after_timeout or self.baseline.pattern_after_timeout
        for machine in self.machines:
            if reading == "origin" and machine.origin and machine.detected() != throw.side:
                self._aim(machine, machine.origin)
        if self._reports_failure(throw):
            self._send(MsgMovementFailed())
        self._abandon()

    def _reports_failure(self, throw: Throw) -> bool:
        if throw.redrive and not self.baseline.reports_failed_redrive:
            return False
        return self.settings.report_timeout or not self.baseline.timeout_message_optional

    def _abandon(self) -> None:
        """Stop short. Whatever position that leaves is reported, and starts no redrive."""
        self._stop()
        self._report_changes()

    def _stop(self) -> None:
        self.throw = None
        for machine in self.machines:
            machine.stop()

    def _held(self) -> bool:
        return self.service is Service.SUSPENDED and self.baseline.stops_when_suspended

    def _redrive_due(self, before: Position) -> bool:
        if not self.settings.redrive or before != self.commanded:
            return False
        position = self._position()
        if position == before or not self._able() or self._drive_failed() or self._held():
            return False
        if self.service is not Service.ESTABLISHED and not self.baseline.redrives_unconnected:
            return False
        return position == Position.NO_END_POSITION or self.baseline.redrives_from_any_position

    def _drive(self) -> None:
        for machine in self.machines:
            self.outputs.update(machine.outputs())

    # The last target

    def _aim(self, machine: PointMachine, side: Side) -> None:
        machine.target = side
        if self.settings.four_wire:
            self.retained[machine_signal(machine.number, "last_target")] = side

    def _restore_targets(self) -> None:
        for machine in self.machines:
            key = machine_signal(machine.number, "last_target")
            saved = self.retained.get(key, self._known_target)
            machine.target = next((side for side in SIDES if side == saved), None)

    # Reports

    def _position(self) -> Position:
        return overall_position([machine.position() for machine in self.machines])

    def _position_message(self) -> MsgPointPosition:
        crucial = [each.position() for each in self.machines if each.settings.crucial]
        others = [each.position() for each in self.machines if not each.settings.crucial]
        return MsgPointPosition(self._position(), degraded_position(crucial, others))

    def _observes_ability(self) -> bool:
        return self.settings.observe_ability and self.baseline.knows_ability

    def _able(self) -> bool:
        if self.inputs.get("move_enabled", True) is not True:
            return False  # in any baseline: somebody may be working between the blades
        if not self._observes_ability():
            return True
        return None not in self.inputs.values() and all(each.powered for each in self.machines)

    def _ability_message(self) -> MsgAbilityToMovePoint:
        return MsgAbilityToMovePoint(Ability.ABLE if self._able() else Ability.UNABLE)

    def _report_changes(self) -> None:
        position, ability = self._position_message(), self._ability_message()
        if position != self._told_position:
            self._told_position = position
            self._send(position)
        if ability != self._told_ability:
            self._told_ability = ability
            if self._observes_ability():
                self._send(ability)

    def _send(self, payload: Payload) -> None:
        self.reports.append(Report(self.name, payload))
