"""Both layers joined: datagrams on one side, application messages on the other."""

from collections import deque
from enum import Enum, auto
from random import Random

from protocols.rasta.late_twins import LateTwins
from protocols.rasta.parameters import RastaParameters
from protocols.rasta.pdu import Cause, Pdu, PduCodec, PduError, PduType, Reason, describe_reason
from protocols.rasta.redundancy import RedundancyLayer
from protocols.rasta.safety import SafetyLayer
from protocols.rasta.states import CONNECTED, State

_WITHOUT_PEER = frozenset({State.CLOSED, State.DOWN})


class Receipt(Enum):
    FOREIGN = auto()
    """Corrupted, or not from the peer."""
    DUPLICATE = auto()
    """Nothing has changed but the channel's statistics."""
    GENUINE = auto()


FOREIGN, DUPLICATE, GENUINE = Receipt


class Connection:
    """After each call, the caller empties `datagrams` onto every channel, empties
    `safety.notices`, and arranges to call `tick` at `deadline()`.

    Codes, IDs and the range of the SN are checked before the redundancy layer sees a PDU. So
    one that is corrupted, foreign or left from an earlier connection cannot displace a good one.
    """

    def __init__(
        self,
        local_id: int,
        remote_id: int,
        parameters: RastaParameters,
        *,
        channels: int,
        rng: Random,
        client: bool | None = None,
    ) -> None:
        if client is None:
            client = local_id < remote_id
        self.codec = PduCodec.of(parameters)
        self.safety = SafetyLayer(local_id, remote_id, parameters, client, rng)
        self.redundancy = RedundancyLayer(parameters, channels)
        self.datagrams: deque[bytes] = deque()
        self._late_twins = LateTwins(parameters.t_max)
        self._last_datagram: bytes | None = None
        self._last_decoded: tuple[int, Pdu]

    @property
    def up(self) -> bool:
        return self.safety.state in CONNECTED

    def open(self, now: float) -> None:
        self.safety.open(now)
        self.encode_outgoing()

    def close(self, now: float, reason: int = Reason.USER_REQUEST, detail: int = 0) -> None:
        self.safety.close(now, reason, detail)
        self.encode_outgoing()

    def send(self, message: bytes, now: float) -> None:
        try:
            self.safety.send(message, now)
        finally:
            self.encode_outgoing()

    def receive(self, datagram: bytes, channel: int, now: float) -> Receipt:
        twin = datagram == self._last_datagram
        try:
            number, pdu = self._last_decoded if twin else self.decode(datagram)
        except PduError as error:
            self.safety.reject(error.cause, str(error), datagram)
            return FOREIGN
        if self._late_twins.ended and self._late_twins.include(pdu, now):
            return DUPLICATE
        try:
            if self.safety.state not in CONNECTED:
                self.check_attempt(pdu)
            elif self.redundancy.is_duplicate(number):
                self.redundancy.diagnostics.copy(number, channel, now)
                return DUPLICATE
            self.safety.check_sequence_range(pdu)
            self._pass_up(self.redundancy.receive(number, pdu, channel, now), now)
        except PduError as error:
            self.safety.reject(error.cause, str(error))
        return GENUINE

    def decode(self, datagram: bytes) -> tuple[int, Pdu]:
        decoded = self.codec.decode(datagram)
        self.safety.check_address(decoded[1])
        # The copy from the next channel is usually the very next datagram.
        self._last_datagram, self._last_decoded = datagram, decoded
        return decoded

    def check_attempt(self, pdu: Pdu) -> None:
        """Name what shows that the two ends disagree about the connection or their roles."""
        state = self.safety.state
        if pdu.type == PduType.ConnReq and self.safety.client:
            self.safety.reject(Cause.ROLE, "ConnReq from the peer, but this side is the client too")
        if state is State.CLOSED or (state is State.DOWN and pdu.type != PduType.ConnReq):
            reason = f" with {describe_reason(pdu.reason)}" if pdu.type == PduType.DiscReq else ""
            raise PduError(Cause.NO_CONNECTION, f"{pdu.type_name}{reason} outside a connection")

    def deadline(self) -> float:
        """Infinite when no timer runs."""
        deferred = self.redundancy.deadline()
        return self.safety.deadline() if deferred is None else min(deferred, self.safety.deadline())

    def tick(self, now: float) -> None:
        if self.redundancy.deferred:
            self._pass_up(self.redundancy.tick(now), now)
        self.safety.tick(now)
        self.encode_outgoing()

    def encode_outgoing(self) -> None:
        outgoing = self.safety.outgoing
        for pdu in outgoing:
            self.datagrams.append(self.codec.encode(self.redundancy.next_number(), pdu))
        outgoing.clear()
        # In Down too: a refused ConnReq must not make the next one look like its duplicate.
        if self.safety.state in _WITHOUT_PEER:
            self.redundancy.reset()
            self._late_twins.end_connection(self.safety.now)

    def _pass_up(self, pdus: list[Pdu], now: float) -> None:
        if not pdus:
            return
        for pdu in pdus:
            if self.safety.state is not State.CLOSED:
                self._late_twins.note(pdu)
                self.safety.receive(pdu, now)
        self.encode_outgoing()
