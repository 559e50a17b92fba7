"""Both sides of a PDI connection, taking the other of two permitted courses."""

from gateway.controllers.host import ControllerHost
from gateway.pdi import ElementPdi, InterlockingPdi
from protocols.sci.generic import CloseReason, MsgResetPdi
from protocols.sci.pdi.element import ElementMachine, ElementState
from protocols.sci.pdi.interlocking import ESTABLISHING, InterlockingMachine, InterlockingState
from protocols.sci.pdi.machine import Action, Event, Transition
from tests.faulty_devices.device import correct_on, later, rewire
from tests.faulty_devices.setups import COUNTER, CROSSING, INTERLOCKING, POINT, SIGNAL

correct = correct_on(POINT)


@correct(POINT, SIGNAL)
class InitialisesSlowly(ElementPdi):
    """Takes 3 s over its status report, of the 20 that are allowed."""

    attempt = 0

    def status_completed(self):
        self.attempt = attempt = self.attempt + 1
        complete = super().status_completed
        later(3, lambda: attempt == self.attempt and complete())


@correct()
class ResetsWhileIdle(ElementMachine):
    """Answers a bad telegram outside a connection with Msg_Reset_PDI; nothing is defined there."""

    def fitted(self):
        reset = Transition(ElementState.READY, (MsgResetPdi(CloseReason.PROTOCOL_ERROR),))
        self.transitions = {**self.transitions, (ElementState.READY, Event.PROTOCOL_ERROR): reset}


@correct()
class LeavesWithTheLink(ElementPdi):
    """Ends the link when it stops being ready, as one may that cannot send (Eu.Gen-SCI.452)."""

    def _set_ready(self, ready, silently=False):
        super()._set_ready(ready, silently=True)


@correct(COUNTER, CROSSING, SIGNAL)
class StatusInReverse(ControllerHost):
    """Sends its status messages in the opposite order."""

    def _send_status(self, now):
        for report in reversed(self.controller.status(now)):
            self._told[report.element, type(report.payload)] = self._worded(report)
            self._send(report)


@correct(INTERLOCKING)
class EndsLinkOnTimeout(InterlockingMachine):
    """Ends the link when the handshake takes too long, as Eu.Gen-SCI.438 has it."""

    def fitted(self):
        down = InterlockingState.REQUESTED_NO_SCP
        rewire(self, ESTABLISHING, Event.TIMEOUT, effects=(Action.TERMINATE_SCP,), target=down)


@correct(INTERLOCKING)
class WorksInCycles(InterlockingPdi):
    """Looks at what has arrived every 400 ms."""

    inbox = None

    def receive(self, data):
        receive = super().receive

        def cycle():
            inbox, self.inbox = self.inbox, None
            for each in inbox:
                receive(each)

        if self.inbox is None:
            self.inbox = []
            later(0.4, cycle)
        self.inbox.append(data)

    def link_changed(self, up):
        if self.inbox:
            self.inbox.clear()
        super().link_changed(up)
