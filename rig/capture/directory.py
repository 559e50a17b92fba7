"""Knows the connections by their RaSTA IDs, and decides to which attempt a PDU belongs."""

import struct
from collections import Counter
from typing import NamedTuple, Self

from protocols.rasta import STANDARD_MD4_IV
from protocols.rasta.md4 import Words
from rig.capture import endings
from rig.capture.connection import Application, Connection, Sender
from rig.capture.expectations import Expectations, KnownLink
from rig.capture.findings import ERROR, INFO, WARNING, Finding, Findings
from rig.capture.inference import Codes, Lookahead, infer, with_mended_ids
from rig.capture.records import Datagram, Moment
from rig.capture.shape import CONN_REQ, CONN_RESP, HEADERS, ahead

MOST_LINKS = 4096
"""Pairs of RaSTA IDs that are followed."""
MOST_LISTED = 5000
"""Later attempts are analysed and counted, but not listed."""
_MOST_FLOWS = 8 * MOST_LINKS

_HEADERS = struct.Struct("<4xI2xH6I")


class Header(NamedTuple):
    number: int
    kind: int
    receiver: int
    sender: int
    sn: int
    cs: int | None
    ts: int | None
    cts: int

    @classmethod
    def of(cls, payload: bytes) -> Self:
        if len(payload) >= HEADERS:
            return cls(*_HEADERS.unpack_from(payload))
        # Cut by the snap length. The redundancy number keeps step with the SN, and stands in.
        number, kind, receiver, sender, *_ = _HEADERS.unpack(payload.ljust(HEADERS, b"\0"))
        return cls(number, kind, receiver, sender, number, None, None, 0)


