"""The second process: controllers, plant, trains, faults and the hazard monitor."""

import asyncio
import contextlib
import gc
import logging
from collections.abc import Collection
from functools import partial

from gateway.aps.messages import PositionReport
from rig.bench.loading import load_bench
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.bench.stopping import run_until_stopped
from rig.traffic.apart.line import Line, LineBroken
from rig.traffic.apart.meeting import Addresses, take_addresses, with_addresses
from rig.traffic.apart.process import call_back
from rig.traffic.apart.sightings import Sightings
from rig.traffic.experiment import Conditions, LocalExperiment
from rig.traffic.monitor import Hazard
from rig.traffic.simulation import tasks_for_the_block
from rig.traffic.site import LocalSite
from rig.traffic.train import Train


class FieldProcess:
    """The first process calls its steps, in this order."""

    _plan: BenchPlan
    _bench: Bench
    _experiment: LocalExperiment

    def __init__(
        self, line: Line, closing: contextlib.AsyncExitStack, tasks: asyncio.TaskGroup
    ) -> None:
        self._line = line
        self._closing = closing
        self._tasks = tasks

    async def load(self, bench: str, interlocking: Addresses, log_level: int) -> Addresses:
        """Returns the controllers' addresses."""
        logging.getLogger("railrig.links").setLevel(log_level)
        plan = load_bench(bench)
        own = take_addresses(plan)
        self._plan = with_addresses(plan, {"interlocking": interlocking, "controller": own})
        return own

    async def start(self, seed: int) -> Collection[str]:
        """Returns the sections that are track circuits."""
        assert self._plan.track is not None
        self._bench = bench = open_bench(self._plan, side="controller", seed=seed)
        await bench.assemble()
        site = LocalSite(self._plan.track, bench.plants, self._report)
        site.railway.moved.subscribe(self._show)
        site.railway.removed.subscribe(lambda train: self._line.tell(Sightings.lose, train.name))
        site.monitor.hazards.subscribe(partial(self._show_wrecks, site))
        self._experiment = LocalExperiment(bench, site)
        self._line.offer(site, self._experiment)
        await self._closing.enter_async_context(bench)
        self._tasks.create_task(self._end_with_the_bench())
        return site.circuits

    async def begin(self, conditions: Conditions) -> None:
        self._tasks.create_task(self._experiment.run(conditions))
        await asyncio.sleep(0)  # so that it is under way before the next call

    def _report(self, report: PositionReport) -> None:
        self._line.tell(Sightings.hear, report)

    def _show_wrecks(self, site: LocalSite, hazard: Hazard) -> None:
        for name in hazard.trains:
            self._show(site.trains[name])

    def _show(self, train: Train) -> None:
        self._line.tell(Sightings.see, train.name, train.motion, train.wrecked)

    async def _end_with_the_bench(self) -> None:
        await self._bench.wait_closed()
        raise LineBroken


async def _serve() -> None:
    with contextlib.suppress(LineBroken):
        line = await call_back()
        async with contextlib.AsyncExitStack() as closing, tasks_for_the_block() as tasks:
            line.offer(FieldProcess(line, closing, tasks))
            await line.serve()


def main() -> None:
    gc.set_threshold(50_000)  # loading makes many objects and little garbage
    run_until_stopped(_serve())
    gc.freeze()  # an exit needs no sweep


if __name__ == "__main__":
    main()
