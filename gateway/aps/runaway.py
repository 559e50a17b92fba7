"""Vehicles that move without authority (RCA.Doc.51 4.3.4.1, scenarios 2 and 3).

The track ahead of one counts as occupied. That stops other trains, locks the points and closes
the crossings on it.
"""

import heapq
from collections.abc import Iterable

from gateway.aps.intervention import emergency_stop, report_violation
from gateway.aps.map import GroupKind, Location, Span, TrackArea, TrackPath
from gateway.aps.messages import Occupancy, Violation
from gateway.aps.state import NOWHERE, SECTION, TRAIN, OperatingState, Section, Train

RUNAWAY = "runaway"
"""The timer after which a vehicle that shows in no further section is taken to have stopped."""


def watch(state: OperatingState, train: Train, previous: TrackPath) -> None:
    """Compare a train's report with what it is permitted."""
    permission = state.permissions.get(train.name)
    allowed = [*permission.extent] if permission else []
    if train.guard:
        allowed += [*previous, *train.guard]
    outside = (TrackArea(train.reported) - allowed).length > state.settings.position_tolerance
    moving = train.speed > 0
    if permission and outside:
        emergency_stop(state, train.name, Violation.OVERRUN, train.name)
    unauthorised = moving and (outside or not allowed)
    if not unauthorised:
        end(state, train)
        return
    if not permission and not train.runaway:
        emergency_stop(state, train.name, Violation.RUNAWAY, train.name)
    front = previous.distance_to(train.reported.end)
    backwards = front is not None and front < previous.length
    lead = train.reported.start.reversed() if backwards else train.reported.end
    keep_clear(state, train, TrackArea(train.reported), _course(state, [lead]))


def suspect(state: OperatingState, section: Section) -> None:
    """Unexplained occupancy is a runaway if it has come from an occupied section next door."""
    track = state.track
    uncontrolled = track.uncontrolled_index.overlapping(section.area)
    if not section.area - (span for each in uncontrolled for span in each.area):
        return
    ways_in = [
        end.reversed()
        for end in track.ends_of(section.area)
        if any(_may_shed(state, state.sections[each.name]) for each in track.sections_beyond(end))
    ]
    if ways_in:
        report_violation(state, Violation.RUNAWAY, section.name)
        # It may be anywhere in the section, and the distance counts from there.
        keep_clear(state, section, section.area, _course(state, ways_in, section.area))


def start_timer(state: OperatingState, section: Section) -> None:
    """The time runs from when the section is seen occupied, also after a restart."""
    if section.runaway:
        state.timers.set((RUNAWAY, section.name), state.now + state.settings.runaway_time)


def runaway_timer(state: OperatingState, name: str) -> None:
    end(state, state.sections[name])


def end(state: OperatingState, source: Train | Section) -> None:
    if source.runaway:
        keep_clear(state, source, NOWHERE, ())


def _course(
    state: OperatingState, starts: Iterable[Location], free: TrackArea = NOWHERE
) -> tuple[Span, ...]:
    """Where a vehicle would roll: as the points lie, and both ways where that is not known."""
    spans = []
    waiting = sorted((0, start) for start in starts)
    seen = set()
    while waiting:
        travelled, location = heapq.heappop(waiting)
        if location in seen:
            continue
        seen.add(location)
        span = state.track.ahead(location)
        travelled -= (free & [span]).length
        length = min(state.settings.runaway_distance - travelled, _until_derailed(state, span))
        spans.append(span.part(0, min(length, span.length)))
        if length > span.length:
            for way in ways_on(state, span):
                heapq.heappush(waiting, (travelled + span.length, way))
    return tuple(spans)


def _until_derailed(state: OperatingState, span: Span) -> int:
    distances = [
        TrackPath([span]).stretches([dps.span])[0][1]
        for dps in state.track.dps_index.overlapping([span])
        if state.track.groups[dps.group].kind is GroupKind.DERAILER
        and span.direction.opposite in dps.ends_search
        and state.points[dps.group].repels(dps)
    ]
    return min(distances, default=span.length + 1)


def ways_on(state: OperatingState, span: Span) -> tuple[Location, ...]:
    ways = state.track.onward(span.edge, span.direction)
    return tuple(way for way in ways if not _lies_against(state, way)) or ways


def _lies_against(state: OperatingState, way: Location) -> bool:
    """Whether the point at the start of this leg is known to lie for the other one."""
    return any(
        dps.span.entry == way and state.points[dps.group].position not in (None, dps.position)
        for dps, _ in state.track.dps_index.on(way.edge)
        if state.track.groups[dps.group].kind is GroupKind.POINT
    )


def _may_shed(state: OperatingState, neighbour: Section) -> bool:
    """Whether something can have rolled out of it without a position report saying so."""
    if neighbour.occupancy is not Occupancy.OCCUPIED or neighbour.since >= state.now:
        return False
    return neighbour.foreign or any(not state.trains[name].precise for name in neighbour.owners)


def keep_clear(
    state: OperatingState, source: Train | Section, origin: TrackArea, course: tuple[Span, ...]
) -> None:
    area = origin | course
    kind = TRAIN if isinstance(source, Train) else SECTION
    state.touch(kind, source.name, [*source.runaway, *area])
    source.runaway, source.course = area, course
    if area:
        state.runaways.put(source, area)
    else:
        state.runaways.discard(source)
