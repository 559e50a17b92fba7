"""How a link is doing, and what it saw but did not accept."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from gateway.links.channel import Address
from protocols.rasta import Cause, PduError, Reason, dissect
from protocols.rasta.diagnostics import ChannelWindow, SafetyWindow
from protocols.rasta.events import Closed
from protocols.rasta.parameters import RastaParameters
from protocols.rasta.states import State

log = logging.getLogger("railrig.links")

_LOG_INTERVAL = 10.0
# These come with every loss and every disconnection, and point to no mistake.
_ROUTINE = frozenset({Cause.SEQUENCE, Cause.NO_CONNECTION})
_CODE_CAUSES = frozenset({Cause.LENGTH, Cause.CHECK_CODE, Cause.SAFETY_CODE})
_WHAT_TO_CHECK = {
    Cause.ADDRESS: "Check both RaSTA IDs",
    Cause.ROLE: "Check the roles; as a rule the lower ID is the client",
    Cause.SOURCE: "Check the remote address, and with TLS the certificates",
    Cause.CHECK_CODE: "Check the check code option",
    Cause.SAFETY_CODE: "Check the safety code option and the MD4 initial words",
    Cause.LENGTH: "Check that the peer speaks RaSTA, and both code options",
    Cause.TYPE: "Check that the peer speaks RaSTA 03.03",
}
_OF_ANOTHER_CONNECTION = (Cause.NO_CONNECTION, Cause.SEQUENCE_RANGE, Cause.REDUNDANCY_NUMBER)


@dataclass(frozen=True)
class ChannelHealth:
    description: str
    alive: bool
    """The peer was heard on it within Tmax."""
    sent: int
    received: int
    """Datagrams that were intact and from the peer."""
    source: Address | None
    """Where the last of those came from."""
    problem: str | None
    total: ChannelWindow
    last_window: ChannelWindow | None

    @property
    def loss(self) -> float | None:
        """The share of PDUs that only other channels brought in time."""
        return self.total.n_missed / self.total.pdus if self.total.pdus else None

    @property
    def lag(self) -> float | None:
        """Its mean delay behind the fastest channel, in seconds."""
        timely = self.total.pdus - self.total.n_missed
        return self.total.t_drift / timely / 1000 if timely else None


@dataclass(frozen=True)
class LinkHealth:
    """Counts run from the making of the link, across its connections. Times are in seconds."""

    name: str
    up: bool
    state: State
    client: bool
    connections: int
    disconnects: int
    last_closed: Closed | None
    """How the last connection, or the last attempt at one, ended."""
    round_trip: float | None
    """Trtd, which includes the time that the peer waited before it next sent."""
    least_round_trip: float | None
    retransmissions_requested: int
    retransmissions_served: int
    queued: int
    rejected: Mapping[Cause, int]
    last_rejected: Mapping[Cause, str]
    channels: tuple[ChannelHealth, ...]
    window: SafetyWindow
    last_window: SafetyWindow | None

    def advice(self) -> list[str]:
        """For a link that does not come up: what was seen, and what to check."""
        lines = [
            f"Saw {self.last_rejected[cause]} ({self.rejected[cause]} in all). {what}."
            for cause, what in _WHAT_TO_CHECK.items()
            if cause in self.rejected
        ]
        lines += [
            f"Channel {number}: {channel.problem}."
            for number, channel in enumerate(self.channels, 1)
            if channel.problem
        ]
        closed = self.last_closed
        if closed and (
            closed.by_peer or closed.reason not in (Reason.TIMEOUT, Reason.USER_REQUEST)
        ):
            lines.append(f"The last attempt was {closed}.")
        else:
            lines += [
                f"Saw {self.last_rejected[cause]}. The peer may still hold an earlier connection."
                for cause in _OF_ANOTHER_CONNECTION
                if cause in self.rejected
            ]
        if any(channel.received for channel in self.channels):
            if not lines and not self.up:
                lines.append(
                    "The peer was heard, but not in time. Check Tmax and Th at both ends, and that "
                    "the peer's remote addresses are this side's local ones."
                )
        elif not self.rejected:
            role = "client" if self.client else "server, and waits for the peer to call"
            lines.append(
                "Nothing arrived. Check the addresses and ports at both ends, and any firewall. "
                "A peer also stays silent if the IDs, the safety code, the MD4 initial words or "
                f"the check code differ. Check the roles too: this side is the {role}."
            )
        return lines


class Rejections:
    """Counts by cause, and logs each cause at a bounded rate."""

    def __init__(self, link_name: str, parameters: RastaParameters) -> None:
        self._link_name = link_name
        self._parameters = parameters
        self._quiet_until: dict[Cause, float] = {}
        self._last: dict[Cause, tuple[str, bytes | None]] = {}
        self.counts: Counter[Cause] = Counter()

    def note(self, cause: Cause, message: str, now: float, datagram: bytes | None = None) -> None:
        self.counts[cause] += 1
        self._last[cause] = (message, datagram if cause in _CODE_CAUSES else None)
        if now >= self._quiet_until.get(cause, -inf):
            self._quiet_until[cause] = now + _LOG_INTERVAL
            log.log(
                logging.DEBUG if cause in _ROUTINE else logging.WARNING,
                "link %s rejected %s (%s: %d so far)",
                self._link_name,
                self._describe(cause),
                cause,
                self.counts[cause],
            )

    def descriptions(self) -> dict[Cause, str]:
        return {cause: self._describe(cause) for cause in self._last}

    def _describe(self, cause: Cause) -> str:
        message, datagram = self._last[cause]
        if datagram is None:
            return message
        try:
            found = dissect(datagram, self._parameters.md4_iv)
        except PduError:
            return message
        options = (found.check_code, found.safety_code)
        if not found.check_code_ok or options == (
            self._parameters.check_code,
            self._parameters.safety_code,
        ):
            return message
        return f"{message}; it fits check code {options[0]} and safety code {options[1]}"
