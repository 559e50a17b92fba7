"""From a train and a destination to a Movement Permission."""

import asyncio
import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from gateway.aps import Aps
from gateway.aps import messages as m
from gateway.aps.map import Location, NodeKind, Span, TrackMap, TrackPath
from gateway.aps_service import ApsService
from rig.panel.commands.asking import Failed, PanelDesk, Refused, require_granted
from rig.panel.log import reasons_of
from rig.traffic.route_setting import RouteSetting

MOST_DESTINATIONS = 60

_EDGES_SEARCHED = 300
_TIME_TO_SET_A_ROUTE = 180.0
_STEP_INTERVAL = 0.25
_MARGIN = 10_000
_LONGEST_BUFFER = 2_000_000
_PLENTY = TrackPath([Span("anywhere", 0, _LONGEST_BUFFER)])
# Refusals that pass by themselves, and how often each is worth asking again.
_REPEATS = {
    "LX_APPROACH_TIME_TOO_SHORT": 600,
    "DPS_MINIMUM_OPENING_TIME": 600,
    "WARNING_NOT_ACKNOWLEDGED": 20,
}


def destinations(aps: Aps, train: str) -> list[str]:
    """The nearest sections and borders beyond the train's MP, or beyond the train."""
    if (held := _held(aps, train)) is None:
        return []
    ways = _ways(aps.track, held.end)
    return list(islice(dict.fromkeys(name for name, _ in ways), MOST_DESTINATIONS))


def _held(aps: Aps, train: str) -> TrackPath | None:
    if present := aps.permission(train):
        return present.permission.path
    known = aps.train(train)
    return m.as_path(known.extent) if known else None


def _ways(track: TrackMap, start: Location) -> Iterator[tuple[str, TrackPath]]:
    """Each destination with the shortest way to its far end, the nearest first."""
    waiting: list[tuple[int, tuple[Span, ...]]] = [(0, (track.ahead(start),))]
    seen: set[str] = set()
    while waiting and len(seen) < _EDGES_SEARCHED:
        before, spans = heapq.heappop(waiting)
        if (last := spans[-1]).edge in seen:
            continue
        seen.add(last.edge)
        path = TrackPath(spans)
        parts = [(last.within(span), each.name) for each, span in track.section_index.on(last.edge)]
        ends = [(abs(p.exit.offset - last.entry.offset), name) for p, name in parts if p]
        for far, name in sorted(ends):
            yield name, path.part(0, before + far)
        if path and (node := track.node_ahead(last.edge, last.direction)).kind is NodeKind.BORDER:
            yield node.name, path
        for onward in track.onward(last.edge, last.direction):
            heapq.heappush(waiting, (before + last.length, (*spans, track.ahead(onward))))


class _Desk(PanelDesk):
    """Keeps what route setting passes over: why APS refused, and what was commanded in vain."""

    def __init__(self, aps: ApsService) -> None:
        super().__init__(aps)
        self.permitted = False
        self.waiting = False
        self._restrictions = aps.snapshot().uras.values()
        self._refusals: Counter[str] = Counter()
        self._commanded: set[str] = set()

    def draft(self, train: str, extent: TrackPath, beyond: TrackPath) -> m.MovementPermission:
        """At line speed, but no faster than the restriction areas allow."""
        permission = super().draft(train, extent, beyond)
        limits = [
            (near, far, each.ura.speed)
            for each in self._restrictions
            for near, far in extent.stretches(m.as_area(each.ura.extent))
            if each.ura.speed
        ]
        steps = _slowed(permission.speed_profile, limits, extent.length)
        return permission.model_copy(update={"speed_profile": steps})

    async def ask(self, kind: type[m.Request], **fields: Any) -> m.AnswerEvent:
        group = fields.get("dps_group")
        if group in self._commanded and (why := self.state.dps_group(group).disturbance):
            raise Failed(f"{group} is disturbed: {why}")
        answer = await super().ask(kind, **fields)
        self.waiting = True
        if isinstance(answer, m.Rejection):
            self._refusals.update(codes := {failure.code for failure in answer.failures})
            if any(self._refusals[code] > _REPEATS.get(code, 0) for code in codes):
                raise Refused(*reasons_of(answer))
        elif group:
            self._commanded.add(group)
        else:
            self.permitted = "permission" in fields
        return answer


