"""A RaSTA connection on its channels, kept up for as long as it is wanted."""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from random import Random
from typing import Self

from gateway.alarm import Alarm
from gateway.feed import Feed
from gateway.links.channel import Address, Channel, ChannelUser, Datagram, Direction
from gateway.links.faults import Faults
from gateway.links.guard import OutgoingGuard
from gateway.links.health import ChannelHealth, LinkHealth, Rejections, log
from gateway.links.pacing import pacer
from protocols.rasta import Cause, PduError, RastaParameters, Reason
from protocols.rasta.connection import DUPLICATE, FOREIGN, Connection
from protocols.rasta.events import Closed, Connected, Notice, Rejected
from protocols.rasta.safety import NotConnected
from protocols.rasta.states import State

QUEUE_LIMIT = 4096
"""Messages that `send_nowait` may leave waiting for the peer's window."""
_BACK_PRESSURE_LIMIT = 64

# Stand in where a channel has no addresses, so that its traffic can be recorded.
_NOMINAL_CLIENT_PORT, _NOMINAL_SERVER_PORT = 9998, 8888


class QueueFull(BufferError):
    """The peer takes messages more slowly than `send_nowait` offers them."""


@dataclass(frozen=True, slots=True)
class LinkUp:
    time: float


@dataclass(frozen=True, slots=True)
class LinkDown:
    time: float
    reason: int
    detail: int = 0
    by_peer: bool = False
    unconfirmed: int = 0
    """Messages that were sent or queued, and may not have arrived."""

    def __str__(self) -> str:
        return str(Closed(self.reason, self.detail, self.by_peer, self.unconfirmed))


@dataclass(slots=True)
class _Tally:
    sent: int = 0
    received: int = 0
    last_heard: float = -inf
    source: Address | None = None


