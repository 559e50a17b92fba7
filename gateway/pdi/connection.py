"""What both sides of a PDI connection do alike: run their machine on a router."""

import asyncio
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import ClassVar, Generic, NamedTuple

from gateway.alarm import Alarm
from gateway.feed import Feed
from gateway.pdi.complaints import Complaints, log
from gateway.pdi.router import PdiRouter
from gateway.pdi.settings import PdiSettings
from gateway.text import printable
from protocols.sci import ContentError, FormalError, Payload, Telegram, TelegramError
from protocols.sci.generic import GenericPayload
from protocols.sci.pdi.machine import ERRORS, Action, Effect, Event, Machine, State

_LONGEST_HANDSHAKE = 10  # telegrams, besides one status for each element


class Exchange(NamedTuple):
    """One telegram, sent or received. `telegram` is None if the bytes have no readable form."""

    time: float
    sent: bool
    data: bytes
    telegram: Telegram | None
    error: str | None = None

    def __str__(self) -> str:
        what = self.telegram or f"{len(self.data)} bytes {self.data[:64].hex()}"
        return printable(f"{self.time:.3f} s {what}{f' ({self.error})' if self.error else ''}")


class StateChange(NamedTuple, Generic[State]):
    time: float
    old: State
    new: State
    cause: str


