"""The state table of the safety and retransmission layer."""

from enum import StrEnum, auto
from typing import NamedTuple

from protocols.rasta.pdu import Reason


class State(StrEnum):
    CLOSED = auto()
    DOWN = auto()
    """The server waits for a ConnReq."""
    CLIENT_START = auto()
    SERVER_START = auto()
    UP = auto()
    RETR_REQ = auto()
    """We asked for a retransmission, and wait for the RetrResp."""
    RETR_RUN = auto()


CONNECTED = frozenset({State.UP, State.RETR_REQ, State.RETR_RUN})


class Event(StrEnum):
    """What the user, a timer or a checked PDU does. GAP is a wrong SN, BAD_CTS a wrong CTS."""

    OPEN_AS_CLIENT = auto()
    OPEN_AS_SERVER = auto()
    CLOSE = auto()
    SEND = auto()
    TH_EXPIRED = auto()
    TI_EXPIRED = auto()
    CONN_REQ = auto()
    CONN_REQ_BAD_VERSION = auto()
    CONN_RESP = auto()
    CONN_RESP_BAD_VERSION = auto()
    DISC_REQ = auto()
    HB = auto()
    HB_BAD_CTS = auto()
    HB_GAP = auto()
    DATA = auto()
    DATA_BAD_CTS = auto()
    DATA_GAP = auto()
    RETR_DATA = auto()
    RETR_DATA_BAD_CTS = auto()
    RETR_DATA_GAP = auto()
    RETR_RESP = auto()
    RETR_REQ = auto()
    RETR_REQ_NOT_HELD = auto()
    RETR_REQ_GAP = auto()
    RETR_REQ_GAP_NOT_HELD = auto()


class Cell(NamedTuple):
    actions: tuple[str, ...] = ()
    """Methods of the safety layer, called in this order."""
    then: State | None = None
    reason: Reason | None = None
    """Send a DiscReq with this reason."""


def _do(*actions: str, then: State | None = None) -> Cell:
    return Cell(actions, then)


def _disconnect(reason: Reason) -> Cell:
    return Cell(then=State.CLOSED, reason=reason)


IGNORE = Cell()
_CLOSE = Cell(then=State.CLOSED)
_ACCEPT = _do("accept")
_ACCEPT_AND_UP = _do("accept", then=State.UP)
_ASK_AGAIN = _do("send_retr_req", then=State.RETR_REQ)
_RESEND_AND_ASK = _do("take_cs", "resend", "send_retr_req", then=State.RETR_REQ)
_BAD_CTS = _disconnect(Reason.PROTOCOL_ERROR)
_NOT_HELD = _disconnect(Reason.RETRANSMISSION_FAILED)
_NOT_ALLOWED = _disconnect(Reason.SERVICE_NOT_ALLOWED)

# Once the handshake has begun, a PDU is unexpected unless the state's own entry says otherwise.
_BEGUN = dict.fromkeys(Event, _disconnect(Reason.UNEXPECTED_TYPE)) | {
    Event.OPEN_AS_CLIENT: _NOT_ALLOWED,
    Event.OPEN_AS_SERVER: _NOT_ALLOWED,
    Event.CLOSE: _disconnect(Reason.USER_REQUEST),
    Event.SEND: _NOT_ALLOWED,
    Event.TH_EXPIRED: _do("send_sign_of_life"),
    Event.TI_EXPIRED: _disconnect(Reason.TIMEOUT),
    Event.DISC_REQ: _CLOSE,
}
_CONNECTED = _BEGUN | {
    Event.SEND: _do("send_data"),
    Event.RETR_REQ: _do("accept", "resend"),
    Event.RETR_REQ_NOT_HELD: _NOT_HELD,
    Event.RETR_REQ_GAP: _RESEND_AND_ASK,
    Event.RETR_REQ_GAP_NOT_HELD: _NOT_HELD,
    Event.HB_BAD_CTS: _BAD_CTS,
    Event.HB_GAP: _ASK_AGAIN,
    Event.DATA_BAD_CTS: _BAD_CTS,
    Event.DATA_GAP: _ASK_AGAIN,
}
_TIMED = [event for event in Event if event.startswith(("hb", "data", "retr_data"))]

TABLE: dict[State, dict[Event, Cell]] = {
    State.CLOSED: {
        **dict.fromkeys(Event, IGNORE),
        Event.OPEN_AS_CLIENT: _do("initialise", "send_conn_req", then=State.CLIENT_START),
        Event.OPEN_AS_SERVER: _do("initialise", then=State.DOWN),
    },
    State.DOWN: {
        **dict.fromkeys(Event, IGNORE),
        Event.OPEN_AS_CLIENT: _CLOSE,
        Event.OPEN_AS_SERVER: _CLOSE,
        Event.CLOSE: _CLOSE,
        Event.SEND: _CLOSE,
        Event.CONN_REQ: _do("accept", "send_conn_resp", then=State.SERVER_START),
        Event.CONN_REQ_BAD_VERSION: _disconnect(Reason.VERSION_ERROR),
    },
    State.CLIENT_START: {
        **_BEGUN,
        Event.TH_EXPIRED: IGNORE,
        Event.CONN_RESP: _do("accept", "send_heartbeat", then=State.UP),
        Event.CONN_RESP_BAD_VERSION: _disconnect(Reason.VERSION_ERROR),
    },
    State.SERVER_START: {
        **_BEGUN,
        Event.HB: _ACCEPT_AND_UP,
        Event.HB_BAD_CTS: _BAD_CTS,
        Event.HB_GAP: _disconnect(Reason.SEQUENCE_ERROR),
    },
    State.UP: {**_CONNECTED, Event.HB: _ACCEPT, Event.DATA: _ACCEPT},
    State.RETR_REQ: {
        **_CONNECTED,
        **dict.fromkeys(_TIMED, IGNORE),
        Event.RETR_RESP: _do("accept", then=State.RETR_RUN),
        Event.RETR_REQ_GAP: _do("take_cs", "resend"),
    },
    State.RETR_RUN: {
        **_CONNECTED,
        Event.HB: _ACCEPT_AND_UP,
        Event.DATA: _ACCEPT_AND_UP,
        Event.RETR_DATA: _ACCEPT,
        Event.RETR_DATA_BAD_CTS: _BAD_CTS,
        Event.RETR_DATA_GAP: _ASK_AGAIN,
        Event.RETR_REQ: _disconnect(Reason.UNEXPECTED_TYPE),
        Event.RETR_REQ_NOT_HELD: _disconnect(Reason.UNEXPECTED_TYPE),
    },
}
