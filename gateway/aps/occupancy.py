"""Object Aggregation from train detection: which train explains which section (RCA.Doc.51 4.1)."""

from gateway.aps import runaway
from gateway.aps.answers import Verdict, granted, rejected, unknown
from gateway.aps.checks import areas, run
from gateway.aps.map import TrackArea
from gateway.aps.messages import Integrity, MobAllocationRequest, Occupancy, SectionObserved
from gateway.aps.motion import furthest_front
from gateway.aps.state import SECTION, TRAIN, OperatingState, Section, Train

DOUBT = "doubt"
"""The timer after which occupancy that no train explains is taken for a vehicle."""


def observe_section(state: OperatingState, seen: SectionObserved) -> None:
    section = state.sections[seen.element]
    before = section.occupancy
    if seen.occupancy is before:
        return
    section.occupancy, section.since = seen.occupancy, state.now
    state.touch(SECTION, section.name, section.area)
    state.timers.set((DOUBT, section.name), None)
    owners = [state.trains[name] for name in sorted(section.owners)]
    if seen.occupancy is Occupancy.VACANT:
        section.foreign = False
        runaway.end(state, section)
        for train in owners:
            _disown(state, section, train)
            train.cleared.add(section.name)
    elif seen.occupancy is Occupancy.OCCUPIED:
        if before is Occupancy.VACANT:
            section.entered_at = state.now
        _explain(state, section, before)
        runaway.start_timer(state, section)
        owners = [state.trains[name] for name in sorted(section.owners)]
    for train in owners:
        follow_detection(state, train)


def doubt_timer(state: OperatingState, name: str) -> None:
    section = state.sections[name]
    if section.occupancy is Occupancy.OCCUPIED and not section.owners:
        section.foreign = True
        state.touch(SECTION, name, section.area)


def possible_trains(state: OperatingState, section: Section, now: float) -> list[str]:
    """Those that claim some of it, or can have run into it since they last reported."""
    names = [train.name for train in state.claims.overlapping(section.area)]
    for permission in state.permissions_in(state.extents, section.area):
        nearest = permission.extent.stretches(section.area)[0][0]
        if furthest_front(state.trains[permission.train], permission, now) > nearest:
            names.append(permission.train)
    return list(dict.fromkeys(names))


def allocate(state: OperatingState, request: MobAllocationRequest) -> Verdict:
    if request.train not in state.trains:
        return unknown(request, "train", request.train)
    if request.section not in state.sections:
        return unknown(request, "section", request.section)
    if failures := run(areas.ALLOCATION, request, state):
        return rejected(request, failures)
    train = state.trains[request.train]
    adopt(state, state.sections[request.section], train)
    update_claim(state, train)
    return granted(request)


def adopt(state: OperatingState, section: Section, train: Train) -> None:
    section.owners.add(train.name)
    section.foreign = False
    train.sections.add(section.name)
    train.cleared.discard(section.name)
    runaway.end(state, section)
    state.timers.set((DOUBT, section.name), None)
    state.touch(SECTION, section.name, section.area)


def abandon(state: OperatingState, section: Section, train: Train, *, passed: bool) -> None:
    """The train is not in it. If it has passed through, detection gets time to agree."""
    _disown(state, section, train)
    if not section.owners and section.occupancy is Occupancy.OCCUPIED:
        if passed:
            _doubt(state, section)
        else:
            section.foreign = True


def follow_detection(state: OperatingState, train: Train) -> None:
    """Move those ends of a train that its reports do not fix, and release its MP behind it."""
    if not train.reporting:
        _advance_front(state, train)
    if not train.precise:
        _advance_rear(state, train)
    permission = state.permissions.get(train.name)
    if permission and (rear := permission.path.distance_to(train.extent.start)):
        heading = permission.path.location_at(rear + 1) if rear < permission.path.length else None
        passed = min(rear, permission.extent.length - 1)
        if passed and heading and heading.direction is train.extent.start.direction:
            state.put_permission(permission.without_rear(passed))
    update_claim(state, train)


