"""The subsystem Level Crossing: it commands a protection facility and reports on it."""

from collections.abc import Mapping
from enum import Enum, auto

from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.lc.facility import Facility
from gateway.controllers.lc.settings import CrossingSettings
from protocols.equipment.lc import local_signal
from protocols.sci import Payload
from protocols.sci.lc import (
    Activation,
    CdActivation,
    CdDeactivation,
    CdIsolateLc,
    CdLocalOperationHandover,
    ClosureTime,
    FunctionalStatus,
    Handover,
    HandoverAction,
    Isolation,
    LocalRequest,
    MsgDetectionElementStatus,
    MsgLcFailureStatus,
    MsgLcFunctionalStatus,
    MsgLcMonitoringStatus,
    MsgLocalOperationHandover,
    MsgLocalRequest,
    MsgObstacleDetectionStatus,
)
from protocols.signals import Level

_REQUESTS = {
    "request_activation": LocalRequest.ACTIVATE,
    "request_deactivation": LocalRequest.DEACTIVATE,
}
_HANDOVER_ACTIONS = {
    "allow_handover": HandoverAction.ALLOW,
    "return_handover": HandoverAction.RETURN,
}


class State(Enum):
    DEACTIVATED = auto()
    PRE_ACTIVATED = auto()
    ACTIVATED = auto()
    ISOLATED = auto()


