"""How long APS takes to tell of a change in the plant."""

import asyncio
import math
from collections import Counter
from functools import partial

from gateway.aps.messages import DpsGroupUpdateEvent, Event, Occupancy, SectionUpdateEvent
from rig.traffic.desk import Desk
from rig.traffic.faults import Faults
from rig.traffic.railway import Railway

_BINS_PER_SECOND = 10_000


class ReactionTimes:
    """From a wheel reaching a vacant section, or blades an end position, to APS's event.

    What happens in a subsystem that has an injected fault is not timed.
    """

    def __init__(self, desk: Desk, railway: Railway, faults: Faults) -> None:
        self._railway = railway
        self._faults = faults
        self._now = asyncio.get_running_loop().time
        self._bins: Counter[int] = Counter()
        self._changed_at: dict[str, dict[str, float]] = {}
        self._vacant = {
            name
            for name in desk.track.sections
            if desk.state.section(name).occupancy is Occupancy.VACANT
        }
        self._blades = {name: plant.position for name, plant in railway.points.items()}
        for name, plant in railway.points.items():
            plant.stepped.subscribe(partial(self._point_stepped, name))
        railway.wheel_met.subscribe(self._wheel_met)
        faults.disturbing.subscribe(self._disregard)
        desk.aps.events.subscribe(self._hear)

    def summary(self) -> dict[str, float | None]:
        """Milliseconds, rounded up to a tenth."""
        shares = {"p50": 0.5, "p99": 0.99, "max": 1.0}
        return {name: self._quantile(share) for name, share in shares.items()}

    def _quantile(self, share: float) -> float | None:
        to_pass = share * self._bins.total()
        for time, samples in sorted(self._bins.items()):
            to_pass -= samples
            if to_pass <= 0:
                return time * 1000 / _BINS_PER_SECOND
        return None

    def _wheel_met(self, section: str) -> None:
        if section in self._vacant:
            self._start(self._railway.detection[section].name, section, self._now())

    def _point_stepped(self, name: str, now: float) -> None:
        position = self._railway.points[name].position
        if position and position != self._blades[name]:
            self._start(name, name, now)
        self._blades[name] = position

    def _start(self, subsystem: str, element: str, now: float) -> None:
        if not self._faults.disturbs(subsystem):
            self._changed_at.setdefault(subsystem, {}).setdefault(element, now)

    def _disregard(self, subsystems: list[str]) -> None:
        for subsystem in subsystems:
            self._changed_at.pop(subsystem, None)

    def _hear(self, event: Event) -> None:
        if isinstance(event, DpsGroupUpdateEvent):
            self._stop(event.dps_group, event.dps_group)
        elif isinstance(event, SectionUpdateEvent):
            if event.occupancy is Occupancy.VACANT:
                self._vacant.add(event.section)
            else:
                self._vacant.discard(event.section)
                self._stop(self._railway.detection[event.section].name, event.section)

    def _stop(self, subsystem: str, element: str) -> None:
        if (since := self._changed_at.get(subsystem, {}).pop(element, None)) is not None:
            self._bins[math.ceil((self._now() - since) * _BINS_PER_SECOND)] += 1
