"""RaSTA stacks that lose, repeat or reorder messages, or misuse their channels."""

from gateway.links import Link
from protocols.rasta.connection import GENUINE, Connection
from protocols.rasta.pdu import DATA_TYPES, PduType, Reason
from protocols.rasta.redundancy import RedundancyLayer
from protocols.rasta.safety import SafetyLayer
from protocols.rasta.send_buffer import SendBuffer
from protocols.rasta.states import Event, State
from protocols.rasta.wrapping import MASK
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import CLIENT, SERVER

faulty = faulty_on(SERVER, CLIENT)


@faulty("rasta.resend")
class ResendsNothing(SendBuffer):
    """Answers a retransmission request, and resends no data."""

    def retransmission(self):
        return [each for each in super().retransmission() if each[0] != PduType.RetrData]


@faulty("rasta.resend-twice")
class ResendsOnlyOnce(SendBuffer):
    """Resends data for the first retransmission request of a connection only."""

    served = False

    def clear(self):
        super().clear()
        self.served = False

    def retransmission(self):
        served, self.served = self.served, True
        return [e for e in super().retransmission() if not (served and e[0] == PduType.RetrData)]


@faulty("rasta.resend", SERVER)
class ResendsInReverse(SendBuffer):
    """Resends the newest message first."""

    def retransmission(self):
        self.unconfirmed.reverse()
        return super().retransmission()


@faulty("rasta.resend")
class ResendsAsData(SendBuffer):
    """Resends with type Data instead of RetrData."""

    def retransmission(self):
        series = super().retransmission()
        return [(PduType.Data if kind in DATA_TYPES else kind, body) for kind, body in series]


@faulty("rasta.resend")
class ForgetsDataOnHeartbeatConfirmation(SendBuffer):
    """Forgets all its data when a confirmation names no Data PDU, like librasta."""

    def confirm(self, cs):
        named = any(pdu.sn == cs and pdu.type in DATA_TYPES for pdu in self.unconfirmed)
        super().confirm(cs)
        for index, pdu in enumerate([] if named else list(self.unconfirmed)):
            self.unconfirmed[index] = pdu._replace(type=PduType.HB, body=b"")


@faulty("rasta.resend")
class IgnoresRetransmissionRequest(SafetyLayer):
    """Does not answer a retransmission request."""

    def resend(self, _=None):
        pass


@faulty("rasta.resend-impossible")
class ResendsWhatItDoesNotHold(SendBuffer):
    """Answers a request for a PDU that it does not hold, instead of disconnecting."""

    def holds(self, sn):
        return True


@faulty("rasta.gap-before-data")
class SkipsGaps(SafetyLayer):
    """Carries on after a gap, so that messages vanish."""

    def sn_ok(self, pdu):
        return self.state is State.UP or super().sn_ok(pdu)


@faulty("rasta.gap-before-heartbeat")
class AsksNothingAfterLostHeartbeat(SafetyLayer):
    """Waits for a retransmission without asking when a heartbeat shows the gap, like librasta."""

    def handle(self, event, pdu=None):
        if event is Event.HB_GAP and self.state is State.UP:
            self.enter(State.RETR_REQ, pdu)
        else:
            super().handle(event, pdu)


@faulty("rasta.gap-before-data")
class DeliversAcrossGap(SafetyLayer):
    """Asks for a retransmission, and also delivers the Data that showed the gap."""

    def handle(self, event, pdu=None):
        if event is Event.DATA_GAP and self.state is State.UP:
            self.deliver(pdu)
        super().handle(event, pdu)


@faulty("rasta.gap-before-data")
class DropsResentData(SafetyLayer):
    """Confirms RetrData and does not deliver it."""

    def deliver(self, pdu):
        if pdu.type == PduType.Data:
            super().deliver(pdu)


@faulty("rasta.retransmission-ended-by-data")
class DataDoesNotEndRetransmission(SafetyLayer):
    """Neither delivers Data that ends a retransmission nor returns to Up, like librasta."""

    def handle(self, event, pdu=None):
        if not (event is Event.DATA and self.state is State.RETR_RUN):
            super().handle(event, pdu)


