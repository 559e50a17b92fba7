"""TCP channels, plain or with TLS. The RaSTA client dials; the server listens."""

import asyncio
import os
import socket
import ssl
import struct
from dataclasses import replace
from weakref import WeakKeyDictionary

from gateway.errors import BadInput
from gateway.links.channel import (
    Address,
    ChannelUser,
    family_of,
    refuse_virtual_time,
    resolve_both,
    show_address,
)
from gateway.links.sharing import Sharers, cannot_listen
from gateway.links.stream import REDIAL_INTERVAL, Stream, StreamChannel
from gateway.links.tls import Tls
from protocols.rasta import Cause
from protocols.rasta.framing import LengthFraming

_DIAL_TIME = 5.0
_STRANGERS = 32  # callers that have yet to show a genuine PDU, beyond one for each channel

_listeners: WeakKeyDictionary[asyncio.AbstractEventLoop, dict[Address, "_Listener"]]
_listeners = WeakKeyDictionary()


class TcpChannel(StreamChannel):
    """A client calls from its local port, which may be 0. A server takes calls from any port
    of the remote host, and shares its own with other links."""

    local: Address
    remote: Address

    def __init__(self, local: Address, remote: Address, tls: Tls | None = None) -> None:
        super().__init__()
        self.local = local
        self.remote = remote
        self.tls = tls
        self._listener: _Listener | None = None
        self._unanswered_since: float | None = None

    def __str__(self) -> str:
        kind = "TLS" if self.tls else "TCP"
        return f"{kind} {show_address(self.local)} to {show_address(self.remote)}"

    async def open(self, user: ChannelUser) -> None:
        refuse_virtual_time(self)
        self.local, self.remote = await resolve_both(self.local, self.remote)
        self.user = user
        if user.client:
            self._context = self.tls.context(client=True) if self.tls else None
            _bind_or_explain(self.local).close()
            self._start_dialling()
        else:
            listeners = _listeners.setdefault(asyncio.get_running_loop(), {})
            listener = listeners.get(self.local) or _Listener(self.local, self.tls)
            listeners[listener.address] = listener
            listener.add(self)
            self._listener, self.local = listener, listener.address

    def send(self, datagram: bytes) -> None:
        now = asyncio.get_running_loop().time()
        if self.stream is None or self._unanswered_since is None:
            self._unanswered_since = now
        elif now - self._unanswered_since > 2 * self.user.t_max:
            # After a cut cable, TCP itself would go on trying for a quarter of an hour.
            self.stream.abort(TimeoutError("the peer fell silent"))
        super().send(datagram)

    async def close(self) -> None:
        await super().close()
        listener, self._listener = self._listener, None
        if listener is not None:
            await listener.remove(self)

    def arrive(self, stream: Stream, datagram: bytes) -> None:
        self._unanswered_since = None
        super().arrive(stream, datagram)

    def _consider(self, stream: Stream, datagram: bytes) -> None:
        """A caller becomes this channel's stream with its first genuine PDU."""
        assert stream.source is not None
        try:
            if stream.source[0] != self.remote[0]:
                raise ConnectionError(f"{self.remote[0]} is expected")
            if self.tls:
                self.tls.check_peer(stream.transport)
        except ConnectionError as error:
            self._refuse(stream.source, error)
            stream.abort()
            return
        if self.user.is_genuine(datagram):
            if self.stream is not None:
                self.stream.abort()
            self.stream = stream
            stream.on_datagram, stream.on_garbage = self.arrive, self.user.reject
            self.arrive(stream, datagram)
        else:
            self.user.receive(datagram, stream.source)  # which counts it by cause

    def _refuse(self, source: Address, error: Exception) -> None:
        self.user.reject(Cause.SOURCE, f"a call from {show_address(source)}: {_in_words(error)}")

    async def _dial(self) -> Stream:
        loop = asyncio.get_running_loop()
        caller = _bind(self.local)
        try:
            if self.local[1] and os.name == "posix":
                # End by reset: TIME_WAIT would bar this pair of fixed ports for a minute.
                caller.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            async with asyncio.timeout(_DIAL_TIME):
                await loop.sock_connect(caller, self.remote)
        except BaseException:
            caller.close()
            raise
        _send_at_once(caller)
        _, stream = await loop.create_connection(
            lambda: Stream(LengthFraming(), self._arrive_if_trusted, self.user.reject),
            sock=caller,
            ssl=self._context,
            server_hostname="" if self.tls else None,
            ssl_handshake_timeout=_DIAL_TIME if self.tls else None,
        )
        self._trust(stream)
        self._unanswered_since = None
        return stream

    def _arrive_if_trusted(self, stream: Stream, datagram: bytes) -> None:
        if stream is self.stream:
            self.arrive(stream, datagram)

    def _trust(self, stream: Stream) -> None:
        try:
            if self.tls:
                self.tls.check_peer(stream.transport)
        except ConnectionError:
            stream.abort()
            raise

    def _explain(self, error: Exception | None) -> str:
        remote = show_address(self.remote)
        if isinstance(error, ConnectionRefusedError):
            return f"nothing listens at {remote} (connection refused)"
        if self.tls and self.stream is not None and not self.stream.heard:
            return f"{remote} hung up after the TLS handshake; it may have refused our certificate"
        return f"no connection to {remote}: {_in_words(error)}"


