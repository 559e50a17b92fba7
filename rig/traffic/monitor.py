"""The hazard monitor. It looks at trains, blades and barriers, and never at APS."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from gateway.aps.map import Dps, GroupKind, SpanIndex, TrackPath
from gateway.feed import Feed
from rig.bench.warning_system import WarningSystem
from rig.traffic.railway import Railway
from rig.traffic.stock import millimetres
from rig.traffic.train import Train

REACTION_TIME = 3.0
"""Seconds from a fault to the brake: RaSTA's 1.8 s to notice a dead link, and 1.2 s to act."""

_SPEED_TOLERANCE = 3.0  # km/h


class HazardKind(StrEnum):
    COLLISION = "collision"
    FLANK_COLLISION = "flank_collision"
    POINT_MOVED_UNDER_TRAIN = "point_moved_under_train"
    POINT_LIES_WRONG = "point_lies_wrong"
    OPEN_CROSSING = "open_crossing"
    OVERSPEED = "overspeed"
    BUFFER_STOP_HIT = "buffer_stop_hit"
    UNWARNED_WORKERS = "unwarned_workers"
    OVERLOAD = "overload"


@dataclass(frozen=True)
class Hazard:
    kind: HazardKind
    time: float
    trains: tuple[str, ...]
    place: str
    """An element, or an edge."""
    preventable: bool = True
    """False only if the element itself failed when the train could no longer stop short of it."""


