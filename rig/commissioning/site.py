"""What the steps can see of a running bench."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from gateway.elements import Change
from gateway.errors import RigError
from gateway.feed import Feed
from protocols.signals import Level
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench
from rig.commissioning.held_outputs import HeldPort
from rig.commissioning.logbook import Logbook
from rig.commissioning.steps import Attendance

_WATCH_LIMIT = 20_000


class Edge(NamedTuple):
    time: float
    subsystem: str
    signal: str
    level: Level


@dataclass
class Watch:
    """Everything that changed on the bench, on SCI and at our controllers' inputs."""

    reports: deque[Change] = field(default_factory=lambda: deque(maxlen=_WATCH_LIMIT))
    edges: deque[Edge] = field(default_factory=lambda: deque(maxlen=_WATCH_LIMIT))

    def reporting(self, key: str) -> list[str]:
        """The elements in which this field changed, other than by a lost connection."""
        changes = (c for c in self.reports if key in c.fields and "connected" not in c.fields)
        return list(dict.fromkeys(change.element.name for change in changes))

    def values(self, element: str, key: str) -> list[tuple[float, object]]:
        own = (c for c in self.reports if c.element.name == element and key in c.fields)
        return [(change.time, change.fields[key]) for change in own]


class Site:
    def __init__(
        self, bench: Bench, whole_plan: BenchPlan, attendance: Attendance, logbook: Logbook
    ) -> None:
        self.bench = bench
        self.whole_plan = whole_plan
        """With the subsystems that are not in service."""
        self.attendance = attendance
        self.logbook = logbook
        self.held: dict[str, HeldPort] = {}
        self.not_to_clear: set[str] = set()
        """Sections that hold a vehicle, or that would not clear."""
        subsystems = whole_plan.subsystems.items()
        self.points = [name for name, each in subsystems if isinstance(each.entry, PointSubsystem)]
        self.detection_subsystems: set[str] = set()
        self.owners: dict[str, str] = {}
        """The subsystem of each section."""
        self.sections_at: dict[str, list[str]] = {}
        """By wheel sensor."""
        self.counting_sections: set[str] = set()
        for name, each in subsystems:
            if isinstance(each.entry, TdsSubsystem):
                self._index_sections(name, each.entry)
        self._watches: list[Watch] = []
        self._stirred: Feed[object] = Feed()
        for element in bench.elements.values():
            element.changes.subscribe(self._reported)
            element.messages.subscribe(self._stirred.publish)
        for connection in bench.connections.values():
            connection.changes.subscribe(self._stirred.publish)
        for name, host in bench.field.hosts.items():
            host.port.changes.subscribe(partial(self._sensed, name))
        for plant in bench.plants.values():
            plant.stepped.subscribe(self._stirred.publish)

    def inputs(self, subsystem: str) -> Mapping[str, Level] | None:
        """None for a supplier's controller, of which only SCI shows anything."""
        host = self.bench.field.hosts.get(subsystem)
        return None if host is None else host.port.levels

    def known_inputs(self, subsystem: str) -> dict[str, bool] | None:
        """Inputs that cannot be read must not pass for open wires."""
        if (levels := self.inputs(subsystem)) is None:
            return None
        self.require_readable(Edge(0.0, subsystem, *each) for each in levels.items())
        return {signal: bool(level) for signal, level in levels.items()}

    def require_readable(self, edges: Iterable[Edge]) -> None:
        for edge in edges:
            if edge.level is None:
                signal = self.terminal(edge.subsystem, edge.signal)
                raise RigError(f"{signal} of {edge.subsystem} could not be read")

    def terminal(self, subsystem: str, signal: str) -> str:
        """A signal with its place, as somebody at the cabinet needs it."""
        wire = self.bench.plan.subsystems[subsystem].wiring.get(signal)
        if wire is None or self.inputs(subsystem) is None:
            return signal
        return f"{signal} ({wire.board}.{wire.kind}{wire.channel})"

    @contextmanager
    def watch(self) -> Iterator[Watch]:
        self._watches.append(watch := Watch())
        try:
            yield watch
        finally:
            self._watches = [other for other in self._watches if other is not watch]

    async def until(self, condition: Callable[[], object], within: float) -> bool:
        stirred = asyncio.Event()
        unsubscribe = self._stirred.subscribe(lambda _: stirred.set())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(within):
                    while not condition():
                        stirred.clear()
                        await stirred.wait()
        finally:
            unsubscribe()
        return bool(condition())

    async def settle(self, subsystem: str) -> None:
        """Give what was done at the plant the time to show, through polling and filters."""
        plan = self.bench.plan.subsystems[subsystem]
        wires = plan.wiring.values()
        polls = [self.bench.plan.boards[w.board].entry.poll or 0.0 for w in wires if w.board]
        debounce = max((wire.debounce for wire in wires), default=0.0)
        way = 0.3 if plan.entry.controller == "railrig" else 0.8
        await asyncio.sleep(way + debounce + 2 * max(polls, default=0.0))

    def _index_sections(self, subsystem: str, entry: TdsSubsystem) -> None:
        self.detection_subsystems.add(subsystem)
        for name, section in entry.sections_of(subsystem).items():
            self.owners[name] = subsystem
            for sensor in section.sensors:
                self.counting_sections.add(name)
                self.sections_at.setdefault(sensor, []).append(name)

    def _reported(self, change: Change) -> None:
        for watch in self._watches:
            watch.reports.append(change)
        self._stirred.publish(change)

    def _sensed(self, subsystem: str, change: tuple[Mapping[str, Level], float]) -> None:
        levels, time = change
        for watch in self._watches:
            watch.edges.extend(Edge(time, subsystem, *each) for each in levels.items())
        self._stirred.publish(change)