def _slowed(
    steps: tuple[m.SpeedStep, ...], limits: list[tuple[int, int, int]], length: int
) -> tuple[m.SpeedStep, ...]:
    marks = {step.at for step in steps} | {at for near, far, _ in limits for at in (near, far)}
    slowed: list[m.SpeedStep] = []
    for at in sorted(marks - {length}):
        planned = next(step.speed for step in reversed(steps) if step.at <= at)
        speed = min([planned, *(limit for near, far, limit in limits if near <= at < far)])
        if not slowed or slowed[-1].speed != speed:
            slowed.append(m.SpeedStep(at=at, speed=speed))
    return tuple(slowed)


async def request_mp(aps: ApsService, train: str, destination: str) -> str:
    """Set the points, flank protection and crossings on the way, then ask for the MP."""
    desk = _Desk(aps)
    route = _route(desk, train, destination)
    setting, now = RouteSetting(desk), asyncio.get_running_loop().time
    deadline = now() + _TIME_TO_SET_A_ROUTE
    while now() < deadline:
        # The train may be running meanwhile, and giving up the track behind it.
        held = _held(desk.state, train)
        start = route.distance_to(held.start) if held else None
        if held is None or start is None or not route.part(start).starts_with(held):
            raise Failed(f"{train} has left the way to {destination}")
        extent, desk.waiting = route.part(start), False
        beyond = _beyond(desk.state, extent.end)
        if not await setting.advance(train, extent, beyond, now()) and not desk.waiting:
            # No flank protection is to be had. APS says best why not.
            draft = desk.draft(train, extent, beyond)
            paths = desk.state.flank_protection(train, draft).risk_paths
            require_granted(
                await desk.permit(train, draft.model_copy(update={"risk_paths": paths}))
            )
        if desk.permitted:
            return f"granted, {extent.length / 1000:.0f} m"
        await asyncio.sleep(_STEP_INTERVAL)
    raise Failed(f"the way was not ready within {_TIME_TO_SET_A_ROUTE:g} s")


def _route(desk: PanelDesk, train: str, destination: str) -> TrackPath:
    track = desk.track
    if (held := _held(desk.state, train)) is None:
        raise Refused(f"APS knows no train {train!r}")
    way = next((path for name, path in _ways(track, held.end) if name == destination), None)
    if way is None:
        ahead = "beyond its present MP" if desk.state.permission(train) else "ahead of it"
        raise Refused(f"{train} has no way to {destination!r} {ahead}")
    if destination not in track.sections:
        return held + way
    # Where there is room, the Risk Buffer stays in the section, and locks nothing beyond.
    near, far = way.stretches(track.sections[destination].area)[-1]
    buffer = m.as_path(desk.draft(train, held + way, _PLENTY).risk_buffer).length + _MARGIN
    last_track = not track.onward(way.end.edge, way.end.direction)
    fits = far - buffer > (0 if last_track else near)
    return held + (way.part(0, far - buffer) if fits else way)


def _beyond(aps: Aps, end: Location) -> TrackPath:
    """The track for the Risk Buffer, which follows facing points as they lie."""
    track = aps.track

    def drivable(span: Span) -> bool:
        blades = track.dps_index.overlapping([span.part(0, 1)])
        return all(aps.dps_group(d.group).drivability[d.name] is m.Drivability.FULL for d in blades)

    spans = [track.ahead(end)]
    while TrackPath(spans).length < _LONGEST_BUFFER:
        ways = [track.ahead(way) for way in track.onward(spans[-1].edge, spans[-1].direction)]
        if not ways:
            break
        spans.append(next(filter(drivable, ways), ways[0]))
    return TrackPath(spans)