class Link:
    """The lower ID is the client, unless `client` says otherwise."""

    _loop: asyncio.AbstractEventLoop

    def __init__(
        self,
        name: str,
        local_id: int,
        remote_id: int,
        channels: Sequence[Channel],
        parameters: RastaParameters | None = None,
        *,
        client: bool | None = None,
        rng: Random | None = None,
    ) -> None:
        if not channels:
            raise ValueError(f"link {name} needs at least one channel")
        self.name = name
        self.local_id = local_id
        self.remote_id = remote_id
        self.channels = tuple(channels)
        self.parameters = parameters or RastaParameters()
        self._rng = rng or Random()
        self.connection = Connection(
            local_id,
            remote_id,
            self.parameters,
            channels=len(channels),
            rng=self._rng,
            client=client,
        )
        self.client = self.connection.safety.client
        self.faults = Faults(self.connection.codec, len(channels), self._rng)
        self.events: Feed[LinkUp | LinkDown] = Feed()
        self.messages: Feed[bytes] = Feed()
        self.traffic: Feed[Datagram] = Feed()
        self.guard = OutgoingGuard(self.connection.codec)
        self.reconnects = True
        """When false, only `connect` begins a connection."""
        self.up = False
        """Changes just before `events` tells of it."""
        self._started = False
        self._publishing = False
        self._alarm = Alarm(self._tick)
        self._reopen = Alarm(self._call_again)
        self._progress = asyncio.Event()
        self._awaited = False
        self._send_turn = asyncio.Lock()
        self._tallies = [_Tally() for _ in channels]
        self._rejections = Rejections(name, self.parameters)
        self._connections = 0
        self._last_closed: Closed | None = None

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def start(self) -> None:
        """Open the channels and begin to connect. Does not wait for the peer."""
        if self._started:
            return
        self._loop = asyncio.get_running_loop()
        async with contextlib.AsyncExitStack() as opened:
            for index, channel in enumerate(self.channels):
                await channel.open(self._user_of(index))
                opened.push_async_callback(channel.close)
            opened.pop_all()
        self._started = True
        self.connection.safety.heartbeat_phase = pacer().join()
        if self.client:
            pacer().call_in_turn(self._reopen_if_wanted)
        else:
            self._reopen_if_wanted()

    async def close(self) -> None:
        """Give queued messages up to Tmax to leave, then disconnect and close the channels."""
        if not self._started:
            return
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.parameters.t_max / 1000):
                    while self.connection.safety.buffer.messages:
                        await self._next_progress()
        finally:
            await self._stop()

    async def _stop(self) -> None:
        if not self._started:
            return
        wanted, self.reconnects = self.reconnects, False
        self.disconnect()
        self._started, self.reconnects = False, wanted
        self._reopen.cancel()
        pacer().leave()
        for channel in self.channels:
            await channel.close()

    async def wait_up(self) -> None:
        while not self.up:
            await self._next_progress()

    async def wait_down(self) -> None:
        """Returns when the present connection has ended, even if another has begun since."""
        connection = self._connections
        while self.up and connection == self._connections:
            await self._next_progress()

    def connect(self) -> None:
        """Call, or listen, now. Does nothing while a connection or an attempt is under way."""
        if self._started and self.connection.safety.state is State.CLOSED:
            self._reopen.cancel()
            self.connection.open(self._loop.time())
            self._settle()

    def disconnect(self, reason: int = Reason.USER_REQUEST, detail: int = 0) -> None:
        """End the connection. The link then reconnects as after any other loss."""
        if self._started:
            self.connection.close(self._loop.time(), reason, detail)
            self._settle()

    def send_nowait(self, message: bytes) -> None:
        """Raises NotConnected or QueueFull. The message arrives unless LinkDown follows."""
        self.guard.check(message)
        if not self.up:
            raise NotConnected(f"link {self.name} is down")
        if len(self.connection.safety.buffer.messages) >= QUEUE_LIMIT:
            raise QueueFull(f"link {self.name} already has {QUEUE_LIMIT} messages waiting")
        # A listener may be answering the last message of a connection whose end is yet to be told.
        if self.connection.up:
            self.connection.send(message, self._loop.time())
            self._settle()

    async def send(self, message: bytes) -> None:
        """Wait for room. Raises NotConnected if the link is down, or goes down meanwhile."""
        connection = self._connections
        async with self._send_turn:
            while len(self.connection.safety.buffer.messages) >= _BACK_PRESSURE_LIMIT:
                await self._next_progress()
            if connection != self._connections:
                raise NotConnected(f"link {self.name} went down")
            self.send_nowait(message)

    def send_raw(self, datagram: bytes, channel: int | None = None) -> None:
        """Put any bytes on one channel, or on all, past both layers and all faults."""
        self.guard.check_datagram(datagram)
        for index in range(len(self.channels)) if channel is None else [channel]:
            self._put_on_wire(index, datagram)

    def send_pdu(
        self, kind: int, body: bytes = b"", *, counted: bool = True, **fields: int
    ) -> None:
        """Send any PDU now, as the next of this connection but for the `fields` given.

        It takes a redundancy number. Unless `counted`, the next PDU gets the same SN, which
        suits one that the peer should discard.
        """
        self.guard.check_body(body)
        safety = self.connection.safety
        safety.advance(self._loop.time())
        pdu = safety.build(kind, body)._replace(**fields)  # type: ignore[arg-type]
        if counted:
            safety.transmit(kind, body)
            safety.outgoing.pop()
        safety.outgoing.append(pdu)
        self.connection.encode_outgoing()
        self._settle()

    def health(self) -> LinkHealth:
        safety = self.connection.safety
        diagnostics = safety.diagnostics
        return LinkHealth(
            name=self.name,
            up=self.up,
            state=safety.state,
            client=self.client,
            connections=self._connections,
            disconnects=self._connections - self.up,
            last_closed=self._last_closed,
            round_trip=_seconds(diagnostics.t_rtd),
            least_round_trip=_seconds(diagnostics.least_t_rtd),
            retransmissions_requested=diagnostics.retransmissions_requested,
            retransmissions_served=diagnostics.retransmissions_served,
            queued=len(safety.buffer.messages),
            rejected=dict(self._rejections.counts),
            last_rejected=self._rejections.descriptions(),
            channels=tuple(map(self._channel_health, range(len(self.channels)))),
            window=diagnostics.window.copy(),
            last_window=diagnostics.last_window,
        )

    def _channel_health(self, index: int) -> ChannelHealth:
        channel, tally = self.channels[index], self._tallies[index]
        diagnostics = self.connection.redundancy.diagnostics
        silence = self._loop.time() - tally.last_heard if self._started else inf
        return ChannelHealth(
            description=str(channel),
            alive=silence < self.parameters.t_max / 1000,
            sent=tally.sent,
            received=tally.received,
            source=tally.source,
            problem=channel.problem,
            total=diagnostics.total(index),
            last_window=diagnostics.last_window[index] if diagnostics.last_window else None,
        )

    def _user_of(self, index: int) -> ChannelUser:
        return ChannelUser(
            receive=partial(self._take_from_wire, index),
            reject=self._reject,
            ids=(self.local_id, self.remote_id),
            client=self.client,
            t_max=self.parameters.t_max / 1000,
            is_genuine=self._is_genuine,
        )

    def _reject(self, cause: Cause, message: str) -> None:
        self._rejections.note(cause, message, self._loop.time())

    def _is_genuine(self, datagram: bytes) -> bool:
        try:
            self.connection.decode(datagram)
        except PduError:
            return False
        return True

    def _take_from_wire(self, index: int, datagram: bytes, source: Address | None) -> None:
        if self.traffic:
            local, remote = self._addresses(index)
            self.traffic.publish(
                Datagram(
                    datagram, Direction.RECEIVED, index, source or remote, local, self._loop.time()
                )
            )
        if self.faults.active:
            receive = partial(self._receive, index, source)
            self.faults.carry(datagram, Direction.RECEIVED, index, receive)
        else:
            self._receive(index, source, datagram)

    def _receive(self, index: int, source: Address | None, datagram: bytes) -> None:
        now = self._loop.time()
        receipt = self.connection.receive(datagram, index, now)
        if receipt is not FOREIGN:
            tally = self._tallies[index]
            tally.received += 1
            tally.last_heard = now
            tally.source = source
        if receipt is not DUPLICATE:
            self._settle()

    def _put_on_wire(self, index: int, datagram: bytes) -> None:
        if not self._started:
            return
        self.channels[index].send(datagram)
        self._tallies[index].sent += 1
        if self.traffic:
            local, remote = self._addresses(index)
            self.traffic.publish(
                Datagram(datagram, Direction.SENT, index, local, remote, self._loop.time())
            )

    def _addresses(self, index: int) -> tuple[Address, Address]:
        channel = self.channels[index]
        if channel.local and channel.remote:
            return channel.local, channel.remote
        client = ("127.0.0.1", _NOMINAL_CLIENT_PORT + index)
        server = ("127.0.0.1", _NOMINAL_SERVER_PORT + index)
        return (client, server) if self.client else (server, client)

    def _tick(self, now: float) -> None:
        self.connection.tick(now)
        self._settle()

    def _call_again(self, _now: float) -> None:
        if pacer().crowded:
            pacer().call_in_turn(self._reopen_if_wanted)
        else:
            self._reopen_if_wanted()

    def _reopen_if_wanted(self) -> None:
        if self.reconnects:
            self.connect()

    def _settle(self) -> None:
        """Send what is ready, tell the listeners, and set the alarm."""
        connection = self.connection
        datagrams = connection.datagrams
        while datagrams:
            self._send_on_all_channels(datagrams.popleft())
        if self._publishing:
            return  # called by a listener; the call further out does the rest
        notices = connection.safety.notices
        self._publishing = True
        try:
            while notices:
                self._publish(notices.popleft())
        finally:
            self._publishing = False
        deadline = connection.deadline()
        self._alarm.set(deadline if deadline < inf else None)
        if self._awaited:
            self._awaited = False
            self._progress.set()
            self._progress.clear()

    def _send_on_all_channels(self, datagram: bytes) -> None:
        for index in range(len(self.channels)):
            if self.faults.active:
                put = partial(self._put_after_faults, index, datagram)
                self.faults.carry(datagram, Direction.SENT, index, put)
            else:
                self._put_on_wire(index, datagram)

    def _put_after_faults(self, index: int, original: bytes, datagram: bytes) -> None:
        if self.guard.allows_change(original, datagram):
            self._put_on_wire(index, datagram)

    async def _next_progress(self) -> None:
        self._awaited = True
        await self._progress.wait()

    def _publish(self, notice: Notice) -> None:
        match notice:
            case bytes():
                self.messages.publish(notice)
            case Rejected(cause, message, datagram):
                self._rejections.note(cause, message, self._loop.time(), datagram)
            case Connected():
                self.up = True
                self._connections += 1
                pacer().answered(self._reopen_if_wanted)
                log.info("link %s is up", self.name)
                self.events.publish(LinkUp(self._loop.time()))
            case Closed():
                self._closed(notice)

    def _closed(self, closed: Closed) -> None:
        now = self._loop.time()
        self._last_closed = closed
        if self.up:
            self.up = False
            log.info("link %s was %s", self.name, closed)
            self.events.publish(
                LinkDown(now, closed.reason, closed.detail, closed.by_peer, closed.unconfirmed)
            )
        if self.client:
            # Eu.SCI.44. The random part also keeps many links from calling at once.
            self._reopen.set(now + self.parameters.t_max / 1000 * self._rng.uniform(1.0, 1.18))
        else:
            self._reopen_if_wanted()


def _seconds(milliseconds: int | None) -> float | None:
    return None if milliseconds is None else milliseconds / 1000
