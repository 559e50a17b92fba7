"""The operating state: every object, found by name or by place, and a note of what changed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gateway.aps.authority import THRESHOLD
from gateway.aps.crossings import Crossing
from gateway.aps.map import Node, Span, SpanIndex, TrackArea, TrackMap, TrackPath
from gateway.aps.messages import (
    Command,
    Event,
    Integrity,
    Message,
    MovementAuthority,
    Occupancy,
    TrainCharacteristics,
    UsageRestrictionArea,
    WarningArea,
)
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
SITE, BORDER, MAP = "warning_area", "border", "map"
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
    """As last confirmed, or else as first reported."""
    reported_at: float = -math.inf
    reporting: bool = False
    said_to_have_left: bool = False
    """While it was running where it cannot have. Its silence will bear that out."""
    sections: set[str] = field(default_factory=set)
    cleared: set[str] = field(default_factory=set)
    """Sections that it occupied, that are vacant again and that its extent may still cover."""
    guard: TrackPath = field(default_factory=TrackPath)
    """Where it may yet roll, having set off just as its MP was taken back."""
    guard_until: float = -math.inf
    claim: TrackArea = NOWHERE
    runaway: TrackArea = NOWHERE
    course: tuple[Span, ...] = ()
    characteristics: TrainCharacteristics | None = None
    announced_at: str | None = None
    """The border beyond which it is, until its first report here."""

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


@dataclass(eq=False)
class Site:
    """A Warning Area, with its warning system."""

    area: WarningArea
    extent: TrackArea
    active: bool = False
    number: int = 0
    """Of the latest Warning Command."""
    trains: dict[str, int] = field(default_factory=dict)
    """The number of the command that first named each."""
    wanted: dict[str, float] = field(default_factory=dict)
    """Until when each train that has no MP over it yet stays in the commands."""
    warned: set[str] = field(default_factory=set)
    approach_distances: dict[str, int] = field(default_factory=dict)
    warn_since: float | None = None
    warn_number: int = 0
    too_long_at: float | None = None
    # What the warning system has reported.
    answered: int = 0
    acknowledged: int = 0
    refused: bool = False
    sounding_since: float | None = None
    heard_until: float = -math.inf
    fault: str | None = "is not heard"


@dataclass(eq=False)
class Departure:
    revision: int
    """Of the report that first announced it."""
    crosses: bool = True
    """Otherwise only its Risk Buffer does."""
    onward: MovementAuthority | None = None


@dataclass(eq=False)
class Border:
    """One with a neighbouring APS or a light signal."""

    node: Node
    threshold: TrackPath
    """The first track inside it, facing in."""
    connected: bool = False
    entering: dict[str, None] = field(default_factory=dict)
    # With a neighbour.
    leaving: dict[str, Departure] = field(default_factory=dict)
    withdrawn: dict[str, int] = field(default_factory=dict)
    revision: int = 0
    heard: int = 0
    # With a signal.
    aspect: int | None = None
    commanded: int | None = None
    proceed: bool = False
    aspect_since: float = -math.inf
    stuck: bool = False
    """It has been reported for not returning to stop."""

    @property
    def name(self) -> str:
        return self.node.name


class MapHistory(Message):
    """What updates have done to the map, since the revision of its file."""

    base: int
    revision: int
    entries: dict[str, dict[str, Any]] = {}
    deliveries: tuple[str, ...] = ()
    """Their digests."""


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
        self.demands: dict[str, str] = {}
        """The restriction that each detector demands now."""
        self.provisional: set[str] = set()
        """Those of the detectors that have not been heard yet."""
        self.sites: dict[str, Site] = {}
        self.last_warning_number = 0
        """Above that of every command for an area that has been removed."""
        self.borders = {
            name: Border(node, TrackPath([track.ahead(node.legs["1"]).part(0, THRESHOLD)]))
            for name, node in track.nodes.items()
            if node.neighbour or node.signal
        }
        self.handed_over: dict[str, float] = {}
        """Until when a report from each such train may still be on its way."""
        self.map_history = MapHistory(base=track.revision, revision=track.revision)

        self.worked: SpanIndex[Site] = SpanIndex()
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
