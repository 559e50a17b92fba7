"""Each object of the operating state, as the event that describes it."""

from collections.abc import Callable
from typing import TypeVar

from gateway.aps import messages as m
from gateway.aps.authority import authority_of
from gateway.aps.crossings import Crossing
from gateway.aps.messages import (
    DpsDeactivationState,
    DpsGroupUpdateEvent,
    Event,
    MobRemovalEvent,
    MobUpdateEvent,
    MpEvent,
    MpRemovalEvent,
    MpUpdatedEvent,
    ProhibitionZoneUpdateEvent,
    SectionUpdateEvent,
    Snapshot,
    UraRemovalEvent,
    UraUpdateEvent,
    as_extent,
)
from gateway.aps.permission import Permission
from gateway.aps.points import Point
from gateway.aps.state import (
    BORDER,
    GROUP,
    MAP,
    PERMISSION,
    SECTION,
    SITE,
    TRAIN,
    URA,
    ZONE,
    Border,
    OperatingState,
    Restriction,
    Section,
    Site,
    Train,
)
from gateway.aps.timers import Key

Shown = TypeVar("Shown", bound=MpEvent)
_BLOCK = "block"


def group_event(element: Point | Crossing) -> DpsGroupUpdateEvent:
    return DpsGroupUpdateEvent(
        dps_group=element.group.name,
        state=element.state,
        drivability={dps.name: element.drivability(dps) for dps in element.group.dps},
        disturbance=element.disturbance,
    )


def block_event(crossing: Crossing) -> DpsDeactivationState:
    return DpsDeactivationState(dps_group=crossing.group.name, blocked=crossing.blocked)


def section_event(section: Section) -> SectionUpdateEvent:
    return SectionUpdateEvent(
        section=section.name,
        occupancy=section.occupancy,
        trains=tuple(sorted(section.owners)),
        unresolved=section.unresolved,
        runaway=as_extent(section.runaway),
    )


def train_event(train: Train) -> MobUpdateEvent:
    return MobUpdateEvent(
        train=train.name,
        extent=as_extent(train.extent),
        claim=as_extent(train.claim),
        speed=train.speed,
        integrity=train.integrity,
        reporting=train.reporting,
        runaway=as_extent(train.runaway),
        characteristics=train.characteristics,
        announced=train.announced_at is not None,
    )


def authority(
    state: OperatingState, permission: Permission, shown: m.MovementPermission | None = None
) -> m.MovementAuthority:
    border = state.borders[permission.handover] if permission.handover else None
    departure = border.leaving.get(permission.train) if border else None
    onward = departure.onward if departure else None
    return authority_of(permission, shown or permission.message(), onward)


def permission_event(
    state: OperatingState, kind: type[Shown], permission: Permission, request_id: str | None = None
) -> Shown:
    shown = permission.message()
    return kind(
        request_id=request_id,
        train=permission.train,
        permission=shown,
        authority=authority(state, permission, shown),
        stop_at=permission.stop_at,
        locked=permission.locked,
    )


def ura_event(restriction: Restriction) -> UraUpdateEvent:
    return UraUpdateEvent(
        ura=restriction.ura,
        removal_requested=restriction.removal_requested,
        confirmed_by=restriction.confirmed_by,
    )


def site_event(site: Site) -> m.WarningAreaUpdateEvent:
    return m.WarningAreaUpdateEvent(
        area=site.area,
        active=site.active,
        fault=site.fault,
        sounding=site.sounding_since is not None,
        approach_distances=site.approach_distances,
    )


def border_event(border: Border) -> m.BorderUpdateEvent:
    return m.BorderUpdateEvent(
        border=border.name,
        neighbour=border.node.neighbour,
        signal=border.node.signal,
        connected=border.connected,
        leaving=tuple(border.leaving),
        entering=tuple(border.entering),
        proceed=border.proceed,
        basic_aspect=border.aspect,
    )


def map_event(state: OperatingState) -> m.MapUpdateEvent:
    return m.MapUpdateEvent(map=state.track.name, revision=state.track.revision)


