"""RaSTA stacks that connect, supervise or disconnect wrongly."""

from math import inf

from gateway.links import Link
from protocols.rasta.pdu import PduType, Reason, connection_body
from protocols.rasta.safety import SafetyLayer
from protocols.rasta.states import CONNECTED, Event, State
from protocols.rasta.wrapping import MASK
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import CALLING_CONTROLLER, CLIENT, SERVER

faulty = faulty_on(SERVER, CLIENT)
OPENING = {SERVER: "rasta.connection-response", CLIENT: "rasta.connection-request"}
HANDSHAKE = (PduType.ConnReq, PduType.ConnResp)


@faulty(OPENING)
class Dead(Link):
    """Sends nothing at all."""

    def _put_on_wire(self, index, datagram):
        pass


@faulty("rasta.disconnection")
class ConnectsOnlyOnce(Link):
    """Cannot connect again after its first connection, like librasta's gRPC bridge."""

    def connect(self):
        if not self._connections:
            super().connect()


@faulty("rasta.old-version-refused")
class AcceptsAnyVersion(SafetyLayer):
    """Accepts an older protocol version, like Railway-CCS."""

    def version_ok(self, pdu):
        return True


@faulty(OPENING)
class AnnouncesOldVersion(SafetyLayer):
    """Gives its protocol version as 0301."""

    def build(self, kind, body):
        return super().build(kind, connection_body(20, b"0301") if kind in HANDSHAKE else body)


@faulty("rasta.initial-sequence-number")
class FixedInitialSequenceNumber(SafetyLayer):
    """Begins every connection with the same sequence number."""

    def initial_sequence_number(self):
        return 1


@faulty("rasta.connection-response", SERVER)
class RefusesHandshakeHeartbeat(SafetyLayer):
    """Starts its confirmed timestamp at 0 and so refuses late callers, like Railway-CCS 1.1."""

    def accept_handshake(self, pdu):
        super().accept_handshake(pdu)
        self.cts_r = 0


@faulty("rasta.data-during-handshake", SERVER)
class UpWithoutHeartbeat(SafetyLayer):
    """Counts the connection as up once it has answered the request."""

    def enter(self, state, pdu):
        super().enter(State.UP if state is State.SERVER_START else state, pdu)


@faulty("rasta.response-without-timestamp", CLIENT, CALLING_CONTROLLER)
class ChecksTimestampOfResponse(SafetyLayer):
    """Drops a ConnResp that does not echo its timestamp, and so cannot call librasta."""

    def receive(self, pdu, now):
        if pdu.type != PduType.ConnResp or pdu.cts == self.cts_r:
            super().receive(pdu, now)


@faulty("rasta.unanswered-request", CLIENT, CALLING_CONTROLLER)
class WaitsForEverForResponse(SafetyLayer):
    """Never gives up a connection request that is not answered."""

    def send_conn_req(self, _=None):
        super().send_conn_req()
        self.ti_deadline = inf


@faulty("rasta.unfinished-handshake", SERVER)
class WaitsForEverForHeartbeat(SafetyLayer):
    """Stays half open when the caller does not finish the handshake."""

    def accept_handshake(self, pdu):
        super().accept_handshake(pdu)
        self.ti_deadline = inf


@faulty("rasta.reconnection-time", CLIENT, CALLING_CONTROLLER)
class CallsAgainAtOnce(Link):
    """Calls again after 200 ms instead of Tmax."""

    def _closed(self, closed):
        super()._closed(closed)
        self._reopen.set(self._loop.time() + 0.2)


@faulty("rasta.reconnection-time", CLIENT, CALLING_CONTROLLER)
class CallsAgainLate(Link):
    """Calls again after 1.5 Tmax."""

    def _closed(self, closed):
        super()._closed(closed)
        self._reopen.set(self._loop.time() + 2.7)


