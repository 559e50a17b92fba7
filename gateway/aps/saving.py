"""What must survive a restart, as one JSON-able record for each object.

Nothing permissive is kept: elements and sections are unknown again, and a restored MP holds its
track but lets its train go nowhere until it is extended.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from gateway.aps import runaway, views, warning_areas
from gateway.aps.intervention import emergency_stop
from gateway.aps.map import Span, TrackArea, TrackMap
from gateway.aps.map.editions import revised
from gateway.aps.messages import (
    Drivability,
    Extent,
    Integrity,
    Message,
    MovementPermission,
    TrackEdgeSection,
    TrainCharacteristics,
    UraUpdateEvent,
    Violation,
    WarningArea,
    as_area,
    as_extent,
    as_path,
)
from gateway.aps.occupancy import update_claim
from gateway.aps.permission import Flank, Permission
from gateway.aps.restrictions import impose
from gateway.aps.settings import ApsSettings
from gateway.aps.state import (
    GROUP,
    MAP,
    PERMISSION,
    SECTION,
    SITE,
    TRAIN,
    URA,
    ZONE,
    MapHistory,
    OperatingState,
    Section,
    Train,
)
from gateway.aps.timers import Key
from gateway.errors import BadInput
from gateway.text import printable

FORMAT_VERSION = 1
Record = dict[str, Any]

_NUMBERS_UNSAVED = 1000


class _Group(Message):
    trailed: bool = False
    requested: tuple[tuple[str, Drivability], ...] = ()
    used: tuple[str, ...] = ()
    blocked: bool = False
    blocked_once: bool = False


class _Flag(Message):
    value: bool


class _Section(_Flag):
    course: Extent = ()
    """Of a runaway."""


class _Train(Message):
    extent: Extent
    guard: Extent
    integrity: Integrity
    length: int
    sections: tuple[str, ...]
    course: Extent = ()
    characteristics: TrainCharacteristics | None = None
    announced_at: str | None = None


class _Site(Message):
    area: WarningArea
    active: bool
    number: int


class _Permission(Message):
    permission: MovementPermission
    protectors: dict[str, tuple[str, ...]]
    zones: dict[str, tuple[str, ...]]


def record(state: OperatingState, key: Key) -> Record | None:
    """None if there is nothing to remember."""
    content = _content(state, *key)
    return {"version": FORMAT_VERSION, **content.model_dump(mode="json")} if content else None


def _content(state: OperatingState, kind: str, name: str) -> Message | None:
    if kind == GROUP and name in state.points:
        return _Group(trailed=True) if state.points[name].trailed else None
    if kind == GROUP and (crossing := state.crossings.get(name)):
        group = _Group(
            requested=tuple(sorted(crossing.requested.items())),
            used=tuple(sorted(crossing.used)),
            blocked=crossing.blocked,
            blocked_once=crossing.blocked_once,
        )
        matters = crossing.requested or crossing.blocked or crossing.keeps_opening_time
        return group if matters else None
    if kind == SECTION and name in state.sections and state.sections[name].foreign:
        return _Section(value=True, course=_as_saved(state.sections[name].course))
    if kind == SITE and (site := state.sites.get(name)):
        return _Site(area=site.area, active=site.active, number=site.number)
    if kind == MAP and state.map_history.deliveries:
        return state.map_history
    if kind == ZONE and name in state.zones:
        return _Flag(value=state.zones[name])
    if kind == URA and name in state.restrictions and name not in state.provisional:
        return views.ura_event(state.restrictions[name])
    if kind == TRAIN and (train := state.trains.get(name)):
        return _Train(
            extent=as_extent(train.extent),
            guard=as_extent(train.guard),
            integrity=train.integrity,
            length=train.length,
            sections=tuple(sorted(train.sections)),
            course=_as_saved(train.course),
            characteristics=train.characteristics,
            announced_at=train.announced_at,
        )
    if kind == PERMISSION and (permission := state.permissions.get(name)):
        flanks = permission.flanks.items()
        return _Permission(
            permission=permission.message(),
            protectors={at: tuple(sorted(dps.name for dps in f.protectors)) for at, f in flanks},
            zones={at: tuple(sorted(flank.zones)) for at, flank in flanks},
        )
    return None


def restore(track: TrackMap, settings: ApsSettings, saved: Mapping[str, Record]) -> OperatingState:
    # The map first, since all else lies on it. Permissions last, since they belong to trains.
    history = None
    if (key := f"{MAP}/{track.name}") in saved:
        with _reading(saved, key) as fields:
            track, history = _updated(track, MapHistory.model_validate(fields))
    state = OperatingState(track, settings)
    state.map_history = history or state.map_history
    for key in sorted(saved, key=lambda key: (key.startswith(PERMISSION), key)):
        kind, _, name = key.partition("/")
        with _reading(saved, key) as fields:
            _RESTORERS[kind](state, name, fields)
        state.touch(kind, name)
    return state


@contextmanager
def _reading(saved: Mapping[str, Record], key: str) -> Iterator[Record]:
    try:
        fields = dict(saved[key])
        if (version := fields.pop("version", None)) != FORMAT_VERSION:
            raise ValueError(f"it has format {version}, and this railrig reads {FORMAT_VERSION}")
        yield fields
    except ValidationError as error:
        raise _unusable(key, error.errors()[0]["msg"]) from None
    except KeyError as error:
        raise _unusable(key, f"{error} is not known; has the map changed?") from None
    except (TypeError, ValueError, BadInput) as error:
        raise _unusable(key, str(error)) from None


def _updated(track: TrackMap, history: MapHistory) -> tuple[TrackMap, MapHistory | None]:
    """A map file that has caught up with the updates replaces them."""
    if track.revision >= history.revision:
        return track, None
    if track.revision != history.base:
        raise ValueError(f"its updates lead from revision {history.base} to {history.revision}")
    return revised(track, history.revision, history.entries), history


def _restore_map(state: OperatingState, name: str, fields: Record) -> None:
    if name != state.track.name:
        raise KeyError(name)


def _restore_site(state: OperatingState, name: str, fields: Record) -> None:
    saved = _Site.model_validate(fields)
    _require_on_map(state, as_area(saved.area.extent))
    site = warning_areas.set_up(state, saved.area)
    # A warning that sounded before must be replaced, and no old answer may pass for a new one.
    site.active, site.number = saved.active, saved.number + _NUMBERS_UNSAVED
    site.answered = site.number


def _unusable(key: str, why: str) -> BadInput:
    return BadInput(printable(f"the saved state of APS cannot be used: {key}: {why}"))


def _require_on_map(state: OperatingState, spans: Iterable[Span]) -> None:
    if fault := state.track.span_fault(spans):
        raise ValueError(f"{fault}; has the map changed?")


def _restore_group(state: OperatingState, name: str, fields: Record) -> None:
    saved = _Group.model_validate(fields)
    if saved.trailed:
        state.points[name].trailed = True
        return
    crossing = state.crossings[name]
    crossing.requested = {state.track.dps[dps].name: wanted for dps, wanted in saved.requested}
    crossing.used, crossing.opened_unseen = set(saved.used), True
    crossing.blocked, crossing.blocked_once = saved.blocked, saved.blocked_once


def _restore_section(state: OperatingState, name: str, fields: Record) -> None:
    saved, section = _Section.model_validate(fields), state.sections[name]
    section.foreign = saved.value
    _restore_runaway(state, section, section.area, saved.course)


def _as_saved(course: Iterable[Span]) -> Extent:
    return tuple(TrackEdgeSection.model_validate(span) for span in course if span.length)


def _restore_runaway(
    state: OperatingState, source: Train | Section, origin: TrackArea, saved: Extent
) -> None:
    if course := tuple(Span(each.edge, each.start, each.end, each.direction) for each in saved):
        _require_on_map(state, course)
        runaway.keep_clear(state, source, origin, course)


def _restore_zone(state: OperatingState, name: str, fields: Record) -> None:
    state.zones[state.track.prohibition_zones[name].name] = _Flag.model_validate(fields).value


def _restore_ura(state: OperatingState, name: str, fields: Record) -> None:
    saved = UraUpdateEvent.model_validate(fields)
    _require_on_map(state, as_area(saved.ura.extent))
    restriction = impose(state, saved.ura)
    restriction.removal_requested = saved.removal_requested
    restriction.confirmed_by = saved.confirmed_by


def _restore_train(state: OperatingState, name: str, fields: Record) -> None:
    saved = _Train.model_validate(fields)
    extent, guard = as_path(saved.extent), as_path(saved.guard)
    if not extent:
        raise ValueError("the train has no extent")
    _require_on_map(state, extent + guard)
    train = Train(name, extent, extent, integrity=saved.integrity, length=saved.length, guard=guard)
    state.trains[name] = train
    train.characteristics, train.announced_at = saved.characteristics, saved.announced_at
    if saved.announced_at is not None:
        state.borders[saved.announced_at].entering[name] = None
    for section in saved.sections:
        state.sections[section].owners.add(name)
        train.sections.add(section)
    _restore_runaway(state, train, TrackArea(extent), saved.course)
    update_claim(state, train)


def _restore_permission(state: OperatingState, name: str, fields: Record) -> None:
    saved, track = _Permission.model_validate(fields), state.track
    train = state.trains[name]
    permission = Permission.read(track, state.settings, name, saved.permission)
    if fault := track.path_fault(permission.path):
        raise ValueError(f"{fault}; has the map changed?")
    _require_on_map(state, permission.risk_path_spans)
    flanks = {
        at: Flank(
            flank.area,
            frozenset(track.dps[dps] for dps in saved.protectors[at]),
            frozenset(saved.zones[at]),
            TrackArea(s for zone in saved.zones[at] for s in track.prohibition_zones[zone].area),
        )
        for at, flank in permission.flanks.items()
    }
    state.put_permission(replace(permission, flanks=flanks))
    update_claim(state, train)
    emergency_stop(state, name, Violation.RESTART, "APS")


_RESTORERS = {
    MAP: _restore_map,
    SITE: _restore_site,
    GROUP: _restore_group,
    SECTION: _restore_section,
    ZONE: _restore_zone,
    URA: _restore_ura,
    TRAIN: _restore_train,
    PERMISSION: _restore_permission,
}