def snapshot(state: OperatingState) -> Snapshot:
    return Snapshot(
        dps_groups={name: group_event(state.element(name)) for name in state.track.groups},
        deactivation={name: block_event(each) for name, each in state.crossings.items()},
        sections={name: section_event(each) for name, each in state.sections.items()},
        trains={name: train_event(each) for name, each in state.trains.items()},
        permissions={
            name: permission_event(state, MpUpdatedEvent, each)
            for name, each in state.permissions.items()
        },
        uras={name: ura_event(each) for name, each in state.restrictions.items()},
        prohibition_zones={
            name: ProhibitionZoneUpdateEvent(zone=name, active=active)
            for name, active in state.zones.items()
        },
        warning_areas={name: site_event(each) for name, each in state.sites.items()},
        borders={name: border_event(each) for name, each in state.borders.items()},
        maps={state.track.name: map_event(state)},
    )


class Publisher:
    """Tells of each object only when it differs from what was last said."""

    def __init__(self, state: OperatingState) -> None:
        self._state = state
        self._answered: Permission | None = None
        self._said: dict[Key, Event] = {
            (_BLOCK, name): block_event(crossing) for name, crossing in state.crossings.items()
        }

    def answered(self, answer: Event) -> None:
        """An answer that carries an MP stands for the event that would."""
        if isinstance(answer, MpEvent):
            fields = vars(answer) | {"request_id": None, "type": "MpUpdatedEvent"}
            self._said[PERMISSION, answer.train] = MpUpdatedEvent(**fields)
            self._answered = self._state.permissions[answer.train]
        elif isinstance(answer, MpRemovalEvent):
            self._said.pop((PERMISSION, answer.train), None)

    def knows(self, key: Key) -> bool:
        return key in self._said

    def news(self, key: Key) -> list[Event]:
        kind, name = key
        if (
            kind == PERMISSION
            and self._answered
            and self._answered is self._state.permissions.get(name)
        ):
            self._answered = None
            return []
        views = {key: self._view(kind, name)}
        if kind == GROUP and name in self._state.crossings:
            views[_BLOCK, name] = block_event(self._state.crossings[name])
        elif kind == GROUP:
            views[_BLOCK, name] = None
        events = []
        for each, view in views.items():
            if view is None:
                events += _removal(each, self._said.pop(each, None))
            elif view != self._said.get(each):
                self._said[each] = view
                events.append(view)
        return events

    def _view(self, kind: str, name: str) -> Event | None:
        state = self._state
        if kind == GROUP:
            return group_event(state.element(name)) if name in state.track.groups else None
        if kind == SECTION:
            return section_event(state.sections[name]) if name in state.sections else None
        if kind == TRAIN:
            return train_event(state.trains[name]) if name in state.trains else None
        if kind == PERMISSION:
            permission = state.permissions.get(name)
            return permission_event(state, MpUpdatedEvent, permission) if permission else None
        if kind == URA:
            return ura_event(state.restrictions[name]) if name in state.restrictions else None
        if kind == SITE:
            return site_event(state.sites[name]) if name in state.sites else None
        if kind == BORDER:
            return border_event(state.borders[name]) if name in state.borders else None
        if kind == MAP:
            return map_event(state)
        active = state.zones.get(name)
        return None if active is None else ProhibitionZoneUpdateEvent(zone=name, active=active)


_OFF_THE_MAP: dict[str, Callable[[str], Event]] = {
    GROUP: lambda name: m.DpsGroupRemovalEvent(dps_group=name),
    SECTION: lambda name: m.SectionRemovalEvent(section=name),
    ZONE: lambda name: m.ProhibitionZoneRemovalEvent(zone=name),
    BORDER: lambda name: m.BorderRemovalEvent(border=name),
}


def _removal(key: Key, last: Event | None) -> list[Event]:
    kind, name = key
    if kind in _OFF_THE_MAP:  # known from the snapshot, even if no event has told of it
        return [_OFF_THE_MAP[kind](name)]
    match last:
        case MobUpdateEvent():
            return [MobRemovalEvent(train=last.train)]
        case MpUpdatedEvent():
            return [MpRemovalEvent(train=last.train, mp_id=last.permission.id)]
        case UraUpdateEvent():
            return [UraRemovalEvent(ura_id=last.ura.id)]
        case m.WarningAreaUpdateEvent():
            return [m.WarningAreaRemovalEvent(area_id=name)]
        case DpsDeactivationState():
            return [m.DpsDeactivationRemovalEvent(dps_group=name)]
    return []
