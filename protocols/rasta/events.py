"""What a connection tells its user. An application message is plain bytes."""

from dataclasses import dataclass

from protocols.rasta.pdu import Cause, describe_reason


@dataclass(frozen=True, slots=True)
class Connected:
    pass


@dataclass(frozen=True, slots=True)
class Closed:
    reason: int
    detail: int
    by_peer: bool
    unconfirmed: int
    """Messages that we took from the user, and that may not have arrived."""

    def __str__(self) -> str:
        detail = f", detail {self.detail:#06x}" if self.detail else ""
        who = "the peer" if self.by_peer else "this side"
        return f"closed by {who} with {describe_reason(self.reason)}{detail}"


@dataclass(frozen=True, slots=True)
class Rejected:
    cause: Cause
    message: str
    datagram: bytes | None = None
    """Given where it could not be decoded."""


Notice = bytes | Connected | Closed | Rejected
