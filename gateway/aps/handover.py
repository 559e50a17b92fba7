"""Handing a train over to a neighbouring APS, and accepting one (RCA.Doc.51 4.5, Doc.63 6.8.7).

Each APS grants an MP on its own track alone. The handing-over APS lets the Movement Authority
reach the border only while it hears what the neighbour holds beyond. The accepting APS gives that
up only when it is told that the train can no longer come.
"""

from collections.abc import Iterable

from gateway.aps import granting, trains, views
from gateway.aps.authority import THRESHOLD
from gateway.aps.borders import control_signal, expect
from gateway.aps.checks.candidate import Candidate
from gateway.aps.checks.mp import lx_approach_time_check
from gateway.aps.checks.warnings import minimum_warning_time_check, sites_on
from gateway.aps.flank import RiskPathSearch
from gateway.aps.intervention import report_violation, stop_before
from gateway.aps.map import TrackPath
from gateway.aps.messages import (
    Acceptance,
    Announcement,
    BorderReport,
    EmergencyStopEvent,
    MovementAuthority,
    MovementPermission,
    MpExtendRequest,
    MpRequest,
    NeighbourObserved,
    SpeedStep,
    TrainLeft,
    Violation,
    as_extent,
)
from gateway.aps.motion import earliest_arrival, front_of, furthest_front, stopping_point
from gateway.aps.occupancy import abandon
from gateway.aps.runaway import ways_on
from gateway.aps.state import BORDER, PERMISSION, TRAIN, Border, Departure, OperatingState, Train

_FAR_OFF = 3600.0
_TOP_SPEED = 600


def follow_trains(state: OperatingState, names: Iterable[str]) -> None:
    """Bring the borders up to date with these trains and their MPs."""
    for name in names:
        permission = state.permissions.get(name)
        needed = permission.handover if permission else None
        for border in state.borders.values():
            if border.name == needed or name in border.leaving:
                _follow_departure(state, border, name, needed=border.name == needed)
            if border.node.signal and name in border.entering:
                control_signal(state, border)


def report_for(state: OperatingState, border: Border) -> BorderReport:
    return BorderReport(
        revision=border.revision,
        heard=border.heard,
        announced=tuple(_announcement(state, border, name) for name in border.leaving),
        withdrawn=tuple(border.withdrawn),
        accepted=tuple(
            _acceptance(state, border, state.trains[name])
            for name in border.entering
            if name in state.trains
        ),
    )


def observe_neighbour(
    state: OperatingState, search: RiskPathSearch, seen: NeighbourObserved
) -> None:
    border, report = state.borders[seen.border], seen.report
    border.connected, border.heard = report is not None, report.revision if report else 0
    state.touch(BORDER, border.name)
    if report is None:
        for name in border.entering:
            _lose_sight_of(state, name)
        for name in border.leaving:
            # By its own report: a silent train's extent reaches as far as its section does.
            if not state.trains[name].reported.overlaps(border.threshold):
                _continue(state, border, name, None)
        return
    _hear_of_arrivals(state, search, border, report, seen.age)
    border.withdrawn = {name: n for name, n in border.withdrawn.items() if n > report.heard}
    accepted = {each.train: each for each in report.accepted}
    for name, departure in list(border.leaving.items()):
        answer = accepted.get(name) if report.heard >= departure.revision else None
        if answer and answer.arrived and _can_have_crossed(state, border, name):
            _hand_over(state, border, name)
        else:
            _continue(state, border, name, answer.authority if answer else None)


# Handing over


def _follow_departure(state: OperatingState, border: Border, name: str, *, needed: bool) -> None:
    train, departure = state.trains.get(name), border.leaving.get(name)
    if needed:
        if departure is None:
            border.revision += 1
            departure = border.leaving[name] = Departure(border.revision)
            border.withdrawn.pop(name, None)
        departure.crosses = not state.permissions[name].buffer
    elif departure and not (train and train.claim.overlaps(border.threshold)):
        del border.leaving[name]
        # One that has merely vanished from this side may well be on the other.
        if train or not departure.crosses:
            border.revision += 1
            border.withdrawn[name] = border.revision
    state.touch(BORDER, border.name)


def _announcement(state: OperatingState, border: Border, name: str) -> Announcement:
    train, permission = state.trains[name], state.permissions.get(name)
    arrival, speed, lacking = train.reported_at - state.settings.report_delay, train.speed, None
    if permission and permission.handover == border.name:
        end = permission.path.length
        arrival = earliest_arrival(train, permission, end)
        speed = permission.approach_speed
        if permission.buffer:
            lacking = permission.lacking_buffer
    return Announcement(
        train=name,
        risk_buffer=lacking,
        arrives_in=max(-_FAR_OFF, min(arrival - state.now, _FAR_OFF)),
        crossed=_crossed(state, border, name),
        speed=max(1, min(round(speed), _TOP_SPEED)),
        reporting=train.reporting,
        characteristics=train.characteristics,
    )


def _crossed(state: OperatingState, border: Border, name: str) -> bool:
    return state.trains[name].extent.overlaps(border.threshold)


def _can_have_crossed(state: OperatingState, border: Border, name: str) -> bool:
    """Another train of the same name must not make this one vanish."""
    if permission := state.permissions.get(name):
        reach = furthest_front(state.trains[name], permission, state.now)
        return permission.handover == border.name and reach >= permission.path.length
    return _crossed(state, border, name)


def _hand_over(state: OperatingState, border: Border, name: str) -> None:
    del border.leaving[name]
    trains.leave_area(state, TrainLeft(train=name))
    state.handed_over = {other: end for other, end in state.handed_over.items() if end > state.now}
    state.handed_over[name] = state.now + state.settings.report_delay


