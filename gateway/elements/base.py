"""What every interlocking-side handle offers."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, TypeVar, get_args

from gateway.feed import Feed
from gateway.pdi.connection import Exchange, StateChange
from gateway.pdi.errors import CommandFailed, WaitTimeout
from gateway.pdi.interlocking import InterlockingPdi
from gateway.text import suggestion
from protocols.sci import Payload
from protocols.sci.pdi.interlocking import InterlockingState

Message = TypeVar("Message", bound=Payload)
Word = TypeVar("Word", bound=StrEnum)

Outcome = Callable[[Payload | None], bool]
"""Given each new message, or None at other times: is it done? It may raise."""

_TIMELINE_LENGTH = 6
# A command, its report and two network legs fit into this (Eu.DK.565-569).
_RESPONSE_TIME = 1.6


class Change(NamedTuple):
    time: float
    element: "Element"
    fields: Mapping[str, Any]
    """Those that changed, with their new values."""


class Element:
    """Without an established connection, each field is None or has its restrictive value."""

    FIELDS: ClassVar[Mapping[str, type]] = {}
    """The properties that make up its state, with the type of each."""
    STATUS: ClassVar[tuple[type[Payload], ...]] = ()
    """What the handshake must report."""

    def __init__(self, name: str, pdi: InterlockingPdi) -> None:
        if name not in pdi.settings.elements:
            raise ValueError(f"{pdi.name} has no element {name!r}")
        self.name = name
        self.pdi = pdi
        self.changes: Feed[Change] = Feed()
        self.messages: Feed[Payload] = Feed()
        """Each message accepted on the established connection, after the state has taken it."""
        self.history: deque[Exchange] = deque(maxlen=pdi.settings.history_length)
        self._heard: dict[type[Payload], Payload] = {}
        self._commanded_at = float("-inf")
        self._waiters: Feed[Payload | None] = Feed()
        self._last_state = self.state
        pdi.traffic_of(name).subscribe(self._note)
        pdi.reports_of(name).subscribe(self._hear)
        pdi.changes.subscribe(self._connection_changed)
        for status in self.STATUS:
            pdi.require_status(name, status)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self._summary()}>"

    @property
    def connected(self) -> bool:
        return self.pdi.is_established

    @property
    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("connected", *self.FIELDS)}

    def send(self, command: Payload, *, issuer: object = None) -> None:
        """Send a command, and wait for nothing."""
        self.pdi.send(self.name, command, issuer=issuer)

    async def wait_for(self, *, within: float = 30.0, **fields: Any) -> float:
        """Wait until the fields have these values together. Returns the seconds that it took.

        What a missing connection makes a field look like does not count, unless `connected=False`
        is asked for.
        """
        if not fields:
            raise TypeError("name at least one field to wait for")
        wanted = {"connected": True} | {n: self._checked(n, v) for n, v in fields.items()}

        def reached(_: Payload | None) -> bool:
            return all(getattr(self, name) == value for name, value in wanted.items())

        return await self._await(reached, _listed(fields), within)

    def _checked(self, name: str, value: Any) -> Any:
        """A misspelt field or value is the test's mistake, and must not look like the device's."""
        kinds = {"connected": bool, **self.FIELDS}
        if name not in kinds:
            raise TypeError(f"{self.name} has no field {name!r}; {suggestion(name, kinds)}")
        kind = kinds[name]
        if value is None:
            return None
        if not (items := get_args(kind)):
            return _of_kind(name, kind, value)
        if not isinstance(value, tuple | list):
            raise TypeError(f"{name} is a sequence, so it is never {value!r}")
        return tuple(_of_kind(name, items[0], each) for each in value)

    def _latest(self, kind: type[Message]) -> Message | None:
        message = self._heard.get(kind) if self.pdi.is_established else None
        return message if isinstance(message, kind) else None

    async def _command(
        self, command: Payload, done: Outcome, what: str, within: float, issuer: object
    ) -> float:
        """Send, then wait until `done`. A lost connection is a failure."""
        self.send(command, issuer=issuer)
        sent_at = self._commanded_at
        took = await self._await_connected(done, what, within)
        if self._commanded_at == sent_at:
            self._commanded_at = float("-inf")
        return took

    async def _bring_about(
        self, command: Payload, done: Outcome, what: str, within: float, issuer: object
    ) -> float:
        """Like `_command`, for a state that may hold already, and then needs no command.

        While an earlier command may still take effect, the state shown is not to be trusted.
        """
        doubt = self._commanded_at + _RESPONSE_TIME - asyncio.get_running_loop().time()
        if not (self.connected and done(None)):
            return await self._command(command, done, what, within, issuer)
        if doubt <= 0:
            return 0.0
        self.send(command, issuer=issuer)
        try:
            waited = await self._await_connected(lambda m: not done(m), what, min(doubt, within))
        except WaitTimeout:
            if within < doubt:
                raise
            self._commanded_at = float("-inf")
            return doubt
        return waited + await self._await_connected(done, what, within - waited)

    async def _await_connected(self, done: Outcome, what: str, within: float) -> float:
        def done_or_lost(message: Payload | None) -> bool:
            if not self.connected:
                raise self.pdi.not_established(f"{self.name}, waiting for {what}")
            return done(message)

        return await self._await(done_or_lost, what, within)

    async def _await(self, done: Outcome, what: str, within: float) -> float:
        """`done` is asked as each change happens, so that a passing state is not missed."""
        loop = asyncio.get_running_loop()
        start = loop.time()
        outcome: asyncio.Future[float] = loop.create_future()

        def check(message: Payload | None) -> None:
            try:
                if not outcome.done() and done(message):
                    outcome.set_result(loop.time() - start)
            except Exception as error:
                outcome.set_exception(error)

        def give_up() -> None:
            if not outcome.done():
                problem = self._explain(f"no {what} within {within:g} s")
                outcome.set_exception(WaitTimeout(problem))

        unsubscribe = self._waiters.subscribe(check)
        timer = loop.call_later(within, give_up)
        try:
            check(None)
            return await outcome
        finally:
            timer.cancel()
            unsubscribe()

    def _failed(self, problem: str, reason: str) -> CommandFailed:
        return CommandFailed(self._explain(problem), reason)

    def _explain(self, problem: str) -> str:
        timeline = list(self.history)[-_TIMELINE_LENGTH:]
        lines = [f"{self.name}: {problem}; now {self._summary()}"]
        return "\n".join(lines + [f"  {exchange}" for exchange in timeline])

    def _summary(self) -> str:
        if not self.connected:
            return f"not connected (state {self.pdi.state}; {self.pdi.cause})"
        known = {name: getattr(self, name) for name in self.FIELDS}
        return _listed({name: value for name, value in known.items() if value is not None})

    def _note(self, exchange: Exchange) -> None:
        self.history.append(exchange)
        if exchange.sent:
            self._commanded_at = exchange.time

    def _hear(self, exchange: Exchange) -> None:
        assert exchange.telegram is not None
        message = exchange.telegram.payload
        self._take(message)
        if self.connected:
            self._publish(exchange.time, message)
            self.messages.publish(message)

    def _take(self, message: Payload) -> None:
        self._heard[type(message)] = message

    def _forget(self) -> None:
        self._heard.clear()
        self._commanded_at = float("-inf")

    def _connection_changed(self, change: StateChange[InterlockingState]) -> None:
        if change.new is not InterlockingState.ESTABLISHED:
            self._forget()
        if InterlockingState.ESTABLISHED in (change.old, change.new):
            self._publish(change.time, None)

    def _publish(self, time: float, message: Payload | None) -> None:
        before, self._last_state = self._last_state, self.state
        self._waiters.publish(message)
        if changed := {n: v for n, v in self._last_state.items() if v != before[n]}:
            self.changes.publish(Change(time, self, changed))


def word(kind: type[Word], value: object) -> Word:
    try:
        return kind(str(value))
    except ValueError:
        advice = suggestion(str(value), [each.value for each in kind])
        raise ValueError(f"{value!r} is no {kind.__name__}; {advice}") from None


def _of_kind(name: str, kind: type, value: object) -> object:
    if issubclass(kind, StrEnum):
        return word(kind, value)
    if not isinstance(value, kind):
        raise TypeError(f"{name} is of type {kind.__name__}, so it is never {value!r}")
    return value


def _listed(fields: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        return f"({', '.join(map(str, value))})" if isinstance(value, tuple | list) else str(value)

    return ", ".join(f"{name}={shown(value)}" for name, value in fields.items())
