"""Random faults in the field and on the links, each repaired after a while."""

import asyncio
import random
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from gateway.aps.map import CrossingClass
from gateway.feed import Feed
from gateway.links import Link
from rig.bench.running import Bench
from rig.traffic.monitor import HazardMonitor
from rig.traffic.railway import Railway

POINT_FAULTS = (
    "obstruction",
    "slow_throw",
    "lost_detection",
    "contact_bounce",
    "lost_drive_power",
    "motor_failure",
    "trailing",
)
CROSSING_FAULTS = ("failed_lamp", "hardware_failure", "broken_barrier")
# These show only when the road fails to close, which is too late unless the MP waits for that.
CLASS_A_FAULTS = ("stuck_barrier", "slow_barrier", "lost_drive_power")
SENSOR_FAULTS = ("miscount", "missed_edge", "contact_bounce", "broken_core", "stuck_channel")
CIRCUIT_FAULTS = ("broken_rail", "loss_of_shunt")
UNSAFE_BY_THEMSELVES = ("trailing", "broken_barrier")

_DURATION = (5.0, 45.0)
_LINK_DURATION = (0.5, 15.0)
_AFTERMATH = 10.0
"""Seconds after its repair in which a fault may still bring a link down."""

Injection = Callable[[], AbstractContextManager[object]]


class Faults:
    def __init__(
        self,
        bench: Bench,
        railway: Railway,
        monitor: HazardMonitor,
        rng: random.Random,
        *,
        at_any_time: bool,
    ) -> None:
        self.injected: Counter[str] = Counter()
        self.disturbing: Feed[list[str]] = Feed()
        """The subsystems that a fault is about to touch."""
        self._bench = bench
        self._railway = railway
        self._monitor = monitor
        self._rng = rng
        self._at_any_time = at_any_time
        self._faulty_subsystems: Counter[str] = Counter()
        self._faulty_links: set[str] = set()
        self._carried: dict[str, list[str]] = {}
        for name, subsystem in bench.plan.subsystems.items():
            self._carried.setdefault(subsystem.link, []).append(name)

    def disturbs(self, subsystem: str) -> bool:
        return self._faulty_subsystems[subsystem] > 0

    def disturbs_link(self, link: str) -> bool:
        return link in self._faulty_links

    async def run(self, tasks: asyncio.TaskGroup, mean_interval: float) -> None:
        track = self._railway.track
        kinds = [
            (self._point_fault, [name for name in track.groups if name in self._railway.points]),
            (self._crossing_fault, [n for n in track.groups if n in self._railway.crossings]),
            (self._detection_fault, list(track.sections)),
            (self._link_fault, list(self._carried)),
        ]
        kinds = [(inject, places) for inject, places in kinds if places]
        while True:
            await asyncio.sleep(self._rng.expovariate(1 / mean_interval))
            inject, places = self._rng.choice(kinds)
            tasks.create_task(inject(self._rng.choice(places)))

    async def _point_fault(self, name: str) -> None:
        await self._element_fault("point", name, self._rng.choice(POINT_FAULTS))

    async def _crossing_fault(self, name: str) -> None:
        data = self._railway.track.groups[name].crossing
        faults = [
            *CROSSING_FAULTS,
            *(CLASS_A_FAULTS if data and data.lx_class is CrossingClass.A else ()),
        ]
        if not self._railway.crossings[name].barriers:
            faults = ["hardware_failure"]
        await self._element_fault("crossing", name, self._rng.choice(faults))

    async def _element_fault(self, kind: str, name: str, fault: str) -> None:
        plant = self._bench.plants[name]
        if plant.faults:
            return
        if fault in UNSAFE_BY_THEMSELVES:
            if not self._at_any_time and self._monitor.cannot_stop_short_of(name):
                return
            self._monitor.element_fails(name)
        await self._hold(f"{kind} {fault}", [name], partial(plant.fault, fault), _DURATION)

    async def _detection_fault(self, section: str) -> None:
        plant = self._railway.detection[section]
        layout = plant.model.layout
        if section in layout.circuits:
            fault = self._rng.choice(CIRCUIT_FAULTS)
            place = {"circuit": self._rng.choice(layout.circuits[section])}
        else:
            fault = self._rng.choice(SENSOR_FAULTS)
            place = {"sensor": self._rng.choice([*layout.entries[section], *layout.exits[section]])}
        if fault not in plant.faults:
            inject = partial(plant.fault, fault, **place)
            await self._hold(f"detection {fault}", [plant.name], inject, _DURATION)

    async def _link_fault(self, name: str) -> None:
        if name in self._faulty_links:
            return
        fault, inject = self._rng.choice(list(_link_faults(self._bench.links[name]).items()))
        self._faulty_links.add(name)
        await self._hold(f"link {fault}", self._carried[name], inject, _LINK_DURATION)
        self._faulty_links.discard(name)

    async def _hold(
        self, fault: str, subsystems: list[str], inject: Injection, lasts: tuple[float, float]
    ) -> None:
        self.injected[fault] += 1
        self.disturbing.publish(subsystems)
        self._faulty_subsystems.update(subsystems)
        with inject():
            await asyncio.sleep(self._rng.uniform(*lasts))
        await asyncio.sleep(_AFTERMATH)
        self._faulty_subsystems.subtract(subsystems)


def _link_faults(link: Link) -> dict[str, Injection]:
    faults = link.faults
    return {
        "cut": faults.cut,
        "channel cut": partial(faults.cut, channel=0),
        "one way cut": partial(faults.drop, direction="received"),
        "loss": partial(faults.drop, probability=0.3),
        "delay": partial(faults.delay, 0.4),
        "duplicates": faults.duplicate,
        "reordering": faults.reorder,
        "corruption": partial(faults.corrupt, probability=0.3),
    }