def _continue(
    state: OperatingState, border: Border, name: str, onward: MovementAuthority | None
) -> None:
    departure, permission = border.leaving[name], state.permissions.get(name)
    if onward == departure.onward:
        return
    before = views.authority(state, permission) if permission else None
    departure.onward = onward
    if permission is None or before is None:
        return
    state.touch(PERMISSION, name)
    end = views.authority(state, permission).end_of_authority
    if end < before.end_of_authority:
        violation = Violation.NEIGHBOUR_STOP if border.connected else Violation.NEIGHBOUR_LOST
        report_violation(state, violation, border.name, name)
        train = state.trains[name]
        at_rest_within = train.standing and front_of(train, permission) <= end
        if stopping_point(train, permission, state.now) > end and not at_rest_within:
            state.notices.append(EmergencyStopEvent(train=name, cause=border.name))


# Accepting


def _hear_of_arrivals(
    state: OperatingState, search: RiskPathSearch, border: Border, report: BorderReport, age: float
) -> None:
    for name in report.withdrawn:
        if (train := state.trains.get(name)) and train.announced_at == border.name:
            trains.leave_area(state, TrainLeft(train=name))
    before, border.entering = border.entering, {}
    for announcement in report.announced:
        name = announcement.train
        train = state.trains.get(name)
        if train is None or train.announced_at == border.name:
            border.entering[name] = None
            _expect(state, search, border, announcement, state.now - age)
            if announcement.risk_buffer is not None:
                _secure_risk_buffer(state, search, border, announcement)
        elif name in before or _crossed(state, border, name):
            border.entering[name] = None
    for name in before:
        if name not in border.entering:
            _lose_sight_of(state, name)


def _expect(
    state: OperatingState, search: RiskPathSearch, border: Border, news: Announcement, sent: float
) -> None:
    known = state.trains.get(news.train)
    arrival = sent + news.arrives_in
    reported_at = arrival + state.settings.report_delay
    if known and news.crossed:
        # The neighbour sees only that it is over the border, not since when.
        reported_at = min(reported_at, known.reported_at)
    sooner = known.reported_at - reported_at if known else 0.0
    faster = known is not None and news.speed > known.speed
    train = expect(state, border, news.train, news.speed, news.characteristics)
    train.reported_at, train.reporting = reported_at, news.reporting
    if arrival > state.now:
        for section in sorted(train.sections):
            abandon(state, state.sections[section], train, passed=False)
    if (permission := state.permissions.get(train.name)) and (faster or sooner > 0):
        state.touch(TRAIN, train.name, permission.path)
        # Less than that may be no more than the varying age of the reports.
        if faster or sooner > state.settings.neighbour_timeout:
            _stop_where_too_soon(state, Candidate(permission, train, None, search))


def _stop_where_too_soon(state: OperatingState, held: Candidate) -> None:
    """Crossings and warnings were timed for a later arrival when the MP was granted."""
    name, permission = held.train.name, held.permission
    roads = {dps.name: near for dps, near in permission.crossings}
    for _, road, _ in list(lx_approach_time_check(held, state)):
        stop_before(state, name, roads[road], Violation.DPS_STATE_LOST, road)
    areas = {site.area.id: near for site, near in sites_on(permission, state)}
    for _, area, _ in list(minimum_warning_time_check(held, state)):
        stop_before(state, name, areas[area], Violation.WARNING_FAILED, area)


def _lose_sight_of(state: OperatingState, name: str) -> None:
    """It may be coming all the same, so it keeps whatever it has been granted."""
    if (train := state.trains.get(name)) and train.announced_at:
        train.reporting = False
        state.touch(TRAIN, name)


def _acceptance(state: OperatingState, border: Border, train: Train) -> Acceptance:
    permission = state.permissions.get(train.name)
    if permission and permission.extent.starts_with(border.threshold):
        return Acceptance(train=train.name, authority=views.authority(state, permission))
    return Acceptance(train=train.name, arrived=not _crossed(state, border, train.name))


def _secure_risk_buffer(
    state: OperatingState, search: RiskPathSearch, border: Border, news: Announcement
) -> None:
    """Hold the rest of a Risk Buffer, as the points lie. It is tried again with each report."""
    name, length = news.train, news.risk_buffer or 0
    present = state.permissions.get(name)
    if present:
        suffices = present.stop_at is None and present.buffer.length >= length
        if suffices or present.extent.length > THRESHOLD:
            return
        length = max(length, present.buffer.length)
    limit = state.track.speed_profile(border.threshold)[0][2]
    speed = present.approach_speed if present else min(news.speed, limit)
    wanted = MovementPermission(
        id=present.id if present else f"risk-buffer-{name}"[:128],
        extent=as_extent(border.threshold),
        risk_buffer=as_extent(_as_points_lie(state, border, THRESHOLD + length).part(THRESHOLD)),
        speed_profile=(SpeedStep(speed=speed),),
    )
    risk_paths = granting.propose_risk_paths(state, search, name, wanted).risk_paths
    wanted = wanted.model_copy(update={"risk_paths": risk_paths})
    kind = MpExtendRequest if present else MpRequest
    granting.request_permission(state, search, kind(id=border.name, train=name, permission=wanted))


def _as_points_lie(state: OperatingState, border: Border, length: int) -> TrackPath:
    path = TrackPath([state.track.ahead(border.threshold.start)])
    while path.length < length and (ways := ways_on(state, path.spans[-1])):
        if path.overlaps([span := state.track.ahead(ways[0])]):
            break
        path += [span]
    return path.part(0, length)