def update_claim(state: OperatingState, train: Train) -> None:
    beyond_the_border = train.announced_at and not train.sections
    claim = TrackArea(() if beyond_the_border else [*train.extent, *train.guard])
    unwatched = not train.reporting and train.name not in state.permissions
    if train.sections and (unwatched or train.integrity is not Integrity.CONFIRMED):
        sections = TrackArea(span for name in train.sections for span in state.sections[name].area)
        if not unwatched:
            sections -= state.track.reach(train.extent.end, sections.length)[0]
        claim |= sections
    if train.standing or train.name not in state.permissions:
        # What it may have entered since its last report. Its MP may be taken back at any time.
        areas = (state.sections[name].area for name in train.sections)
        claim |= [span for area in areas if not area.overlaps(train.extent) for span in area]
    state.touch(TRAIN, train.name, [*train.claim, *claim])
    train.claim = claim
    state.claims.put(train, claim)


def _disown(state: OperatingState, section: Section, train: Train) -> None:
    section.owners.discard(train.name)
    train.sections.discard(section.name)
    state.touch(SECTION, section.name, section.area)


def _doubt(state: OperatingState, section: Section) -> None:
    state.timers.set((DOUBT, section.name), state.now + state.settings.attribution_time)


def _explain(state: OperatingState, section: Section, before: Occupancy) -> None:
    """Find the trains that account for a section that is now occupied."""
    for train in state.claims.overlapping(section.area):
        train.cleared.discard(section.name)
    if section.foreign:
        return
    unseen = before is Occupancy.UNKNOWN
    uncontrolled = state.track.uncontrolled_index.overlapping(section.area)
    if unseen and (uncontrolled or not state.settings.attribute_at_start):
        # Anything may have been shunted in meanwhile.
        section.foreign = not section.owners
        return
    for train in _trains_at(state, section, unseen):
        adopt(state, section, train)
    if section.owners:
        return
    if unseen or state.now - section.left_at < state.settings.attribution_time:
        _doubt(state, section)
    else:
        section.foreign = True
        runaway.suspect(state, section)


def _trains_at(state: OperatingState, section: Section, unseen: bool) -> list[Train]:
    """The trains that are in the section, or can have reached it since they last reported."""
    trains = [
        train
        for train in state.claims.overlapping(section.area)
        if section.area.overlaps(train.extent + train.guard)
    ]
    for permission in state.permissions_in(state.surroundings, section.area):
        train = state.trains[permission.train]
        path = permission.path if train.reporting else permission.extent
        expected = train.announced_at and not train.sections
        front = 0 if expected else path.distance_to(train.extent.end)
        stretches = path.stretches(section.area)
        if train in trains or front is None or (unseen and train.reporting):
            continue
        near = next((near for near, _ in stretches if near >= front), None)
        reach = furthest_front(train, permission, state.now) + state.settings.position_tolerance
        if near is None or near > reach:
            continue
        between = state.sections_on(path.part(front, near))
        if train.reporting or all(each.occupancy is not Occupancy.VACANT for each in between):
            trains.append(train)
    return trains


def _advance_front(state: OperatingState, train: Train) -> None:
    """A silent train may be anywhere in the sections that it has entered under its MP."""
    permission = state.permissions.get(train.name)
    front = permission.extent.distance_to(train.extent.end) if permission else None
    if permission and front is not None:
        spans = (span for name in train.sections for span in state.sections[name].area)
        stretches = permission.extent.stretches(spans)
        far = max((far for _, far in stretches), default=0)
        train.extent += permission.extent.part(front, far)


def _advance_rear(state: OperatingState, train: Train) -> None:
    """Drop each section that it has cleared in sequence, while it is seen further on."""
    while sections := state.sections_on(train.extent.part(0, 1)):
        section = sections[0]
        if section.name not in train.cleared or section.occupancy is not Occupancy.VACANT:
            return
        rest = train.extent.part(train.extent.stretches(section.area)[0][1])
        if train.reporting:
            seen_further_on = rest.length >= train.reported.length
        else:
            seen_further_on = any(each.name in train.sections for each in state.sections_on(rest))
        if not seen_further_on:
            return
        train.extent = rest
        train.cleared.discard(section.name)
