"""Object Aggregation from position reports, and its degraded modes (RCA.Doc.51 4.1.5)."""

import math

from gateway.aps import runaway
from gateway.aps.intervention import emergency_stop, report_violation
from gateway.aps.map import Location, NodeKind, TrackArea, TrackPath
from gateway.aps.messages import (
    EndOfMission,
    Integrity,
    Occupancy,
    PositionReport,
    TrainCharacteristics,
    TrainLeft,
    Violation,
    as_path,
)
from gateway.aps.motion import furthest_front
from gateway.aps.occupancy import abandon, adopt, follow_detection
from gateway.aps.restrictions import close
from gateway.aps.state import SECTION, TRAIN, OperatingState, Section, Train

_LEFT_BEHIND = "vehicles of this train may have been left here"


def observe_position(state: OperatingState, report: PositionReport) -> None:
    path = as_path(report.extent)
    if fault := state.track.path_fault(path):
        emergency_stop(state, report.train, Violation.POSITION_INVALID, fault)
        if (lost := state.trains.get(report.train)) and not lost.announced_at:
            lost.said_to_have_left = False
            _fall_silent(state, lost)
        return
    starting = report.train not in state.trains
    if starting and state.now <= state.handed_over.get(report.train, -math.inf):
        return
    train = state.trains.setdefault(report.train, Train(report.train, path, path))
    previous, integrity = train.reported, train.integrity
    trail = _trail(state, train, path)
    _note_reversal(state, train, trail, report.integrity)
    train.said_to_have_left = False
    train.reported, train.speed, train.integrity = path, report.speed, report.integrity
    train.reported_at, train.reporting, train.announced_at = state.now, True, None
    describe(state, train, report.characteristics)
    state.timers.set((TRAIN, train.name), state.now + state.settings.report_timeout)
    rolling_on_guard = not train.standing and train.guard.distance_to(path.end) is not None
    if state.now >= train.guard_until and not rolling_on_guard:
        train.guard = TrackPath()

    if train.precise:
        _confirm_length(state, train, trail)
        train.extent = path
        train.cleared.clear()
    else:
        train.extent = trail
        train.length = train.length or path.length
    _match_sections(state, train, trail, starting)
    runaway.watch(state, train, previous)
    follow_detection(state, train)
    if permission := state.permissions.get(train.name):
        # Its speed bears on when the crossings ahead must close.
        state.touch(TRAIN, train.name, (each.dps.span for each in permission.crossings))
    if train.integrity is Integrity.LOST and integrity is not Integrity.LOST:
        report_violation(state, Violation.INTEGRITY_LOST, train.name, train.name)


def describe(state: OperatingState, train: Train, given: TrainCharacteristics | None) -> None:
    if given is not None and given != train.characteristics:
        train.characteristics = given
        permission = state.permissions.get(train.name)
        state.touch(TRAIN, train.name, permission.extent if permission else ())


def silence_timer(state: OperatingState, name: str) -> None:
    train = state.trains[name]
    train.reporting = False
    follow_detection(state, train)
    if train.said_to_have_left:
        leave_area(state, TrainLeft(train=name))


def end_mission(state: OperatingState, message: EndOfMission) -> None:
    """The MP goes only if the train was last known to stand."""
    if (train := state.trains.get(message.train)) and not train.announced_at:
        if train.standing:
            state.drop_permission(train.name)
        else:
            emergency_stop(state, train.name, Violation.POSITION_INVALID, "End of Mission")
        _fall_silent(state, train)


def _fall_silent(state: OperatingState, train: Train) -> None:
    state.timers.set((TRAIN, train.name), None)
    silence_timer(state, train.name)


def hear_of_leaving(state: OperatingState, message: TrainLeft) -> None:
    """A late or misdirected message must not free the track ahead of a running train."""
    train = state.trains.get(message.train)
    if train and train.reporting and not train.standing and not _can_have_left(state, train):
        train.said_to_have_left = True
    else:
        leave_area(state, message)


def _can_have_left(state: OperatingState, train: Train) -> bool:
    if train.announced_at or _at_border(state, train.reported.end):
        return True
    permission = state.permissions.get(train.name)
    if permission is None or not _at_border(state, permission.path.end):
        return False
    return furthest_front(train, permission, state.now) >= permission.path.length


def _at_border(state: OperatingState, place: Location) -> bool:
    node = state.track.node_ahead(place.edge, place.direction)
    return node.kind is NodeKind.BORDER and not state.track.ahead(place).length


