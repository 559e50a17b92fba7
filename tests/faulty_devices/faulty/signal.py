"""Light signal controllers."""

from contextlib import suppress
from dataclasses import replace

from gateway.controllers.base import NotPermitted, Report, Service
from gateway.controllers.host import ControllerHost
from gateway.controllers.signal import SignalController
from gateway.pdi import ElementPdi
from protocols.sci.ls import Dark, Luminosity
from tests.faulty_devices.device import faulty_on, later
from tests.faulty_devices.setups import PLAIN_SIGNAL, SIGNAL

faulty = faulty_on(SIGNAL)


@faulty("signal.loss")
class StaysClearOnLoss(SignalController):
    """Keeps its aspect when the connection is lost."""

    def service_changed(self, service, now):
        if service is Service.SUSPENDED:
            super().service_changed(service, now)


@faulty("signal.closed-or-released")
class StaysClearOnRelease(SignalController):
    """Keeps its aspect when it is released for maintenance."""

    def service_changed(self, service, now):
        if service is Service.LOST:
            super().service_changed(service, now)


@faulty("signal.dark-ends-on-loss")
class StaysDarkOnLoss(SignalController):
    """Stays switched dark when the connection is lost."""

    def restrict(self):
        dark = self.dark
        super().restrict()
        self.dark = dark


@faulty("signal.loss")
class StaysDimOnLoss(SignalController):
    """Does not return to the default luminosity when the connection is lost."""

    def restrict(self):
        luminosity = self.luminosity
        super().restrict()
        self.luminosity = luminosity


@faulty("signal.loss")
class ClearsAgainOnReconnection(SignalController):
    """Shows its last commanded aspect again when the connection is back."""

    last = None

    def indicate(self, command):
        super().indicate(command)
        self.last = command

    def service_changed(self, service, now):
        super().service_changed(service, now)
        if service is Service.ESTABLISHED and self.last:
            self.command(self.name, self.last, now)


@faulty("signal.start-up")
class BootsAtCaution(SignalController):
    """Shows caution after booting."""

    def start(self, now):
        super().start(now)
        self.aspect = "caution"
        self._settle(now)


@faulty("signal.every-aspect")
class ShowsProceedForCaution(SignalController):
    """Lights green for caution, and reports caution."""

    def lamps_to_light(self):
        steady, flashing = super().lamps_to_light()
        return ("green",) if steady == ("yellow",) else steady, flashing


@faulty("signal.every-aspect")
class LeavesGreenOn(SignalController):
    """Leaves the green lamp on beside red."""

    def lamps_to_light(self):
        steady, flashing = super().lamps_to_light()
        stuck = steady == ("red",) and self.outputs["green"] and self.inputs["green.intact"]
        return ("red", "green") if stuck else steady, flashing


@faulty("signal.lamp-failed-before")
class ReportsCommandedAspect(SignalController):
    """Degrades its lamps, and reports the aspect that was commanded."""

    commanded = None

    def indicate(self, command):
        super().indicate(command)
        self.commanded = command.basic_aspect

    def restrict(self):
        super().restrict()
        self.commanded = None

    def aspect_message(self):
        message = super().aspect_message()
        return replace(message, basic_aspect=self.commanded or message.basic_aspect)


@faulty("signal.lamp-fails-while-shown")
class ChecksLampsOnCommandOnly(SignalController):
    """Does not notice a lamp that fails while it is lit."""

    def _react(self, changes, now):
        if all(level or not self.outputs.get(s.partition(".")[0]) for s, level in changes.items()):
            super()._react(changes, now)


@faulty("signal.lamp-fails-while-shown")
class DegradesUpwards(SignalController):
    """Shows proceed when the yellow lamp fails."""

    def alternatives(self, aspect):
        return ("proceed",) if aspect == "caution" else super().alternatives(aspect)


@faulty("signal.stop-lamp-fails")
class ReportsStopWhenDark(SignalController):
    """Reports stop although the red lamp has failed."""

    def aspect_message(self):
        message = super().aspect_message()
        return replace(message, basic_aspect=0x01) if self.aspect is None else message

    def proved(self):
        return self.aspect is None or super().proved()


@faulty("signal.repair-shows-stop")
class ClearsAfterRepair(SignalController):
    """Returns to the last commanded aspect when its lamps work again."""

    wanted = None

    def indicate(self, command):
        super().indicate(command)
        self.wanted = self.aspect

    def restrict(self):
        super().restrict()
        self.wanted = None

    def choose_aspect(self):
        self.aspect = self.aspect or self.wanted
        super().choose_aspect()


@faulty("signal.same-aspect")
class RepeatsAspect(SignalController):
    """Answers a command for the aspect that it already shows."""

    def indicate(self, command):
        if command.vector == self._indicated.vector and command.dark == self._indicated.dark:
            self.reports.append(Report(self.name, self._indicated))
        super().indicate(command)


@faulty("signal.unknown-aspect", unconfirmed=True)
class IgnoresUnknownAspect(SignalController):
    """Keeps its aspect and its connection on a command for an aspect that it does not have."""

    def indicate(self, command):
        with suppress(NotPermitted):
            super().indicate(command)


@faulty("signal.stop-time")
class StopsSlowly(ElementPdi):
    """Takes 800 ms over every command, where only 500 are allowed for stop."""

    def _deliver(self, exchange, telegram):
        later(0.8, super()._deliver, exchange, telegram)


@faulty("signal.clearing-time")
class ReportsSlowly(ControllerHost):
    """Reports a change after 1.1 s, where 800 ms are allowed."""

    def _send(self, report):
        if self.pdi.is_established:
            later(1.1, super()._send, report)
        else:
            super()._send(report)


@faulty("signal.luminosity")
class DoesNotDim(SignalController):
    """Reports night luminosity, and stays bright."""

    def drive(self, now):
        super().drive(now)
        self.outputs["dimmed"] = False


@faulty("signal.luminosity-fails")
class KeepsFailedLuminosity(SignalController):
    """Does not change to the other luminosity when one fails."""

    def choose_luminosity(self):
        pass


@faulty("signal.fixed-luminosity", PLAIN_SIGNAL)
class ChangesFixedLuminosity(SignalController):
    """Obeys a luminosity command, although its luminosity is configured as unchangeable."""

    def set_luminosity(self, luminosity):
        self.luminosity = Luminosity(luminosity)


@faulty("signal.dark-not-configured", PLAIN_SIGNAL)
class GoesDarkUnconfigured(SignalController):
    """Switches dark, although that is not configured."""

    def indicate(self, command):
        super().indicate(command)
        self.dark = command.dark == Dark.DARK


@faulty("signal.dark")
class StaysLitWhenDark(SignalController):
    """Reports dark, and leaves its lamps on."""

    def lamps_to_light(self):
        dark, self.dark = self.dark, False
        lamps, self.dark = super().lamps_to_light(), dark
        return lamps


@faulty("signal.status-report")
class OmitsLuminosityFromStatus(SignalController):
    """Leaves the luminosity out of the status report."""

    def status(self, now):
        return super().status(now)[:1]
