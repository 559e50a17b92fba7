"""The interlocking's side of a PDI connection."""

import asyncio
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple

from gateway.feed import Feed
from gateway.pdi.complaints import Complaints
from gateway.pdi.connection import Exchange, PdiConnection
from gateway.pdi.errors import CommandRefused, NotEstablished
from gateway.pdi.router import PdiRouter
from gateway.pdi.settings import PdiSettings
from protocols.rasta.pdu import MAX_MESSAGE_SIZE
from protocols.sci import Payload, Telegram
from protocols.sci.generic import GenericPayload, MsgPdiVersionCheck, VersionResult
from protocols.sci.pdi.interlocking import InterlockingMachine, InterlockingState
from protocols.sci.pdi.machine import Event
from protocols.sci.tds import CdUpdateFillingLevel

_IMPERMISSIBLE = (InterlockingState.IMPERMISSIBLE, InterlockingState.IMPERMISSIBLE_NO_SCP)
_WORRYING = (Event.TIMEOUT, Event.RESET_RECEIVED, Event.CHECKSUM_DIFFERS, Event.NO_VERSION_LEFT)


class Command(NamedTuple):
    """A telegram about to go out that could move or change something."""

    connection: "InterlockingPdi"
    data: bytes
    telegram: Telegram | None
    """None if the bytes have no readable form."""
    issuer: object
    """Whatever the caller gave as `issuer`."""


Guard = Callable[[Command], None]


