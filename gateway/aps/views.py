"""Each object of the operating state, as the event that describes it."""

from typing import TypeVar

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
    GROUP,
    PERMISSION,
    SECTION,
    TRAIN,
    URA,
    OperatingState,
    Restriction,
    Section,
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
    )


def permission_event(
    kind: type[Shown], permission: Permission, request_id: str | None = None
) -> Shown:
    return kind(
        request_id=request_id,
        train=permission.train,
        permission=permission.message(),
        stop_at=permission.stop_at,
        locked=permission.locked,
    )


def ura_event(restriction: Restriction) -> UraUpdateEvent:
    return UraUpdateEvent(
        ura=restriction.ura,
        removal_requested=restriction.removal_requested,
        confirmed_by=restriction.confirmed_by,
    )


def snapshot(state: OperatingState) -> Snapshot:
    return Snapshot(
        dps_groups={name: group_event(state.element(name)) for name in state.track.groups},
        deactivation={name: block_event(each) for name, each in state.crossings.items()},
        sections={name: section_event(each) for name, each in state.sections.items()},
        trains={name: train_event(each) for name, each in state.trains.items()},
        permissions={
            name: permission_event(MpUpdatedEvent, each) for name, each in state.permissions.items()
        },
        uras={name: ura_event(each) for name, each in state.restrictions.items()},
        prohibition_zones={
            name: ProhibitionZoneUpdateEvent(zone=name, active=active)
            for name, active in state.zones.items()
        },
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
            fields = dict(answer) | {"request_id": None, "type": "MpUpdatedEvent"}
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
            return []
        views = {key: self._view(kind, name)}
        if kind == GROUP and name in self._state.crossings:
            views[_BLOCK, name] = block_event(self._state.crossings[name])
        events = []
        for each, view in views.items():
            if view is None:
                events += _removal(self._said.pop(each, None))
            elif view != self._said.get(each):
                self._said[each] = view
                events.append(view)
        return events

    def _view(self, kind: str, name: str) -> Event | None:
        state = self._state
        if kind == GROUP:
            return group_event(state.element(name))
        if kind == SECTION:
            return section_event(state.sections[name])
        if kind == TRAIN:
            return train_event(state.trains[name]) if name in state.trains else None
        if kind == PERMISSION:
            permission = state.permissions.get(name)
            return permission_event(MpUpdatedEvent, permission) if permission else None
        if kind == URA:
            return ura_event(state.restrictions[name]) if name in state.restrictions else None
        return ProhibitionZoneUpdateEvent(zone=name, active=state.zones[name])


def _removal(last: Event | None) -> list[Event]:
    match last:
        case MobUpdateEvent():
            return [MobRemovalEvent(train=last.train)]
        case MpUpdatedEvent():
            return [MpRemovalEvent(train=last.train, mp_id=last.permission.id)]
        case UraUpdateEvent():
            return [UraRemovalEvent(ura_id=last.ura.id)]
    return []
