"""Trains, Plan Execution, faults and the hazard monitor, together on a running bench."""

import asyncio
import contextlib
import random
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass
from typing import Any

from gateway.aps.map import GroupKind
from gateway.errors import BadInput
from gateway.virtual_time import on_virtual_time
from rig.bench.running import Bench
from rig.traffic.desk import Desk
from rig.traffic.faults import Faults
from rig.traffic.hostile import HostileClient
from rig.traffic.maintainer import Maintainer
from rig.traffic.monitor import Hazard, HazardKind, HazardMonitor
from rig.traffic.plan_execution import PlanExecution
from rig.traffic.railway import Railway
from rig.traffic.reaction import ReactionTimes

FEWEST_TRAINS = 3
MOST_HAZARDS = 1000

_TRAINS_PER_POINT = 75 / 1250  # RCA.Doc.51 3.5.1
_SECONDS_BETWEEN_FAULTS = 360.0  # for each train, as are the next two
_SECONDS_BETWEEN_HOSTILE_FAULTS = 120.0
_SECONDS_BETWEEN_HOSTILE_REQUESTS = 8.0
_SECONDS_BETWEEN_STARTS = 10.0
_HARMLESS_TO_THE_TRAIN = (HazardKind.OPEN_CROSSING, HazardKind.OVERSPEED)


@dataclass(frozen=True)
class SimulationResult:
    trains_completed: int
    trains_withdrawn: int
    granted: int
    rejected: dict[str, int]
    faults_injected: int
    faults: dict[str, int]
    hazards: list[Hazard]
    unplanned_disconnects: int
    elements: dict[str, int]
    reaction_ms: dict[str, float | None] | None
    """None on virtual time."""

    @property
    def passed(self) -> bool:
        return not self.unplanned_disconnects and not any(h.preventable for h in self.hazards)

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


class Traffic:
    """The parts that every use of trains needs."""

    def __init__(self, bench: Bench, seed: int = 0) -> None:
        if bench.aps is None:
            raise BadInput("trains need APS; open the bench with aps=True")
        self.desk = Desk(bench.aps)
        self.railway = Railway(self.desk.track, bench.plants)
        self.monitor = HazardMonitor(self.railway)
        self.execution = PlanExecution(self.desk, self.railway, random.Random(f"plan {seed}"))
        self.hazards: list[Hazard] = []
        self.monitor.hazards.subscribe(self._suffer)

    @contextlib.asynccontextmanager
    async def staffed(self) -> AsyncIterator[asyncio.TaskGroup]:
        """With a maintainer on call. What is started in the task group ends with the block."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(Maintainer(self.desk, self.railway, tasks).run())
                yield tasks
                raise _Finished
        except BaseExceptionGroup as group:
            if others := group.split(_Finished)[1]:
                raise others.exceptions[0] from None

    def _suffer(self, hazard: Hazard) -> None:
        first_to_blame = hazard.preventable and not any(h.preventable for h in self.hazards)
        if len(self.hazards) < MOST_HAZARDS or first_to_blame:
            self.hazards.append(hazard)
        if hazard.kind not in _HARMLESS_TO_THE_TRAIN:
            for name in hazard.trains:
                self.railway.trains[name].wreck()


class _Finished(Exception):
    """Ends a task group, and all that runs in it."""


async def simulate(
    bench: Bench,
    *,
    seed: int,
    duration: float,
    trains: int | None = None,
    faults: bool = True,
    hostile: bool = False,
    progress: Callable[[float], object] | None = None,
) -> SimulationResult:
    """Run trains on an open bench. `progress` is told the seconds done, a hundred times."""
    traffic = Traffic(bench, seed)
    desk, railway, execution = traffic.desk, traffic.railway, traffic.execution
    crossings = sum(group.kind is GroupKind.CROSSING for group in desk.track.groups.values())
    points = len(desk.track.groups) - crossings
    trains = trains or max(FEWEST_TRAINS, round(points * _TRAINS_PER_POINT))
    rng = random.Random(f"faults {seed}")
    injector = Faults(bench, railway, traffic.monitor, rng, at_any_time=hostile)
    reactions = None if on_virtual_time() else ReactionTimes(desk, railway, injector)

    async def keep_running(after: float) -> None:
        await asyncio.sleep(after)
        await execution.keep_a_train_running()

    async with traffic.staffed() as tasks:
        for number in range(trains):
            tasks.create_task(keep_running(after=_SECONDS_BETWEEN_STARTS * number / trains))
        if faults:
            interval = _SECONDS_BETWEEN_HOSTILE_FAULTS if hostile else _SECONDS_BETWEEN_FAULTS
            tasks.create_task(injector.run(tasks, interval / trains))
        if hostile:
            client = HostileClient(desk, railway, random.Random(f"hostile {seed}"))
            tasks.create_task(client.run(tasks, _SECONDS_BETWEEN_HOSTILE_REQUESTS / trains))
        await _pass_time(bench, duration, progress)
        hazards = list(traffic.hazards)  # before the trains are lifted and the faults repaired
    return SimulationResult(
        trains_completed=execution.completed,
        trains_withdrawn=execution.withdrawn,
        granted=desk.granted,
        rejected=dict(sorted(desk.rejected.items())),
        faults_injected=injector.injected.total(),
        faults=dict(sorted(injector.injected.items())),
        hazards=hazards,
        unplanned_disconnects=injector.unplanned_disconnects,
        elements={
            "points": points,
            "sections": len(desk.track.sections),
            "crossings": crossings,
            "trains": trains,
        },
        reaction_ms=reactions.summary() if reactions else None,
    )


async def _pass_time(
    bench: Bench, duration: float, progress: Callable[[float], object] | None
) -> None:
    """Ends early if the bench stops on an error, which it raises when it is left."""
    start = asyncio.get_running_loop().time()
    for percent in range(1, 101):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(start + duration * percent / 100):
                await bench.wait_closed()
                return
        if progress:
            progress(duration * percent / 100)
