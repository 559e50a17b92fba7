"""What the suites of the field elements share."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, Generic, TypeVar

from gateway.elements import Element
from gateway.pdi import Exchange
from gateway.virtual_time import on_virtual_time
from protocols.sci import Payload
from protocols.sci.generic import GenericPayload, MsgInitialisationCompleted, MsgStartInitialisation
from rig.conformance.catalogue import Procedure, Suite
from rig.testing.errors import NotApplicable
from rig.testing.needs import Need
from rig.testing.patterns import Arrival
from rig.testing.subject import Subject
from rig.testing.trial import RESPONSE_TIME, Trial

Value = TypeVar("Value")

ELEMENT_TIME = 0.5
"""An element's share of the safety response time (Eu.DK.565-569)."""
QUIET = 2.0
"""How long nothing must happen. It is more than the whole response time."""

_NETWORK_LEG = 0.05  # Eu.PoS.1063
_SCHEDULING = 0.1
_TIMER_TOLERANCE = 0.1
_BOOT_TIME = 1.0
_LONGEST_BOOT = 120.0
_LONGEST_MAINTENANCE_PAUSE = 30.0  # Eu.Gen.4250


def is_described(subject: Subject) -> bool:
    """Without a bench file, the settings are railrig's defaults and say nothing of the device."""
    return subject.bench.plan.document.source != "flags"


def fitted(what: str, test: Callable[[Any], object]) -> Need:
    """Something that the subsystem's entry in a bench file must state."""
    return Need(f"a bench file with {what}", lambda s: is_described(s) and test(s.entry))


BENCH_FILE = Need("a bench file", is_described)


def allowance(t: Trial) -> float:
    """What the network and the rig's own polling can add to a time, there and back."""
    wires = t.subject.subsystem.wiring.values()
    debounce = max((wire.debounce for wire in wires), default=0.0)
    if on_virtual_time():
        return 2 * _NETWORK_LEG + debounce
    poll = max((t.bench.boards[wire.board or ""].poll for wire in wires), default=0.0)
    return 2 * _NETWORK_LEG + debounce + 2 * poll + _SCHEDULING


def measure_response(t: Trial, name: str, seconds: float, limit: float) -> None:
    extra = allowance(t)
    t.note(f"{name}: the limit is {limit:g} s, plus {extra:.3g} s for the network and the rig")
    t.measure(name, seconds, at_most=round(limit + extra, 3))


def measure_timer(
    t: Trial,
    name: str,
    seconds: float,
    setting: float,
    late: float = ELEMENT_TIME,
    early: float = 0.0,
) -> None:
    """No source gives a timer's accuracy, so it may be late by the element's response time."""
    extra = allowance(t)
    t.note(f"{name}: set to {setting:g} s; {extra:.3g} s is allowed for the network and the rig")
    t.measure(
        name,
        seconds,
        at_least=round(max(0.0, setting - early - _TIMER_TOLERANCE - extra), 3),
        at_most=round(setting + late + extra, 3),
    )


async def settle(t: Trial) -> None:
    """Give the element the time to notice a change, and its reports the time to arrive."""
    await asyncio.sleep(ELEMENT_TIME + allowance(t))


async def soon(
    t: Trial,
    condition: Callable[[], object],
    what: str,
    more: float = 0.0,
    *,
    instead: Callable[[], object] | None = None,
) -> float:
    """It must come to hold within the safety response time, and `more`."""
    within = RESPONSE_TIME + more
    held = await t.timeline.wait(condition, within)
    seen = f"; instead: {instead()}" if instead and not held else ""
    t.check(held, f"expected within {within:g} s: {what}{seen}")
    return t.now


async def shows(t: Trial, handle: Element, more: float = 0.0, **fields: object) -> float:
    """The element's reports must come to have these fields."""

    def spelt(values: Mapping[str, object]) -> str:
        return ", ".join(f"{key}={values[key]}" for key in fields)

    return await soon(
        t,
        lambda: handle.connected and fields.items() <= handle.state.items(),
        f"{handle.name} reports {spelt(fields)}",
        more,
        instead=lambda: spelt(handle.state) if handle.connected else "no connection",
    )


class Heard:
    """Every message of the elements from now on, whatever the expectations have moved on from."""

    def __init__(self, t: Trial) -> None:
        self._arrivals: list[Arrival] = []
        t.watch(t.pdi.telegrams, self._take)

    def of(self, kind: type[Payload] = Payload, element: str | None = None) -> list[Arrival]:
        return [
            each
            for each in self._arrivals
            if isinstance(each.payload, kind) and element in (None, each.element)
        ]

    def _take(self, exchange: Exchange) -> None:
        if arrival := _message(exchange):
            self._arrivals.append(arrival)


def _message(exchange: Exchange) -> Arrival | None:
    telegram = exchange.telegram
    if exchange.sent or telegram is None or isinstance(telegram.payload, GenericPayload):
        return None
    return Arrival(exchange.time, telegram.sender, telegram.payload, exchange.data)


def listed(things: list[Any]) -> str:
    return ", ".join(map(str, things)) or "nothing"


class Trace(Generic[Value]):
    """How something of the plant changes from now on. No change is too brief for it."""

    def __init__(self, t: Trial, read: Callable[[], Value]) -> None:
        self._t, self._read = t, read
        self.changes = [(t.now, read())]
        t.watch(t.plant.stepped, self._look)

    @property
    def values(self) -> list[Value]:
        return [value for _, value in self.changes]

    def first(self, test: Callable[[Value], object]) -> float | None:
        return next((time for time, value in self.changes if test(value)), None)

    def held_lately(self, value: Value) -> bool:
        """Whether a report that arrives now can have been true when it was made."""
        since = self._t.now - RESPONSE_TIME
        for time, held in reversed(self.changes):
            if held == value:
                return True
            if time <= since:
                break
        return False

    def _look(self, _: object) -> None:
        if (value := self._read()) != self.changes[-1][1]:
            self.changes.append((self._t.now, value))


