"""One train from end to end of two Areas of Control, and the Plan Execution that it needs."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gateway.aps import messages as m
from gateway.aps.map import metres
from gateway.aps.points import drivability_in
from gateway.aps_service import RequestRefused
from gateway.elements import ElementError
from gateway.errors import BadInput
from gateway.text import printable
from rig.bench.plant import Plant
from rig.traffic.driver import KMH
from rig.traffic.handover.driver import Area, ThroughDriver
from rig.traffic.handover.line import joined, way_through
from rig.traffic.monitor import Hazard, HazardMonitor
from rig.traffic.railway import Railway
from rig.traffic.services import ROLL_IN
from rig.traffic.stock import RAILCAR, Stock
from rig.traffic.train import Train

TRAIN = "train-1"

_TICK = 0.5
_NOTICEABLE = 0.05  # m/s


@dataclass
class JourneyResult:
    completed: bool = False
    border_speed: float | None = None
    """km/h, as its front passed the border."""
    slowed: bool = False
    """Whether it lost speed at any time before its rear had passed the border."""
    hazards: list[Hazard] = field(default_factory=list)
    last_refusal: str | None = None

    @property
    def passed(self) -> bool:
        return self.completed and not self.hazards


class Journey:
    def __init__(
        self,
        first: Area,
        second: Area,
        plants: Mapping[str, Plant[Any]],
        say: Callable[[str], object] = lambda line: None,
        stock: Stock = RAILCAR,
    ) -> None:
        borders = first.track.borders_to.get(second.name, [])
        if not borders or set(borders) != set(second.track.borders_to.get(first.name, [])):
            names = f"{first.name} and {second.name}"
            raise BadInput(printable(f"the maps of {names} need the same borders with each other"))
        self.areas = (first, second)
        self.line = joined(first.track, second.track, borders)
        self.route = way_through(self.line, first.track, second.track)
        self.railway = Railway(self.line, plants)
        self.train = Train(TRAIN, stock, self.railway)
        self.result = JourneyResult()
        self._say = say
        self._speed = 0.0
        self._told: dict[Area, str] = {}
        HazardMonitor(self.railway).hazards.subscribe(self.result.hazards.append)
        self.railway.moved.subscribe(self._watch)

    async def make(self, patience: float = 120.0) -> JourneyResult:
        """Gives up when the train has stood for `patience` seconds."""
        train, now = self.train, asyncio.get_running_loop().time
        give_up_at = now() + patience
        while not await self._clear_sections():
            if now() > give_up_at:
                return self.result
            await asyncio.sleep(_TICK)
        train.put_on(self.route.start, ROLL_IN / 1000 + train.stock.length)
        driver = ThroughDriver(train, self.line, self.areas, self.route)
        with contextlib.ExitStack() as hooks:
            hooks.callback(train.lift_off)
            hooks.callback(driver.close_desk)
            for area in self.areas:
                hooks.callback(area.aps.events.subscribe(partial(driver.receive_from, area)))
                hooks.callback(area.aps.events.subscribe(partial(self._narrate, area)))
            driver.report()
            async with asyncio.TaskGroup() as tasks:
                plans = [tasks.create_task(self._execute(area, driver)) for area in self.areas]
                while train.on_track and not train.wrecked and now() < give_up_at:
                    give_up_at = now() + patience if train.speed else give_up_at
                    await asyncio.sleep(_TICK)
                self.result.completed = not train.on_track
                for plan in plans:
                    plan.cancel()
        for area in self.areas[1:] if self.result.completed else self.areas:
            area.aps.observe(m.TrainLeft(train=TRAIN))
        return self.result

    async def _clear_sections(self) -> bool:
        """Axle counters start disturbed. It also shows that each APS is there."""
        try:
            for area in self.areas:
                for name in area.track.sections:
                    await area.aps.force_clear(name)
        except (RequestRefused, ElementError) as error:
            self.result.last_refusal = str(error)
            return False
        return True

    async def _execute(self, area: Area, driver: ThroughDriver) -> None:
        """Keep an MP through the whole area, for as long as the train needs one."""
        while area is self.areas[-1] or area.part_of(self.train.body):
            held = driver.permissions.get(area)
            # A train that stands may have an MP which a restarted APS has forgotten.
            if held is None or held.stop_at is not None or not self.train.speed:
                try:
                    await self._request_permission(area, extend=held is not None)
                except RequestRefused as error:
                    self.result.last_refusal = str(error)
            await asyncio.sleep(_TICK)

    async def _request_permission(self, area: Area, *, extend: bool) -> None:
        extent = area.part_of(self.route)
        speeds = area.track.speed_profile(extent)
        permission = m.MovementPermission(
            id=f"mp-{TRAIN}",
            extent=m.as_extent(extent),
            speed_profile=tuple(m.SpeedStep(at=at, speed=speed) for at, _, speed in speeds),
        )
        kind = m.MpExtendRequest if extend else m.MpRequest
        answer = await area.aps.request(kind(id=_new_id(), train=TRAIN, permission=permission))
        if extend and getattr(answer, "reason", None) is m.MpRejectCode.INCONSISTENT_WITH_MOB:
            await self._request_permission(area, extend=False)
            return
        for failure in answer.failures if isinstance(answer, m.Rejection) else ():
            self.result.last_refusal = f"{area.name}: {failure.code} ({failure.detail})"
            if dps := area.track.dps.get(failure.cause):
                wanted = {dps.name: m.Drivability.FULL}
                if dps.position:
                    wanted = drivability_in(area.track.groups[dps.group], dps.position)
                await area.aps.request(
                    m.DpsGroupRequest(id=_new_id(), dps_group=dps.group, drivability=wanted)
                )

    def _watch(self, train: Train) -> None:
        first, second = self.areas
        if first.part_of(train.body) and train.speed < self._speed - _NOTICEABLE:
            self.result.slowed = True
        self._speed = max(self._speed, train.speed)
        if second.part_of(train.body) and self.result.border_speed is None:
            self.result.border_speed = round(train.speed / KMH, 1)
            self._say(f"{TRAIN} crosses the border at {train.speed / KMH:.0f} km/h")

    def _narrate(self, area: Area, event: m.Event) -> None:
        if isinstance(event, m.MpEvent):
            end = (self.route.distance_to(event.permission.path.start) or 0) + (
                event.authority.end_of_authority
            )
            place = self.route.location_at(min(end, self.route.length))
            news = f"gives authority to {place.edge} {metres(place.offset)} m"
            news = "stops the train" if event.stop_at is not None else news
        elif isinstance(event, m.MpRemovalEvent):
            news = "removes its MP"
        else:
            return
        if news != self._told.get(area):
            self._told[area] = news
            self._say(f"{area.name} {news}")


def _new_id() -> str:
    """Unique over runs, since an APS remembers the ids that came over MQTT."""
    return secrets.token_hex(8)