@faulty("rasta.gap-before-data")
class CannotSendDuringRetransmission(SafetyLayer):
    """Disconnects with reason 5 when its user sends during a retransmission, like librasta."""

    def handle(self, event, pdu=None):
        if event is Event.SEND and self.state in (State.RETR_REQ, State.RETR_RUN):
            self.disconnect(Reason.SERVICE_NOT_ALLOWED)
        else:
            super().handle(event, pdu)


@faulty("rasta.unrequested-response")
class TakesUnaskedRetransmission(SafetyLayer):
    """Accepts a RetrResp or RetrData that it did not ask for."""

    def handle(self, event, pdu=None):
        unasked = self.state is State.UP and event in (Event.RETR_RESP, Event.RETR_DATA)
        super().handle(Event.HB if unasked else event, pdu)


@faulty("rasta.prompt-confirmation")
class IgnoresMwa(SafetyLayer):
    """Confirms only with its next heartbeat, however much has arrived, like librasta."""

    def confirmation_is_due(self, pdu):
        return False


@faulty("rasta.send-window")
class IgnoresPeersWindow(SendBuffer):
    """Sends on beyond the peer's NsendMax, like librasta."""

    def set_window(self, peer_n_send_max):
        super().set_window(1000)


@faulty("rasta.full-send-buffer", SERVER, unconfirmed=True)
class DeafWhileBufferIsFull(Connection):
    """Takes in nothing, not even confirmations, with under 3 free send slots, like SBB's."""

    def receive(self, datagram, channel, now):
        buffer = self.safety.buffer
        if len(buffer.unconfirmed) + len(buffer.waiting) + len(buffer.messages) > 17:
            return GENUINE
        return super().receive(datagram, channel, now)


@faulty("rasta.lost-on-all-channels")
class TseqNeverExpires(RedundancyLayer):
    """Waits for ever for a PDU that both channels have lost, like librasta."""

    def deadline(self):
        return None


@faulty("rasta.lost-on-all-channels")
class TseqIsLong(RedundancyLayer):
    """Waits 600 ms instead of Tseq for a missing PDU."""

    def defer(self, number, pdu, now):
        super().defer(number, pdu, now + 0.5)


@faulty("rasta.reordering")
class HasNoDeferQueue(RedundancyLayer):
    """Passes a PDU that came early straight up, so that reordering costs a retransmission."""

    def defer(self, number, pdu, now):
        self.deferred[number] = (now, pdu)

    def receive(self, number, pdu, channel, now):
        return super().receive(number, pdu, channel, now) + self.tick(now)


@faulty("rasta.redundancy-number-far-ahead")
class FollowsAnyRedundancyNumber(RedundancyLayer):
    """Jumps to a redundancy number however far ahead it is."""

    def check_range(self, number):
        if self.seq_rx == self.seq_tx == 0:
            super().check_range(number)


@faulty("rasta.numbering")
class SkipsRedundancyNumbers(RedundancyLayer):
    """Leaves out every eighth redundancy number."""

    def next_number(self):
        self.seq_tx = (self.seq_tx + (self.seq_tx % 8 == 7)) & MASK
        return super().next_number()


@faulty("rasta.both-channels")
class SendsOnOneChannel(Link):
    """Sends nothing on the second channel."""

    def _put_on_wire(self, index, datagram):
        if index == 0:
            super()._put_on_wire(index, datagram)


@faulty("rasta.first-channel-lost")
class DeafOnSecondChannel(Link):
    """Sends on both channels, and listens on the first."""

    def _receive(self, index, source, datagram):
        if index == 0:
            super()._receive(index, source, datagram)


@faulty("rasta.second-channel-lost")
class DeafOnFirstChannelOnceUp(Link):
    """Listens on the first channel for the handshake only."""

    def _receive(self, index, source, datagram):
        if index == 1 or not self.up:
            super()._receive(index, source, datagram)


@faulty("rasta.both-channels")
class LosesChannelOnReconnection(Link):
    """Sends on the second channel during its first connection only."""

    def _put_on_wire(self, index, datagram):
        if index == 0 or self._connections < 2:
            super()._put_on_wire(index, datagram)


@faulty("rasta.first-channel-lost")
class NeverTakesChannelBack(Link):
    """Stops listening on a channel that was silent for a second, until it reconnects."""

    def _receive(self, index, source, datagram):
        if not self.up:
            for tally in self._tallies:
                tally.last_heard = self._loop.time()
        if self._loop.time() - self._tallies[index].last_heard < 1:
            super()._receive(index, source, datagram)
