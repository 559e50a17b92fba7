"""Runs cases, and tells the device's failures from the rig's."""

import asyncio
import traceback
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from pathlib import Path

from gateway.elements import ElementError
from gateway.errors import RigError
from gateway.virtual_time import run_on_virtual_time
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.conformance.catalogue import Suite, choose_cases
from rig.conformance.devices import find_absent
from rig.conformance.planning import Job, plan_jobs
from rig.evidence import CaseResult, Outcome
from rig.evidence.record import wall_clock
from rig.testing.errors import ExpectationFailed, NotApplicable, Unreachable
from rig.testing.known_state import remove_faults
from rig.testing.timeline import RIG, Timeline
from rig.testing.trial import Trial
from rig.testing.watchdog import Watchdog

_ATTEMPTS_IF_STALLED = 3
_UNREACHABLE_AFTER = 2
_LONGEST_CASE = 3600.0


class Runner:
    def __init__(self, unreachable: Mapping[str, str] = {}) -> None:
        """`unreachable` says, by subject, why no case need try."""
        self._unreachable = unreachable
        self._refusals: defaultdict[tuple[str, Suite], list[str]] = defaultdict(list)
        """Why the latest cases found no connection. After a few, the rest do not try."""

    async def run(self, jobs: Sequence[Job]) -> AsyncIterator[CaseResult]:
        for index, job in enumerate(jobs):
            if index and (left := jobs[index - 1].subject.link) is not job.subject.link:
                left.connect()  # a case may have left it closed, and its other end may be next
            yield await self._run(job)

    async def _run(self, job: Job) -> CaseResult:
        if reason := job.case.why_not(job.subject):
            return job.result(Outcome.SKIPPED, reason)
        if reason := self._unreachable.get(job.subject.name):
            return job.result(Outcome.ERROR, reason)
        refusals = self._refusals[job.subject.name, job.case.suite]
        if len(refusals) >= _UNREACHABLE_AFTER:
            return job.result(Outcome.ERROR, refusals[-1])
        repeats: list[str] = []
        for _ in range(_ATTEMPTS_IF_STALLED):
            with Watchdog(job.subject) as watchdog:
                result = await self._attempt(job)
            result.notes = [*repeats, *result.notes]
            if trouble := watchdog.breakage():
                return _spoilt(result, trouble)
            wrong = result.outcome in (Outcome.FAILED, Outcome.ERROR) or result.advisory_miss
            if not (wrong and (stall := watchdog.stall())):
                return result
            repeats.append(f"run again, because {stall}; that attempt saw: {result.message}")
        return _spoilt(result, str(stall))

    async def _attempt(self, job: Job) -> CaseResult:
        trial = Trial(job.subject)
        result = job.result(Outcome.PASSED)
        result.started = wall_clock()
        place = job.subject.name, job.case.suite
        refusals = self._refusals.pop(place, [])
        try:
            async with asyncio.timeout(None if job.subject.operator else _LONGEST_CASE):
                await _prepare(job.case.suite, trial)
                await _judge(job, trial, result)
        except NotApplicable as reason:
            result.outcome, result.message = Outcome.SKIPPED, str(reason)
        except RigError as error:
            if isinstance(error, Unreachable):
                self._refusals[place] = [*refusals, str(error)]
            result.outcome, result.message = Outcome.ERROR, str(error)
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {error} ({Path(where.filename).name}:{where.lineno})"
            result.outcome, result.message = Outcome.ERROR, f"the case itself broke: {cause}"
        finally:
            _keep_findings(trial, result)
            trial.close()
        remove_faults(trial)
        return result


async def _prepare(suite: Suite, trial: Trial) -> None:
    try:
        await suite.connect(trial)
        if suite.prepare is not None:
            await suite.prepare(trial)
    except (ElementError, ExpectationFailed) as error:
        raise RigError(f"not run: no known state: {_problem(error)}") from None
    trial.mark()
    trial.timeline.moments.clear()
    trial.timeline.checks = 0


async def _judge(job: Job, trial: Trial, result: CaseResult) -> None:
    directions: set[str] = set()
    trial.watch(trial.link.traffic, lambda datagram: directions.add(datagram.direction))
    try:
        await job.case.run(trial)
        # A dead device also keeps still, and the rig's own timeout also ends a connection.
        if not await trial.timeline.wait(lambda: "received" in directions, trial.t_max):
            trial.fail("the device has fallen silent")
        if trial.malformed:
            trial.fail(f"the device sent a bad telegram: {trial.malformed[0]}")
    except (ElementError, AssertionError) as error:
        result.message = _problem(error)
        result.advisory_miss = bool(result.advisory or trial.advisory)
        result.outcome = Outcome.SKIPPED if result.advisory_miss else Outcome.FAILED
        _end_at_failure(trial.timeline, result.message.partition("\n")[0])
    else:
        if not trial.timeline.checks:
            raise RigError("the case checked nothing")


def _end_at_failure(timeline: Timeline, problem: str) -> None:
    """What the case sent to tidy up is no part of the finding."""
    if not any(moment.marked and moment.sender == RIG for moment in timeline.moments):
        timeline.add(RIG, None, problem, marked=True)
    while not (timeline.moments[-1].marked and timeline.moments[-1].sender == RIG):
        timeline.moments.pop()


def _problem(error: Exception) -> str:
    """Without the lines of a timeline, which the record keeps apart."""
    lines = [line for line in str(error).split("\n") if not line.startswith("  ")]
    return "\n".join(lines) or type(error).__name__


def _keep_findings(trial: Trial, result: CaseResult) -> None:
    timeline = trial.timeline
    result.duration = round(trial.now - timeline.began, 3)
    result.advisory = result.advisory or trial.advisory
    result.measurements, result.notes = timeline.measurements, timeline.notes
    if result.outcome in (Outcome.FAILED, Outcome.ERROR) or result.advisory_miss:
        result.parties, result.timeline = trial.parties, list(timeline.moments)


def _spoilt(result: CaseResult, trouble: str) -> CaseResult:
    seen = f"\nWhat the case saw: {result.message}" if result.message else ""
    result.outcome, result.advisory_miss, result.message = Outcome.ERROR, False, trouble + seen
    return result


def run_cases(
    bench: BenchPlan | Path | str,
    only: Sequence[str] = (),
    *,
    subsystems: Sequence[str] = (),
    patch: Callable[[Bench], Awaitable[object]] | None = None,
    seed: int = 1,
) -> list[CaseResult]:
    """Run cases on virtual time. `patch` gets the bench before anything of it is assembled."""

    async def run() -> list[CaseResult]:
        opened = open_bench(bench, seed=seed, wait=False)
        if patch is not None:
            await patch(opened)
        async with opened:
            jobs = plan_jobs(opened, choose_cases(only), subsystems)
            absent = await find_absent([job.subject for job in jobs])
            return [result async for result in Runner(absent).run(jobs)]

    return run_on_virtual_time(run())
