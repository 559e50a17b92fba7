"""One step of a run, and its dealings with the operator."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gateway.elements import ElementError
from gateway.errors import RigError
from rig.commissioning.findings import Finding
from rig.evidence import CaseResult, Measurement, Moment, Outcome
from rig.evidence.record import wall_clock
from rig.testing.operator import Operator

if TYPE_CHECKING:
    from rig.commissioning.site import Site

UNATTENDED = "it needs an operator, and this run is unattended"
_BEFORE_A_PROMPT = 0.05
"""The last result reaches the terminal from another thread, and should come first."""
RESPONSE_TIME = 1.6
"""A report and its way over the network fit into this (Eu.DK.565-569)."""


class Skipped(Exception):
    """The step cannot be done now. It stays an open item."""


class Attendance:
    """The operator, for as long as there is one."""

    def __init__(self, operator: Operator | None) -> None:
        self._operator = operator

    @property
    def present(self) -> bool:
        return self._operator is not None

    async def ask(self, question: str, choices: Sequence[str]) -> str:
        if self._operator is not None:
            await asyncio.sleep(_BEFORE_A_PROMPT)
            try:
                return await self._operator.ask(question, choices)
            except RigError:  # the input has ended
                self._operator = None
        raise Skipped(UNATTENDED)


@dataclass(frozen=True)
class Step:
    suite: str
    name: str
    subject: str
    title: str
    work: Callable[["Check"], Awaitable[None]]
    subsystems: tuple[str, ...] = ()
    """It can run if one of these is in service."""
    modelled: bool = False
    """A model answers for the operator."""
    cites: str = ""

    @property
    def id(self) -> str:
        return f"{self.suite}.{self.name}[{self.subject}]"

    def result(self, outcome: Outcome, message: str = "") -> CaseResult:
        return CaseResult(
            id=self.id,
            outcome=outcome,
            case=f"{self.suite}.{self.name}",
            suite=self.suite,
            subject=self.subject,
            title=self.title,
            cites=self.cites,
            message=message,
        )


class Check:
    """A step while it runs. It fails if it has a finding."""

    def __init__(self, step: Step, site: "Site") -> None:
        self.site = site
        self.bench = site.bench
        self.name = step.subject
        self.modelled = step.modelled
        self.findings: list[Finding] = []
        self._step = step
        self._result = step.result(Outcome.PASSED)
        self._began = self.now

    @property
    def now(self) -> float:
        return asyncio.get_running_loop().time()

    async def run(self) -> CaseResult:
        result = self._result
        result.started = wall_clock()
        try:
            await self._step.work(self)
        except Skipped as reason:
            result.outcome, result.message = Outcome.SKIPPED, str(reason)
        except (RigError, ElementError) as error:
            result.outcome, result.message = Outcome.ERROR, str(error).partition("\n")[0]
        if self.findings:
            if result.message:
                self.note(f"Not completed: {result.message}.")
            result.outcome, result.message = Outcome.FAILED, "\n".join(map(str, self.findings))
            result.details["findings"] = [each.model_dump(mode="json") for each in self.findings]
        result.duration = self.now - self._began
        return result

    def found(self, *findings: Finding) -> None:
        self.findings += [each for each in findings if each not in self.findings]

    def note(self, text: str) -> None:
        if text not in self._result.notes:
            self._result.notes.append(text)

    def measure(
        self, name: str, value: float, unit: str = "s", at_most: float | None = None
    ) -> Measurement:
        measurement = Measurement(name=name, value=round(value, 4), unit=unit, at_most=at_most)
        self._result.measurements.append(measurement)
        return measurement

    def require_witness(self) -> None:
        if not (self.modelled or self.site.attendance.present):
            raise Skipped(UNATTENDED)

    def require_plant(self, subsystem: str) -> None:
        if self.bench.plan.subsystems[subsystem].plant == "none":
            raise Skipped("the bench file gives it no plant; see the key 'plant'")
        self.require_witness()

    async def ask(
        self,
        question: str,
        choices: Sequence[str],
        model: Callable[[], object],
        *,
        modelled: bool | None = None,
    ) -> str:
        """`model` answers as somebody at an emulated plant would, at once or later."""
        modelled = self.modelled if modelled is None else modelled
        if modelled:
            seen = model()
            answer = str(await seen if inspect.isawaitable(seen) else seen)
        else:
            answer = await self.site.attendance.ask(question, choices)
        who = "model" if modelled else "operator"
        moment = Moment(time=self.now - self._began, sender=who, label=f"{question} — {answer}")
        self._result.timeline.append(moment)
        return answer

    async def confirm(self, movement: str) -> None:
        if await self.ask(movement, ["go", "skip"], lambda: "go") != "go":
            raise Skipped("the operator did not confirm the movement")

    async def have_done(self, instruction: str, model: Callable[[], object]) -> None:
        async def act() -> str:
            if inspect.isawaitable(doing := model()):
                await doing
            return "done"

        if await self.ask(instruction, ["done", "skip"], act) != "done":
            raise Skipped(f"the operator skipped this: {instruction.rstrip('.')}")
