"""Trains, Plan Execution, faults and the hazard monitor, together on a running bench."""

import asyncio
import contextlib
import random
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from gateway.aps.map import GroupKind, TrackMap
from gateway.aps.messages import Event, Occupancy
from gateway.aps_service import ApsService
from gateway.errors import BadInput
from rig.bench.running import Bench
from rig.traffic.desk import Desk
from rig.traffic.experiment import Conditions, Experiment, LocalExperiment
from rig.traffic.hostile import HostileClient
from rig.traffic.maintainer import TIME_TO_CLEAR_ONE, Maintainer
from rig.traffic.monitor import Hazard
from rig.traffic.plan_execution import PlanExecution
from rig.traffic.reaction import FieldNews
from rig.traffic.site import LocalSite, Site

FEWEST_TRAINS = 3

_TRAINS_PER_POINT = 75 / 1250  # RCA.Doc.51 3.5.1
_SECONDS_BETWEEN_FAULTS = 360.0  # for each train, as are the next two
_SECONDS_BETWEEN_HOSTILE_FAULTS = 120.0
_SECONDS_BETWEEN_HOSTILE_REQUESTS = 8.0
_SECONDS_BETWEEN_STARTS = 10.0

Progress = Callable[[float], object]


@dataclass(frozen=True)
class Scenario:
    seed: int
    duration: float
    trains: int | None = None
    faults: bool = True
    hostile: bool = False


@dataclass(frozen=True)
class SimulationResult:
    trains_completed: int
    trains_withdrawn: int
    mean_trains: dict[str, float]
    granted: int
    rejected: dict[str, int]
    faults_injected: int
    faults: dict[str, int]
    hazards: list[Hazard]
    unplanned_disconnects: int
    elements: dict[str, int]
    reaction_ms: dict[str, float | None] | None
    """None on virtual time, as is the next."""
    reactions_timed: int | None

    @property
    def passed(self) -> bool:
        return not self.unplanned_disconnects and not any(h.preventable for h in self.hazards)

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def aps_of(bench: Bench) -> ApsService:
    if bench.aps is None:
        raise BadInput("trains need APS; open the bench with aps=True")
    return bench.aps


class Operations:
    """Those who work the railway through APS."""

    def __init__(self, aps: ApsService, site: Site, seed: int) -> None:
        self.site = site
        self.desk = Desk(aps)
        self.execution = PlanExecution(self.desk, site, random.Random(f"plan {seed}"))

    @contextlib.asynccontextmanager
    async def staffed(self) -> AsyncIterator[asyncio.TaskGroup]:
        """With a maintainer on call. What is started in the task group ends with the block."""
        async with tasks_for_the_block() as tasks:
            tasks.create_task(Maintainer(self.desk, self.site, tasks).run())
            yield tasks


class Traffic(Operations):
    """The parts that every use of trains needs, all in this process."""

    site: LocalSite

    def __init__(self, bench: Bench, seed: int = 0) -> None:
        aps = aps_of(bench)
        site = LocalSite(aps.logic.track, bench.plants, aps.observe, bench.warning_systems.values())
        super().__init__(aps, site, seed)
        self.railway, self.monitor, self.hazards = site.railway, site.monitor, site.hazards


class _Finished(Exception):
    """Ends a task group, and all that runs in it."""


@contextlib.asynccontextmanager
async def tasks_for_the_block() -> AsyncIterator[asyncio.TaskGroup]:
    """Its tasks are cancelled when the block ends. The first error is raised as it is."""
    try:
        async with asyncio.TaskGroup() as tasks:
            yield tasks
            raise _Finished
    except BaseExceptionGroup as group:
        if others := group.split(_Finished)[1]:
            raise others.exceptions[0] from None


async def simulate(
    bench: Bench,
    *,
    seed: int,
    duration: float,
    trains: int | None = None,
    faults: bool = True,
    hostile: bool = False,
    progress: Progress | None = None,
) -> SimulationResult:
    """Run trains on an open bench. `progress` is told the seconds done, a hundred times."""
    traffic = Traffic(bench, seed)
    scenario = Scenario(seed, duration, trains, faults, hostile)
    return await operate(bench, traffic, LocalExperiment(bench, traffic.site), scenario, progress)


async def operate(
    bench: Bench,
    operations: Operations,
    experiment: Experiment,
    scenario: Scenario,
    progress: Progress | None,
) -> SimulationResult:
    desk, execution, site = operations.desk, operations.execution, operations.site
    elements = _elements(desk.track, scenario.trains)
    trains, now = elements["trains"], asyncio.get_running_loop().time
    line_is_clear = int(elements["sections"] * TIME_TO_CLEAR_ONE)
    on_track: list[int] = []
    moving: list[int] = []

    async def keep_running(after: float) -> None:
        await asyncio.sleep(line_is_clear + after)
        await execution.keep_a_train_running()

    def hear(event: Event) -> None:
        if isinstance(event, FieldNews):
            experiment.hear(event, now())

    async with operations.staffed() as tasks:
        tasks.create_task(experiment.run(_conditions(desk, scenario, trains)))
        desk.aps.events.subscribe(hear)
        for number in range(trains):
            tasks.create_task(keep_running(after=_SECONDS_BETWEEN_STARTS * number / trains))
        if scenario.hostile:
            client = HostileClient(desk, site, random.Random(f"hostile {scenario.seed}"))
            tasks.create_task(client.run(tasks, _SECONDS_BETWEEN_HOSTILE_REQUESTS / trains))
        async for done in _pass_time(bench, scenario.duration):
            on_track.append(len(site.trains))
            moving.append(sum(train.speed > 0 for train in site.trains.values()))
            if progress:
                progress(done)
        # Before the trains are lifted and the faults repaired.
        findings = await experiment.finish(now())
    counts = {"on_track": on_track, "moving": moving}
    return SimulationResult(
        trains_completed=execution.completed,
        trains_withdrawn=execution.withdrawn,
        mean_trains={name: round(fmean(each or [0]), 1) for name, each in counts.items()},
        granted=desk.granted,
        rejected=dict(sorted(desk.rejected.items())),
        faults_injected=sum(findings.faults.values()),
        elements=elements,
        **vars(findings),
    )


def _elements(track: TrackMap, trains: int | None) -> dict[str, int]:
    crossings = sum(group.kind is GroupKind.CROSSING for group in track.groups.values())
    points = len(track.groups) - crossings
    return {
        "points": points,
        "sections": len(track.sections),
        "crossings": crossings,
        "trains": trains or max(FEWEST_TRAINS, round(points * _TRAINS_PER_POINT)),
    }


def _conditions(desk: Desk, scenario: Scenario, trains: int) -> Conditions:
    interval = _SECONDS_BETWEEN_HOSTILE_FAULTS if scenario.hostile else _SECONDS_BETWEEN_FAULTS
    sections = desk.aps.snapshot().sections
    return Conditions(
        seed=scenario.seed,
        fault_interval=interval / trains if scenario.faults else None,
        hostile=scenario.hostile,
        vacant=[name for name, each in sections.items() if each.occupancy is Occupancy.VACANT],
    )


async def _pass_time(bench: Bench, duration: float) -> AsyncIterator[float]:
    """The seconds done, a hundred times. Ends early if the bench stops on an error, which it
    raises when it is left."""
    start = asyncio.get_running_loop().time()
    for percent in range(1, 101):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(start + duration * percent / 100):
                await bench.wait_closed()
                return
        yield duration * percent / 100
