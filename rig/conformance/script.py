"""One side of a PDI connection that says only what a case tells it to."""

import asyncio
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self, cast

from gateway.links import LinkDown, LinkUp
from gateway.pdi import Exchange
from gateway.pdi.connection import PdiConnection
from protocols.sci import ContentError, FormalError, Payload, Telegram
from protocols.sci.generic import GenericPayload
from rig.testing import Trial
from rig.testing.errors import Unreachable
from rig.testing.known_state import bring_link_up
from rig.testing.trial import RESPONSE_TIME

QUIET = 0.6
"""How long an answer that must not come is waited for: 500 ms and two legs (Eu.DK.565-569)."""
_SLOWER_CHANNEL = 0.1

UNKNOWN_TYPE = b"\x7e\x7e"
STRANGER = "NOBODY"


class Script:
    """It takes the place of the rig's own PDI machine. Its neighbours on the link run on."""

    def __init__(self, t: Trial, replaced: PdiConnection[Any]) -> None:
        self.t = t
        self.link = t.link
        self.settings = t.settings
        self.baseline = t.dialect.baseline
        self.IS_INTERLOCKING = replaced.IS_INTERLOCKING
        self.heard: list[Exchange] = []
        self.terminations = 0
        """How often the device has ended the RaSTA connection."""
        self._replaced = replaced
        self._was_connected = self.link.up
        self._terminations_seen = 0

    async def __aenter__(self) -> Self:
        router = self._replaced.router
        self._replaced.link_changed(False)
        router.remove(self._replaced)
        router.add(cast("PdiConnection[Any]", self))
        self.t.watch(self.link.events, self._note_termination)
        return self

    async def __aexit__(self, error: object, *_: object) -> None:
        if error is not None or not self.hand_back():
            self.link.disconnect()
        router = self._replaced.router
        router.remove(cast("PdiConnection[Any]", self))
        router.add(self._replaced)
        self._replaced.link_changed(self.link.up)

    def hand_back(self) -> bool:
        """Whether the RaSTA connection can stay."""
        return False

    def link_changed(self, up: bool) -> None:
        """For the router."""

    def vet(self, data: bytes) -> None:
        self._replaced.vet(data)

    def receive(self, data: bytes) -> None:
        """For the router."""
        exchange = self._read(data, sent=False)
        self.heard.append(exchange)
        self.t.take(exchange)

    def telegram(self, payload: Payload, element: str | None = None, **header: Any) -> Telegram:
        settings = self.settings
        generic = isinstance(payload, GenericPayload)
        ends = settings.interlocking, element or (settings.subsystem if generic else self.element)
        sender, receiver = ends if self.IS_INTERLOCKING else reversed(ends)
        return replace(Telegram(settings.protocol, sender, receiver, payload), **header)

    @property
    def element(self) -> str:
        return self.settings.elements[0]

    def encode(self, payload: Payload, element: str | None = None, **header: Any) -> bytes:
        return self.settings.codec.encode(self.telegram(payload, element, **header), strict=False)

    def send(self, what: Payload | bytes, element: str | None = None) -> float:
        """Unlike a command, it does not move on from what has arrived."""
        data = what if isinstance(what, bytes) else self.encode(what, element)
        self.vet(data)
        if not self.link.up:
            self.t.fail("the device has ended the RaSTA connection")
        self.t.take(self._read(data, sent=True), moves_on=False)
        self._replaced.router.transmit(data)
        return self.t.now

    def drop_link(self) -> None:
        """It stays down until `restore_link`."""
        self.link.reconnects = False
        self.link.disconnect()

    async def stay_down(self) -> None:
        """Drop the link, and give the device time to notice."""
        self.drop_link()
        await asyncio.sleep(QUIET)

    async def restore_link(self) -> None:
        if not self.link.up:
            self.t.mark()
            if self.link.client:
                await asyncio.sleep(_SLOWER_CHANNEL)
        self.link.reconnects = True
        try:
            await bring_link_up(self.t)
        except Unreachable:
            if not self._was_connected:
                raise
            self.t.fail("the device takes no new RaSTA connection")
        self._was_connected = True

    async def reconnect(self) -> None:
        self.drop_link()
        await self.restore_link()

    async def expect_termination(self, within: float = RESPONSE_TIME) -> None:
        seen = self._terminations_seen
        await self.t.until(
            lambda: self.terminations > seen, "the device ends the RaSTA connection", within=within
        )
        self._terminations_seen = self.terminations

    def _note_termination(self, event: LinkUp | LinkDown) -> None:
        self.terminations += isinstance(event, LinkDown) and event.by_peer

    def _read(self, data: bytes, sent: bool) -> Exchange:
        try:
            telegram = self.settings.codec.decode(data)
        except ContentError as error:
            return Exchange(self.t.now, sent, data, error.telegram, str(error))
        except FormalError as error:
            return Exchange(self.t.now, sent, data, None, str(error))
        return Exchange(self.t.now, sent, data, telegram, None if sent else self._misfit(telegram))

    def _misfit(self, telegram: Telegram) -> str | None:
        settings = self.settings
        ends = telegram.sender, telegram.receiver
        element, interlocking = ends if self.IS_INTERLOCKING else reversed(ends)
        generic = isinstance(telegram.payload, GenericPayload)
        names: Collection[str] = [settings.subsystem] if generic else settings.elements
        if telegram.protocol is not settings.protocol:
            return f"{telegram.name} is {telegram.protocol}, not {settings.protocol}"
        if telegram.payload.is_command() == self.IS_INTERLOCKING:
            return f"{telegram.name} is not sent in this direction"
        if interlocking != settings.interlocking:
            return f"{telegram.name} names the interlocking {interlocking!r}"
        if element not in names and (generic or not settings.any_element):
            return f"{telegram.name} names {element!r}, not {' or '.join(map(repr, names))}"
        return None


def with_unknown_type(data: bytes) -> bytes:
    return data[:1] + UNKNOWN_TYPE + data[3:]


def other_version(version: int) -> int:
    return version % 254 + 1
