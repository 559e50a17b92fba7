"""The safety and retransmission layer: one supervised connection between two IDs."""

from collections import deque
from math import inf
from random import Random

from protocols.rasta.diagnostics import SafetyDiagnostics
from protocols.rasta.events import Closed, Connected, Notice, Rejected
from protocols.rasta.parameters import RastaParameters, check_ids
from protocols.rasta.pdu import (
    DATA_TYPES,
    MAX_MESSAGE_SIZE,
    TIMED_TYPES,
    VERSION,
    Cause,
    Pdu,
    PduError,
    PduType,
    Reason,
    connection_body,
    disconnection_body,
    split_messages,
)
from protocols.rasta.send_buffer import SendBuffer
from protocols.rasta.states import CONNECTED, TABLE, Event, State
from protocols.rasta.wrapping import MASK, timestamp

_CLOCK_GRANULARITY_MS = 1
_GREATEST_PHASE_STEP = 0.08
_HANDSHAKE_TYPES = frozenset({PduType.ConnReq, PduType.ConnResp})
_RESYNCHRONISING_TYPES = _HANDSHAKE_TYPES | {PduType.RetrResp}
_MWA_TYPES = TIMED_TYPES | {PduType.RetrResp}
# In sequence; with a bad CTS; after a gap
_TIMED_EVENTS: dict[int, tuple[Event, Event, Event]] = {
    PduType.HB: (Event.HB, Event.HB_BAD_CTS, Event.HB_GAP),
    PduType.Data: (Event.DATA, Event.DATA_BAD_CTS, Event.DATA_GAP),
    PduType.RetrData: (Event.RETR_DATA, Event.RETR_DATA_BAD_CTS, Event.RETR_DATA_GAP),
}


class NotConnected(ConnectionError):
    """A message was offered while there is no connection to carry it."""


