"""Supervision of a granted MP (RCA.Doc.51 4.3.4.1), whenever something changes around it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from gateway.aps.authority import THRESHOLD
from gateway.aps.checks.borders import unguarded_exit
from gateway.aps.checks.candidate import Candidate
from gateway.aps.checks.characteristics import unsuitable_track
from gateway.aps.checks.mp import must_be_vacant
from gateway.aps.checks.warnings import sites_on
from gateway.aps.crossings import SECURED
from gateway.aps.flank import RiskPathSearch
from gateway.aps.intervention import report_violation, stop_before
from gateway.aps.map import Span, TrackArea
from gateway.aps.messages import Integrity, Occupancy, UraKind, Violation
from gateway.aps.motion import front_of
from gateway.aps.permission import Permission
from gateway.aps.profile import capped
from gateway.aps.state import OperatingState, Section, Train


class Danger(NamedTuple):
    at: int
    violation: Violation
    cause: str


def supervise(state: OperatingState, search: RiskPathSearch, train: str) -> None:
    _apply_speed_limits(state, state.permissions[train])
    held = Candidate(state.permissions[train], state.trains[train], None, search)
    _follow_flank_protection(state, held)
    for supervision in SUPERVISIONS:
        for at, violation, cause in supervision(held, state):
            stop_before(state, train, at, violation, cause)


def supervise_dps_states(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    permission = held.permission
    front = front_of(held.train, permission)
    for dps, near in permission.needed_dps:
        # To stop a train that is already on the road would help nobody.
        on_the_road = dps.position is None and near < front
        if not on_the_road and state.element(dps.group).drivability(dps) not in SECURED:
            yield Danger(near, Violation.DPS_STATE_LOST, dps.name)


def supervise_route_path(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    permission = held.permission
    path, train = permission.path, held.train
    ahead = must_be_vacant(permission, train)
    in_the_way = [
        *_vehicles(state, list(path), permission),
        *((name, area & ahead) for name, area in _sections(state, ahead, permission)),
    ]
    for name, area in in_the_way:
        for near, far in path.stretches(area):
            if far > front_of(train, permission):
                yield Danger(near, Violation.PATH_OCCUPIED, name)
    for own in permission.allocation_sections:
        sections = state.track.allocation_sections
        beside = [span for name in own.conflicts for span in sections[name].area]
        fouling = list(_vehicles(state, beside, permission))
        if own.area.overlaps(ahead):
            fouling += _sections(state, beside, permission)
        for name, _ in fouling:
            yield Danger(path.stretches(own.area)[0][0], Violation.PATH_OCCUPIED, name)


def supervise_flank_protection(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    permission = held.permission
    for name, found in held.needed_risk_paths.items():
        if name not in permission.flanks:
            continue
        area = permission.flanks[name].area
        causes = [cause for _, cause in found.faults]
        causes += (name for name, _ in _intruders(state, area | found.flank.area, permission))
        causes += _permissions_on(state, found.flank.area - area, permission)
        for cause in causes:
            yield Danger(permission.fouled[name].near, Violation.FLANK_PROTECTION_LOST, cause)


def supervise_uras(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    permission = held.permission
    front = front_of(held.train, permission)
    for restriction in state.restricted.overlapping(permission.path):
        ura = restriction.ura
        if ura.kind is UraKind.EMERGENCY_STOP:
            yield Danger(0, Violation.URA_DEMANDED, ura.id)
        elif ura.kind is UraKind.CLOSURE:
            rear = front - held.train.reported.length
            for near, far in permission.path.stretches(restriction.area):
                if far > rear:
                    yield Danger(near, Violation.URA_DEMANDED, ura.id)


def supervise_warnings(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    for site, _ in sites_on(held.permission, state):
        for near, _ in held.permission.path.stretches(site.extent) if site.fault else ():
            # Once the train is among the workers, to stop it helps nobody.
            if near >= front_of(held.train, held.permission) - THRESHOLD:
                yield Danger(near, Violation.WARNING_FAILED, site.area.id)


def supervise_characteristics(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    for restriction, _ in unsuitable_track(held, state):
        near = held.permission.extent.stretches(restriction.area)[0][0]
        yield Danger(near, Violation.UNSUITABLE_TRAIN, restriction.name)


def supervise_border_signal(held: Candidate, state: OperatingState) -> Iterator[Danger]:
    border = unguarded_exit(held.permission, state)
    if border and not held.train.extent.overlaps(border.threshold):
        yield Danger(held.permission.path.length, Violation.BORDER_SIGNAL_LOST, border.name)


Supervision = Callable[[Candidate, OperatingState], Iterator[Danger]]
SUPERVISIONS: tuple[Supervision, ...] = (
    supervise_dps_states,
    supervise_route_path,
    supervise_flank_protection,
    supervise_uras,
    supervise_warnings,
    supervise_characteristics,
    supervise_border_signal,
)


def _apply_speed_limits(state: OperatingState, permission: Permission) -> None:
    speeds = permission.speeds
    for restriction in state.restricted.overlapping(permission.extent):
        before, limit = speeds, restriction.ura.speed
        for near, far in permission.extent.stretches(restriction.area) if limit else ():
            speeds = capped(speeds, near, far, limit or 0).part(0, permission.extent.length)
        if speeds != before:
            report_violation(state, Violation.URA_DEMANDED, restriction.ura.id, permission.train)
    if speeds != permission.speeds:
        state.put_permission(replace(permission, speeds=speeds))


def _follow_flank_protection(state: OperatingState, held: Candidate) -> None:
    """When what ended a Risk Path moves off or fails, hold whatever protects beyond it."""
    permission = held.permission
    flanks = dict(permission.flanks)
    for name, found in held.needed_risk_paths.items():
        if name not in flanks or found.faults or found.flank == flanks[name]:
            continue
        further = found.flank.area - flanks[name].area
        blocked = any(_intruders(state, further, permission))
        if not blocked and not _permissions_on(state, further, permission):
            flanks[name] = replace(
                flanks[name] | found.flank, edge_of_view=found.flank.edge_of_view
            )
    if flanks != permission.flanks:
        state.put_permission(permission.with_flanks(flanks))


def _permissions_on(state: OperatingState, area: TrackArea, own: Permission) -> list[str]:
    indexes = (state.extents, state.buffers)
    return [other.id for index in indexes for other in state.permissions_in(index, area, own.train)]


def _intruders(
    state: OperatingState, spans: Iterable[Span], own: Permission
) -> Iterator[tuple[str, TrackArea]]:
    spans = list(spans)
    yield from _vehicles(state, spans, own)
    yield from _sections(state, spans, own)


def _vehicles(
    state: OperatingState, spans: list[Span], own: Permission
) -> Iterator[tuple[str, TrackArea]]:
    """Other trains and runaways. A claim that grew only for want of news stops nobody."""
    for train in state.claims.overlapping(spans):
        area = train.claim if train.integrity is Integrity.LOST else TrackArea(train.extent)
        if train.name != own.train and area.overlaps(spans):
            yield train.name, area
    for source in state.runaways.overlapping(spans):
        if source is not state.trains[own.train] and not _chases(source, state.trains[own.train]):
            yield source.name, source.runaway


def _chases(source: Train | Section, train: Train) -> bool:
    """To stop a train that a runaway is catching up with would only bring on the collision."""
    over_it = [(way, own) for way in source.course for own in train.reported if way.overlaps(own)]
    return bool(over_it) and all(way.direction is own.direction for way, own in over_it)


def _sections(
    state: OperatingState, spans: list[Span], own: Permission
) -> Iterator[tuple[str, TrackArea]]:
    """Unresolved objects, but for a section that another train has only just left."""
    for section in state.sections_on(spans):
        lost = section.occupancy is Occupancy.UNKNOWN and own.train not in section.owners
        if section.foreign or lost:
            yield section.name, section.area
