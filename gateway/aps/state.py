"""The operating state: every object, found by name or by place, and a note of what changed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.aps.crossings import Crossing
from gateway.aps.map import Span, SpanIndex, TrackArea, TrackMap, TrackPath
from gateway.aps.messages import Command, Event, Integrity, Occupancy, UsageRestrictionArea
from gateway.aps.permission import Permission
from gateway.aps.points import Point
from gateway.aps.settings import ApsSettings
from gateway.aps.timers import Key, Timers

GROUP, SECTION, TRAIN, PERMISSION, URA, ZONE = (
    "dps_group",
    "section",
    "train",
    "permission",
    "ura",
    "zone",
)
NOWHERE = TrackArea()


@dataclass(eq=False)
class Section:
    name: str
    area: TrackArea
    occupancy: Occupancy = Occupancy.UNKNOWN
    since: float = -math.inf
    owners: set[str] = field(default_factory=set)
    """The trains that explain its occupancy."""
    foreign: bool = False
    """Something is in it that no train explains. Only vacancy or an operator ends that."""
    entered_at: float = -math.inf
    """When it last went straight from vacant to occupied."""
    left_at: float = -math.inf
    """When a train last reported that it was out of it."""
    runaway: TrackArea = NOWHERE
    course: tuple[Span, ...] = ()
    """Which way the runaway is expected."""

    @property
    def unresolved(self) -> bool:
        if self.occupancy is Occupancy.OCCUPIED:
            return self.foreign or not self.owners
        return self.occupancy is Occupancy.UNKNOWN


@dataclass(eq=False)
class Train:
    """A resolved Movable Object."""

    name: str
    extent: TrackPath
    """From its safe rear to its front, by all sources."""
    reported: TrackPath
    speed: float = 0.0
    integrity: Integrity = Integrity.UNKNOWN
    length: int = 0
    """As last confirmed."""
    reported_at: float = -math.inf
    reporting: bool = False
    sections: set[str] = field(default_factory=set)
    cleared: set[str] = field(default_factory=set)
    """Sections that it occupied, that are vacant again and that its extent may still cover."""
    guard: TrackPath = field(default_factory=TrackPath)
    """Where it may yet roll, having set off just as its MP was taken back."""
    guard_until: float = -math.inf
    claim: TrackArea = NOWHERE
    runaway: TrackArea = NOWHERE
    course: tuple[Span, ...] = ()

    @property
    def precise(self) -> bool:
        return self.reporting and self.integrity is Integrity.CONFIRMED

    @property
    def standing(self) -> bool:
        return self.reporting and self.speed == 0


@dataclass(eq=False)
class Restriction:
    ura: UsageRestrictionArea
    area: TrackArea
    removal_requested: bool = False
    confirmed_by: tuple[str, ...] = ()


class Occupant(NamedTuple):
    name: str
    area: TrackArea
    what: str


class OperatingState:
    def __init__(self, track: TrackMap, settings: ApsSettings) -> None:
        self.track = track
        self.settings = settings
        self.now = -math.inf
        self.points: dict[str, Point] = {}
        self.crossings: dict[str, Crossing] = {}
        for name, group in track.groups.items():
            if group.crossing:
                self.crossings[name] = Crossing(group, group.crossing, settings)
            else:
                self.points[name] = Point(group, settings)
        self.sections = {name: Section(name, each.area) for name, each in track.sections.items()}
        self.zones = {name: zone.active for name, zone in track.prohibition_zones.items()}
        self.trains: dict[str, Train] = {}
        self.permissions: dict[str, Permission] = {}
        """By train."""
        self.permission_ids: set[str] = set()
        self.restrictions: dict[str, Restriction] = {}

        self.claims: SpanIndex[Train] = SpanIndex()
        self.runaways: SpanIndex[Train | Section] = SpanIndex()
        self.restricted: SpanIndex[Restriction] = SpanIndex()
        # The parts of the permissions, by train.
        self.extents: SpanIndex[str] = SpanIndex()
        self.buffers: SpanIndex[str] = SpanIndex()
        self.risk_paths: SpanIndex[str] = SpanIndex()
        self.protectors: SpanIndex[str] = SpanIndex()
        self.surroundings: SpanIndex[str] = SpanIndex()

        self.timers = Timers()
        self.changed: dict[Key, None] = {}
        self.changed_track: dict[str | None, list[Span]] = {}
        """Where things changed, by the train whose MP changed there; None for all else."""
        self.notices: list[Event] = []
        self.commands: list[Command] = []

    def touch(self, kind: str, name: str, spans: Iterable[Span] = ()) -> None:
        """Note that an object may have changed, and where that matters to others."""
        self.changed[kind, name] = None
        self.changed_track.setdefault(name if kind == PERMISSION else None, []).extend(spans)

    def element(self, group: str) -> Point | Crossing:
        return self.points.get(group) or self.crossings[group]

    def touch_group(self, name: str) -> None:
        self.touch(GROUP, name, (dps.span for dps in self.track.groups[name].dps))
        if point := self.points.get(name):
            self.timers.set((GROUP, name), point.deadline)

    def sections_on(self, spans: Iterable[Span]) -> list[Section]:
        return [self.sections[each.name] for each in self.track.section_index.overlapping(spans)]

    def undetected(self, spans: Iterable[Span]) -> TrackArea:
        """The part that no train detection covers."""
        area = TrackArea(spans)
        return area - (span for section in self.sections_on(area) for span in section.area)

    def unresolved_on(self, spans: Iterable[Span]) -> Iterator[Occupant]:
        for section in self.sections_on(spans):
            if section.unresolved:
                known = section.occupancy is Occupancy.OCCUPIED
                yield Occupant(section.name, section.area, "occupied" if known else "not reported")

    def moving_on(self, spans: list[Span], apart_from: str | None = None) -> Iterator[Occupant]:
        """The trains that claim any of this track, and the runaways that head for it."""
        for train in self.claims.overlapping(spans):
            if train.name != apart_from:
                yield Occupant(train.name, train.claim, "a train")
        for source in self.runaways.overlapping(spans):
            if isinstance(source, Section) or source.name != apart_from:
                yield Occupant(source.name, source.runaway, "the source of a runaway")

    def occupants(self, spans: Iterable[Span], apart_from: str | None = None) -> list[Occupant]:
        """Every Movable Object on this track."""
        spans = list(spans)
        return [*self.moving_on(spans, apart_from), *self.unresolved_on(spans)]

    def permissions_in(
        self, index: SpanIndex[str], spans: Iterable[Span], apart_from: str | None = None
    ) -> list[Permission]:
        return [self.permissions[name] for name in index.overlapping(spans) if name != apart_from]

    def put_permission(self, permission: Permission) -> None:
        train = permission.train
        self.drop_permission(train)
        self.permissions[train] = permission
        self.permission_ids.add(permission.id)
        self.extents.put(train, permission.extent)
        self.buffers.put(train, permission.buffer)
        self.risk_paths.put(train, permission.risk_path_spans)
        self.protectors.put(train, permission.protector_spans)
        self.surroundings.put(train, permission.surroundings)
        self.touch(PERMISSION, train, permission.path)

    def drop_permission(self, train: str) -> None:
        if permission := self.permissions.pop(train, None):
            self.permission_ids.discard(permission.id)
            for index in (self.extents, self.buffers, self.risk_paths, self.protectors):
                index.discard(train)
            self.surroundings.discard(train)
            self.touch(PERMISSION, train, permission.path)