@faulty("rasta.heartbeat-period")
class SendsNoHeartbeats(SafetyLayer):
    """Sends no heartbeats on an idle link, like the client of Railway-CCS 1.1."""

    def restart_th(self):
        pass


@faulty("rasta.heartbeat-period")
class SlowHeartbeat(SafetyLayer):
    """Sends a heartbeat every 1.5 Th."""

    def restart_th(self):
        self.th_deadline = self.now + 1.5 * self.parameters.t_h / 1000


@faulty("rasta.timestamp-rate")
class ClockInCentiseconds(SafetyLayer):
    """Its timestamps count hundredths of a second."""

    def build(self, kind, body):
        pdu = super().build(kind, body)
        return pdu._replace(ts=pdu.ts // 10)

    def receive(self, pdu, now):
        super().receive(pdu._replace(cts=pdu.cts * 10 & MASK), now)

    def cts_ok(self, pdu):
        return True


@faulty("rasta.timeout")
class NeverTimesOut(SafetyLayer):
    """Keeps a connection whose peer has fallen silent."""

    def restart_ti(self, milliseconds):
        super().restart_ti(milliseconds)
        if self.state in CONNECTED or self.state is State.SERVER_START:
            self.ti_deadline = inf


@faulty("rasta.timeout")
class TimesOutLate(SafetyLayer):
    """Gives a silent peer 600 ms more than Tmax."""

    def restart_ti(self, milliseconds):
        super().restart_ti(milliseconds + 600 * (self.state in CONNECTED))


@faulty("rasta.pause-tolerated")
class TimesOutEarly(SafetyLayer):
    """Gives up on a silent peer after 700 ms."""

    def restart_ti(self, milliseconds):
        super().restart_ti(min(milliseconds, 700) if self.state in CONNECTED else milliseconds)


@faulty("rasta.timeout-despite-noise")
class AnythingKeepsItAlive(SafetyLayer):
    """Restarts its supervision on PDUs that it drops."""

    def reject(self, cause, message, datagram=None):
        super().reject(cause, message, datagram)
        if self.state in CONNECTED:
            self.restart_ti(self.parameters.t_max)


@faulty("rasta.timeout")
class TimesOutSilently(SafetyLayer):
    """Closes on a timeout without a DiscReq."""

    def handle(self, event, pdu=None):
        if event is Event.TI_EXPIRED:
            self.enter_closed(Reason.TIMEOUT)
        else:
            super().handle(event, pdu)


@faulty("rasta.timeout")
class GivesNoReasons(SafetyLayer):
    """Gives reason 0 in every DiscReq."""

    def disconnect(self, reason, detail=0, answering=None):
        super().disconnect(Reason.USER_REQUEST, detail, answering)


@faulty("rasta.disconnection")
class IgnoresDisconnection(SafetyLayer):
    """Carries on after a DiscReq, until it times out."""

    def handle(self, event, pdu=None):
        if event is not Event.DISC_REQ:
            super().handle(event, pdu)


@faulty("rasta.disconnection")
class AnswersDisconnection(SafetyLayer):
    """Answers a DiscReq with one of its own."""

    def handle(self, event, pdu=None):
        super().handle(Event.CLOSE if event is Event.DISC_REQ else event, pdu)


@faulty("rasta.request-while-up")
class ToleratesSecondHandshake(SafetyLayer):
    """Ignores a ConnReq or ConnResp inside a connection."""

    def handle(self, event, pdu=None):
        if not (self.state is State.UP and event in (Event.CONN_REQ, Event.CONN_RESP)):
            super().handle(event, pdu)


@faulty("rasta.confirmed-timestamp")
class ConfirmsOneBehind(SafetyLayer):
    """Confirms the PDU before the last that it accepted."""

    def build(self, kind, body):
        pdu = super().build(kind, body)
        if self.state is not State.UP:
            self.first = self.cs_t
            return pdu
        behind = kind in (PduType.HB, PduType.Data) and pdu.cs != self.first
        return pdu._replace(cs=(pdu.cs - behind) & MASK)