class InterlockingPdi(PdiConnection[InterlockingState]):
    """It starts disabled."""

    IS_INTERLOCKING = True
    _machine: InterlockingMachine

    def __init__(self, router: PdiRouter, settings: PdiSettings) -> None:
        super().__init__(router, settings)
        self.version_answer: MsgPdiVersionCheck | None = None
        """The element's last answer to the version check, whether it matched or not."""
        self.reports: Feed[Exchange] = Feed()
        """The elements' messages that were accepted, those of the handshake included."""
        self._reports_of: dict[str, Feed[Exchange]] = {}
        self._traffic_of: dict[str, Feed[Exchange]] = {}
        self._guards: list[Guard] = []
        self._required: dict[tuple[str, type[Payload]], None] = {}
        self._awaited: dict[tuple[str, type[Payload]], None] = {}
        self._warnings = Complaints(f"{settings.protocol} {self.name}")

    @property
    def is_established(self) -> bool:
        return self._machine.state is InterlockingState.ESTABLISHED

    def enable(self) -> None:
        self._fire(Event.ENABLE)

    def disable(self) -> None:
        self._fire(Event.DISABLE)

    def reset(self) -> None:
        """End the state impermissible. In Baseline 3 only a restart does, so this is one."""
        self._in_turn(self._reset)

    def maintenance(self) -> None:
        """Release the element for maintenance."""
        dialect = self.settings.codec.dialect
        if dialect.baseline < 4:
            raise CommandRefused(f"{self.name}: dialect {dialect} has no release for maintenance")
        self._fire(Event.MAINTENANCE)

    async def established(self, within: float | None = None) -> None:
        """Raises NotEstablished when the time is up, or at once if only a reset can help."""
        changed = asyncio.Event()
        unsubscribe = self.changes.subscribe(lambda _: changed.set())
        try:
            async with asyncio.timeout(within):
                while not self.is_established:
                    if self.state in _IMPERMISSIBLE or self.closed:
                        raise self.not_established()
                    changed.clear()
                    await changed.wait()
        except TimeoutError:
            raise self.not_established() from None
        finally:
            unsubscribe()

    def not_established(self, element: str | None = None) -> NotEstablished:
        state = "closed" if self.closed else self.state
        return NotEstablished(
            f"{element or self.name}: the PDI connection is not established "
            f"(state {state}; {self.cause})"
        )

    def add_guard(self, guard: Guard) -> Callable[[], None]:
        """The guard raises CommandRefused to stop a command. Returns what removes it again."""
        self._guards.append(guard)
        return lambda: self._guards.remove(guard) if guard in self._guards else None

    def send(self, element: str, payload: Payload, *, issuer: object = None) -> None:
        """Send a command to one of the elements."""
        if element not in self._elements:
            raise ValueError(f"{self.name} has no element {element!r}")
        if isinstance(payload, GenericPayload) or not payload.is_command():
            raise ValueError(f"{payload.NAME} is no command to an element; use send_raw")
        telegram = self._address(element, payload)
        exchange = Exchange(self._now(), True, self._encode(telegram), telegram)
        self._ask_guards([self], exchange, issuer)
        if not self.is_established:
            raise self.not_established(element)
        self._transmit(exchange)

    def send_raw(self, data: bytes | Telegram, *, issuer: object = None) -> None:
        """Send anything, in any state, past the PDI machine but not past the guards."""
        if isinstance(data, Telegram):
            data = self.settings.codec.encode(data, strict=False)
        if not 1 <= len(data) <= MAX_MESSAGE_SIZE:
            raise ValueError(f"RaSTA carries 1 to {MAX_MESSAGE_SIZE} bytes, not {len(data)}")
        exchange = self._describe_raw(bytes(data))
        # The bytes may be meant for a neighbour on the link, and a lax device may take any.
        addressee = self.router.addressee(exchange.data)
        self._ask_guards(
            [self, *([addressee] if addressee else self.router.connections)], exchange, issuer
        )
        if self.closed or not self.router.link.up:
            raise self.not_established()
        self._transmit(exchange)

    def vet(self, data: bytes) -> None:
        if self._guards:
            self._ask_guards([self], self._describe_raw(data), None)

    def reports_of(self, element: str) -> Feed[Exchange]:
        return self._reports_of.setdefault(element, Feed())

    def traffic_of(self, element: str) -> Feed[Exchange]:
        """Every readable telegram to or from the element, accepted or not."""
        return self._traffic_of.setdefault(element, Feed())

    def require_status(self, element: str, status: type[Payload]) -> None:
        """A handshake without this message is a protocol error. `Payload` stands for any."""
        if status is Payload or self.settings.codec.knows(self.settings.protocol, status):
            self._required[element, status] = None

    def _make_machine(self) -> InterlockingMachine:
        settings = self.settings
        return InterlockingMachine(
            settings.codec.dialect.baseline,
            (settings.version, *settings.other_versions),
            settings.checksum,
            settings.tmax_pdi_connection,
        )

    def _ask_guards(
        self, connections: Iterable[PdiConnection[Any]], exchange: Exchange, issuer: object
    ) -> None:
        for connection in dict.fromkeys(connections):
            assert isinstance(connection, InterlockingPdi)
            if connection._guards and not connection._is_harmless(exchange.data):
                for guard in tuple(connection._guards):
                    guard(Command(connection, exchange.data, exchange.telegram, issuer))

    def _is_harmless(self, data: bytes) -> bool:
        """An unknown message type is not: it may be a command in the device's own dialect."""
        kind = self.settings.codec.kind_of(data)
        if kind is None or data[0] != self.settings.protocol.code:
            return False
        return issubclass(kind, GenericPayload | CdUpdateFillingLevel)

    def _reset(self) -> None:
        if self.settings.codec.dialect.baseline == 4:
            self._transit(Event.RESET)
        elif self.state in _IMPERMISSIBLE:
            self._restart_machine(Event.RESET.value)
            self._transit(Event.ENABLE)

    def _expire(self, now: float) -> None:
        self._fire(
            Event.TIMEOUT, f"{self.settings.tmax_pdi_connection:g} s, ending in {self.state}"
        )

    def _transit(self, event: Event, detail: str = "") -> None:
        if event in _WORRYING:
            self._warnings.add(event.name, f"{event.value}: {detail}", self._now())
        super()._transit(event, detail)

    def _follow(self, event: Event, payload: Payload) -> None:
        if isinstance(payload, MsgPdiVersionCheck):
            self._follow_version_answer(event, payload)
        elif event is Event.STATUS_COMPLETED and self._awaited:
            missing = (
                f"{getattr(kind, 'NAME', 'any status')} of {name}"
                for name, kind in islice(self._awaited, 5)
            )
            self._reject(Event.PROTOCOL_ERROR, f"the status report lacks {', '.join(missing)}")
        else:
            if event is Event.STATUS_STARTED:
                self._awaited = dict(self._required)
            super()._follow(event, payload)

    def _follow_version_answer(self, event: Event, answer: MsgPdiVersionCheck) -> None:
        self.version_answer = answer
        detail = ""
        if answer.pdi_version != self._machine.version or answer.result != VersionResult.MATCH:
            detail = f"offered {self._machine.version}, the element has {answer.pdi_version}"
        if event is Event.CHECKSUM_DIFFERS:
            expected = (self.settings.checksum or b"").hex()
            detail = f"expected {expected or 'none'}, got {answer.checksum.hex() or 'none'}"
        elif event is Event.VERSION_ACCEPTED and detail:
            self._warnings.add("version", f"{detail} and still answers match", self._now())
        self._transit(event, detail)
        if self.state is InterlockingState.OTHER_VERSION:
            self._transit(Event.VERSION_SELECTED)

    def _record(self, exchange: Exchange) -> None:
        telegram = exchange.telegram
        if telegram is not None and not isinstance(telegram.payload, GenericPayload):
            element = telegram.receiver if exchange.sent else telegram.sender
            if feed := self._traffic_of.get(element):
                feed.publish(exchange)
        super()._record(exchange)

    def _deliver(self, exchange: Exchange, telegram: Telegram) -> None:
        for kind in (type(telegram.payload), Payload):
            self._awaited.pop((telegram.sender, kind), None)
        if feed := self._reports_of.get(telegram.sender):
            feed.publish(exchange)
        self.reports.publish(exchange)
