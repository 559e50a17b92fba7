"""The operator and the maintainer, who look at the track before they vouch for anything."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from gateway.aps.messages import (
    DpsGroupResetRequest,
    DpsGroupUpdateEvent,
    Event,
    MobAllocationRequest,
    Occupancy,
    SectionUpdateEvent,
)
from gateway.aps_service import RequestRefused
from gateway.elements import CommandFailed, NotEstablished, WaitTimeout
from rig.traffic.desk import Desk
from rig.traffic.site import Site

TIME_TO_CLEAR_ONE = 0.003
"""Seconds for each section, at the start."""

_TIME_TO_ATTEND = 12.0

Visit = Callable[[str], Awaitable[bool]]


class Maintainer:
    """Forces empty axle counter sections clear, allocates the others, and resets trailed points."""

    def __init__(self, desk: Desk, site: Site, tasks: asyncio.TaskGroup) -> None:
        self._desk = desk
        self._site = site
        self._tasks = tasks
        self._attending: set[str] = set()

    async def run(self) -> None:
        unsubscribe = self._desk.aps.events.subscribe(self._hear)
        try:
            # Axle counters start disturbed.
            for number, section in enumerate(self._desk.track.sections):
                self._attend(section, self._visit_section, delay=number * TIME_TO_CLEAR_ONE)
            await asyncio.Event().wait()
        finally:
            unsubscribe()

    def _hear(self, event: Event) -> None:
        if isinstance(event, SectionUpdateEvent) and _needs_attention(event):
            self._attend(event.section, self._visit_section)
        elif isinstance(event, DpsGroupUpdateEvent) and event.disturbance == "trailed":
            self._attend(event.dps_group, self._visit_point)

    def _attend(self, element: str, visit: Visit, delay: float = _TIME_TO_ATTEND) -> None:
        async def until_settled() -> None:
            await asyncio.sleep(delay)
            while not await visit(element):
                await asyncio.sleep(_TIME_TO_ATTEND / 4)
            self._attending.discard(element)

        if element not in self._attending:
            self._attending.add(element)
            self._tasks.create_task(until_settled())

    async def _visit_section(self, name: str) -> bool:
        section = self._desk.state.section(name)
        if not _needs_attention(section):
            return True
        trains = self._site.trains_on(self._desk.track.sections[name].area)
        if len(trains) == 1 and section.occupancy is Occupancy.OCCUPIED and trains[0].speed == 0:
            await self._desk.ask(MobAllocationRequest, train=trains[0].name, section=name)
        elif not trains and name not in self._site.circuits:
            with contextlib.suppress(CommandFailed, NotEstablished, RequestRefused, WaitTimeout):
                await self._desk.aps.force_clear(name)
        return not _needs_attention(self._desk.state.section(name))

    async def _visit_point(self, name: str) -> bool:
        if await self._site.is_faulty(name):
            return False
        await self._desk.ask(DpsGroupResetRequest, dps_group=name)
        return True


def _needs_attention(section: SectionUpdateEvent) -> bool:
    return section.unresolved or section.occupancy is Occupancy.UNKNOWN