def leave_area(state: OperatingState, message: TrainLeft) -> None:
    train = state.trains.pop(message.train, None)
    if train is None:
        return
    if train.integrity is Integrity.LOST:
        _leave_behind(state, train, state.undetected(train.extent))
    for name in sorted(train.sections):
        section = state.sections[name]
        abandon(state, section, train, passed=True)
        # Its wagons are there too, even if another train explains the occupancy.
        section.foreign |= train.integrity is Integrity.LOST
    state.drop_permission(train.name)
    state.claims.discard(train)
    runaway.end(state, train)
    state.timers.set((TRAIN, train.name), None)
    state.touch(TRAIN, train.name, train.claim)


def _trail(state: OperatingState, train: Train, path: TrackPath) -> TrackPath:
    """From the rear known so far to the newly reported front."""
    permission = state.permissions.get(train.name)
    known = [train.extent + train.guard, train.extent, train.extent.reversed()]
    if permission and (rear := permission.path.distance_to(train.extent.start)) is not None:
        known.insert(0, permission.path.part(rear))
    for way in known:
        at = way.distance_to(path.start)
        if at is not None and not state.track.path_fault(trail := way.part(0, at) + path):
            return trail
    if train.integrity is not Integrity.CONFIRMED and not path.overlaps(train.extent):
        # Its rear cannot be followed from there to here.
        _leave_behind(state, train, state.undetected(train.extent))
    return path


def _note_reversal(
    state: OperatingState, train: Train, trail: TrackPath, integrity: Integrity
) -> None:
    """When a train turns, what was held behind it for want of integrity lies ahead of it."""
    turned = any(
        new.overlaps(old) and new.direction is not old.direction
        for new in trail
        for old in train.extent
    )
    if not turned or integrity is Integrity.CONFIRMED:
        return
    behind = TrackArea(train.extent) - trail
    if Integrity.LOST not in (integrity, train.integrity):
        behind = state.undetected(behind)
    if behind.length > 2 * state.settings.position_tolerance:
        _leave_behind(state, train, behind)


def _confirm_length(state: OperatingState, train: Train, trail: TrackPath) -> None:
    """A train that is whole but shorter than before has left something."""
    path = train.reported
    at_border = _at_border(state, path.end) or _at_border(state, path.start.reversed())
    if not at_border and path.length < train.length - 2 * state.settings.position_tolerance:
        _leave_behind(state, train, TrackArea([*trail, *train.extent]) - path)
    train.length = path.length


def _leave_behind(state: OperatingState, train: Train, area: TrackArea) -> None:
    sections = state.track.allocation_sections
    fouled = (
        name for own in state.track.allocation_index.overlapping(area) for name in own.conflicts
    )
    area |= [span for name in fouled for span in sections[name].area]
    close(state, f"left-by-{train.name}", area, _LEFT_BEHIND, locks=True)


def _match_sections(state: OperatingState, train: Train, trail: TrackPath, starting: bool) -> None:
    inside = state.sections_on(train.extent)
    for section in inside:
        if section.occupancy is not Occupancy.OCCUPIED or section.name in train.sections:
            continue
        if starting and _explains_at_start(state, section):
            adopt(state, section, train)
        elif starting and not section.owners:
            section.foreign = True
            state.touch(SECTION, section.name, section.area)
        elif not section.foreign:
            adopt(state, section, train)

    passed = [section for section in state.sections_on(trail) if section not in inside]
    for section in passed:
        section.left_at = state.now
    permission = state.permissions.get(train.name)
    for section in [state.sections[name] for name in sorted(train.sections)]:
        if section in inside:
            continue
        way_ahead = permission.path if permission else train.guard
        if section not in passed and section.area.overlaps(way_ahead):
            # Detection saw something enter. A report made after that must show this train in it.
            if state.now - section.since > state.settings.report_delay:
                abandon(state, section, train, passed=False)
        else:
            abandon(state, section, train, passed=True)


def _explains_at_start(state: OperatingState, section: Section) -> bool:
    """In an Uncontrolled Area, wagons may stand beside the train unless it has only just come."""
    just_entered = state.now - section.entered_at < state.settings.attribution_time
    controlled = not state.track.uncontrolled_index.overlapping(section.area)
    return state.settings.attribute_at_start and (controlled or just_entered)