class PdiConnection(ABC, Generic[State]):
    IS_INTERLOCKING: ClassVar[bool]

    def __init__(self, router: PdiRouter, settings: PdiSettings) -> None:
        self.router = router
        self.settings = settings
        self.changes: Feed[StateChange[State]] = Feed()
        self.telegrams: Feed[Exchange] = Feed()
        handshake = _LONGEST_HANDSHAKE + len(settings.elements)
        self.history: deque[Exchange] = deque(maxlen=max(settings.history_length, handshake))
        self.cause = "not started"
        """Why it is in its present state."""
        self.closed = False
        self._machine = self._make_machine()
        self._elements = frozenset(settings.elements)
        self._complaints = Complaints(f"{settings.protocol} {settings.subsystem}")
        self._alarm = Alarm(self._expire)
        self._steps: deque[Callable[[], None]] = deque()
        router.add(self)
        if router.link.up:
            self._machine.fire(Event.SCP_UP, self._now())

    @property
    def name(self) -> str:
        return self.settings.subsystem

    @property
    def state(self) -> State:
        return self._machine.state

    @property
    def errors(self) -> Counter[str]:
        """Bad telegrams received, by the names that Cd_Close_PDI has for the three classes."""
        return self._complaints.counts

    def close(self) -> None:
        """Leave the router for good. The peer is not told."""
        if not self.closed:
            self.closed = True
            self.router.remove(self)
            self._in_turn(self._shut)

    def link_changed(self, up: bool) -> None:
        self._fire(Event.SCP_UP if up else Event.SCP_DOWN)

    def receive(self, data: bytes) -> None:
        self._in_turn(partial(self._receive, data))

    def vet(self, data: bytes) -> None:
        """Raises CommandRefused if these bytes must not go to the subsystem."""

    @abstractmethod
    def _make_machine(self) -> Machine[State]: ...

    @abstractmethod
    def _expire(self, now: float) -> None: ...

    @abstractmethod
    def _deliver(self, exchange: Exchange, telegram: Telegram) -> None:
        """Take a telegram of the interface itself, which the machine has not objected to."""

    @staticmethod
    def _now() -> float:
        return asyncio.get_running_loop().time()

    def _in_turn(self, step: Callable[[], None]) -> None:
        """Listeners and the link may call back in. Each step must still end before the next."""
        self._steps.append(step)
        if len(self._steps) > 1:
            return
        while self._steps:
            try:
                self._steps[0]()
            except Exception as error:
                asyncio.get_running_loop().call_exception_handler(
                    {"message": f"Exception in the PDI connection {self.name}", "exception": error}
                )
            finally:
                self._steps.popleft()

    def _fire(self, event: Event, detail: str = "") -> None:
        self._in_turn(partial(self._transit, event, detail))

    def _transit(self, event: Event, detail: str = "") -> None:
        now, old = self._now(), self.state
        effects = None if self.closed else self._machine.fire(event, now)
        if effects is None:
            return
        self._alarm.set(self._machine.deadline)
        # Effects first, so that what a listener sends cannot overtake them.
        try:
            for effect in effects:
                self._apply(effect)
        finally:
            self._announce(old, f"{event.value}: {detail}" if detail else event.value)

    def _announce(self, old: State, cause: str) -> None:
        self.cause = cause
        log.debug("%s: %s, %s", printable(self.name), self.state, printable(cause))
        self.changes.publish(StateChange(self._now(), old, self.state, cause))

    def _shut(self) -> None:
        old, self._machine = self.state, self._make_machine()
        self._alarm.cancel()
        self._announce(old, "closed")

    def _restart_machine(self, cause: str) -> None:
        old, self._machine = self.state, self._make_machine()
        self._alarm.cancel()
        if self.router.link.up:
            self._machine.fire(Event.SCP_UP, self._now())
        self._announce(old, cause)

    def _apply(self, effect: Effect) -> None:
        if isinstance(effect, Payload):
            self._send_payload(self.name, effect)
        elif effect is Action.TERMINATE_SCP:
            self.router.terminate()

    def _address(self, name: str, payload: Payload) -> Telegram:
        """`name` is the identifier on the subsystem's side."""
        protocol, interlocking = self.settings.protocol, self.settings.interlocking
        if self.IS_INTERLOCKING:
            return Telegram(protocol, interlocking, name, payload)
        return Telegram(protocol, name, interlocking, payload)

    def _send_payload(self, name: str, payload: Payload) -> None:
        telegram = self._address(name, payload)
        self._transmit(Exchange(self._now(), True, self._encode(telegram), telegram))

    def _encode(self, telegram: Telegram) -> bytes:
        return self.settings.codec.encode(telegram)

    def _transmit(self, exchange: Exchange) -> None:
        self.router.transmit(exchange.data)
        self._record(exchange)

    def _record(self, exchange: Exchange) -> None:
        self.history.append(exchange)
        self.telegrams.publish(exchange)

    def _describe_raw(self, data: bytes) -> Exchange:
        try:
            return Exchange(self._now(), True, data, self.settings.codec.decode(data))
        except TelegramError as error:
            telegram = error.telegram if isinstance(error, ContentError) else None
            return Exchange(self._now(), True, data, telegram, str(error))

    def _receive(self, data: bytes) -> None:
        telegram, event, detail = self._examine(data)
        error = f"{event.value}: {detail}" if event in ERRORS else None
        exchange = Exchange(self._now(), False, data, telegram, error)
        self._record(exchange)
        if event in ERRORS:
            self._reject(event, detail)
        elif event is not None and telegram is not None:
            self._follow(event, telegram.payload)
        elif telegram is not None and not isinstance(telegram.payload, GenericPayload):
            self._deliver(exchange, telegram)

    def _examine(self, data: bytes) -> tuple[Telegram | None, Event | None, str]:
        """Formal errors come first, then the wrong content, then the wrong moment."""
        forbidden = None
        try:
            telegram = self._decode(data)
        except FormalError as error:
            return None, Event.FORMAL_ERROR, str(error)
        except ContentError as error:
            telegram, forbidden = error.telegram, str(error)
        if wrong := self._misaddressed(telegram):
            return telegram, Event.FORMAL_ERROR, wrong
        event = self._machine.classify(telegram.payload)
        if event is Event.FORMAL_ERROR:
            return telegram, event, f"{telegram.name} is not sent in this direction"
        if forbidden:
            return telegram, Event.CONTENT_ERROR, forbidden
        return telegram, event, f"{telegram.name} is not expected in state {self.state}"

    def _decode(self, data: bytes) -> Telegram:
        return self.settings.codec.decode(data)

    def _misaddressed(self, telegram: Telegram) -> str | None:
        settings = self.settings
        interlocking, other = telegram.sender, telegram.receiver
        if self.IS_INTERLOCKING:
            interlocking, other = other, interlocking
        if telegram.protocol is not settings.protocol:
            return f"{telegram.name} is {telegram.protocol}, not {settings.protocol}"
        if interlocking != settings.interlocking:
            return (
                f"{telegram.name} names the interlocking {interlocking!r}, "
                f"not {settings.interlocking!r}"
            )
        if isinstance(telegram.payload, GenericPayload):
            if other != self.name:
                return f"{telegram.name} names the subsystem {other!r}, not {self.name!r}"
        elif other not in self._elements and not (settings.any_element and self.IS_INTERLOCKING):
            return f"{telegram.name} names the unknown element {other!r}"
        return None

    def _follow(self, event: Event, payload: Payload) -> None:
        """Take a generic telegram that came at the right moment."""
        self._transit(event, payload.fields.get("reason", ""))

    def _reject(self, error: Event, detail: str) -> None:
        self._complaints.add(ERRORS[error].value, f"{error.value}: {detail}", self._now())
        self._transit(error, detail)
