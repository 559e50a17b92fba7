"""One attempt at a RaSTA connection, and each of its two ends, as a capture shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from protocols.rasta import PduType, RastaParameters
from rig.capture.channels import Channels
from rig.capture.expectations import KnownLink
from rig.capture.findings import Finding, Findings, Severity
from rig.capture.inference import Codes
from rig.capture.outbox import Outbox
from rig.capture.records import Moment
from rig.capture.shape import ahead

_NEAR = 1000
_EULYNX = RastaParameters()
_NO_PDUS = dict.fromkeys(map(int, PduType), 0)


class Message(NamedTuple):
    """An application message, in the frame that first showed its PDU."""

    frame: int
    time: float
    sender: "Sender"
    data: bytes
    resent: bool = False
    cut: bool = False


class Application(Protocol):
    """The layer above."""

    def deliver(self, message: Message) -> None:
        """In the order in which the receiver gets them, each once."""

    def note(self, message: Message) -> None:
        """A message that was on the wire, but is a repeat or never reached the receiver."""

    def review(self, connection: "Connection", now: float, ended: bool) -> None:
        """Report what is overdue."""


@dataclass(frozen=True, slots=True)
class Disconnect:
    by: "Sender"
    reason: int | None
    """None where the snap length cut it off."""
    detail: int | None
    at: Moment


class Connection:
    def __init__(
        self,
        index: int,
        ids: tuple[int, int],
        codes: Codes,
        start: Moment,
        known: KnownLink | None,
        findings: Findings,
        application: Application,
    ) -> None:
        self.index = index
        self.codes = codes
        self.start = start
        self.known = known
        self.parameters = known.parameters if known else _EULYNX
        self.application = application
        self.client, self.server = Sender(self, ids[0]), Sender(self, ids[1])
        self.client.peer, self.server.peer = self.server, self.client
        self.request: Moment | None = None
        self.response: Moment | None = None
        self.disconnect: Disconnect | None = None
        self.ended = False
        """By a DiscReq, a new attempt or the end of the capture."""
        self.superseded = False
        self.blind_spots = 0
        """Goes up whenever messages may have passed that the capture does not show."""
        self.dialects: dict[str, list[str]] = {}
        """By protocol, all that fit."""
        self.said: set[object] = set()
        """The findings that are made only once."""
        self._findings = findings

    @property
    def name(self) -> str:
        ids = f"{self.client.name} to {self.server.name}"
        return f"{self.known.name} ({ids})" if self.known else ids

    @property
    def senders(self) -> tuple["Sender", "Sender"]:
        return self.client, self.server

    @property
    def last(self) -> Moment:
        return max(self.start, self.client.last, self.server.last)

    @property
    def patience(self) -> float:
        """Seconds of silence after which an end must have given up."""
        t_max = self.parameters.t_max / 1000
        return t_max if self.known else max(t_max, *(5 * end.heartbeat for end in self.senders))

    def sender(self, rasta_id: int) -> "Sender":
        return self.client if rasta_id == self.client.id else self.server

    def first_time(self, *what: object) -> bool:
        if what in self.said or len(self.said) > _NEAR:
            return False
        self.said.add(what)
        return True

    def report(
        self, code: str, severity: Severity, at: Moment, message: str, related: Iterable[int] = ()
    ) -> None:
        others = tuple(dict.fromkeys(frame for frame in related if frame not in (0, at.frame)))
        self._findings.add(Finding(code, severity, *at, message, others[:20], self.index))


class Sender:
    """One end, and the last PDU that it sent in sequence."""

    __slots__ = (
        "channels",
        "check_size",
        "code_size",
        "confirming_frame",
        "connection",
        "count",
        "cs",
        "cts",
        "first_sn",
        "frame",
        "heartbeat",
        "id",
        "intact",
        "longest_trip",
        "number",
        "outbox",
        "overtaken",
        "pdus",
        "peer",
        "rejected",
        "sn",
        "time",
        "trip",
        "ts",
    )

    def __init__(self, connection: Connection, rasta_id: int) -> None:
        self.connection = connection
        self.id = rasta_id
        self.peer = self
        self.intact = connection.codes.verifier()
        self.check_size = connection.codes.check_size
        self.code_size = self.check_size + connection.codes.safety_code.size
        self.pdus = _NO_PDUS.copy()
        self.count = self.rejected = 0
        self.frame, self.time = 0, 0.0
        self.first_sn = self.sn = self.cs = -2
        self.number = self.ts = self.cts = 0
        self.confirming_frame = 0
        """Where it last confirmed something new."""
        self.overtaken = False
        """The peer has confirmed more than the capture has shown so far."""
        self.heartbeat = 0.0
        """The longest pause before a heartbeat, which tells its Th."""
        self.trip = self.longest_trip = 0.0
        """RaSTA's Trtd in ms: how old the own timestamp is when the peer's echo of it arrives."""
        self.channels = Channels(self)
        self.outbox = Outbox(self)

    @property
    def name(self) -> str:
        return f"{self.id:#x}"

    @property
    def last(self) -> Moment:
        return Moment(self.frame, self.time)

    def continues(self, number: int, sn: int, ts: int | None) -> bool:
        """Whether a PDU belongs to this connection, rather than to one whose start was missed."""
        if not self.count:
            return False
        step = ahead(sn, self.sn)
        if step <= 0 and ts is not None and ahead(ts, self.ts) > _NEAR:
            return False
        return abs(step) <= _NEAR or abs(step - ahead(number, self.number)) <= _NEAR

    def confirms(self, frame: int, time: float, cs: int, cts: int) -> None:
        """Take in what a Heartbeat, Data or RetrData says of the peer's PDUs."""
        peer = self.peer
        if cs != self.cs:
            self.cs, self.cts, self.confirming_frame = cs, cts, frame
            outbox = peer.outbox
            peer.overtaken = not peer.count or (peer.sn - cs) & 0x80000000 != 0
            if peer.overtaken or outbox.unconfirmed or outbox.gaps:
                outbox.confirmed(cs, frame)
        since = (peer.ts - cts) & 0xFFFFFFFF
        if since < 3_600_000 and peer.count:
            peer.trip = trip = (time - peer.time) * 1000 + since
            if trip > peer.longest_trip:
                peer.longest_trip = trip
