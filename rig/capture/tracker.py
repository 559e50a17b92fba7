"""Sorts datagrams into connections, verifies them, and counts each PDU once."""

import struct
from collections.abc import Callable, Iterable

from protocols.rasta import PduError
from protocols.rasta.pdu import VERSION, split_messages
from rig.capture import endings
from rig.capture.channels import FirstCopy
from rig.capture.connection import Connection, Disconnect, Message, Sender
from rig.capture.damage import report_damage
from rig.capture.directory import Directory, Header
from rig.capture.findings import WARNING
from rig.capture.inference import Lookahead
from rig.capture.records import Datagram, Moment
from rig.capture.shape import (
    BODY_SIZES,
    CONN_REQ,
    CONN_RESP,
    DATA,
    DISC_REQ,
    HB,
    HEADERS,
    RETR_DATA,
    RETR_REQ,
    RETR_RESP,
    UP_TO_IDS,
    ahead,
    pdu_size,
)

# Both IDs are read as one number, which is the key of a sender.
_HEADERS = struct.Struct("<H2xIHHQ4I")
_MEMORY_FOR_TWINS, _COST_OF_A_TWIN = 6 * 2**20, 240
_BEFORE_THE_FIRST = 64
_REPEATED_REQUEST = 1.0

Trace = Callable[[Sender, Datagram, bool], None]
"""Hears of each distinct PDU, and of each damaged frame, for which the flag is False."""


class Tally:
    """How many frames of some kind there were, and the first of them."""

    def __init__(self) -> None:
        self.count = 0
        self.first = Moment(0, 0.0)

    def add(self, frame: int, time: float) -> None:
        if not self.count:
            self.first = Moment(frame, time)
        self.count += 1


