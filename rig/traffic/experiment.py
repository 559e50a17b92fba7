"""What is done to the field during a simulation, and what is seen there."""

import asyncio
import random
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from gateway.links import LinkDown, LinkUp
from gateway.virtual_time import on_virtual_time
from rig.bench.running import Bench
from rig.traffic.faults import Faults
from rig.traffic.monitor import Hazard
from rig.traffic.reaction import FieldNews, ReactionTimes
from rig.traffic.site import LocalSite


@dataclass(frozen=True)
class Conditions:
    seed: int
    fault_interval: float | None
    """Mean seconds between faults. None for no faults."""
    hostile: bool
    vacant: Collection[str]
    """The sections that APS takes for vacant at the start."""


@dataclass(frozen=True)
class Findings:
    faults: dict[str, int]
    hazards: list[Hazard]
    unplanned_disconnects: int
    reaction_ms: dict[str, float | None] | None
    reactions_timed: int | None


class Experiment(Protocol):
    async def run(self, conditions: Conditions) -> None:
        """Until it is cancelled."""

    def hear(self, event: FieldNews, time: float) -> None: ...

    async def finish(self, now: float) -> Findings: ...


def watch_disconnects(bench: Bench, note: Callable[[str], object]) -> None:
    def hear(link: str, event: LinkUp | LinkDown) -> None:
        if isinstance(event, LinkDown):
            note(link)

    for name, link in bench.links.items():
        link.events.subscribe(partial(hear, name))


class LocalExperiment:
    _faults: Faults

    def __init__(self, bench: Bench, site: LocalSite) -> None:
        self._bench = bench
        self._site = site
        self._reactions: ReactionTimes | None = None
        self._began = 0.0
        self._lost_here: Counter[str] = Counter()
        self._lost_at_far_end: Counter[str] = Counter()

    async def run(self, conditions: Conditions) -> None:
        railway, rng = self._site.railway, random.Random(f"faults {conditions.seed}")
        self._faults = Faults(
            self._bench, railway, self._site.monitor, rng, at_any_time=conditions.hostile
        )
        watch_disconnects(self._bench, partial(self._count_disconnect, self._lost_here))
        if not on_virtual_time():
            self._began = asyncio.get_running_loop().time()
            self._reactions = ReactionTimes(railway, self._faults, conditions.vacant)
        if conditions.fault_interval:
            async with asyncio.TaskGroup() as tasks:
                await self._faults.run(tasks, conditions.fault_interval)

    def hear(self, event: FieldNews, time: float) -> None:
        if self._reactions:
            self._reactions.hear(event, time)

    def far_end_lost(self, link: str) -> None:
        self._count_disconnect(self._lost_at_far_end, link)

    async def finish(self, now: float) -> Findings:
        if reactions := self._reactions:
            reactions.finish(now)
        return Findings(
            faults=dict(sorted(self._faults.injected.items())),
            hazards=[replace(each, time=each.time - self._began) for each in self._site.hazards],
            # A loss that both ends saw is one.
            unplanned_disconnects=(self._lost_here | self._lost_at_far_end).total(),
            reaction_ms=reactions.summary() if reactions else None,
            reactions_timed=reactions.count if reactions else None,
        )

    def _count_disconnect(self, lost: Counter[str], link: str) -> None:
        if not self._faults.disturbs_link(link):
            lost[link] += 1