class HazardMonitor:
    """Reports each hazard once for each train and place."""

    def __init__(self, railway: Railway, warning_systems: Iterable[WarningSystem] = ()) -> None:
        self.hazards: Feed[Hazard] = Feed()
        self._railway = railway
        self._track = railway.track
        self._reported: dict[str, set[tuple[HazardKind, str, bool]]] = {}
        self._too_late: dict[Train, set[str]] = {}
        self._sites = SpanIndex((each, each.track) for each in warning_systems)
        self._on_site: dict[Train, list[WarningSystem]] = {}
        self._blades = {name: plant.position for name, plant in railway.points.items()}
        railway.moved.subscribe(self._look_at_train)
        railway.removed.subscribe(self._forget)
        for name, group in self._track.groups.items():
            if group.kind is GroupKind.CROSSING:
                railway.crossings[name].stepped.subscribe(partial(self._look_at_crossing, name))
            else:
                railway.points[name].stepped.subscribe(partial(self._look_at_point, name))

    def cannot_stop_short_of(self, element: str) -> list[Train]:
        spans = [dps.span for dps in self._track.groups[element].dps]
        return [
            train
            for train in self._railway.trains.values()
            if train.body.overlaps(spans) or _way_to_stop(train).overlaps(spans)
        ]

    def element_fails(self, element: str) -> None:
        """Call just before a fault that by itself makes an element unsafe."""
        for train in self.cannot_stop_short_of(element):
            self._too_late.setdefault(train, set()).add(element)

    def _look_at_train(self, train: Train) -> None:
        body = train.body
        under_it = self._track.dps_index.overlapping(body)
        if train in self._too_late and train.speed == 0:
            self._too_late[train] &= {dps.group for dps in under_it}
        for dps in under_it:
            self._judge_element(train, dps)
        self._judge_clearance(train, body)
        self._judge_speed(train, body)
        self._judge_warnings(train, body)
        for limit in self._track.restriction_index.overlapping(body):
            if limit.max_axle_load and train.stock.axle_load > limit.max_axle_load:
                self._report(HazardKind.OVERLOAD, limit.name, train)

    def _judge_warnings(self, train: Train, body: TrackPath) -> None:
        """As a train comes among the workers, the horn must have sounded for long enough."""
        before, now = self._on_site.get(train, ()), asyncio.get_running_loop().time()
        self._on_site[train] = self._sites.overlapping(body)
        for system in self._on_site[train]:
            since = system.sounding_since
            warned = since is not None and now - since >= system.area.min_warning_time
            if system.workers_on_site and system not in before and not warned:
                self._report(HazardKind.UNWARNED_WORKERS, system.name, train)

    def _judge_element(self, train: Train, dps: Dps) -> None:
        group = self._track.groups[dps.group]
        if group.kind is GroupKind.CROSSING:
            if not self._railway.crossings[group.name].road_closed:
                self._report(HazardKind.OPEN_CROSSING, group.name, train)
            return
        expected = [each for each in group.dps if train.intended.overlaps([each.span])]
        led_astray = bool(expected) and dps not in expected
        if led_astray or self._railway.points[group.name].position != dps.position:
            if group.kind is GroupKind.DERAILER and not train.intended:
                train.wreck()  # to stop what nobody drives is what a derailer is for
            else:
                self._report(HazardKind.POINT_LIES_WRONG, group.name, train)

    def _judge_clearance(self, train: Train, body: TrackPath) -> None:
        for other in self._railway.trains_on(body):
            if other is not train:
                place = min({span.edge for span in body} & {span.edge for span in other.body})
                self._report(HazardKind.COLLISION, place, train, other)
        for section in self._track.allocation_index.overlapping(body):
            for name in section.conflicts:
                fouled = self._track.allocation_sections[name].area
                for other in self._railway.trains_on(fouled):
                    if other is not train:
                        place = min(name, section.name)
                        self._report(HazardKind.FLANK_COLLISION, place, train, other)

    def _judge_speed(self, train: Train, body: TrackPath) -> None:
        if train.impact_speed:
            self._report(HazardKind.BUFFER_STOP_HIT, body.end.edge, train)
        if train.speed:
            for _, far, limit in self._track.speed_profile(body):
                if train.speed * 3.6 > limit + _SPEED_TOLERANCE:
                    self._report(HazardKind.OVERSPEED, body.location_at(far).edge, train)

    def _look_at_point(self, name: str, _now: float) -> None:
        position = self._railway.points[name].position
        if position != self._blades[name]:
            self._blades[name] = position
            for train in self._trains_on(name):
                self._report(HazardKind.POINT_MOVED_UNDER_TRAIN, name, train)

    def _look_at_crossing(self, name: str, _now: float) -> None:
        if not self._railway.crossings[name].road_closed:
            for train in self._trains_on(name):
                self._report(HazardKind.OPEN_CROSSING, name, train)

    def _trains_on(self, element: str) -> list[Train]:
        return self._railway.trains_on(dps.span for dps in self._track.groups[element].dps)

    def _report(self, kind: HazardKind, place: str, train: Train, *others: Train) -> None:
        names = tuple(sorted(each.name for each in (train, *others)))
        preventable = not (kind in _ELEMENT_HAZARDS and place in self._too_late.get(train, ()))
        key = kind, place, preventable
        if all(key in self._reported.get(name, ()) for name in names):
            return
        for name in names:
            self._reported.setdefault(name, set()).add(key)
        now = asyncio.get_running_loop().time()
        self.hazards.publish(Hazard(kind, now, names, place, preventable))

    def _forget(self, train: Train) -> None:
        self._reported.pop(train.name, None)
        self._too_late.pop(train, None)
        self._on_site.pop(train, None)


_ELEMENT_HAZARDS = (
    HazardKind.POINT_MOVED_UNDER_TRAIN,
    HazardKind.POINT_LIES_WRONG,
    HazardKind.OPEN_CROSSING,
)


def _way_to_stop(train: Train) -> TrackPath:
    """The track that it covers if it runs on for the reaction time, and then brakes hard."""
    start = train.reading_at_start_of(train.intended)
    if start is None:
        return TrackPath()
    stock = train.stock
    later = train.speed + stock.acceleration * REACTION_TIME
    distance = (train.speed + later) / 2 * REACTION_TIME + later**2 / (2 * stock.emergency_brake)
    front = train.front - start
    return train.intended.part(millimetres(front), millimetres(front + distance))