class Tracker:
    def __init__(self, directory: Directory) -> None:
        self.duplicates = Tally()
        self.cut = Tally()
        self._directory = directory
        self.trace: Trace | None = None
        self._senders: dict[int, Sender] = {}
        # A twin is verified by comparison with its first copy. Two generations bound the memory.
        self._recent: dict[bytes, FirstCopy] = {}
        self._older: dict[bytes, FirstCopy] = {}
        self._room = _MEMORY_FOR_TWINS

    def run(self, datagrams: Iterable[Datagram]) -> None:
        self._lookahead = Lookahead(datagrams)
        for datagram in self._lookahead:
            frame, time, flow, payload, _ = datagram
            first = self._recent.get(payload) or self._older.get(payload)
            if first is None:
                if not self._routine(datagram):
                    self._examine(datagram)
            elif not first.sender.channels.carried(first, frame, time, flow):
                self._repeated(first, datagram)
        self._recent, self._older = {}, {}  # makes room for the report

    def _routine(self, datagram: Datagram) -> bool:
        """The quick way for an intact Heartbeat or Data that is next in its connection."""
        frame, time, _, payload, size = datagram
        if not HEADERS <= size == len(payload):
            return False
        length, number, safety_size, kind, ids, sn, cs, ts, cts = _HEADERS.unpack_from(payload)
        sender = self._senders.get(ids)
        if sender is None or sn != sender.sn + 1:
            return False
        end, outbox = size - sender.code_size, sender.outbox
        if not length == size == 8 + safety_size + sender.check_size:
            return False
        if outbox.gaps or outbox.retransmission or sender.overtaken or sender.connection.ended:
            return False
        if kind == HB and end == HEADERS and sender.intact(payload):
            if time - sender.time > sender.heartbeat:
                sender.heartbeat = time - sender.time
            sender.confirms(frame, time, cs, cts)
        elif kind == DATA and _is_one_message(payload, end) and sender.intact(payload):
            sender.confirms(frame, time, cs, cts)
            outbox.send(sn, Message(frame, time, sender, payload[HEADERS + 2 : end]), 1)
        else:
            return False
        sender.frame, sender.time = frame, time
        sender.number, sender.sn, sender.ts = number, sn, ts
        self._count(sender, kind, datagram)
        return True

    def _count(self, sender: Sender, kind: int, datagram: Datagram) -> None:
        frame, time, flow, payload, size = datagram
        first = self._recent[payload] = FirstCopy(sender, time, sender.count)
        sender.count += 1
        sender.pdus[kind] += 1
        sender.channels.carried(first, frame, time, flow)
        self._room -= size + _COST_OF_A_TWIN
        if self._room < 0:
            self._older, self._recent, self._room = self._recent, {}, _MEMORY_FOR_TWINS
        if self.trace:
            self.trace(sender, datagram, True)

    def _repeated(self, first: FirstCopy, datagram: Datagram) -> None:
        """The same bytes on the same channel: a mirror port's work, or a repeat of a whole run."""
        frame, time, _, payload, _ = datagram
        connection, delay = first.sender.connection, time - first.time
        is_request = int.from_bytes(payload[10:12], "little") == CONN_REQ
        anew = is_request and (connection.ended or delay > _REPEATED_REQUEST)
        if delay > 0.05 and (anew or connection.superseded):
            self._examine(datagram)
        else:
            self.duplicates.add(frame, time)

    def _examine(self, datagram: Datagram) -> None:
        frame, time, flow, payload, size = datagram
        if not flow:
            self._directory.review(Moment(frame, time), capture_ended=False)
            return
        is_shaped = pdu_size(payload) == size > 0
        if len(payload) < size and (is_shaped or payload[:4] == struct.pack("<I", size & 0xFFFF)):
            self.cut.add(frame, time)
        if not is_shaped or len(payload) < UP_TO_IDS:
            if len(payload) >= size and (owner := self._directory.owner(flow, payload)):
                self._reject(owner, datagram)
            return
        header = Header.of(payload)
        sender, is_intact = self._directory.place(header, datagram, self._lookahead)
        if sender is None:
            return
        messages = self._messages(sender, header.kind, datagram) if is_intact else None
        if messages is None:
            self._reject(sender, datagram)
            return
        self._senders[header.sender << 32 | header.receiver] = sender
        self._take(sender, header, messages, datagram)

    def _reject(self, sender: Sender, datagram: Datagram) -> None:
        if self.trace:
            self.trace(sender, datagram, False)
        report_damage(sender, datagram, self._directory.words_for(sender.connection.known))

    def _messages(self, sender: Sender, kind: int, datagram: Datagram) -> list[Message] | None:
        """None if the body does not fit the type."""
        frame, time, _, payload, size = datagram
        body_size = size - sender.code_size - HEADERS
        if kind in BODY_SIZES:
            return [] if body_size == BODY_SIZES[kind] else None
        body, resent = payload[HEADERS : HEADERS + max(body_size, 0)], kind == RETR_DATA
        if len(body) == body_size:
            try:
                return [Message(frame, time, sender, m, resent) for m in split_messages(body)]
            except PduError:
                return None
        messages = []
        while len(body) >= (end := 2 + int.from_bytes(body[:2], "little")):
            messages.append(Message(frame, time, sender, body[2:end], resent))
            body = body[end:]
        return [*messages, Message(frame, time, sender, body[2:], resent, cut=True)]

    def _take(
        self, sender: Sender, header: Header, messages: list[Message], datagram: Datagram
    ) -> None:
        at, kind, outbox = Moment(*datagram[:2]), header.kind, sender.outbox
        step = ahead(header.sn, sender.sn) if sender.count else 1
        if step <= 0 and not self._was_missing(sender, header, datagram):
            return
        if step > 0:
            self._advance(sender, header, step, at)
        self._count(sender, kind, datagram)
        is_awaited = step > 0 or outbox.fill(header.sn) or ahead(header.sn, sender.first_sn) < 0
        if kind != DISC_REQ and (sender.connection.ended or not is_awaited):
            for message in messages:
                sender.connection.application.note(message)
            return
        if step > 0 and kind in (HB, DATA, RETR_DATA) and header.cs is not None:
            sender.confirms(*at, header.cs, header.cts)
        if step > 0 and kind in (HB, DATA):
            outbox.expire(at.time)
            if not outbox.gaps:  # What is missing may be resent data that is only late.
                outbox.resumed()
        # What follows from such a PDU has already gone by, so nothing can be judged by it.
        is_stale = sender.overtaken or ahead(header.sn, sender.first_sn) < 0
        sender.connection.blind_spots += is_stale
        for message in messages:
            outbox.send(header.sn, message, len(messages))
        if step <= 0:
            outbox.release()
        sender.connection.blind_spots += is_stale
        sender.overtaken = sender.overtaken and ahead(sender.peer.cs, sender.sn) > 0
        if kind not in (HB, DATA, RETR_DATA):
            _control(sender, header, at, datagram[3][HEADERS:])

    def _advance(self, sender: Sender, header: Header, step: int, at: Moment) -> None:
        # These two jump the queue, and so skip the numbers of PDUs that were never sent.
        jumps = header.kind in (RETR_RESP, DISC_REQ) and ahead(header.number, sender.number) == 1
        if not sender.count:
            sender.first_sn = header.sn
        elif step > 1 and not jumps and not sender.connection.ended:
            sender.outbox.gap(sender.sn + 1, sender.sn + step - 1, at)
        elif header.kind == HB:
            sender.heartbeat = max(sender.heartbeat, at.time - sender.time)
        sender.frame, sender.time = at
        sender.number, sender.sn, sender.ts = header.number, header.sn, header.ts or 0

    def _was_missing(self, sender: Sender, header: Header, datagram: Datagram) -> bool:
        """Whether a PDU that is behind the sequence is new to the capture."""
        frame, time, flow, payload, size = datagram
        connection = sender.connection
        if sender.outbox.was_missing(header.sn):
            return True
        # Where a capture begins, the slower channel still shows PDUs from before its first.
        if 0 < ahead(sender.first_sn, header.sn) <= _BEFORE_THE_FIRST:
            return connection.first_time("early", sender.id, header.sn)
        if ahead(sender.sn, header.sn) < 4 and len(payload) == size:
            message = (
                f"This frame has the sequence number of an earlier PDU from {sender.name}, but "
                "other bytes. One of the two was changed where no verified code protects it."
            )
            connection.report("copies_differ", WARNING, Moment(frame, time), message)
        index = max(sender.count - 1 - ahead(sender.sn, header.sn), 0)
        sender.channels.carried(FirstCopy(sender, time, index), frame, time, flow)
        return False


