"""What both PDI machines share: the events, and how a table of transitions is run."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

from protocols.sci.generic import CloseReason
from protocols.sci.telegram import Payload

State = TypeVar("State", bound=Enum)


class Event(Enum):
    """The values say in plain words why a state changed."""

    SCP_UP = "the link came up"
    SCP_DOWN = "the link went down"
    PROTOCOL_ERROR = "protocol error"
    FORMAL_ERROR = "formal telegram error"
    CONTENT_ERROR = "content telegram error"
    # Of the interlocking side
    ENABLE = "enabled"
    DISABLE = "disabled"
    RESET = "reset by the operator"
    MAINTENANCE = "released for maintenance"
    VERSION_ACCEPTED = "the version check passed"
    CHECKSUM_DIFFERS = "the checksum differs"
    OTHER_VERSION_LEFT = "the PDI version differs, and another is left to try"
    NO_VERSION_LEFT = "the PDI version differs"
    VERSION_SELECTED = "another PDI version was selected"
    STATUS_STARTED = "the status report started"
    STATUS_COMPLETED = "the status report is complete"
    TIMEOUT = "the handshake took too long"
    RESET_RECEIVED = "the element reset the connection"
    NOT_AVAILABLE = "the element is not available"
    AVAILABLE = "the element is available"
    # Of the element side
    READY = "ready"
    NOT_READY = "not ready"
    NOT_READY_SILENT = "not ready, and unable to say so"
    SAME_VERSION = "asked for its own PDI version"
    OTHER_VERSION = "asked for another PDI version"
    STATUS_REQUESTED = "asked for its status"
    CLOSE_RECEIVED = "the interlocking closed the connection"
    RELEASE_RECEIVED = "the interlocking released it for maintenance"


ERRORS = {
    Event.PROTOCOL_ERROR: CloseReason.PROTOCOL_ERROR,
    Event.FORMAL_ERROR: CloseReason.FORMAL_TELEGRAM_ERROR,
    Event.CONTENT_ERROR: CloseReason.CONTENT_TELEGRAM_ERROR,
}


class Action(Enum):
    TERMINATE_SCP = auto()
    REPORT_STATUS = auto()
    # The machine itself turns these into payloads.
    CHECK_VERSION = auto()
    ANSWER_VERSION = auto()


Effect = Payload | Action
"""A payload is to be sent. No effect opens the SCP, because a link always reconnects."""


class Transition(NamedTuple, Generic[State]):
    target: State
    effects: tuple[Effect, ...]


Table = Mapping[tuple[State, Event], Transition[State]]
Row = tuple[Iterable[State], Event, tuple[Effect, ...], State]


def table(*rows: Row[State]) -> Table[State]:
    """Each row is: from these states, on this event, do this, and go there."""
    return {
        (state, event): Transition(target, effects)
        for states, event, effects, target in rows
        for state in states
    }


class Machine(Generic[State]):
    """An event for which the table has no transition changes nothing."""

    def __init__(self, transitions: Table[State], state: State) -> None:
        self.transitions = transitions
        self.state = state
        self.deadline: float | None = None

    def fire(self, event: Event, now: float) -> tuple[Effect, ...] | None:
        """What is to be done, in order, or None if the event has no transition here."""
        transition = self.transitions.get((self.state, event))
        if transition is None:
            return None
        self.state = transition.target
        return self._enter(event, transition.effects, now)

    def _enter(self, event: Event, effects: tuple[Effect, ...], now: float) -> tuple[Effect, ...]:
        raise NotImplementedError

    def classify(self, payload: Payload) -> Event | None:
        """The event that a well-formed telegram from the peer is in this state, if any."""
        raise NotImplementedError

    def _expected(self, event: Event | None) -> Event:
        if event is not None and (self.state, event) in self.transitions:
            return event
        return Event.PROTOCOL_ERROR