@contextmanager
def always(t: Trial, condition: Callable[[], object], problem: str) -> Iterator[None]:
    """Something of the plant must hold all through the block. Without a model, it is not seen."""
    trace = Trace(t, lambda: bool(condition())) if t.subject.has_plant else None
    yield
    if trace is not None:
        t.check(all(trace.values), problem)


Witness = Callable[[Trial, Callable[[str], None]], None]


@dataclass(eq=False)
class WitnessedSuite(Suite):
    """Its witness holds the reports against the plant model, all through every case."""

    witness: Witness | None = None

    def case(self, name: str, **declaration: Any) -> Callable[[Procedure], Procedure]:
        declare = super().case(name, **declaration)

        def witnessed(run: Procedure) -> Procedure:
            @wraps(run)
            async def run_witnessed(t: Trial) -> None:
                objections: list[str] = []
                if self.witness is not None and t.subject.has_plant:
                    self.witness(t, objections.append)
                try:
                    await run(t)
                except AssertionError:
                    if not objections:
                        raise
                if objections:
                    t.fail(objections[0])

            return declare(run_witnessed)

        return witnessed


@asynccontextmanager
async def fault(
    t: Trial, name: str, do: str, undo: str, **options: str | float
) -> AsyncIterator[float]:
    """A fault of the plant for the block. An operator is asked to undo it after a failure too."""
    began = t.mark()
    await t.step(do, lambda: t.plant.inject(name, **options))
    try:
        yield began
    except (AssertionError, NotApplicable):
        if not t.subject.has_plant:
            await t.step(undo, lambda: None)
        raise
    t.mark()
    await t.step(undo, lambda: t.plant.repair(name))


@asynccontextmanager
async def disconnected(t: Trial) -> AsyncIterator[float]:
    """The RaSTA connection is ended, which the element learns at once. Gives the time."""
    t.link.reconnects = False
    t.link.disconnect()
    yield t.now
    await _come_back(t)


@asynccontextmanager
async def cable_cut(t: Trial) -> AsyncIterator[float]:
    """Every channel falls silent. Gives the time by which the element must have noticed."""
    with t.faults.cut():
        noticed = t.now + t.link.parameters.t_max / 1000
        await asyncio.sleep(noticed - t.now)
        await soon(t, lambda: not t.link.up, "the link goes down")
        yield noticed
    await _come_back(t)


@asynccontextmanager
async def closed(t: Trial) -> AsyncIterator[float]:
    """The interlocking closes the PDI connection, and the link stays up. Gives the time."""
    t.pdi.disable()
    yield t.now
    await _come_back(t)


@asynccontextmanager
async def released(t: Trial) -> AsyncIterator[float]:
    """The element is released for maintenance, and comes back by itself. Gives the time."""
    t.pdi.maintenance()
    yield t.now
    await established(t, _LONGEST_MAINTENANCE_PAUSE)


async def _come_back(t: Trial) -> None:
    """Like `establish`, but the plant keeps its faults."""
    t.link.reconnects = True
    t.link.connect()
    t.pdi.enable()
    await established(t)


async def established(t: Trial, more: float = 0.0) -> None:
    within = t.settings.tmax_pdi_connection + 5 * t.link.parameters.t_max / 1000 + more
    await t.until(lambda: t.pdi.is_established, "the connection is established", within=within)


async def handshake(t: Trial) -> list[Arrival]:
    """Connect anew. Returns the status messages."""
    async with disconnected(t):
        await settle(t)
        exchanges: list[Exchange] = []
        t.watch(t.pdi.telegrams, exchanges.append)
    return status_report(t, exchanges)


def status_report(t: Trial, exchanges: list[Exchange]) -> list[Arrival]:
    """The status messages of the last handshake among these."""
    kinds = [type(each.telegram.payload) if each.telegram else None for each in exchanges]
    starts = [n for n, kind in enumerate(kinds) if kind is MsgStartInitialisation]
    if not starts or MsgInitialisationCompleted not in kinds[starts[-1] :]:
        t.skip("needs --allow-motion, to connect anew")
    end = kinds.index(MsgInitialisationCompleted, starts[-1])
    return [each for each in map(_message, exchanges[starts[-1] : end]) if each]


async def harmless_handshake(t: Trial) -> list[Arrival]:
    """For elements that act on a lost connection: without leave to move, the last one will do."""
    return await handshake(t) if t.subject.may_move else status_report(t, list(t.pdi.history))


async def restart(t: Trial, meanwhile: Callable[[], Awaitable[object]] | None = None) -> None:
    """Switch the controller off and on, and connect again."""
    losses: list[object] = []
    t.watch(t.pdi.changes, losses.append)

    def power_cycle() -> None:
        assert t.subject.host is not None
        t.subject.host.restart(boot_time=_BOOT_TIME, power_loss=True)

    await t.step("Switch the controller off and on again", power_cycle, at_device=True)
    if meanwhile is not None:
        await meanwhile()
    await soon(t, lambda: losses, "the restart ends the connection", t.link.parameters.t_max / 1000)
    await established(t, _LONGEST_BOOT)