def _is_one_message(payload: bytes, end: int) -> bool:
    return end > HEADERS + 2 and payload[HEADERS] | payload[HEADERS + 1] << 8 == end - HEADERS - 2


def _control(sender: Sender, header: Header, at: Moment, body: bytes) -> None:
    connection = sender.connection
    if header.kind == RETR_REQ:
        sender.peer.outbox.requested(at, sender.cs if header.cs is None else header.cs)
    elif header.kind == RETR_RESP:
        sender.outbox.responded(at)
    elif header.kind != DISC_REQ:
        _handshake(connection, sender, header.kind, at, body[:4])
    elif connection.disconnect is None:
        detail, reason = struct.unpack_from("<HH", body) if len(body) >= 4 else (None, None)
        if not reason and header.cs is not None:
            sender.peer.outbox.confirmed(header.cs, at.frame)
        endings.disconnected(connection, Disconnect(sender, reason, detail, at), header.ts)


def _handshake(
    connection: Connection, sender: Sender, kind: int, at: Moment, version: bytes
) -> None:
    if kind == CONN_RESP:
        connection.response = at
    else:
        connection.request = at
    if len(version) == len(VERSION) and version != VERSION:
        message = f"{sender.name} offers RaSTA version {version.decode('latin-1')!r}, not '0303'."
        connection.report("rasta_version", WARNING, at, message)
