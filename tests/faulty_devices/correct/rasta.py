"""RaSTA stacks that differ from railrig's where the evidence leaves room."""

import asyncio
from collections import deque

from gateway.links import Link
from protocols.rasta.connection import Connection
from protocols.rasta.pdu import TIMED_TYPES, Cause, PduError, PduType
from protocols.rasta.safety import SafetyLayer
from protocols.rasta.send_buffer import SendBuffer
from protocols.rasta.states import CONNECTED
from protocols.rasta.wrapping import MASK, timestamp
from tests.faulty_devices.device import correct_on, later
from tests.faulty_devices.setups import CLIENT, SERVER

correct = correct_on(SERVER, CLIENT)


@correct()
class LikeSbb:
    """Makes each choice as the SBB stack does, where railrig makes another."""

    class Layers(Connection):
        def receive(self, datagram, channel, now):
            """The redundancy layer comes first, so a bad copy that is first displaces its twin."""
            try:
                number, _ = self.codec.unwrap(datagram)
                if self.up and number == self.redundancy.seq_rx:
                    try:
                        self.safety.check_sequence_range(self.decode(datagram)[1])
                    except PduError:
                        self._pass_up(self.redundancy.receive(number, None, channel, now)[1:], now)
            except PduError:
                pass
            return super().receive(datagram, channel, now)

    class Safety(SafetyLayer):
        def supervise_age(self, pdu):
            """The round trip counts twice."""
            young = super().supervise_age(pdu)
            self.ti_deadline -= ((timestamp(self.now) - pdu.cts) & MASK) / 1000 * young
            return young

        def check_confirmed_sequence(self, pdu):
            """It lets the next two numbers pass."""
            if self.state not in CONNECTED or (pdu.cs - self.sn_t) & MASK > 1:
                super().check_confirmed_sequence(pdu)

        def _refuses_our_request(self, pdu):
            return False

        def receive(self, pdu, now):
            """It takes one message to a PDU."""
            if len(pdu.messages) > 1:
                self.reject(Cause.LENGTH, "a packed PDU")
            else:
                super().receive(pdu, now)

    class Buffer(SendBuffer):
        def set_window(self, peer_n_send_max):
            """Data may fill the whole window."""
            super().set_window(peer_n_send_max)
            self.data_window = self.window

        def retransmission(self):
            """Data that is waiting ends a resend, in place of the heartbeat."""
            series = super().retransmission()
            if self.messages and series[-1][0] == PduType.HB:
                series[-1] = (PduType.Data, self.next_data_body())
            return series


@correct()
class SupervisesFromAcceptance(SafetyLayer):
    """Times out Tmax after the last accepted PDU, one of three readings of Ti."""

    def restart_ti(self, milliseconds):
        super().restart_ti(self.parameters.t_max)


@correct(SERVER)
class EchoesNoTimestampInResponse(SafetyLayer):
    """Sends 0 as the confirmed timestamp of its ConnResp."""

    def build(self, kind, body):
        pdu = super().build(kind, body)
        return pdu._replace(cts=0) if kind == PduType.ConnResp else pdu


@correct()
class AboutToWrap(SafetyLayer):
    """Its clock wraps after a few seconds, and its sequence number in each connection."""

    def fitted(self):
        self.origin = -timestamp(asyncio.get_running_loop().time()) - 2500

    def initial_sequence_number(self):
        return MASK - self.rng.randrange(3, 30)

    def build(self, kind, body):
        pdu = super().build(kind, body)
        return pdu._replace(ts=(pdu.ts + self.origin) & MASK)

    def receive(self, pdu, now):
        timed = pdu.type in TIMED_TYPES
        super().receive(pdu._replace(cts=(pdu.cts - self.origin * timed) & MASK), now)


@correct()
class GivesDetail(SafetyLayer):
    """Puts a code of its own into the detail of each DiscReq."""

    def disconnect(self, reason, detail=0, answering=None):
        super().disconnect(reason, 0x4711, answering)


@correct()
class ConfirmsEachMessage(SafetyLayer):
    """Confirms every message at once, without waiting for MWA."""

    def confirmation_is_due(self, pdu):
        unconfirmed = pdu.type == PduType.Data and self.cs_t != self.cs_sent
        return unconfirmed or super().confirmation_is_due(pdu)


@correct()
class BehindSlowNetwork(Link):
    """Is 20 ms away on one channel and 45 ms on the other, within the wired profile."""

    def fitted(self):
        self.lines = {(way, index): deque() for way in "io" for index in (0, 1)}

    def _put_on_wire(self, index, datagram):
        line, put = self.lines["o", index], super()._put_on_wire
        line.append(datagram)
        later((0.02, 0.045)[index], lambda: put(index, line.popleft()))

    def _receive(self, index, source, datagram):
        line, receive = self.lines["i", index], super()._receive
        line.append(datagram)
        later((0.02, 0.045)[index], lambda: receive(index, source, line.popleft()))


@correct(CLIENT)
class CallsAgainAtTheLimit(Link):
    """Calls again just before 1.2 Tmax."""

    def _closed(self, closed):
        super()._closed(closed)
        self._reopen.set(self._loop.time() + 2.15)