class SafetyLayer:
    """After each call, the caller empties `outgoing` and `notices`, and heeds `deadline()`."""

    def __init__(
        self, local_id: int, remote_id: int, parameters: RastaParameters, client: bool, rng: Random
    ) -> None:
        check_ids(local_id, remote_id)
        self.local_id = local_id
        self.remote_id = remote_id
        self.parameters = parameters
        self.client = client
        self.rng = rng
        self.state = State.CLOSED
        self.outgoing: list[Pdu] = []
        self.notices: deque[Notice] = deque()
        self.buffer = SendBuffer(parameters)
        self.diagnostics = SafetyDiagnostics(parameters)
        self.now = 0.0
        self.heartbeat_phase: float | None = None
        """If set, heartbeats come a little early until they fall on this fraction of Th."""
        self.th_deadline = self.ti_deadline = inf
        self.sn_t = self.sn_r = self.cs_t = self.cs_r = self.ts_r = self.cts_r = self.cs_sent = 0

    # What the user and the clock do

    def advance(self, now: float) -> None:
        """A timer may ring a hair early, and the peer discards a timestamp that steps back."""
        if now > self.now:
            self.now = now

    def open(self, now: float) -> None:
        self.advance(now)
        self.handle(Event.OPEN_AS_CLIENT if self.client else Event.OPEN_AS_SERVER)

    def close(self, now: float, reason: int = Reason.USER_REQUEST, detail: int = 0) -> None:
        self.advance(now)
        cell = TABLE[self.state][Event.CLOSE]
        if cell.reason is not None:
            self.disconnect(reason, detail)
        elif cell.then is State.CLOSED:
            self.enter_closed(reason, detail)

    def send(self, message: bytes, now: float) -> None:
        if not 1 <= len(message) <= MAX_MESSAGE_SIZE:
            raise ValueError(f"a message has 1 to {MAX_MESSAGE_SIZE} bytes, not {len(message)}")
        self.advance(now)
        connected = self.state in CONNECTED
        if connected:
            self.buffer.messages.append(message)
        self.handle(Event.SEND)
        if not connected:
            raise NotConnected("the RaSTA connection is not up")

    def deadline(self) -> float:
        return min(self.th_deadline, self.ti_deadline)

    def tick(self, now: float) -> None:
        self.advance(now)
        if self.ti_deadline <= now:
            self.handle(Event.TI_EXPIRED)
        elif self.th_deadline <= now:
            self.th_deadline = inf
            self.handle(Event.TH_EXPIRED)

    # Checks on a received PDU, whose codes, type and length the codec has passed

    def receive(self, pdu: Pdu, now: float) -> None:
        self.advance(now)
        try:
            self.check_address(pdu)
            self.check_sequence_range(pdu)
            self.check_confirmed_sequence(pdu)
            self.check_timestamp(pdu)
        except PduError as error:
            self.reject(error.cause, str(error))
            return
        self.handle(self.classify(pdu), pdu)
        if self.state in CONNECTED:
            self.send_data()
            if pdu.type in _MWA_TYPES and self.confirmation_is_due(pdu):
                self.send_sign_of_life()

    def reject(self, cause: Cause, message: str, datagram: bytes | None = None) -> None:
        self.diagnostics.window.errors[cause] += 1
        self.notices.append(Rejected(cause, message, datagram))

    def check_address(self, pdu: Pdu) -> None:
        if pdu.receiver != self.local_id or pdu.sender != self.remote_id:
            raise PduError(
                Cause.ADDRESS,
                f"{pdu.type_name} from ID {pdu.sender:#x} to ID {pdu.receiver:#x}, "
                f"where {self.remote_id:#x} to {self.local_id:#x} is expected",
            )

    def check_sequence_range(self, pdu: Pdu) -> None:
        if (pdu.sn - self.sn_r) & MASK <= 10 * self.parameters.n_send_max:
            return
        if pdu.type not in _RESYNCHRONISING_TYPES and not self._refuses_our_request(pdu):
            raise PduError(
                Cause.SEQUENCE_RANGE, f"{pdu.type_name} with SN {pdu.sn}, far from {self.sn_r}"
            )

    def _refuses_our_request(self, pdu: Pdu) -> bool:
        """The server's SN is still unknown, but the CS shows that this answers our ConnReq."""
        return (
            pdu.type == PduType.DiscReq
            and self.state is State.CLIENT_START
            and pdu.cs == (self.sn_t - 1) & MASK
        )

    def check_confirmed_sequence(self, pdu: Pdu) -> None:
        if pdu.type in _HANDSHAKE_TYPES:
            plausible = pdu.cs == (0 if pdu.type == PduType.ConnReq else (self.sn_t - 1) & MASK)
        else:
            plausible = (pdu.cs - self.cs_r) & MASK < (self.sn_t - self.cs_r) & MASK
        if not plausible:
            raise PduError(
                Cause.CONFIRMED_SEQUENCE,
                f"{pdu.type_name} that confirms SN {pdu.cs}, which is old or was never sent",
            )

    def check_timestamp(self, pdu: Pdu) -> None:
        if pdu.type in TIMED_TYPES and (pdu.ts - self.ts_r) & MASK >= self.parameters.t_max:
            raise PduError(
                Cause.TIMESTAMP,
                f"{pdu.type_name} with timestamp {pdu.ts}, not within Tmax after {self.ts_r}",
            )

    def sn_ok(self, pdu: Pdu) -> bool:
        return pdu.sn == self.sn_r

    def cts_ok(self, pdu: Pdu) -> bool:
        return (pdu.cts - self.cts_r) & MASK < self.parameters.t_max

    def version_ok(self, pdu: Pdu) -> bool:
        return pdu.version.isdigit() and pdu.version >= VERSION

    def classify(self, pdu: Pdu) -> Event:
        if events := _TIMED_EVENTS.get(pdu.type):
            in_sequence, bad_cts, gap = events
            if self._follows_gap(pdu):
                return gap
            return in_sequence if self.cts_ok(pdu) else bad_cts
        if pdu.type == PduType.RetrReq:
            held = self.buffer.holds((pdu.cs + 1) & MASK)
            if self._follows_gap(pdu):
                return Event.RETR_REQ_GAP if held else Event.RETR_REQ_GAP_NOT_HELD
            return Event.RETR_REQ if held else Event.RETR_REQ_NOT_HELD
        if pdu.type == PduType.ConnReq:
            return Event.CONN_REQ if self.version_ok(pdu) else Event.CONN_REQ_BAD_VERSION
        if pdu.type == PduType.ConnResp:
            return Event.CONN_RESP if self.version_ok(pdu) else Event.CONN_RESP_BAD_VERSION
        return Event.RETR_RESP if pdu.type == PduType.RetrResp else Event.DISC_REQ

    def _follows_gap(self, pdu: Pdu) -> bool:
        if self.sn_ok(pdu):
            return False
        self.reject(Cause.SEQUENCE, f"{pdu.type_name} with SN {pdu.sn}, where {self.sn_r} is next")
        return True

    def confirmation_is_due(self, pdu: Pdu) -> bool:
        ahead = (self.cs_t - self.cs_sent) & MASK
        # With MWA 1 at both ends, confirming a lone heartbeat would never stop.
        return ahead >= self.parameters.mwa and (ahead > 1 or pdu.type != PduType.HB)

    # The state table and its actions

    def handle(self, event: Event, pdu: Pdu | None = None) -> None:
        before = self.state
        actions, then, reason = TABLE[before][event]
        for action in actions:
            getattr(self, action)(pdu)
            if self.state is not before:
                return
        if reason is not None:
            self.disconnect(reason, answering=pdu)
        elif then is not None:
            self.enter(then, pdu)

    def enter(self, state: State, pdu: Pdu | None) -> None:
        if state is not State.CLOSED:
            if state is State.UP and self.state not in CONNECTED:
                self.notices.append(Connected())
            self.state = state
        elif pdu is None:
            self.enter_closed(Reason.SERVICE_NOT_ALLOWED)
        else:
            self.enter_closed(pdu.reason, pdu.detail, by_peer=True)

    def enter_closed(self, reason: int, detail: int = 0, *, by_peer: bool = False) -> None:
        self.notices.append(Closed(reason, detail, by_peer, self.buffer.messages_in_doubt()))
        self.state = State.CLOSED
        self.th_deadline = self.ti_deadline = inf
        self.buffer.clear()
        self.diagnostics.end_window()

    def disconnect(self, reason: int, detail: int = 0, answering: Pdu | None = None) -> None:
        if answering is not None:
            self.cs_t = answering.sn
        self.transmit(PduType.DiscReq, disconnection_body(reason, detail))
        self.enter_closed(reason, detail)

    def initialise(self, _: Pdu | None = None) -> None:
        self.sn_t = self.initial_sequence_number()
        self.sn_r = self.cs_t = self.cs_r = self.ts_r = self.cs_sent = 0
        self.cts_r = timestamp(self.now) if self.client else 0
        self.buffer.set_window(self.parameters.n_send_max)

    def initial_sequence_number(self) -> int:
        return self.rng.getrandbits(32)

    def accept(self, pdu: Pdu) -> None:
        if pdu.type in TIMED_TYPES and not self.supervise_age(pdu):
            self.disconnect(Reason.TIMEOUT, answering=pdu)
            return
        self.sn_r = (pdu.sn + 1) & MASK
        self.cs_t = pdu.sn
        self.ts_r = pdu.ts
        self.take_cs(pdu)
        if pdu.type in DATA_TYPES:
            self.deliver(pdu)
        elif pdu.type in _HANDSHAKE_TYPES:
            self.accept_handshake(pdu)

    def supervise_age(self, pdu: Pdu) -> bool:
        """Renew Ti, unless the PDU is too old."""
        clock = timestamp(self.now)
        t_rtd = (clock + _CLOCK_GRANULARITY_MS - pdu.cts) & MASK
        if t_rtd > self.parameters.t_max:
            return False
        self.diagnostics.time_pdu(t_rtd, (clock - self.cts_r) & MASK)
        self.cts_r = pdu.cts
        self.restart_ti(self.parameters.t_max - t_rtd)
        return True

    def accept_handshake(self, pdu: Pdu) -> None:
        self.buffer.set_window(pdu.n_send_max)
        if pdu.type == PduType.ConnReq:
            self.cs_r = (self.sn_t - 1) & MASK
            self.cts_r = timestamp(self.now)
            self.restart_ti(self.parameters.t_max)

    def restart_ti(self, milliseconds: int) -> None:
        self.ti_deadline = self.now + milliseconds / 1000

    def take_cs(self, pdu: Pdu) -> None:
        self.cs_r = pdu.cs
        self.buffer.confirm(pdu.cs)

    def deliver(self, pdu: Pdu) -> None:
        self.notices.extend(split_messages(pdu.body))

    def resend(self, _: Pdu | None = None) -> None:
        self.diagnostics.retransmissions_served += 1
        self.buffer.waiting = deque(self.buffer.retransmission())
        self.buffer.unconfirmed.clear()
        self.flush()

    def send_conn_req(self, _: Pdu | None = None) -> None:
        self.queue(PduType.ConnReq, connection_body(self.parameters.n_send_max))
        self.restart_ti(self.parameters.t_max)

    def send_conn_resp(self, _: Pdu | None = None) -> None:
        self.queue(PduType.ConnResp, connection_body(self.parameters.n_send_max))

    def send_retr_req(self, _: Pdu | None = None) -> None:
        self.diagnostics.retransmissions_requested += 1
        self.queue(PduType.RetrReq)

    def send_heartbeat(self, _: Pdu | None = None) -> None:
        self.queue(PduType.HB)

    def send_sign_of_life(self, _: Pdu | None = None) -> None:
        """Any PDU will do, so a heartbeat goes only when nothing else waits."""
        if self.buffer.waiting:
            return
        if self.buffer.messages:
            self.queue(PduType.Data, self.buffer.next_data_body())
        else:
            self.send_heartbeat()

    def send_data(self, _: Pdu | None = None) -> None:
        buffer = self.buffer
        if buffer.waiting:
            self.flush()
        while buffer.messages and len(buffer.unconfirmed) < buffer.data_window:
            self.transmit(PduType.Data, buffer.next_data_body())

    # Flow control

    def queue(self, kind: int, body: bytes = b"") -> None:
        self.buffer.waiting.append((kind, body))
        self.flush()

    def flush(self) -> None:
        buffer = self.buffer
        while buffer.waiting and len(buffer.unconfirmed) < buffer.window:
            self.transmit(*buffer.waiting.popleft())

    def transmit(self, kind: int, body: bytes) -> None:
        pdu = self.build(kind, body)
        self.sn_t = (self.sn_t + 1) & MASK
        self.cs_sent = self.cs_t
        self.buffer.unconfirmed.append(pdu)
        self.outgoing.append(pdu)
        self.restart_th()

    def build(self, kind: int, body: bytes) -> Pdu:
        clock = timestamp(self.now)
        return Pdu(
            kind, self.remote_id, self.local_id, self.sn_t, self.cs_t, clock, self.ts_r, body
        )

    def restart_th(self) -> None:
        t_h = self.parameters.t_h / 1000
        self.th_deadline = self.now + t_h
        if self.heartbeat_phase is not None:
            # The small addend keeps rounding from turning "on time" into "a whole Th late".
            behind = (self.now / t_h - self.heartbeat_phase + 1e-6) % 1 - 1e-6
            self.th_deadline -= min(behind, _GREATEST_PHASE_STEP) * t_h