class Directory:
    def __init__(
        self, expectations: Expectations, findings: Findings, application: Application
    ) -> None:
        self.listed: list[Connection] = []
        self.attempts = 0
        self._expectations = expectations
        self._findings = findings
        self._application = application
        # The newest attempt first, and the one before, which one end may still believe in.
        self._links: dict[frozenset[int], list[Connection]] = {}
        self._flows: dict[bytes, tuple[int, int]] = {}
        self._retired_pdus: Counter[int] = Counter()
        self._said: set[object] = set()

    def pdus(self) -> Counter[int]:
        total = self._retired_pdus.copy()
        for attempts in self._links.values():
            for connection in attempts:
                for sender in connection.senders:
                    total.update(sender.pdus)
        return total

    def words_for(self, known: KnownLink | None) -> list[Words]:
        of_bench = known.parameters.md4_iv if known else None
        given = [self._expectations.md4_iv, of_bench, STANDARD_MD4_IV]
        return [words for words in dict.fromkeys(given) if words]

    def review(self, now: Moment, capture_ended: bool) -> None:
        for attempts in self._links.values():
            endings.review(attempts[0], now, capture_ended)

    def owner(self, flow: bytes, payload: bytes) -> Sender | None:
        """Whose a spoilt datagram is: by its IDs if they are known, or else by its channel."""
        if flow not in self._flows:
            return None
        named = struct.unpack_from("<II", payload, 12) if len(payload) >= HEADERS else ()
        ids = named if frozenset(named) in self._links else self._flows[flow]
        return self._links[frozenset(ids)][0].sender(ids[-1])

    def place(
        self, header: Header, datagram: Datagram, lookahead: Lookahead
    ) -> tuple[Sender | None, bool]:
        """The sender of a PDU, and whether its codes are right. None: it is not followed."""
        frame, time, flow, payload, size = datagram
        pair = frozenset((header.sender, header.receiver))
        attempts = self._links.get(pair, [])
        sender = _continued(attempts, header)
        if sender is None and not attempts and not self._has_room(pair, Moment(frame, time)):
            return self.owner(flow, payload) if len(pair) == 1 else None, False
        if sender is None:
            sender, is_intact = self._newcomer(attempts, header, datagram, lookahead)
        else:
            is_intact = len(payload) < size or sender.intact(payload)
        if is_intact:
            self._flows[flow] = header.receiver, header.sender
            if len(self._flows) > _MOST_FLOWS:
                self._flows.clear()
        return sender, is_intact

    def _newcomer(
        self, attempts: list[Connection], header: Header, datagram: Datagram, lookahead: Lookahead
    ) -> tuple[Sender, bool]:
        """A PDU that continues nothing opens a connection, unless it is only damaged."""
        frame, time, flow, payload, size = datagram
        is_cut, opens = len(payload) < size, header.kind in (CONN_REQ, CONN_RESP)
        current = attempts[0].sender(header.sender) if attempts else None
        if current and not opens and not is_cut and not current.intact(payload):
            return current, False
        known = self._expectations.links.get(frozenset((header.sender, header.receiver)))
        codes = infer(lookahead.same_attempt(datagram), self.words_for(known))
        is_intact = is_cut or codes.verifier()(payload)
        if current and not is_intact:
            return current, False
        if codes.samples == 1 and not current and not codes.is_proved:
            # A lone PDU between unheard-of ends may have a damaged ID.
            if mended := with_mended_ids(payload, self.words_for(known)):
                datagram = frame, time, flow, mended, size
                if sender := self.place(Header.of(mended), datagram, lookahead)[0]:
                    return sender, False
            owner = None if opens else self.owner(flow, payload)
            if owner and not owner.intact(payload):
                return owner, False
        is_client = header.kind == CONN_REQ if opens else header.sender < header.receiver
        if current and not opens:
            is_client = current is current.connection.client
        ids = (header.sender, header.receiver) if is_client else (header.receiver, header.sender)
        connection = self._open(ids, codes, Moment(frame, time), known, opens)
        return connection.sender(header.sender), is_intact

    def _open(
        self, ids: tuple[int, int], codes: Codes, at: Moment, known: KnownLink | None, opens: bool
    ) -> Connection:
        attempts = self._links.setdefault(frozenset(ids), [])
        if attempts:
            endings.superseded(attempts[0], at, opens)
        connection = Connection(
            self.attempts, ids, codes, at, known, self._findings, self._application
        )
        attempts.insert(0, connection)
        for retired in attempts[2:]:
            for sender in retired.senders:
                self._retired_pdus.update(sender.pdus)
                sender.pdus.clear()
        del attempts[2:]
        self.attempts += 1
        if len(self.listed) < MOST_LISTED:
            self.listed.append(connection)
        if self._first_time(frozenset(ids), codes.check_code, codes.safety_code, codes.md4_iv):
            self._report_codes(connection)
        return connection

    def _has_room(self, pair: frozenset[int], at: Moment) -> bool:
        if len(self._links) >= MOST_LINKS and self._first_time("full"):
            message = (
                f"The capture has more than {MOST_LINKS:,} pairs of RaSTA IDs. Those that first "
                "appear from here on are not analysed; filter the capture, and analyse each part."
            )
            self._findings.add(Finding("too_many_links", ERROR, *at, message))
        return len(pair) == 2 and len(self._links) < MOST_LINKS

    def _first_time(self, *what: object) -> bool:
        is_new = what not in self._said
        self._said.add(what)
        return is_new

    def _report_codes(self, connection: Connection) -> None:
        codes, known, at = connection.codes, connection.known, connection.start
        given = self._expectations.md4_iv or (known and known.parameters.md4_iv)
        if codes.samples and codes.check_code is None:
            message = (
                f"The {codes.check_size}-byte check codes of {connection.name} fit none of the "
                "options b to e. The traffic is analysed without verifying them."
            )
            connection.report("unknown_check_code", WARNING, at, message)
        if codes.samples and codes.words_unknown:
            tried = "the given or the standard" if given else "the standard"
            message = (
                f"No safety code of {connection.name} verifies with {tried} MD4 words, so the "
                "words are probably the network's own. The traffic is analysed, but damage could "
                "pass unseen; give the words with --md4-iv."
            )
            connection.report("unknown_md4_iv", WARNING if given else INFO, at, message)
        elif given and codes.md4_iv not in (None, given):
            fitting = "standard" if codes.md4_iv == STANDARD_MD4_IV else "bench file's"
            message = (
                f"The given MD4 words do not fit {connection.name}. The {fitting} words do, "
                "and are used."
            )
            connection.report("unknown_md4_iv", WARNING, at, message)
        if known and codes.check_code:
            wanted = known.parameters.check_code, known.parameters.safety_code
            if wanted != (codes.check_code, codes.safety_code):
                message = (
                    f"{connection.name} uses check code {codes.check_code} and safety code "
                    f"{codes.safety_code}; the bench file says {wanted[0]} and {wanted[1]}."
                )
                connection.report("bench_differs", WARNING, at, message)


def _continued(attempts: list[Connection], header: Header) -> Sender | None:
    """The end, in one of the attempts known, whose sequence this PDU carries on or begins."""
    if not attempts:
        return None
    current = attempts[0]
    sender = current.sender(header.sender)
    if header.kind == CONN_REQ:
        if sender is not current.client or current.ended:
            return None
        if current.request:  # the same request with other bytes is a changed copy
            return sender if header.cs is not None and header.sn == sender.first_sn else None
        precedes = sender.count and 0 < ahead(sender.first_sn, header.sn) < 4
        answered = not sender.count and sender.peer.count <= 1
        return sender if (precedes or answered) and sender.peer.count < 4 else None
    if header.kind == CONN_RESP:
        if sender is not current.server:
            return None
        if sender.count:
            return sender if 0 <= ahead(sender.first_sn, header.sn) < 4 > sender.count else None
        return sender if not current.ended or header.cs == sender.peer.first_sn else None
    for connection in attempts:
        candidate = connection.sender(header.sender)
        if candidate.continues(header.number, header.sn, header.ts):
            return candidate
    return None if sender.count else sender
