"""Controllers that are slower, plainer, or read an unconfirmed fact another way."""

from collections import deque
from dataclasses import replace

from gateway.controllers.host import ControllerHost
from gateway.controllers.io.channels import InputChannel
from gateway.controllers.lc import CrossingController
from gateway.controllers.point import PointController
from gateway.controllers.tds.axle_counter import AxleCounterSection
from gateway.controllers.tds.track_circuit import TrackCircuitSection
from protocols.sci.point import MsgMovementFailed
from protocols.sci.tds import Disturbance
from tests.faulty_devices import setups
from tests.faulty_devices.device import correct_on, later

correct = correct_on(setups.POINT)


def reporting_after(seconds):
    def _send(self, report):
        if not self.pdi.is_established:
            self.waiting = deque()
            return ControllerHost._send(self, report)
        waiting = self.waiting

        def send():
            if waiting is self.waiting and self.pdi.is_established:
                ControllerHost._send(self, waiting.popleft())

        waiting.append(report)
        return later(seconds, send)

    return _send


@correct(setups.POINT, setups.POINT_BL3)
class SlowPoint:
    """Reports after 200 ms of 250, and reverses after 450 ms of 500."""

    class Host(ControllerHost):
        _send = reporting_after(0.2)

    class Controller(PointController):
        def fitted(self):
            self.settings = self.settings.model_copy(update={"reversal_pause": 0.45})


@correct()
class PositionBeforeFailure(PointController):
    """Reports the position that a failed throw leaves before it reports the failure."""

    def _fail(self, throw):
        super()._fail(throw)
        self.reports.sort(key=lambda report: isinstance(report.payload, MsgMovementFailed))


@correct()
class ReadsPatternAgainstOrigin(PointController):
    """After a timeout, reads its contacts against the side that it came from."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"pattern_after_timeout": "origin"})


@correct(setups.COUNTER, setups.CIRCUIT, setups.DETECTION_POINT, setups.CROSSING, setups.IO)
class SlowReports(ControllerHost):
    """Reports after 400 ms, of the 500 that Eu.Doc.10 assumes."""

    _send = reporting_after(0.4)


@correct(setups.COUNTER)
class UnconditionalMeansAlways(AxleCounterSection):
    """Accepts FC-U in any state but a failure, like the eulynx-live simulator."""

    def fc_u(self, trigger):
        if not self.failed:
            self.clear(trigger)
        return not self.failed


@correct(setups.COUNTER)
class AlwaysGivesFillingLevel(AxleCounterSection):
    """Puts its count into every status message, and gives it on request in any state."""

    def status(self):
        return replace(super().status(), filling_level=self.count)

    def update_filling_level(self):
        self.messages.append(self.status())
        return True


@correct(setups.COUNTER)
class OperationalByDefault(AxleCounterSection):
    """Gives the disturbance as operational where there is none, like the eulynx-live simulator."""

    def disturbance(self):
        return Disturbance.TECHNICAL if self.failed else Disturbance.OPERATIONAL


@correct(setups.CIRCUIT)
class CircuitAsModelled(TrackCircuitSection):
    """Gives filling level 0 and answers no command, as the translated EULYNX model does."""

    def status(self):
        return replace(super().status(), filling_level=0)

    def command(self, payload, now):
        super().command(payload, now)
        self.messages.pop()


@correct(setups.CROSSING)
class TellsIdleApart(CrossingController):
    """Reports "deactivating" and then "idle", as Baseline 4 Release 3 does."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"report_idle": True})


@correct(setups.CROSSING)
class MonitoringFirst(CrossingController):
    """Sends the messages of one change in the opposite order."""

    def _report_changes(self):
        start = len(self.reports)
        super()._report_changes()
        self.reports[start:] = self.reports[start:][::-1]


@correct(setups.SIGNAL)
class SlowSignal(ControllerHost):
    """Reports after 700 ms of 800."""

    _send = reporting_after(0.7)


@correct(setups.SIGNAL)
class RepeatsStatusOnceEstablished(ControllerHost):
    """Sends aspect and luminosity once more after the handshake (Eu.LS.7977, 7978)."""

    def _catch_up(self, now):
        self._told = dict.fromkeys(self._told)
        super()._catch_up(now)


@correct(setups.IO)
class SamplesSlowly(InputChannel):
    """Takes 900 ms to see an input change; Eu.Doc.10 expects sampling at 1 Hz at best."""

    def delay(self, reading, inputs):
        return max(0.9 * (self._since > 0), super().delay(reading, inputs))
