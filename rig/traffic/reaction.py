"""How long APS takes to tell of a change in the plant."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import partial

from gateway.aps.messages import DpsGroupState, DpsGroupUpdateEvent, Occupancy, SectionUpdateEvent
from rig.traffic.faults import Faults
from rig.traffic.railway import Railway

FieldNews = DpsGroupUpdateEvent | SectionUpdateEvent

_BINS_PER_SECOND = 10_000


class ReactionTimes:
    """From a wheel reaching a vacant section, or blades an end position, to APS's event.

    A change counts from when it was due, so a plant that runs late is charged too. What happens
    in a subsystem that has an injected fault is not timed.
    """

    def __init__(self, railway: Railway, faults: Faults, vacant: Iterable[str]) -> None:
        self._railway = railway
        self._faults = faults
        self._bins: Counter[int] = Counter()
        self._changed_at: dict[str, dict[str, float]] = {}
        self._vacant = set(vacant)
        self._blades = {name: plant.position for name, plant in railway.points.items()}
        self._next_step: dict[str, float | None] = {}
        for name, plant in railway.points.items():
            plant.stepped.subscribe(partial(self._point_stepped, name))
        railway.wheel_met.subscribe(self._wheel_met)
        faults.disturbing.subscribe(self._disregard)

    @property
    def count(self) -> int:
        return self._bins.total()

    def hear(self, event: FieldNews, time: float) -> None:
        """`time` is when APS published it."""
        if isinstance(event, DpsGroupUpdateEvent):
            if event.state is not DpsGroupState.PROCESSING:
                self._stop(event.dps_group, event.dps_group, time)
        elif event.occupancy is Occupancy.VACANT:
            self._vacant.add(event.section)
        else:
            self._vacant.discard(event.section)
            self._stop(self._railway.detection[event.section].name, event.section, time)

    def finish(self, now: float) -> None:
        """A change of which APS has still said nothing counts with its time so far."""
        for subsystem, elements in self._changed_at.items():
            for element in list(elements):
                self._stop(subsystem, element, now)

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

    def _wheel_met(self, meeting: tuple[str, float]) -> None:
        section, due = meeting
        if section in self._vacant:
            self._start(self._railway.detection[section].name, section, due)

    def _point_stepped(self, name: str, now: float) -> None:
        plant = self._railway.points[name]
        if plant.position and plant.position != self._blades[name]:
            self._start(name, name, min(now, self._next_step.get(name) or now))
        self._blades[name] = plant.position
        self._next_step[name] = plant.model.deadline()

    def _start(self, subsystem: str, element: str, now: float) -> None:
        if not self._faults.disturbs(subsystem):
            self._changed_at.setdefault(subsystem, {}).setdefault(element, now)

    def _disregard(self, subsystems: list[str]) -> None:
        for subsystem in subsystems:
            self._changed_at.pop(subsystem, None)

    def _stop(self, subsystem: str, element: str, time: float) -> None:
        waiting = self._changed_at.get(subsystem, {})
        if waiting.get(element, math.inf) <= time:
            self._bins[math.ceil((time - waiting.pop(element)) * _BINS_PER_SECOND)] += 1
