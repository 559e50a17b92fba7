"""One test's view of one subsystem: stimuli, expectations and measurements."""

import asyncio
import inspect
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any, NoReturn

from gateway.errors import RigError
from gateway.feed import Feed
from gateway.links import LinkDown, LinkUp
from gateway.pdi import Exchange, InterlockingPdi
from gateway.text import suggestion
from protocols.sci import Codec, Dialect, Payload, Protocol
from protocols.sci.generic import GenericPayload
from rig.evidence.record import Measurement
from rig.testing.errors import NotApplicable
from rig.testing.needs import Need, resolve, why_not
from rig.testing.patterns import Arrival, Kind, Pattern
from rig.testing.subject import Subject
from rig.testing.timeline import RIG, Timeline

_ARRIVALS_KEPT = 10_000

RESPONSE_TIME = 1.6
"""A command, its report and two network legs fit into this (Eu.DK.565-569)."""


class Trial:
    """Expectations look at the telegrams that the test has not yet moved on from.

    It moves on, for one element, past each telegram that an expectation takes and past all that
    came before a command to that element. `mark` moves on for all, and with `marks_stimuli` so
    does each new fault of the plant and each `step`.
    """

    def __init__(
        self, subject: Subject, timeline: Timeline | None = None, *, marks_stimuli: bool = False
    ) -> None:
        self.subject = subject
        self.bench = subject.bench
        self.name = subject.subsystem.name
        self.entry = subject.entry
        self.settings = subject.subsystem.pdi
        self.dialect = subject.subsystem.dialect
        self.link = subject.link
        self.faults = self.link.faults
        self.timeline = timeline or Timeline()
        self.clean_up = ExitStack()
        self.advisory: str | None = None
        self.malformed: list[str] = []
        self._arrivals: deque[Arrival] = deque(maxlen=_ARRIVALS_KEPT)
        self._marks_stimuli = marks_stimuli
        self._link_losses = 0
        self._others: dict[str, Trial] = {}
        layouts = self.settings.codec.layouts(self.settings.protocol)
        self._kinds = {layout.payload.NAME: layout.payload for layout in layouts}
        self.watch(self.link.events, self._link_changed)
        self.watch(self.link.traffic, self.timeline.wake)
        if subject.side == "controller":
            self.watch(self.pdi.telegrams, self.take)
            self.watch(self.pdi.changes, self.timeline.wake)
        elif subject.host is not None:
            self.watch(subject.host.pdi.telegrams, self.take)
        if subject.has_plant:
            self._plant_faults = self.plant.faults
            self.watch(self.plant.touched, self._plant_touched)
            self.watch(self.plant.stepped, self.timeline.wake)

    @property
    def now(self) -> float:
        return asyncio.get_running_loop().time()

    @property
    def pdi(self) -> InterlockingPdi:
        return self.bench.connections[self.name]

    @property
    def plant(self) -> Any:
        """The plant model's handle, whose class depends on the kind. Without one, it skips."""
        self.require("plant")
        return self.bench.plants[self.name]

    @property
    def parties(self) -> list[str]:
        return [self.settings.interlocking, self.settings.subsystem]

    def of(self, name: str) -> "Trial":
        """The same test's view of another subsystem, from now on. An element's name will do."""
        element = self.bench.elements.get(name)
        plans = self.bench.plan.subsystems
        found = [p for p in plans.values() if element and p.pdi is element.pdi.settings]
        if not found and name not in plans:
            raise KeyError(f"the bench has no {name!r}; {suggestion(name, self.bench.elements)}")
        plan = found[0] if found else plans[name]
        if plan.name == self.name:
            return self
        if plan.name not in self._others:
            subject = Subject(self.bench, plan, self.subject.side, self.subject.operator)
            other = self._others[plan.name] = Trial(
                subject, self.timeline, marks_stimuli=self._marks_stimuli
            )
            self.clean_up.callback(other.close)
        return self._others[plan.name]

    def close(self) -> None:
        self.clean_up.close()

    def require(self, *needs: str | Need) -> None:
        if reason := why_not(resolve(needs), self.subject):
            self.skip(reason)

    def skip(self, reason: str) -> NoReturn:
        raise NotApplicable(reason)

    def note(self, text: str) -> None:
        """For the report, such as which of two permitted behaviours the device showed."""
        self.timeline.notes.append(text)
        self.timeline.add(RIG, None, text)

    def send(self, command: Payload, element: str | None = None) -> float:
        """Send a command, even a needless one. Returns the time."""
        now = self.now
        self.pdi.send(element or self._only_element(), command)
        return now

    def mark(self) -> float:
        """Disregard all that has arrived so far. Returns the time."""
        self._arrivals.clear()
        return self.now

    def arrived(
        self, kind: Kind = None, element: str | None = None, **fields: Any
    ) -> list[Arrival]:
        """What fits and is here already. It neither waits nor moves on."""
        return list(filter(self._pattern(kind, element, fields).fits, self._arrivals))

    async def expect(
        self,
        kind: Kind,
        element: str | None = None,
        *,
        within: float = RESPONSE_TIME,
        **fields: Any,
    ) -> Arrival:
        """Wait for a telegram with these fields. Others may come before it."""
        __tracebackhide__ = True
        pattern = self._pattern(kind, element, fields)
        return await self._take_first(pattern.fits, pattern, within)

    async def expect_next(
        self,
        kind: Kind,
        element: str | None = None,
        *,
        within: float = RESPONSE_TIME,
        **fields: Any,
    ) -> Arrival:
        """Like `expect`, but nothing else may come first."""
        __tracebackhide__ = True
        pattern = self._pattern(kind, element, fields)
        return await self._take_first(pattern.concerns, pattern, within)

    async def expect_silence(
        self, seconds: float, kind: Kind = None, element: str | None = None, **fields: Any
    ) -> None:
        """No such telegram, on a connection that provably carried all that was sent."""
        __tracebackhide__ = True
        pattern = self._pattern(kind, element, fields)
        if not seconds > 0:
            raise ValueError(f"silence lasts more than 0 seconds, not {seconds!r}")
        losses, safety = self._link_losses, self.link.connection.safety
        needs_pdi = self.subject.side == "controller" and self.pdi in self.pdi.router.connections

        def objection() -> str | None:
            if heard := next(filter(pattern.fits, self._arrivals), None):
                return f"{heard} came"
            if self._link_losses != losses or not self.link.up:
                return "the link was down, so silence proves nothing"
            if needs_pdi and not self.pdi.is_established:
                return f"the PDI connection was not established ({self.pdi.cause})"
            return None

        await self.timeline.wait(lambda: objection() or not safety.buffer.messages, self.t_max)
        last_sent = (safety.sn_t - 1) % 2**32
        await self.timeline.wait(objection, seconds)
        # A PDU in sequence after the time has run shows that none was lost within it.
        expected = safety.sn_r

        def proven() -> bool:
            return safety.sn_r != expected and (safety.cs_r - last_sent) % 2**32 < 2**31

        await self.timeline.wait(lambda: objection() or proven(), 2 * self.t_max)
        problem = objection() or (None if proven() else "the device did not confirm the stimulus")
        self.check(not problem, f"expected no {pattern} for {seconds:g} s, but {problem}")

    async def until(self, condition: Callable[[], object], what: str, *, within: float) -> float:
        """Wait for something of the plant or the connection. Returns the time when it held."""
        __tracebackhide__ = True
        held = await self.timeline.wait(lambda: _truth(condition()), within)
        self.check(held, f"not within {within:g} s: {what}")
        return self.now

    async def throughout(self, seconds: float, condition: Callable[[], object], what: str) -> None:
        """Something of the plant or the connection must hold for all this time."""
        __tracebackhide__ = True
        broken = await self.timeline.wait(lambda: not _truth(condition()), seconds)
        self.check(not broken, f"not for all of {seconds:g} s: {what}")

    def check(self, condition: object, problem: str) -> None:
        __tracebackhide__ = True
        self.timeline.checks += 1
        if not _truth(condition):
            self.fail(problem)

    def fail(self, problem: str) -> NoReturn:
        __tracebackhide__ = True
        self.timeline.fail(problem)

    def measure(
        self,
        name: str,
        value: float,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        unit: str = "s",
    ) -> None:
        """Record a value, and hold it against its limits."""
        __tracebackhide__ = True
        measurement = Measurement(
            name=name, value=round(value, 6), unit=unit, at_least=at_least, at_most=at_most
        )
        self.timeline.measurements.append(measurement)
        if measurement.limits:
            problem = f"{name} is {measurement.shown}; it must be {measurement.limits}"
            self.check(measurement.within_limits, problem)

    async def step(
        self, instruction: str, model: Callable[[], object], *, at_device: bool = False
    ) -> None:
        """Have something done to the plant: by `model` if it is emulated, else by the operator.

        With `at_device` it is done to the controller or interlocking under test instead.
        """
        self.timeline.add(RIG, None, instruction)
        if self._marks_stimuli:
            self.mark()
        if self._is_modelled(at_device):
            if inspect.isawaitable(work := model()):
                await work
        elif await self._ask_operator(instruction, ("done", "skip")) == "skip":
            self.skip(f"the operator skipped: {instruction}")

    async def ask(
        self,
        question: str,
        model: Callable[[], object],
        choices: Sequence[str] = ("yes", "no"),
        *,
        at_device: bool = False,
    ) -> str:
        """One of `choices`. From `model`, true and false are yes and no, and None is neither."""
        if self._is_modelled(at_device):
            seen = model()
            answer = {True: "yes", False: "no", None: "neither"}.get(seen, str(seen))  # type: ignore[call-overload]
        elif (answer := await self._ask_operator(question, (*choices, "skip"))) == "skip":
            self.skip(f"the operator skipped: {question}")
        else:
            self.timeline.notes.append(f"operator: {question} {answer}")
        self.timeline.add(RIG, None, f"{question} {answer}")
        return str(answer)

    def watch(self, feed: Feed[Any], listener: Callable[[Any], object]) -> None:
        """Listen until the test ends."""
        self.clean_up.callback(feed.subscribe(listener))

    def take(self, exchange: Exchange, *, moves_on: bool = True) -> None:
        """Note a telegram at the rig's end of the connection."""
        telegram, parties = exchange.telegram, self.parties
        downwards = exchange.sent == (self.subject.side == "controller")
        element = (telegram.receiver if downwards else telegram.sender) if telegram else ""
        arrival = Arrival(exchange.time, element, telegram and telegram.payload, exchange.data)
        generic = telegram is None or isinstance(telegram.payload, GenericPayload)
        label = str(arrival) if generic or element == self.name else f"{element}: {arrival}"
        if exchange.sent:
            for earlier in self._arrivals if moves_on else ():
                earlier.passed |= generic or earlier.element == element
        else:
            self._arrivals.append(arrival)
            if exchange.error and not exchange.error.startswith("protocol error"):
                self.malformed.append(exchange.error)
        sender, receiver = parties if downwards else reversed(parties)
        self.timeline.add(
            sender, receiver, label, marked=bool(exchange.error and not exchange.sent)
        )

    @property
    def t_max(self) -> float:
        return self.link.parameters.t_max / 1000

    def _only_element(self) -> str:
        if len(self.settings.elements) > 1:
            raise TypeError(f"name one of the elements {', '.join(self.settings.elements)}")
        return self.settings.elements[0]

    def _pattern(self, kind: Kind, element: str | None, fields: dict[str, Any]) -> Pattern:
        names = (*self.settings.elements, self.settings.subsystem)
        if element is not None and element not in names:
            raise ValueError(f"{self.name} has no {element!r}; {suggestion(str(element), names)}")
        pattern = Pattern(kind, element, fields, self._kinds)
        if pattern.kind is not None and hasattr(pattern.kind, "NAME"):
            self._refuse_impossible(pattern.kind, element)
        return pattern

    def _refuse_impossible(self, kind: type[Payload], element: str | None) -> None:
        """Silence of what can never come would always pass."""
        settings, generic = self.settings, issubclass(kind, GenericPayload)
        if kind.is_command() == (self.subject.side == "controller"):
            raise ValueError(f"{kind.NAME} never comes from the {self.subject.side}")
        if not generic and kind not in _payloads_of(settings.protocol):
            raise ValueError(f"{kind.NAME} never comes on {settings.protocol}")
        if element not in (None, *([settings.subsystem] if generic else settings.elements)):
            raise ValueError(f"{kind.NAME} never names {element}")

    async def _take_first(
        self, eligible: Callable[[Arrival], bool], pattern: Pattern, within: float
    ) -> Arrival:
        __tracebackhide__ = True
        await self.timeline.wait(lambda: any(map(eligible, self._arrivals)), within)
        found = next(filter(eligible, self._arrivals), None)
        if found is None:
            self.fail(f"no {pattern} within {within:g} s")
        self.check(pattern.fits(found), f"expected {pattern}, but {found} came")
        for arrival in self._arrivals:
            arrival.passed |= arrival.element == found.element
            if arrival is found:
                break
        while self._arrivals and self._arrivals[0].passed:
            self._arrivals.popleft()
        return found

    def _is_modelled(self, at_device: bool) -> bool:
        self.require("device_operator" if at_device else "operator")
        return not self.subject.is_device if at_device else self.subject.has_plant

    async def _ask_operator(self, question: str, choices: Sequence[str]) -> str:
        if self.subject.operator is None:
            raise RigError("there is no operator to ask")
        return await self.subject.operator.ask(f"{self.subject.name}: {question}", choices)

    def _link_changed(self, event: LinkUp | LinkDown) -> None:
        self._link_losses += isinstance(event, LinkDown)
        ours = self.parties[self.subject.side == "interlocking"]
        self.timeline.add(ours, None, "link up" if isinstance(event, LinkUp) else f"link {event}")

    def _plant_touched(self, _: None) -> None:
        before, self._plant_faults = self._plant_faults, self.plant.faults
        if self._marks_stimuli and set(self._plant_faults) - set(before):
            self.mark()
        for fault in dict.fromkeys([*before, *self._plant_faults]):
            if (fault in before) != (fault in self._plant_faults):
                self.timeline.add(RIG, None, f"{'repair' if fault in before else 'fault'}: {fault}")


def _truth(value: object) -> bool:
    if inspect.iscoroutine(value):
        value.close()
    if inspect.isroutine(value) or inspect.isawaitable(value):
        raise TypeError(f"{value!r} is always true; give the value of the condition")
    return bool(value)


@cache
def _payloads_of(protocol: Protocol) -> frozenset[type[Payload]]:
    """In any dialect, since the words of one count in another."""
    return frozenset(layout.payload for each in Dialect for layout in Codec(each).layouts(protocol))
