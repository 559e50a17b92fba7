"""UDP channels. Those that name the same local address share one socket."""

import asyncio
import contextlib
import os
import socket
import sys
from weakref import WeakKeyDictionary

from gateway.links.channel import (
    Address,
    Channel,
    ChannelUser,
    family_of,
    refuse_virtual_time,
    resolve_both,
    show_address,
)
from gateway.links.sharing import Sharers, cannot_listen
from protocols.rasta import Cause

_RECEIVE_BUFFER = 8 * 1024 * 1024  # the system may grant less
_LARGEST_DATAGRAM = 65535
_BATCH = 256  # then timers and other sockets get their turn, even in a flood
_IP_RECVERR, _IPV6_RECVERR = 11, 25

_sockets: WeakKeyDictionary[asyncio.AbstractEventLoop, dict[Address, "_SharedSocket"]]
_sockets = WeakKeyDictionary()


class UdpChannel(Channel):
    """Sends from the port it listens on. Takes datagrams from any port of the remote host,
    since some peers cross their channels."""

    local: Address
    remote: Address

    def __init__(self, local: Address, remote: Address) -> None:
        self.local = local
        self.remote = remote
        self._socket: _SharedSocket | None = None

    def __str__(self) -> str:
        return f"UDP {show_address(self.local)} to {show_address(self.remote)}"

    async def open(self, user: ChannelUser) -> None:
        refuse_virtual_time(self)
        self.local, self.remote = await resolve_both(self.local, self.remote)
        self._user = user
        shared = _socket_at(self.local)
        shared.channels.add(user.ids, self)
        self._socket, self.local = shared, shared.address
        await shared.start_reading()

    def send(self, datagram: bytes) -> None:
        if self._socket is not None:
            try:
                self._socket.send(datagram, self.remote)
            except OSError as error:
                self._failed(error)

    async def close(self) -> None:
        shared, self._socket = self._socket, None
        if shared is not None:
            shared.channels.remove(self._user.ids)
            if not shared.channels:
                await shared.close()

    def _arrive(self, datagram: bytes, source: Address) -> None:
        if source == self.remote:
            self.problem = None
        elif source[0] != self.remote[0]:
            self._user.reject(
                Cause.SOURCE,
                f"a datagram from {show_address(source)}, where {self.remote[0]} is expected",
            )
            return
        self._user.receive(datagram, source)

    def _failed(self, error: OSError) -> None:
        remote = show_address(self.remote)
        if isinstance(error, ConnectionRefusedError | ConnectionResetError):
            self.problem = f"nothing listens at {remote} (ICMP port unreachable)"
        else:
            self.problem = f"cannot reach {remote}: {error.strerror}"


def _socket_at(address: Address) -> "_SharedSocket":
    sockets = _sockets.setdefault(asyncio.get_running_loop(), {})
    if address in sockets:
        return sockets[address]
    shared = _SharedSocket(address)
    sockets[shared.address] = shared
    return shared


class _SharedSocket(asyncio.DatagramProtocol):
    def __init__(self, address: Address) -> None:
        self._loop = asyncio.get_running_loop()
        self._socket = _bind(address)
        self._reading = False
        self._transport: asyncio.DatagramTransport | None = None
        self._closed = asyncio.Event()
        self.address: Address = self._socket.getsockname()[:2]
        self.channels: Sharers[UdpChannel] = Sharers(self.address)

    async def start_reading(self) -> None:
        if self._reading:
            return
        self._reading = True
        try:
            # asyncio's own transport reads a single datagram for each turn of the loop.
            self._loop.add_reader(self._socket, self._drain)
        except NotImplementedError:  # Windows
            self._transport, _ = await self._loop.create_datagram_endpoint(
                lambda: self, sock=self._socket
            )

    def send(self, datagram: bytes, destination: Address) -> None:
        try:
            self._socket.sendto(datagram, destination)
        except OSError:
            # The error may be about an earlier datagram, of another link.
            self._read_icmp_errors()
            self._socket.sendto(datagram, destination)

    async def close(self) -> None:
        del _sockets[self._loop][self.address]
        if self._transport is None:
            self._loop.remove_reader(self._socket)
            self._socket.close()
        else:
            self._transport.close()
            await self._closed.wait()

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed.set()

    def datagram_received(self, data: bytes, addr: Address) -> None:
        if self.channels:
            self.channels.receiver_of(data)._arrive(data, addr[:2])

    def error_received(self, exc: Exception) -> None:
        if not self._read_icmp_errors() and len(self.channels) == 1 and isinstance(exc, OSError):
            self.channels.first()._failed(exc)

    def _drain(self) -> None:
        receive, receiver_of = self._socket.recvfrom, self.channels.receiver_of
        # A slow turn of the loop sends a heartbeat on every link, so it must read as many.
        for count in range(_BATCH + 2 * len(self.channels)):
            try:
                datagram, source = receive(_LARGEST_DATAGRAM)
            except BlockingIOError:
                if count == 0:
                    self._read_icmp_errors()
                return
            except OSError as error:
                self.error_received(error)
            else:
                receiver_of(datagram)._arrive(datagram, source[:2])

    def _read_icmp_errors(self) -> bool:
        """Linux hands back the start of each refused datagram, which tells whose it was."""
        found = False
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                while self.channels:
                    datagram, notes, _, _ = self._socket.recvmsg(64, 256, socket.MSG_ERRQUEUE)
                    for _, _, note in notes:
                        code = int.from_bytes(note[:4], sys.byteorder)
                        self.channels.sender_of(datagram)._failed(OSError(code, os.strerror(code)))
                    found = True
        return found


def _bind(address: Address) -> socket.socket:
    bound = socket.socket(family_of(address), socket.SOCK_DGRAM)
    try:
        bound.bind(address)
    except OSError as error:
        bound.close()
        raise cannot_listen("UDP", address, error) from None
    bound.setblocking(False)
    with contextlib.suppress(OSError):
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            if bound.family == socket.AF_INET:
                bound.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
            else:
                bound.setsockopt(socket.IPPROTO_IPV6, _IPV6_RECVERR, 1)
    return bound


def free_loopback_address() -> Address:
    """A port that the system picks. It is held until the last channel on it closes."""
    return _socket_at(("127.0.0.1", 0)).address


async def loopback_pairs(count: int) -> list[tuple[UdpChannel, UdpChannel]]:
    """Both ends of one channel for each of `count` links, on two ports that the system picks.

    Open them all: a port is given back when the last channel on it closes.
    """
    one, other = free_loopback_address(), free_loopback_address()
    return [(UdpChannel(one, other), UdpChannel(other, one)) for _ in range(count)]


async def loopback_pair() -> tuple[UdpChannel, UdpChannel]:
    (pair,) = await loopback_pairs(1)
    return pair