class CrossingController(Controller):
    def __init__(self, name: str, settings: CrossingSettings) -> None:
        super().__init__([name], settings.indication_signals(), settings.command_signals())
        self.name = name
        self.settings = settings
        self.facility = Facility(settings, self.inputs)
        self.service = Service.LOST
        self.state = State.ACTIVATED
        self.overrun = False
        self._closure_expires: float | None = None
        self._reopens: float | None = None
        """When a crossing that has lost its interlocking deactivates."""
        self._doubt_ends: float | None = None
        """Until then, `protected` may be left over from the activation before."""
        self._buttons = settings.buttons()
        self._released: set[str] = set()
        self._told = self._status_messages()

    def start(self, now: float) -> None:
        self.service, self.state, self.overrun = Service.LOST, State.DEACTIVATED, False
        self._closure_expires = self._reopens = self._doubt_ends = None
        self._released = {signal for signal in self._buttons if self.inputs[signal] is False}
        self.outputs.update(dict.fromkeys(self.outputs, False))
        if self.settings.initial_activation:
            self._activate(now)
        self._told = self._status_messages()
        self._drive()

    def status(self, now: float) -> list[Report]:
        return [Report(self.name, payload) for payload in self._status_messages()]

    def command(self, element: str, payload: Payload, now: float) -> None:
        self._step(now)
        match payload:
            case CdActivation(mode=Activation.ACTIVATION):
                self._activate(now)
            case CdActivation(mode=Activation.PRE_ACTIVATION):
                self._pre_activate()
            case CdDeactivation():
                self._deactivate(now)
            case CdIsolateLc():
                self._isolate(payload.isolation == Isolation.ENABLE)
            case CdLocalOperationHandover():
                self._show_handover(payload.index, payload.handover)
            case _:
                raise NotPermitted(f"a level crossing does not take {payload}")
        self._step(now)

    def service_changed(self, service: Service, now: float) -> None:
        before, self.service = self.service, service
        if service is Service.ESTABLISHED:
            self._reopens = None
        elif before is Service.ESTABLISHED:
            self._connection_lost(now)
        self._step(now)

    def deadline(self) -> float | None:
        times = (self._closure_expires, self._reopens, self._doubt_ends)
        return min((time for time in times if time is not None), default=None)

    def tick(self, now: float) -> None:
        self._step(now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        if changes.get("protected") is False:
            self._doubt_ends = None
        self._step(now)
        for signal, level in changes.items():
            if signal in self._buttons:
                self._watch_button(signal, level)

    def _step(self, now: float) -> None:
        if self._reopens is not None and now >= self._reopens:
            self._reopens = None
            self._deactivate(now)
        if self._doubt_ends is not None and now >= self._doubt_ends:
            self._doubt_ends = None
        self._supervise_closure(now)
        self._report_changes()
        self._drive()

    # Activation

    def _activate(self, now: float) -> None:
        if self.state not in (State.DEACTIVATED, State.PRE_ACTIVATED):
            return
        self.state = State.ACTIVATED
        if self.settings.tmax_closure is not None:
            self._closure_expires = now + self.settings.tmax_closure

    def _pre_activate(self) -> None:
        if self.settings.pre_activation and self.state is State.DEACTIVATED:
            self.state = State.PRE_ACTIVATED

    def _deactivate(self, now: float) -> None:
        if self.state is State.ACTIVATED:
            self._doubt_ends = now + self.settings.response_time
        if self.state is not State.ISOLATED:
            self.state = State.DEACTIVATED

    def _isolate(self, enable: bool) -> None:
        if enable and self.settings.isolation and self.state is State.DEACTIVATED:
            self.state = State.ISOLATED
        elif not enable and self.state is State.ISOLATED:
            self.state = State.DEACTIVATED

    def _connection_lost(self, now: float) -> None:
        if self.state is State.ISOLATED or not self.settings.activate_on_loss:
            return
        self._activate(now)
        if self.settings.deactivate_after_loss is not None:
            self._reopens = now + self.settings.deactivate_after_loss

    def _supervise_closure(self, now: float) -> None:
        if self.state is not State.ACTIVATED and self.facility.idle:
            self._closure_expires, self.overrun = None, False
        elif self._closure_expires is not None and now >= self._closure_expires:
            self._closure_expires, self.overrun = None, True

    def _drive(self) -> None:
        self.outputs["keep_open"] = self.state is not State.ACTIVATED
        if self.settings.pre_activation:
            self.outputs["pre_activate"] = self.state is State.PRE_ACTIVATED

    # Local operation

    def _show_handover(self, index: int, handover: Handover) -> None:
        if not self.settings.local_handover:
            return
        if index not in self.settings.panel_indexes:
            raise NotPermitted(f"{self.name} has no local panel {index}")
        for shown in (Handover.INITIATED, Handover.ESTABLISHED):
            self.outputs[local_signal(index, f"handover_{shown}")] = handover == shown

    def _watch_button(self, signal: str, level: Level) -> None:
        """Only a button seen released can be pressed; a board coming back presses nothing."""
        if level and signal in self._released:
            self._relay(*self._buttons[signal])
        (self._released.add if level is False else self._released.discard)(signal)

    def _relay(self, index: int, button: str) -> None:
        if button in _REQUESTS:
            self._send(MsgLocalRequest(_REQUESTS[button], index))
        else:
            self._send(MsgLocalOperationHandover(_HANDOVER_ACTIONS[button], index))

    # Reports

    def _protected(self) -> bool:
        return self.facility.protected and self._doubt_ends is None

    def _functional_status(self) -> FunctionalStatus:
        match self.state:
            case State.ISOLATED:
                return FunctionalStatus.ISOLATED
            case State.PRE_ACTIVATED:
                return FunctionalStatus.PRE_ACTIVATED
            case State.ACTIVATED if self._protected():
                return FunctionalStatus.ACTIVATED_PROTECTED
            case State.ACTIVATED:
                return FunctionalStatus.ACTIVATED_UNPROTECTED
        if not self.settings.report_idle:
            return FunctionalStatus.DEACTIVATED_UNPROTECTED
        if self.facility.idle:
            return FunctionalStatus.DEACTIVATED_IDLE
        return FunctionalStatus.DEACTIVATING_UNPROTECTED

    def _monitoring_message(self) -> MsgLcMonitoringStatus:
        closure = ClosureTime.OVERRUN if self.overrun else ClosureTime.NO_OVERRUN
        if self.settings.tmax_closure is None:
            closure = ClosureTime.NOT_APPLICABLE
        return self.facility.monitoring(closure, closing=self.state is State.ACTIVATED)

    def _failure_message(self) -> MsgLcFailureStatus:
        failures = {**self.facility.failures(), "closure_overrun": self.overrun}
        classes = [
            failure_class for name, failure_class in self.settings.failures if failures[name]
        ]
        return MsgLcFailureStatus("non_critical" in classes, "critical" in classes)

    def _status_messages(self) -> list[Payload]:
        messages: list[Payload] = [
            MsgLcFunctionalStatus(self._functional_status()),
            self._monitoring_message(),
            self._failure_message(),
        ]
        if self.settings.detection_elements:
            messages.append(MsgDetectionElementStatus(self.facility.detection()))
        if self.settings.obstacle_detector:
            messages.append(MsgObstacleDetectionStatus(self.facility.obstacle))
        return messages

    def _report_changes(self) -> None:
        before, self._told = self._told, self._status_messages()
        for payload in self._told:
            if payload not in before:
                self._send(payload)

    def _send(self, payload: Payload) -> None:
        self.reports.append(Report(self.name, payload))
