"""What TCP and serial channels share: a byte stream that may break, and is dialled again."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from typing import cast

from gateway.links.channel import Address, Channel, ChannelUser
from gateway.links.health import log
from protocols.rasta import Cause, PduError
from protocols.rasta.framing import LengthFraming, SlipFraming

REDIAL_INTERVAL = 0.5
_UNSENT_LIMIT = 64 * 1024
_CLOSING_TIME = 1.0


class Stream(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(
        self,
        framing: LengthFraming | SlipFraming,
        on_datagram: Callable[["Stream", bytes], object],
        on_garbage: Callable[[Cause, str], object],
    ) -> None:
        self._framing = framing
        self.on_datagram = on_datagram
        self.on_garbage = on_garbage
        self.source: Address | None = None
        self.heard = False
        self.error: Exception | None = None
        self.ended = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        if peer := transport.get_extra_info("peername"):
            self.source = peer[:2]

    def data_received(self, data: bytes) -> None:
        try:
            for datagram in self._framing.feed(data):
                if self.transport.is_closing():
                    return
                self.heard = True
                self.on_datagram(self, datagram)
        except PduError as error:
            self.on_garbage(error.cause, str(error))
            self.abort(error)

    def connection_lost(self, exc: Exception | None) -> None:
        self.error = self.error or exc
        self.ended.set()

    def write(self, datagram: bytes) -> None:
        if self.transport.get_write_buffer_size() < _UNSENT_LIMIT:
            self.transport.write(self._framing.frame(datagram))

    def abort(self, why: Exception | None = None) -> None:
        if not self.transport.is_closing():
            self.error = why
            self.transport.abort()

    async def close(self) -> None:
        """Let the last PDU, usually a DiscReq, get out."""
        if not self.transport.is_closing():
            self.transport.close()
        try:
            async with asyncio.timeout(_CLOSING_TIME):
                await self.ended.wait()
        except TimeoutError:
            self.transport.abort()


class StreamChannel(Channel):
    user: ChannelUser

    def __init__(self) -> None:
        self.stream: Stream | None = None
        self._dialler: asyncio.Task[None] | None = None
        self._held: tuple[float, bytes] | None = None

    @abstractmethod
    async def _dial(self) -> Stream: ...

    @abstractmethod
    def _explain(self, error: Exception | None) -> str: ...

    def send(self, datagram: bytes) -> None:
        if self.stream is not None and not self.stream.transport.is_closing():
            self.stream.write(datagram)
        elif self._dialler is not None:
            # A ConnReq is not repeated, and is often ready before the stream is.
            self._held = (asyncio.get_running_loop().time() + self.user.t_max, datagram)

    async def close(self) -> None:
        stream, self.stream = self.stream, None
        dialler, self._dialler = self._dialler, None
        self._held = None
        if dialler is not None:
            dialler.cancel()
            await asyncio.wait([dialler])
        if stream is not None:
            await stream.close()

    def arrive(self, stream: Stream, datagram: bytes) -> None:
        self.problem = None
        self.user.receive(datagram, stream.source)

    def report(self, problem: str) -> None:
        if problem != self.problem:
            log.info("%s: %s", self, problem)
        self.problem = problem

    def _start_dialling(self) -> None:
        self._dialler = asyncio.create_task(self._keep_dialling(), name=f"dial {self}")

    async def _keep_dialling(self) -> None:
        while True:
            try:
                stream = await self._dial()
            except (OSError, ValueError) as error:
                self.report(self._explain(error))
            else:
                self.stream = stream
                self._send_held()
                await stream.ended.wait()
                self.report(self._explain(stream.error))
                self.stream = None
            await asyncio.sleep(REDIAL_INTERVAL)

    def _send_held(self) -> None:
        held, self._held = self._held, None
        if held is not None and asyncio.get_running_loop().time() < held[0]:
            self.send(held[1])
