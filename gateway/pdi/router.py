"""Several PDI connections on one RaSTA link (Eu.DK.529)."""

from __future__ import annotations

import asyncio
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

from gateway.errors import BadInput
from gateway.feed import Feed
from gateway.links import Link, LinkDown, LinkUp, NotConnected, QueueFull
from gateway.pdi.complaints import Complaints
from protocols.rasta import Reason
from protocols.sci.generic import CdPdiVersionCheck
from protocols.sci.layout import HEADER_LENGTH
from protocols.sci.wire import pack_identifier, unpack_identifier

if TYPE_CHECKING:
    from gateway.pdi.connection import PdiConnection

_SENDER = slice(3, 23)
_RECEIVER = slice(23, HEADER_LENGTH)
_MAX_BACKLOG = 50_000


class Stray(NamedTuple):
    """A telegram that belongs to no PDI connection on the link."""

    time: float
    data: bytes


class PdiRouter:
    """Hands each telegram to the connection whose protocol and subsystem-side identifier it bears.

    If only one of the two fits, and only one connection, that connection gets the telegram, as a
    formal error. Any other is a stray, which disturbs no connection.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.strays: Feed[Stray] = Feed()
        self.connections: dict[PdiConnection[Any], None] = {}
        self._complaints = Complaints(f"link {link.name}")
        self._by_name: dict[bytes, dict[int, PdiConnection[Any]]] = {}
        self._by_protocol: dict[int, dict[PdiConnection[Any], None]] = {}
        self._backlog: deque[bytes] = deque()
        self._draining: asyncio.Task[None] | None = None
        self._vetted: bytes | None = None
        link.guard.check = self._vet
        self._unsubscribe = (
            link.messages.subscribe(self._route),
            link.events.subscribe(self._link_changed),
        )

    @property
    def stray_count(self) -> int:
        return self._complaints.counts["stray"]

    def add(self, connection: PdiConnection[Any]) -> None:
        first = next(iter(self.connections), connection)
        if first.IS_INTERLOCKING != connection.IS_INTERLOCKING:
            raise BadInput(f"link {self.link.name} cannot carry both sides of PDI connections")
        protocol, names = connection.settings.protocol, _names(connection)
        for name in names:
            if protocol.code in self._by_name.get(name, ()):
                raise BadInput(
                    f"link {self.link.name} has two {protocol} connections "
                    f"with the identifier {unpack_identifier(name)!r}"
                )
        for name in names:
            self._by_name.setdefault(name, {})[protocol.code] = connection
        self._by_protocol.setdefault(protocol.code, {})[connection] = None
        self.connections[connection] = None

    def remove(self, connection: PdiConnection[Any]) -> None:
        code = connection.settings.protocol.code
        del self.connections[connection]
        del self._by_protocol[code][connection]
        for name in _names(connection):
            del self._by_name[name][code]

    def close(self) -> None:
        """Closes its connections, and leaves the link as it is."""
        for connection in list(self.connections):
            connection.close()
        for unsubscribe in self._unsubscribe:
            unsubscribe()
        self._drop_backlog()

    def addressee(self, command: bytes) -> PdiConnection[Any] | None:
        """The connection whose subsystem a telegram from the interlocking names exactly."""
        return self._by_name.get(command[_RECEIVER], {}).get(command[0]) if command else None

    def transmit(self, data: bytes) -> None:
        """For connections only. What the link cannot take yet waits here, in order."""
        if not self._backlog:
            try:
                self._vetted = data
                return self.link.send_nowait(data)
            except NotConnected:
                return None  # every connection is about to hear of it
            except QueueFull:
                self._draining = asyncio.create_task(self._drain())
        self._backlog.append(data)
        if len(self._backlog) > _MAX_BACKLOG:
            now = asyncio.get_running_loop().time()
            self._complaints.add(
                "backlog", "the peer takes telegrams too slowly; reconnecting", now
            )
            self.terminate()
        return None

    def terminate(self) -> None:
        self._drop_backlog()
        self.link.disconnect(Reason.USER_REQUEST)

    def _vet(self, message: bytes) -> None:
        """What is put on the link past the connections must still get past their guards."""
        vetted, self._vetted = self._vetted, None
        if message is vetted or (self._backlog and message is self._backlog[0]):
            return
        addressee = self.addressee(message)
        for connection in [addressee] if addressee else self.connections:
            connection.vet(message)

    async def _drain(self) -> None:
        try:
            while self._backlog:
                await self.link.send(self._backlog[0])
                if self._backlog:  # unless the link went down in that very call
                    self._backlog.popleft()
        except NotConnected:
            self._backlog.clear()

    def _drop_backlog(self) -> None:
        self._backlog.clear()
        if self._draining is not None:
            self._draining.cancel()
            self._draining = None

    def _link_changed(self, event: LinkUp | LinkDown) -> None:
        up = isinstance(event, LinkUp)
        if not up:
            self._drop_backlog()
        for connection in list(self.connections):
            # One connection may end the link at once, and the rest have then been told so.
            if self.link.up or not up:
                connection.link_changed(up)

    def _route(self, data: bytes) -> None:
        if connection := self._find(data):
            connection.receive(data)
            return
        now = asyncio.get_running_loop().time()
        sender, receiver = unpack_identifier(data[_SENDER]), unpack_identifier(data[_RECEIVER])
        message = (
            f"no PDI connection for a telegram of {len(data)} bytes "
            f"({data[:3].hex(' ')} ...) from {sender!r} to {receiver!r}"
        )
        self._complaints.add("stray", message, now)
        self.strays.publish(Stray(now, data))

    def _find(self, data: bytes) -> PdiConnection[Any] | None:
        first = next(iter(self.connections), None)
        if first is None or not data:
            return None
        named = self._by_name.get(data[_SENDER if first.IS_INTERLOCKING else _RECEIVER], {})
        if data[0] in named:
            return named[data[0]]
        if not first.IS_INTERLOCKING and first.settings.codec.kind_of(data) is CdPdiVersionCheck:
            return None  # the interlocking calls a subsystem that is not here
        candidates = named.values() or self._by_protocol.get(data[0]) or self.connections
        return next(iter(candidates)) if len(candidates) == 1 else None


def _names(connection: PdiConnection[Any]) -> list[bytes]:
    names = (connection.settings.subsystem, *connection.settings.elements)
    return [pack_identifier(name) for name in dict.fromkeys(names)]