def _in_words(error: Exception | None) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is refused ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    if isinstance(error, TimeoutError):
        return str(error) or "no answer"
    return str(error or "") or "the peer hung up"


class _Listener:
    def __init__(self, address: Address, tls: Tls | None) -> None:
        self._tls = tls and replace(tls, peer_name=None)
        self._context = tls.context(client=False) if tls else None
        self._socket = _bind_or_explain(address, listen=True)
        self.address: Address = self._socket.getsockname()[:2]
        self._channels: Sharers[TcpChannel] = Sharers(self.address)
        self._strangers: dict[asyncio.Task[None], None] = {}
        self._calls: set[asyncio.Task[None]] = set()
        self._accepting = asyncio.create_task(self._accept())

    def add(self, channel: TcpChannel) -> None:
        if (channel.tls and replace(channel.tls, peer_name=None)) != self._tls:
            raise BadInput(f"links that share {show_address(self.address)} need the same TLS files")
        self._channels.add(channel.user.ids, channel)

    async def remove(self, channel: TcpChannel) -> None:
        self._channels.remove(channel.user.ids)
        if not self._channels:
            del _listeners[asyncio.get_running_loop()][self.address]
            tasks = [self._accepting, *self._calls]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            self._socket.close()

    async def _accept(self) -> None:
        while True:
            try:
                caller, source = await asyncio.get_running_loop().sock_accept(self._socket)
            except OSError:  # such as too many open files
                await asyncio.sleep(REDIAL_INTERVAL)
                continue
            call = asyncio.create_task(self._serve(caller, source[:2]))
            self._calls.add(call)
            self._strangers[call] = None
            call.add_done_callback(self._forget)
            await asyncio.sleep(0)  # sock_accept does not yield while callers queue up
            if len(self._strangers) > _STRANGERS + len(self._channels):
                oldest = next(iter(self._strangers))
                del self._strangers[oldest]
                oldest.cancel()

    def _forget(self, call: asyncio.Task[None]) -> None:
        self._calls.discard(call)
        self._strangers.pop(call, None)

    async def _serve(self, caller: socket.socket, source: Address) -> None:
        call = asyncio.current_task()

        def introduce(stream: Stream, datagram: bytes) -> None:
            if self._channels:
                channel = self._channels.receiver_of(datagram)
                stream.source = source
                channel._consider(stream, datagram)
                if channel.stream is stream and call is not None:
                    self._strangers.pop(call, None)

        try:
            _send_at_once(caller)
            _, stream = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: Stream(LengthFraming(), introduce, self._reject),
                caller,
                ssl=self._context,
                ssl_handshake_timeout=_DIAL_TIME if self._context else None,
            )
        except OSError as error:
            caller.close()
            if self._channels:
                self._channels.first()._refuse(source, error)
            return
        try:
            await stream.ended.wait()
        finally:
            stream.abort()

    def _reject(self, cause: Cause, message: str) -> None:
        if self._channels:
            self._channels.first().user.reject(cause, message)


def _send_at_once(connection: socket.socket) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _bind(address: Address, *, listen: bool = False) -> socket.socket:
    bound = socket.socket(family_of(address), socket.SOCK_STREAM)
    try:
        if os.name == "posix":  # on Windows it would let two programs listen on one port
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(address)
        if listen:
            bound.listen(socket.SOMAXCONN)
    except OSError:
        bound.close()
        raise
    bound.setblocking(False)
    return bound


def _bind_or_explain(address: Address, *, listen: bool = False) -> socket.socket:
    try:
        return _bind(address, listen=listen)
    except OSError as error:
        raise cannot_listen("TCP", address, error) from None
