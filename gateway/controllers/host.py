"""Runs an object controller between its PDI connection and its signals."""

import asyncio
from collections.abc import Callable
from typing import ClassVar

from gateway.alarm import Alarm
from gateway.boards import LogicRunner, SignalPort
from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.retained import RetainedStore
from gateway.pdi import ElementPdi, ElementState, PdiRouter, PdiSettings
from protocols.sci import Payload

_SERVICES = {
    ElementState.ESTABLISHED: Service.ESTABLISHED,
    ElementState.SUSPENDED: Service.SUSPENDED,
    ElementState.NOT_READY: Service.SUSPENDED,
    ElementState.NOT_READY_NO_SCP: Service.SUSPENDED,
}


class _WatchedRunner(LogicRunner):
    """A runner stops by itself when its logic fails. The interlocking must hear of that."""

    on_stop: Callable[[], None]

    def stop(self) -> None:
        super().stop()
        self.on_stop()


class ControllerHost:
    """A status message goes out only if it says something new, or answers a command."""

    PDI_CLASS: ClassVar[type[ElementPdi]] = ElementPdi

    def __init__(
        self,
        router: PdiRouter,
        settings: PdiSettings,
        make_controller: Callable[[], Controller],
        port: SignalPort,
        retained: RetainedStore | None = None,
    ) -> None:
        self.port = port
        self.retained = retained or RetainedStore()
        self.controller = make_controller()
        """Replaced at each restart."""
        self.pdi = self.PDI_CLASS(router, settings, self._report_status, self._carry_out)
        self.pdi.changes.subscribe(lambda _: self._update_service())
        self._make_controller = make_controller
        self._runner: LogicRunner | None = None
        self._used = False
        self._ready = True
        self._service = Service.LOST
        self._told: dict[tuple[str, type[Payload]], Payload | None] = {}
        """Each status as the interlocking last heard it."""
        self._boot_alarm = Alarm(lambda _: self.start())

    @property
    def running(self) -> bool:
        return self._runner is not None

    def start(self) -> None:
        """Boot the controller."""
        if self._runner is not None:
            return
        self._boot_alarm.cancel()
        if self._used:
            self.controller = self._make_controller()
        self._used = True
        self.controller.retained.update(self.retained.values)
        self._service = Service.LOST
        runner = self._runner = _WatchedRunner(self.controller, self.port, before_drive=self._save)
        runner.on_stop = self._stopped
        runner.stepped.subscribe(self._stepped)
        runner.start()
        self.pdi.set_ready(self._ready)
        if not self._ready:
            self._update_service()

    def stop(self) -> None:
        """Put the outputs to their safe values, and tell the interlocking. It can start again."""
        self._boot_alarm.cancel()
        if self._runner is not None:
            self._runner.stop()

    def close(self) -> None:
        self.stop()
        self.pdi.close()

    def restart(self, boot_time: float = 0.0, *, power_loss: bool = False) -> None:
        """Start a new controller, which knows only what was retained.

        In a power loss it cannot send Msg_PDI_Not_Available, so the link ends instead.
        """
        if power_loss:
            runner, self._runner = self._runner, None
            self.pdi.set_ready(False, silently=True)
            if runner is not None:
                runner.stop()
        self.stop()
        self.pdi.restart()
        if boot_time > 0:
            self._boot_alarm.set(asyncio.get_running_loop().time() + boot_time)
        else:
            self.start()

    def set_ready(self, ready: bool) -> None:
        """The controller runs on while it is not ready, but without a PDI connection."""
        self._ready = ready
        self.pdi.set_ready(ready and self.running)

    def operate(self, work: Callable[[float], object]) -> None:
        """Work the controller from outside, as a maintainer does. `work` is given the time."""
        runner = self._runner
        if runner is None:
            return
        now = asyncio.get_running_loop().time()
        try:
            if (deadline := self.controller.deadline()) is not None and deadline <= now:
                self.controller.tick(now)
                runner.settle()
            work(now)
        except NotPermitted:
            runner.settle()
            raise
        except BaseException:
            runner.stop()
            raise
        runner.settle()

    def _stopped(self) -> None:
        self._runner = None
        self.pdi.set_ready(False)

    def _stepped(self, now: float) -> None:
        try:
            self._send_reports()
        except BaseException:
            # With a report lost, the interlocking must not go on trusting what it last heard.
            self.stop()
            raise

    def _save(self) -> None:
        if self.controller.retained != self.retained.values:
            self.retained.save(self.controller.retained)

    def _report_status(self) -> None:
        self._told.clear()
        self.operate(self._send_status)
        if self.running:
            self.pdi.status_completed()

    def _send_status(self, now: float) -> None:
        for report in self.controller.status(now):
            self._told[report.element, type(report.payload)] = self._worded(report)
            self._send(report)

    def _update_service(self) -> None:
        service = _SERVICES.get(self.pdi.state, Service.LOST)
        if self.running and service is not self._service:
            self._service = service
            self.operate(lambda now: self.controller.service_changed(service, now))
            if service is Service.ESTABLISHED:
                self.operate(self._catch_up)

    def _catch_up(self, now: float) -> None:
        """Report what changed after its status message, before the handshake had ended."""
        self.controller.reports += self.controller.status(now)

    def _carry_out(self, element: str, payload: Payload) -> None:
        try:
            self.operate(lambda now: self._command(element, payload, now))
        except NotPermitted as error:
            self.pdi.refuse(f"{payload} to {element}: {str(error) or 'not permitted here'}")

    def _command(self, element: str, payload: Payload, now: float) -> None:
        self.controller.command(element, payload, now)
        for answer in self.controller.reports:
            if (key := (answer.element, type(answer.payload))) in self._told:
                self._told[key] = None

    def _send_reports(self) -> None:
        reports = self.controller.reports
        while reports:
            waiting = reports[:]
            reports.clear()
            for report in waiting:
                if self.pdi.is_established and self._is_news(report):
                    self._send(report)

    def _is_news(self, report: Report) -> bool:
        key = (report.element, type(report.payload))
        if key not in self._told:
            return True  # an event, not a status
        told, self._told[key] = self._told[key], self._worded(report)
        return told != self._told[key]

    def _worded(self, report: Report) -> Payload | None:
        settings = self.pdi.settings
        return settings.codec.adapt(settings.protocol, report.payload)

    def _send(self, report: Report) -> None:
        self.pdi.send(report.element, report.payload)
