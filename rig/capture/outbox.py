"""Follows what one end sent until its peer confirms it: gaps, retransmissions, lost messages.

A gap in the capture proves nothing by itself. The peer's next word decides: if it confirms the
missing PDUs, the capture missed them; if it asks for them again, the network lost them.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rig.capture.findings import ERROR, INFO, WARNING, counted, frames_named
from rig.capture.records import Moment
from rig.capture.shape import ahead

if TYPE_CHECKING:
    from rig.capture.connection import Message, Sender

_MOST_UNCONFIRMED, _MOST_GAPS = 256, 32


@dataclass(slots=True)
class Sent:
    sn: int
    message: "Message"
    delivered: bool
    """False while it waits behind a gap, as it does in the receiver."""
    packed: int
    blind_spots: int


class Gap(NamedTuple):
    first: int
    last: int
    shown: Moment

    @property
    def size(self) -> int:
        return ahead(self.last, self.first) + 1


class Damage(NamedTuple):
    at: Moment
    sn: int
    is_data: bool


@dataclass(slots=True)
class Retransmission:
    at: Moment
    requested: bool
    cause: str = ""
    related: list[int] = field(default_factory=list)
    accepted: int | None = None
    """The last SN that the receiver had accepted."""
    response: Moment | None = None
    owed: list[Sent] = field(default_factory=list)
    damaged_data: list[Moment] = field(default_factory=list)
    resent: list[int] = field(default_factory=list)
    complete: bool = True
    """False if the capture lacks a part of it."""


class Outbox:
    __slots__ = ("_all_gaps", "_damage", "_sender", "gaps", "retransmission", "unconfirmed")

    def __init__(self, sender: "Sender") -> None:
        self.unconfirmed: list[Sent] = []
        self.gaps: list[Gap] = []
        self.retransmission: Retransmission | None = None
        self._all_gaps: list[Gap] = []
        self._damage: list[Damage] = []
        self._sender = sender

    @property
    def _awaits_response(self) -> bool:
        return self.retransmission is not None and self.retransmission.response is None

    def send(self, sn: int, message: "Message", packed: int) -> None:
        sent = Sent(sn, message, False, packed, self._sender.connection.blind_spots)
        self.unconfirmed.append(sent)
        if len(self.unconfirmed) > _MOST_UNCONFIRMED:
            self._deliver(self.unconfirmed.pop(0))
        if message.resent and self._repeats(message):
            sent.delivered = True
            self._sender.connection.application.note(message)
        elif not self.gaps and not self._awaits_response:
            self._deliver(sent)

    def damaged(self, damage: Damage) -> None:
        self._damage = [*self._damage[-_MOST_GAPS:], damage]

    def gap(self, first: int, last: int, shown: Moment) -> None:
        sender = self._sender
        self.gaps.append(Gap(first, last, shown))
        self._all_gaps = [*self._all_gaps[-_MOST_GAPS:], self.gaps[-1]]
        if self.retransmission and self.retransmission.response:
            self.retransmission.complete = False
        if sender.overtaken:
            self.confirmed(sender.peer.cs, sender.peer.confirming_frame)
        elif len(self.gaps) > _MOST_GAPS:
            self._survived(self.gaps.pop(0))

    def fill(self, sn: int) -> bool:
        """Whether the receiver still waits for this late PDU."""
        return _take_out(sn, self.gaps)

    def was_missing(self, sn: int) -> bool:
        """Whether this late PDU belongs in a gap, settled or not."""
        return _take_out(sn, self._all_gaps)

    def release(self) -> None:
        """Deliver what no gap holds back any more."""
        if self._awaits_response:
            return
        self.unconfirmed.sort(key=lambda sent: ahead(sent.sn, self._sender.sn))
        for sent in self.unconfirmed:
            if not self.gaps or ahead(sent.sn, self.gaps[0].first) < 0:
                self._deliver(sent)

    def confirmed(self, cs: int, frame: int) -> None:
        sender, gaps, unconfirmed = self._sender, self.gaps, self.unconfirmed
        if gaps and ahead(cs, gaps[0].first) >= 0:
            sender.connection.blind_spots += 1
            while gaps and ahead(cs, gaps[0].last) >= 0:
                self._missed(
                    gaps.pop(0), f"{sender.peer.name} confirmed it in frame {frame}", frame
                )
            self.release()
        while unconfirmed and not (cs - unconfirmed[0].sn) & 0x80000000:
            self._deliver(unconfirmed.pop(0))
        if sender.overtaken:
            sender.connection.blind_spots += 1

    def expire(self, now: float) -> None:
        """Without the peer's word: a sender that carries on for Tmax has had its PDUs accepted."""
        sender = self._sender
        if self._awaits_response or (sender.peer.count and now - sender.peer.time < 60):
            return
        while self.gaps and now - self.gaps[0].shown.time > sender.connection.patience:
            self._survived(self.gaps.pop(0))

    def requested(self, at: Moment, cs: int) -> None:
        """The peer sent a RetrReq."""
        if self.retransmission and self.retransmission.response:
            self.retransmission.complete = False
            self.unconfirmed += self.retransmission.owed
            self.resumed()
        self.confirmed(cs, at.frame)
        self.retransmission = self.retransmission or Retransmission(at, True, accepted=cs)

    def responded(self, at: Moment) -> None:
        """This end sent a RetrResp."""
        if self.retransmission and self.retransmission.response:
            self.resumed()
        run = self.retransmission = self.retransmission or Retransmission(at, False)
        self._explain(run)
        run.response = at
        run.owed, self.unconfirmed, self.gaps = self.unconfirmed, [], []
        for sent in run.owed:
            if not sent.delivered:
                self._sender.connection.application.note(sent.message)

    def resumed(self) -> None:
        """This end sent the Heartbeat or Data that ends a retransmission."""
        run, sender = self.retransmission, self._sender
        if run is None or run.response is None:
            return
        self.retransmission = None
        answer = f"resent {counted(len(run.resent), 'message')}" if run.resent else "resent nothing"
        if run.resent:
            answer += f" ({frames_named(run.resent)})"
        self._report(run, f"{sender.name} answered in frame {run.response.frame} and {answer}.")
        if run.requested and run.complete:
            self._lost(run, "The connection stayed up, so the receiver cannot know.")
        if run.owed or not run.complete:
            sender.connection.blind_spots += 1

    def close(self, abnormal: bool) -> None:
        """The connection or the capture has ended."""
        sender, run = self._sender, self.retransmission
        if run and not run.response:
            self._explain(run)
            run.owed = self.unconfirmed
        if run:
            ending = "connection" if abnormal else "capture or the connection"
            self._report(run, f"The {ending} ended before the retransmission did.")
            if abnormal and run.requested and sender.count:
                self._lost(run, "The connection ended first.")
        for gap in self.gaps if not run else ():
            verdict = "The peer never confirmed it." if abnormal else "Nothing later shows whether "
            verdict += "" if abnormal else "the network lost it or only the capture did."
            self._report_gap(gap, abnormal, verdict)
        for sent in self.unconfirmed:
            if not sent.delivered:
                sender.connection.application.note(sent.message)
        if self.gaps or run:
            sender.connection.blind_spots += 1
        self.unconfirmed, self.gaps, self.retransmission = [], [], None

    def _deliver(self, sent: Sent) -> None:
        if not sent.delivered:
            sent.delivered, connection = True, self._sender.connection
            # Whatever passed unseen while it waited may have come before it or after.
            connection.blind_spots += sent.blind_spots != connection.blind_spots
            connection.application.deliver(sent.message)

    def _repeats(self, message: "Message") -> bool:
        """Tick a resent message off. True if it was delivered upwards when first sent."""
        if not (self.retransmission and self.retransmission.response):
            resent = self.unconfirmed.pop()
            self.responded(Moment(message.frame, message.time))
            self.unconfirmed.append(resent)
            assert self.retransmission
            self.retransmission.complete = False
        run = self.retransmission
        if len(run.resent) < _MOST_UNCONFIRMED:
            run.resent.append(message.frame)
        for place, sent in enumerate(run.owed):
            if sent.message.data == message.data:
                return run.owed.pop(place).delivered
        del run.damaged_data[:1]
        return False

    def _explain(self, run: Retransmission) -> None:
        sender = self._sender
        causes = []
        for gap in self.gaps:
            if damage := self._damage_in(gap):
                run.related += [each.at.frame for each in damage]
                by_sn = {each.sn: each.at for each in reversed(damage) if each.is_data}
                run.damaged_data += reversed(by_sn.values())
                causes.append(f"{frames_named([each.at.frame for each in damage])} arrived damaged")
            else:
                self._report_gap(gap, True, "It was asked for again, so the network lost it.")
                run.related.append(gap.shown.frame)
                lost = counted(gap.size, "PDU")
                causes.append(f"the network lost {lost} before frame {gap.shown.frame}")
        if run.accepted is not None and not (self.gaps and self.gaps[0].first == run.accepted + 1):
            causes.insert(0, self._ignored(run, run.accepted + 1))
        run.cause = ", and ".join(causes[:3]) if sender.count else ""

    def _ignored(self, run: Retransmission, sn: int) -> str:
        """The PDU that the receiver lacks is no gap in the capture."""
        sent = next((sent for sent in self.unconfirmed if ahead(sent.sn, sn) == 0), None)
        if sent is None:
            return "a PDU that the capture shows was lost further on, or discarded"
        run.related.append(sent.message.frame)
        if sent.packed > 1:
            return (
                f"it did not take frame {sent.message.frame}, which packs {sent.packed} messages "
                "into one PDU; EULYNX allows one, and some stacks discard more"
            )
        return f"frame {sent.message.frame} was lost beyond the capture point, or discarded"

    def _report(self, run: Retransmission, outcome: str) -> None:
        sender = self._sender
        asked = "asked" if run.requested else "must have asked"
        because = f", because {run.cause}" if run.cause else ""
        if not sender.count:
            outcome = "The capture does not show the answer."
        message = f"{sender.peer.name} {asked} {sender.name} to retransmit{because}. {outcome}"
        related = [*run.related, run.response.frame if run.response else 0, *run.resent]
        sender.connection.report("retransmission", WARNING, run.at, message, related)

    def _lost(self, run: Retransmission, consequence: str) -> None:
        sender = self._sender
        lost = sorted([Moment(*sent.message[:2]) for sent in run.owed] + run.damaged_data)
        if lost:
            frames = [moment.frame for moment in lost]
            sender.connection.report(
                "message_lost",
                ERROR,
                lost[0],
                f"{counted(len(lost), 'message')} from {sender.name} ({frames_named(frames)}) "
                f"never reached {sender.peer.name}: not accepted, and never resent after the "
                f"request in frame {run.at.frame}. {consequence}",
                [*frames, run.at.frame, run.response.frame if run.response else 0],
            )

    def _damage_in(self, gap: Gap) -> list[Damage]:
        """The damaged frames that stand in a gap, by their SN or, if that is spoilt, by time."""
        inside = [each for each in self._damage if 0 <= ahead(each.sn, gap.first) < gap.size]
        recent = [each for each in self._damage if 0 <= gap.shown.time - each.at.time < 0.7]
        return inside or [each for each in recent if abs(ahead(each.sn, gap.first)) > _MOST_GAPS]

    def _survived(self, gap: Gap) -> None:
        self._sender.connection.blind_spots += 1
        self._missed(gap, "the connection went on without a retransmission", 0)
        self.release()

    def _missed(self, gap: Gap, proof: str, frame: int) -> None:
        sender = self._sender
        if damage := self._damage_in(gap):
            message = (
                f"The capture has only damaged copies of a PDU from {sender.name} "
                f"({frames_named([each.at.frame for each in damage])}), yet {proof}. Either it "
                f"arrived whole, or {sender.peer.name} does not verify the codes."
            )
        else:
            message = (
                f"The capture missed {counted(gap.size, 'PDU')} from {sender.name} before frame "
                f"{gap.shown.frame}. The network did not lose that: {proof}."
            )
        sender.connection.report("capture_missed", INFO, gap.shown, message, [frame])

    def _report_gap(self, gap: Gap, harmful: bool, verdict: str) -> None:
        message = (
            f"There is a gap of {counted(gap.size, 'PDU')} from {self._sender.name} before frame "
            f"{gap.shown.frame}. {verdict}"
        )
        severity = WARNING if harmful else INFO
        self._sender.connection.report("sequence_gap", severity, gap.shown, message)


def _take_out(sn: int, gaps: list[Gap]) -> bool:
    for place, (first, last, shown) in enumerate(gaps):
        if ahead(sn, first) >= 0 and ahead(last, sn) >= 0:
            rest = Gap(first, sn - 1, shown), Gap(sn + 1, last, shown)
            gaps[place : place + 1] = [gap for gap in rest if gap.size]
            del gaps[: -2 * _MOST_GAPS]
            return True
    return False
