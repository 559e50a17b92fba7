"""One run of `railrig conform`, from opening the bench to the report."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gateway.errors import BadInput, RigError
from gateway.virtual_time import on_virtual_time
from protocols.sci import Protocol
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.conformance.catalogue import Case, all_suites
from rig.conformance.devices import describe, find_absent
from rig.conformance.planning import Job, plan_jobs
from rig.conformance.running import Runner
from rig.evidence import CaseResult, Evidence, Outcome, Record
from rig.testing.operator import Operator

_VIRTUAL_BATCH = 25
"""On virtual time, saving after every case would take as long as the cases do."""

_BEYOND_ANY_CASE = (
    "The text of the RaSTA standard was not available. The RaSTA cases expect what the SBB stack "
    "and Eu.Doc.92 show.",
    "Electrical values, the maintenance and diagnostic interfaces, security, and safety integrity "
    "are outside these suites. This report is no certificate.",
)


@dataclass
class Session:
    plan: BenchPlan
    cases: Sequence[Case]
    folder: Path
    subsystems: Sequence[str] = ()
    allow_motion: bool = False
    operator: Operator | None = None
    tell: Callable[[CaseResult, int, int], object] = lambda _result, _done, _total: None
    record: Record | None = None
    """Set once the run has begun, and there also if it is cancelled."""

    async def run(self) -> Record:
        bench = open_bench(
            self.plan,
            allow_motion=self.allow_motion,
            capture=self.folder / "capture.pcapng",
            seed=1 if on_virtual_time() else None,
            wait=False,
        )
        jobs = plan_jobs(bench, self.cases, self.subsystems, self.operator)
        if not jobs:
            raise BadInput(f"none of the chosen cases is for anything on {self.plan.name}")
        await bench.assemble()
        record = self.record = self._new_record(jobs)
        evidence = Evidence(self.folder, record)
        _remove_capture(evidence.capture)
        describe({job.subject.name: job.subject for job in jobs}.values(), record.devices)
        try:
            async with bench:
                await _while_open(bench, asyncio.create_task(self._run_jobs(jobs, evidence)))
        except (RigError, OSError) as error:
            record.problems.append(str(error))
        except Exception as error:
            record.problems.append(f"the rig broke: {error!r}")
            raise
        finally:
            left = jobs[len(record.cases) :]
            record.cases += [job.result(Outcome.ABORTED, "the run ended first") for job in left]
            if bench.recorder is not None and (dropped := bench.recorder.dropped):
                record.remarks.append(f"The capture lacks {dropped} datagrams.")
            evidence.finish(aborted=bool(left))
        return record

    async def _run_jobs(self, jobs: list[Job], evidence: Evidence) -> None:
        absent = await find_absent([job.subject for job in jobs])
        results = evidence.record.cases
        async for result in Runner(absent).run(jobs):
            results.append(result)
            self.tell(result, len(results), len(jobs))
            due = len(results) % _VIRTUAL_BATCH == 0 if on_virtual_time() else result.started
            if due:
                await evidence.save_aside()

    def _new_record(self, jobs: list[Job]) -> Record:
        plan = self.plan
        judged = {job.subject.subsystem.name: job.subject.subsystem.pdi for job in jobs}
        return Record(
            kind="conform",
            bench=plan.name,
            bench_sha256=plan.document.sha256,
            clock="virtual" if on_virtual_time() else "real",
            allow_motion=self.allow_motion,
            provisional_crossing_codes=any(pdi.provisional for pdi in judged.values()),
            remarks=self._left_out(jobs),
            not_checked=list(_BEYOND_ANY_CASE),
            details={"emulated_only": not plan.real_parts},
        )

    def _left_out(self, jobs: list[Job]) -> list[str]:
        """A report of a few chosen cases must not pass for one of all."""
        judged = {job.subject.subsystem.name for job in jobs}
        everything = [case for suite in all_suites() for case in suite.cases]
        possible = plan_jobs(jobs[0].subject.bench, everything, self.subsystems)
        lines = []
        if count := len(possible) - len(jobs):
            lines.append(f"{count} of the {len(possible)} cases for this bench were not chosen.")
        if others := [name for name in self.plan.subsystems if name not in judged]:
            lines.append(f"Not judged: {', '.join(others)}.")
        if self.plan.real_parts and not any(job.subject.is_device for job in jobs):
            lines.append("No device was judged: railrig itself played every subject.")
        return lines


def _remove_capture(first: Path) -> None:
    """An earlier run's, and the further files that a long one fills."""
    for path in (first, *first.parent.glob(f"{first.stem}.{'[0-9]' * 4}{first.suffix}")):
        path.unlink(missing_ok=True)


async def _while_open(bench: Bench, work: asyncio.Task[None]) -> None:
    closed = asyncio.create_task(bench.wait_closed())
    try:
        await asyncio.wait([work, closed], return_when=asyncio.FIRST_COMPLETED)
    finally:
        work.cancel()
        closed.cancel()
        await asyncio.wait([work, closed])
    if not work.cancelled():
        work.result()


def with_any_element(plan: BenchPlan) -> BenchPlan:
    """Flags name one element, and the device may have more."""
    subsystems = {
        name: replace(subsystem, pdi=replace(subsystem.pdi, any_element=True))
        if subsystem.pdi.protocol in (Protocol.TDS, Protocol.IO)
        else subsystem
        for name, subsystem in plan.subsystems.items()
    }
    return replace(plan, subsystems=subsystems)
