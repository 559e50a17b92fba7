"""Which case runs against which part of a bench."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.errors import BadInput
from gateway.text import suggestion
from rig.bench.link_planning import OTHER_SIDE
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench
from rig.conformance.catalogue import Case, Suite
from rig.evidence import CaseResult, Outcome
from rig.testing.operator import Operator
from rig.testing.subject import Subject


@dataclass(frozen=True)
class Job:
    id: str
    case: Case
    subject: Subject

    def result(self, outcome: Outcome, message: str = "") -> CaseResult:
        case = self.case
        return CaseResult(
            id=self.id,
            outcome=outcome,
            message=message,
            case=case.id,
            suite=case.suite.name,
            subject=self.subject.name,
            title=case.title,
            cites=case.cites,
            advisory=case.advisory,
        )


def plan_jobs(
    bench: Bench,
    cases: Sequence[Case],
    subsystems: Sequence[str] = (),
    operator: Operator | None = None,
) -> list[Job]:
    subjects = _subjects(bench, subsystems, operator)
    pairs = [
        (case, subject)
        for suite in dict.fromkeys(case.suite for case in cases)
        for subject in _subjects_of(suite, subjects)
        for case in cases
        if case.suite is suite
    ]
    runs = Counter(case.id for case, _ in pairs)
    return [
        Job(case.id if runs[case.id] == 1 else f"{case.id}[{subject.name}]", case, subject)
        for case, subject in pairs
    ]


def cases_for(plan: BenchPlan, cases: Sequence[Case]) -> list[Case]:
    """Those that a run on this bench would report, skipped ones included."""
    return list({job.case.id: job.case for job in plan_jobs(Bench(plan), cases)}.values())


def _subjects(bench: Bench, names: Sequence[str], operator: Operator | None) -> list[Subject]:
    """Beside a device, railrig's own parts are not judged: their passes would pad its report."""
    plans = bench.plan.subsystems
    for name in names:
        if name not in plans:
            raise BadInput(f"the bench has no subsystem {name!r}; {suggestion(name, plans)}")
    subjects = [
        Subject(bench, plan, side, operator)
        for side in ("controller", "interlocking")
        for plan in plans.values()
        if (not names or plan.name in names)
        and OTHER_SIDE[side] in bench.plan.links[plan.link].played
    ]
    return [subject for subject in subjects if subject.is_device] or subjects


def _subjects_of(suite: Suite, subjects: list[Subject]) -> list[Subject]:
    chosen: dict[tuple[str, str], Subject] = {}
    for subject in subjects:
        if subject.side in suite.judges and suite.kind in (None, subject.entry.KIND):
            plan = subject.subsystem
            chosen.setdefault((subject.side, plan.link if suite.per_link else plan.name), subject)
    return list(chosen.values())
