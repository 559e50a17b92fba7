"""What the safety layer has yet to send, and what the peer has yet to confirm."""

from collections import deque
from contextlib import suppress

from protocols.rasta.parameters import RastaParameters
from protocols.rasta.pdu import DATA_TYPES, Pdu, PduError, PduType, data_body, split_messages
from protocols.rasta.wrapping import HALF_RANGE, MASK

# If data filled both sides' windows, neither could confirm, ask again or reveal a lost tail.
_SLOTS_KEPT_FROM_DATA = 3


class SendBuffer:
    def __init__(self, parameters: RastaParameters) -> None:
        self._parameters = parameters
        self.unconfirmed: deque[Pdu] = deque()
        self.waiting: deque[tuple[int, bytes]] = deque()
        """Types and bodies that wait for room in the window. They get their SN as they leave."""
        self.messages: deque[bytes] = deque()
        """The user's messages, which follow those."""
        self.set_window(parameters.n_send_max)

    def set_window(self, peer_n_send_max: int) -> None:
        self.window = max(peer_n_send_max, 1)
        enough_for_mwa = min(self._parameters.mwa, self.window - 1)
        self.data_window = max(self.window - _SLOTS_KEPT_FROM_DATA, enough_for_mwa, 1)

    def clear(self) -> None:
        self.unconfirmed.clear()
        self.waiting.clear()
        self.messages.clear()

    def next_data_body(self) -> bytes:
        count = min(len(self.messages), self._parameters.n_max_packet)
        return data_body([self.messages.popleft() for _ in range(count)])

    def confirm(self, cs: int) -> None:
        unconfirmed = self.unconfirmed
        while unconfirmed and (cs - unconfirmed[0].sn) & MASK < HALF_RANGE:
            unconfirmed.popleft()

    def holds(self, sn: int) -> bool:
        return any(pdu.sn == sn for pdu in self.unconfirmed)

    def retransmission(self) -> list[tuple[int, bytes]]:
        """The series that replaces everything unconfirmed and waiting."""
        sent = [(pdu.type, pdu.body) for pdu in self.unconfirmed if pdu.type in DATA_TYPES]
        again = sent + [entry for entry in self.waiting if entry[0] == PduType.RetrData]
        return [
            (PduType.RetrResp, b""),
            *((PduType.RetrData, body) for _, body in again),
            # Data would end it too, but librasta leaves RetrRun only on a heartbeat.
            (PduType.HB, b""),
            *(entry for entry in self.waiting if entry[0] in (PduType.Data, PduType.RetrReq)),
        ]

    def messages_in_doubt(self) -> int:
        entries = [*((pdu.type, pdu.body) for pdu in self.unconfirmed), *self.waiting]
        count = len(self.messages)
        for kind, body in entries:
            if kind in DATA_TYPES:
                with suppress(PduError):  # a test may have injected any body
                    count += len(split_messages(body))
        return count
