"""Measures delay and loss on one channel of a live connection, with heartbeats alone."""

import asyncio
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import median

from gateway.links import Datagram, Link
from gateway.links.channel import Direction
from protocols.rasta import PduError, PduType

# Not a whole number, or the peer's heartbeats would always meet ours at the same phase.
_PROBES_PER_HEARTBEAT = 6.4
_LEAST_HEARTBEATS = 3


@dataclass(frozen=True)
class Metering:
    delay: float | None
    """One way, in seconds."""
    packets: int
    lost: int
    broke: bool

    @property
    def loss(self) -> float:
        return self.lost / max(self.packets, 1)


class _Tap:
    def __init__(self, link: Link, channel: int) -> None:
        self._link = link
        self._channel = channel
        self.sent = 0
        self.received: set[int] = set()
        self.round_trips: list[float] = []
        self._sent_at: dict[int, float] = {}

    def take(self, datagram: Datagram) -> None:
        try:
            number, pdu = self._link.connection.codec.decode(datagram.data)
        except PduError:
            return
        if datagram.channel != self._channel:
            return
        if datagram.direction is Direction.SENT:
            self.sent += 1
            self._sent_at[pdu.sn] = datagram.time
            return
        self.received.add(number)
        if (sent_at := self._sent_at.pop(pdu.cs, None)) is not None:
            self.round_trips.append(datagram.time - sent_at)


async def meter(link: Link, channel: int, seconds: float) -> Metering:
    """Every other channel is cut meanwhile, at our end."""
    loop, heartbeat = asyncio.get_running_loop(), link.parameters.t_h / 1000
    spacing = heartbeat / _PROBES_PER_HEARTBEAT
    end = loop.time() + max(seconds, _LEAST_HEARTBEATS * heartbeat)
    tap, before = _Tap(link, channel), link.health()
    with ExitStack() as stack:
        for other in range(len(link.channels)):
            if other != channel:
                stack.enter_context(link.faults.cut(other))
        stack.callback(link.traffic.subscribe(tap.take))
        due = loop.time()
        while link.up and due < end:
            link.send_pdu(PduType.HB)
            due = max(due + spacing, loop.time())
            await asyncio.sleep(due - loop.time())
    after = link.health()
    expected = max(tap.received) - min(tap.received) + 1 if tap.received else 0
    # The peer asks for a retransmission when one of ours is missing.
    lost_outward = after.retransmissions_served - before.retransmissions_served
    return Metering(
        delay=_one_way(tap.round_trips, spacing),
        packets=tap.sent + expected,
        lost=lost_outward + expected - len(tap.received),
        broke=not after.up or after.connections != before.connections,
    )


def _one_way(round_trips: list[float], spacing: float) -> float | None:
    """The peer confirms the newest of our heartbeats, which has waited there up to `spacing`."""
    if not round_trips:
        return None
    return max(min(round_trips), median(round_trips) - spacing) / 2
