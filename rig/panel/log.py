"""The panel's log: commands with their outcomes, and whatever went wrong."""

import time
from dataclasses import dataclass, field
from typing import Literal

from gateway.aps import messages as m
from rig.panel.news import Recent
from rig.panel.refusals import in_words

Outcome = Literal["pending", "done", "refused", "failed", "alarm", "note"]


@dataclass(frozen=True)
class Reason:
    words: str
    code: str = ""


@dataclass(frozen=True)
class Entry:
    outcome: Outcome
    text: str
    reasons: tuple[Reason, ...] = ()
    command: int | None = None
    time: float = field(default_factory=time.time)

    def __str__(self) -> str:
        return "; ".join([f"{self.outcome}: {self.text}", *(each.words for each in self.reasons)])


Log = Recent[Entry]

_MOST_REASONS = 12


def reasons_of(rejection: m.Rejection) -> tuple[Reason, ...]:
    reasons = dict.fromkeys(Reason(in_words(each), each.code) for each in rejection.failures)
    return tuple(reasons)[:_MOST_REASONS]


def entry_for(event: m.Event) -> Entry | None:
    """For those of APS's events that somebody should read."""
    match event:
        case m.SafetyViolationEvent():
            victim = f", so APS restricts {event.train}" if event.train else ""
            what = event.violation.replace("_", " ").capitalize()
            return Entry("alarm", f"{what}{victim}", (Reason(event.cause, event.violation),))
        case m.EmergencyStopEvent():
            return Entry("alarm", f"Emergency stop for {event.train}", (Reason(event.cause),))
        case m.DpsOfftimeExpiration():
            return Entry("alarm", f"{event.dps_group} has been closed for too long")
        case m.DpsGroupUpdateEvent(disturbance=str(disturbance)):
            return Entry("note", f"{event.dps_group} is disturbed", (Reason(disturbance),))
        case m.MpCreatedEvent():
            return Entry("note", f"{event.train} has Movement Permission {event.permission.id}")
        case m.MpRemovalEvent():
            return Entry("note", f"Movement Permission {event.mp_id} of {event.train} is removed")
        case m.Rejection() if not (event.request_id or "").startswith("panel-"):
            return Entry("refused", f"Request {event.request_id or ''}".strip(), reasons_of(event))
    return None
