"""The first process: the interlocking's side, APS, Plan Execution and the operator."""

import asyncio
import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from gateway.aps.map import Location, Span
from gateway.aps.messages import Event
from rig.bench.plan import BenchPlan
from rig.bench.running import open_bench
from rig.traffic.apart import field
from rig.traffic.apart.field import FieldProcess
from rig.traffic.apart.line import Line
from rig.traffic.apart.meeting import take_addresses, with_addresses
from rig.traffic.apart.process import second_process
from rig.traffic.apart.sightings import Sightings
from rig.traffic.experiment import Conditions, Findings, LocalExperiment, watch_disconnects
from rig.traffic.motion import MovingTrain
from rig.traffic.reaction import FieldNews
from rig.traffic.simulation import (
    Operations,
    Progress,
    Scenario,
    SimulationResult,
    aps_of,
    operate,
    tasks_for_the_block,
)
from rig.traffic.site import LocalSite
from rig.traffic.stock import Stock


async def simulate_apart(
    source: str,
    plan: BenchPlan,
    scenario: Scenario,
    *,
    capture: Path | None = None,
    progress: Progress | None = None,
) -> SimulationResult:
    """`source` is the path or name from which `plan` was loaded."""
    async with second_process(field.__name__) as line, tasks_for_the_block() as tasks:
        tasks.create_task(line.serve())
        own, log_level = take_addresses(plan), logging.getLogger("railrig.links").level
        theirs = await line.ask(FieldProcess.load, source, own, log_level)
        plan = with_addresses(_unsaved(plan), {"interlocking": own, "controller": theirs})
        # What answers at the other end is our own emulation, so nothing real can move.
        bench = open_bench(
            plan,
            side="interlocking",
            allow_motion=True,
            capture=capture,
            seed=scenario.seed,
            aps=True,
        )
        circuits, _ = await asyncio.gather(
            line.ask(FieldProcess.start, scenario.seed), bench.assemble()
        )
        aps = aps_of(bench)
        sightings = Sightings(aps.logic.track, aps.observe)
        line.offer(sightings)
        operations = Operations(aps, _RemoteSite(line, sightings, circuits), scenario.seed)
        async with bench:
            watch_disconnects(bench, lambda link: line.tell(LocalExperiment.far_end_lost, link))
            return await operate(bench, operations, _RemoteExperiment(line), scenario, progress)


def _unsaved(plan: BenchPlan) -> BenchPlan:
    """The field starts afresh with APS, so APS saves its state only if the file says so."""
    aps = plan.file.aps.model_copy(update={"save_state": bool(plan.file.aps.save_state)})
    return replace(plan, file=plan.file.model_copy(update={"aps": aps}))


class _RemoteSite:
    def __init__(self, line: Line, sightings: Sightings, circuits: Collection[str]) -> None:
        self.circuits = circuits
        self._line = line
        self._sightings = sightings

    @property
    def trains(self) -> Mapping[str, MovingTrain]:
        return self._sightings.trains

    def trains_on(self, spans: Iterable[Span]) -> Sequence[MovingTrain]:
        return self._sightings.trains_on(spans)

    async def put_on(self, train: str, stock: Stock, start: Location, distance: float) -> None:
        self._sightings.expect(train, stock)
        await self._line.ask(LocalSite.put_on, train, stock, start, distance)

    async def reverse(self, train: str) -> None:
        await self._line.ask(LocalSite.reverse, train)

    def take_off(self, train: str) -> None:
        self._sightings.lose(train)
        self._line.tell(LocalSite.take_off, train)

    def tell_driver(self, train: str, event: Event) -> None:
        self._line.tell(LocalSite.tell_driver, train, event)

    async def is_faulty(self, point: str) -> bool:
        return await self._line.ask(LocalSite.is_faulty, point)


class _RemoteExperiment:
    def __init__(self, line: Line) -> None:
        self._line = line

    async def run(self, conditions: Conditions) -> None:
        await self._line.ask(FieldProcess.begin, conditions)

    def hear(self, event: FieldNews, time: float) -> None:
        self._line.tell(LocalExperiment.hear, event, time)

    async def finish(self, now: float) -> Findings:
        return await self._line.ask(LocalExperiment.finish, now)
