"""Simulated trains that the engineer puts on an emulated railway."""

import asyncio
from collections.abc import KeysView
from itertools import count

from gateway.alarm import Alarm
from gateway.aps import messages as m
from gateway.aps.map import NodeKind, TrackArea
from gateway.aps_service.field import motion_not_allowed
from gateway.errors import BadInput
from rig.bench.running import Bench
from rig.panel.commands.asking import Refused, desk_of, named, require_granted
from rig.panel.log import Entry, Log
from rig.traffic.driver import Driver
from rig.traffic.monitor import Hazard, HazardKind, HazardMonitor
from rig.traffic.railway import Railway
from rig.traffic.services import ROLL_IN
from rig.traffic.stock import REGIONAL, millimetres
from rig.traffic.train import Train

_REPORT_INTERVAL = 1.0
_SURVIVED = (HazardKind.OPEN_CROSSING, HazardKind.OVERSPEED)


class Trains:
    def __init__(self, bench: Bench, log: Log) -> None:
        self._bench = bench
        self._log = log
        self._railway: Railway | None = None
        self._drivers: dict[str, Driver] = {}
        self._numbers = count(1)
        self._reports = Alarm(self._report)

    @property
    def names(self) -> KeysView[str]:
        return self._drivers.keys()

    @property
    def impossible(self) -> str | None:
        """Why no train can be placed on this bench."""
        if self._bench.aps is None:
            return "trains need a map, and APS"
        try:
            Railway(self._bench.aps.logic.track, self._bench.plants)
        except BadInput as error:
            return str(error)
        return None

    def close(self) -> None:
        self._reports.cancel()
        for name in list(self._drivers) if self._railway else ():
            self._drivers.pop(name).close_desk()
            self._train(name).wreck()

    def place(self, border: str) -> str:
        """It rolls in over the border's wheel sensor, and stands just inside. Returns its name."""
        desk, railway = desk_of(self._bench), self._open_railway()
        track = desk.track
        borders = {name: n for name, n in track.nodes.items() if n.kind is NodeKind.BORDER}
        (entry,) = named("border", border, borders).legs.values()
        room = ROLL_IN + millimetres(REGIONAL.length)
        if track.edges[entry.edge].length <= room:
            raise Refused(f"the track at {border} is too short for a train")
        self._require_free(TrackArea([track.ahead(entry).part(0, room)]))
        name = next(name for n in self._numbers if not desk.state.train(name := f"train-{n}"))
        train = Train(name, REGIONAL, railway)
        self._drivers[name] = Driver(train, track, desk.aps.observe)
        train.put_on(entry, room / 1000)
        self._report(asyncio.get_running_loop().time())
        return name

    async def remove_permission(self, name: str) -> None:
        desk = desk_of(self._bench)
        if present := desk.state.permission(name):
            answer = await desk.ask(m.MpRemovalRequest, train=name, mp_id=present.permission.id)
            require_granted(answer)

    async def reverse(self, name: str) -> None:
        driver, train = named("simulated train", name, self._drivers), self._train(name)
        if train.speed or train.wrecked:
            raise Refused(f"{name} is {'wrecked' if train.wrecked else 'still moving'}")
        await self.remove_permission(name)
        train.reverse()
        driver.report()

    def take_off(self, name: str) -> None:
        named("simulated train", name, self._drivers)
        self._train(name).lift_off()

    def _train(self, name: str) -> Train:
        assert self._railway is not None
        return self._railway.trains[name]

    def _open_railway(self) -> Railway:
        bench, desk = self._bench, desk_of(self._bench)
        for name in () if bench.allow_motion else bench.plants:
            if not bench.plan.subsystems[name].emulated:
                raise motion_not_allowed(f"the controller of {name}")
        if self._railway is None:
            desk.aps.events.subscribe(self._hear)
        elif self._railway.track is desk.track:
            return self._railway
        elif self._drivers:
            raise Refused("the map has changed; take off the trains that were placed before that")
        self._railway = Railway(desk.track, bench.plants)
        self._railway.removed.subscribe(self._left)
        HazardMonitor(self._railway).hazards.subscribe(self._suffer)
        return self._railway

    def _require_free(self, standing: TrackArea) -> None:
        """Nothing outside the map asks APS, so this is all that keeps an arriving train safe."""
        desk = desk_of(self._bench)
        state = desk.aps.snapshot()
        for section in desk.track.section_index.overlapping(standing):
            standing |= section.area
            if (occupancy := desk.state.section(section.name).occupancy) is not m.Occupancy.VACANT:
                raise Refused(f"section {section.name} is {occupancy}, and must be vacant")
        for name, train in state.trains.items():
            if standing.overlaps(m.as_area(train.claim)):
                raise Refused(f"{name} may be there")
        for name, event in state.permissions.items():
            if standing.overlaps(m.as_area(event.permission.extent + event.permission.risk_buffer)):
                raise Refused(f"{name} has an MP over that track")

    def _report(self, now: float) -> None:
        """More often than a driver must, so that the diagram moves."""
        for driver in list(self._drivers.values()):
            driver.report()
        self._reports.set(now + _REPORT_INTERVAL if self._drivers else None)

    def _hear(self, event: m.Event) -> None:
        if driver := self._drivers.get(getattr(event, "train", None) or ""):
            driver.receive(event)

    def _left(self, train: Train) -> None:
        self._drivers.pop(train.name).close_desk()
        desk_of(self._bench).aps.observe(m.TrainLeft(train=train.name))

    def _suffer(self, hazard: Hazard) -> None:
        what = f"{hazard.kind.replace('_', ' ')} at {hazard.place} ({', '.join(hazard.trains)})"
        self._log.add(Entry("alarm", f"Hazard: {what}"))
        for name in () if hazard.kind in _SURVIVED else hazard.trains:
            self._train(name).wreck()
