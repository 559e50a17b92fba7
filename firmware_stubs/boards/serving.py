"""Puts a virtual board on a TCP port or a pseudo-terminal."""

import asyncio
import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import cast

Responder = Callable[[bytes], bytes]
"""Takes the bytes that arrived, in any pieces, and gives the bytes to send back."""


class _Client(asyncio.Protocol):
    def __init__(self, respond: Responder, clients: set[asyncio.Transport]) -> None:
        self._respond = respond
        self._clients = clients

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._clients.add(self._transport)

    def data_received(self, data: bytes) -> None:
        if reply := self._respond(data):
            self._transport.write(reply)

    def pause_writing(self) -> None:
        self._transport.abort()  # it asks, and never reads the answers

    def connection_lost(self, exc: Exception | None) -> None:
        self._clients.discard(self._transport)


class TcpServer:
    """Each client gets a responder of its own. It may be started again on the same port."""

    def __init__(
        self, make_responder: Callable[[], Responder], host: str = "127.0.0.1", port: int = 0
    ) -> None:
        self.host, self.port = host, port
        self._make_responder = make_responder
        self._clients: set[asyncio.Transport] = set()
        self._server: asyncio.Server | None = None

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    async def start(self) -> None:
        self._server = await asyncio.get_running_loop().create_server(
            lambda: _Client(self._make_responder(), self._clients), self.host, self.port
        )
        self.port = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
        for client in list(self._clients):
            client.abort()


class PtyServer:
    """POSIX only. With `link`, a symbolic link gives the port a name that survives a restart."""

    def __init__(self, make_responder: Callable[[], Responder], link: Path | None = None) -> None:
        self.address = str(link or "")
        self._make_responder = make_responder
        self._link = link
        self._ends: tuple[int, int] | None = None

    async def start(self) -> None:
        if not hasattr(os, "openpty"):
            raise OSError("a virtual serial port needs Linux or macOS")
        import tty

        # The client's end stays open here too, or reading would fail between two clients.
        self._ends = own, clients = os.openpty()
        tty.setraw(clients)
        os.set_blocking(own, False)
        if self._link is None:
            self.address = os.ttyname(clients)
        else:
            self._make_link(self._link, os.ttyname(clients))
        asyncio.get_running_loop().add_reader(own, self._serve, own, self._make_responder())

    def _make_link(self, link: Path, device: str) -> None:
        try:
            # A killed board leaves its link behind, and its pty's number may now be ours.
            if link.is_symlink() and (not link.exists() or str(link.readlink()) == device):
                link.unlink()
            link.symlink_to(device)
        except OSError:
            self._close_ends()
            raise

    def send(self, reply: bytes) -> None:
        # As on a real line, what nobody reads is lost.
        if reply and self._ends is not None:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], reply)

    def _serve(self, own: int, respond: Responder) -> None:
        with contextlib.suppress(BlockingIOError):
            self.send(respond(os.read(own, 4096)))

    def close(self) -> None:
        if self._ends is not None:
            asyncio.get_running_loop().remove_reader(self._ends[0])
            if self._link is not None:
                self._link.unlink(missing_ok=True)
            self._close_ends()

    def _close_ends(self) -> None:
        for end in self._ends or ():
            os.close(end)
        self._ends = None
