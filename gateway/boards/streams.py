"""The byte stream to a board: a TCP connection or a serial port."""

import asyncio
import contextlib
import errno
import os
import socket
import sys
from abc import ABC, abstractmethod
from typing import cast

import serial

from gateway.boards.base import BoardError
from gateway.boards.claims import BoardBusy, Claim
from gateway.serial_transport import UnpluggableTransport

_BUFFER_LIMIT = 4096


class _Connection(asyncio.Protocol):
    def __init__(self, received: bytearray) -> None:
        self.received = received
        self.ended = asyncio.Event()
        self.waiter: asyncio.Future[bool] | None = None

    def data_received(self, data: bytes) -> None:
        self.received += data
        del self.received[:-_BUFFER_LIMIT]
        self.wake(True)

    def connection_lost(self, exc: Exception | None) -> None:
        self.ended.set()
        self.wake(True)

    def wake(self, in_time: bool) -> None:
        if self.waiter is not None and not self.waiter.done():
            self.waiter.set_result(in_time)


class Stream(ABC):
    """Can be opened again after it broke. Every failure is a BoardError."""

    character_time = 0.0

    def __init__(self, place: str) -> None:
        self.place = place
        self.received = bytearray()
        """Readers take from the front."""
        self._connection = _Connection(self.received)
        self._transport: asyncio.Transport | None = None

    @abstractmethod
    async def _dial(self, connection: asyncio.Protocol) -> asyncio.Transport: ...

    async def open(self) -> bool:
        """Whether a new connection had to be made."""
        if self._transport is not None and not self._transport.is_closing():
            return False
        await self.hang_up()
        self.received.clear()
        self._connection = _Connection(self.received)
        self._transport = await self._dial(self._connection)
        return True

    def send(self, request: bytes) -> None:
        self._live_transport().write(request)

    async def wait(self, deadline: float) -> bool:
        """Wait for more bytes. False if the deadline comes first."""
        self._live_transport()
        loop, connection = asyncio.get_running_loop(), self._connection
        if loop.time() >= deadline:
            return False
        connection.waiter = loop.create_future()
        # Not asyncio.timeout: after a stall of this process, bytes that are waiting must win.
        timer = loop.call_at(deadline, connection.wake, False)
        try:
            return await connection.waiter
        finally:
            timer.cancel()

    async def hang_up(self) -> None:
        if (transport := self._transport) is not None:
            self._transport = None
            if not transport.is_closing():
                transport.abort()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._connection.ended.wait(), 2.0)

    async def close(self) -> None:
        await self.hang_up()

    def _live_transport(self) -> asyncio.Transport:
        if self._transport is None or self._transport.is_closing():
            raise BoardError(f"the connection to {self.place} is lost")
        return self._transport


class TcpStream(Stream):
    """`claim` names what nobody else may use at this address, if anything."""

    def __init__(self, host: str, port: int, timeout: float, claim: str | None) -> None:
        super().__init__(f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
        self._host, self._port, self._timeout, self._claim = host, port, timeout, claim
        self._claims: dict[str, Claim] = {}

    async def _dial(self, connection: asyncio.Protocol) -> asyncio.Transport:
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(max(self._timeout, 1.0)):
                await self._claim_addresses()
                transport, _ = await loop.create_connection(
                    lambda: connection, self._host, self._port
                )
        except TimeoutError:
            raise BoardError(f"no answer from {self.place}; check address and cable") from None
        except (OSError, UnicodeError) as error:
            raise BoardError(f"cannot connect to {self.place}: {_cause(error)}") from None
        return transport

    async def _claim_addresses(self) -> None:
        if self._claim is None:
            return
        # By number, because one board may have several names.
        loop = asyncio.get_running_loop()
        for *_, address in await loop.getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM):
            what = f"{self._claim} at {address[0]}:{self._port}"
            if what not in self._claims:
                self._claims[what] = Claim(what)

    async def close(self) -> None:
        try:
            await super().close()
        finally:
            while self._claims:
                self._claims.popitem()[1].release()


class SerialStream(Stream):
    def __init__(self, device: str, baud: int, parity: str = "N", stop_bits: int = 1) -> None:
        super().__init__(device)
        self.settings = (baud, parity, stop_bits)
        self.character_time = (9 + (parity != "N") + stop_bits) / baud

    async def _dial(self, connection: asyncio.Protocol) -> asyncio.Transport:
        port = await asyncio.to_thread(self._open_port)
        return UnpluggableTransport(asyncio.get_running_loop(), connection, port)

    def _open_port(self) -> serial.Serial:
        baud, parity, stop_bits = self.settings
        try:
            return serial.Serial(
                self.place, baud, 8, parity, stop_bits, timeout=0, write_timeout=0, exclusive=True
            )
        except Exception as error:  # pyserial lets termios.error and ValueError through
            number = getattr(error, "errno", None)
            denied_on_windows = sys.platform == "win32" and "PermissionError" in str(error)
            if number in (errno.EWOULDBLOCK, errno.EBUSY) or denied_on_windows:
                raise BoardBusy(f"{self.place} is already in use") from None
            raise BoardError(
                f"cannot open {self.place} at {baud} 8{parity}{stop_bits}: {_cause(error)}"
            ) from None


def _cause(error: Exception) -> str:
    number = cast(int | None, getattr(error, "errno", None))
    return os.strerror(number) if number and number > 0 else str(error)
