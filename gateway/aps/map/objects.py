"""What a map holds. Lengths are millimetres, speeds km/h and times seconds.

Each object exists once per map, so they compare and hash by identity.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from gateway.aps.map.geometry import UP, Direction, Location, Span, TrackArea


class NodeKind(StrEnum):
    JOINT = "joint"
    BUFFER_STOP = "buffer_stop"
    BORDER = "border"
    POINT = "point"
    DIAMOND = "diamond"
    SINGLE_SLIP = "single_slip"
    DOUBLE_SLIP = "double_slip"


class GroupKind(StrEnum):
    POINT = "point"
    DERAILER = "derailer"
    CROSSING = "crossing"


class CrossingClass(StrEnum):
    """What must hold before an MP is granted (RCA.Doc.79 5.4)."""

    A = "a"  # closed
    B = "b"  # activated
    C = "c"  # activation is feasible


@dataclass(frozen=True, eq=False, slots=True)
class Edge:
    name: str
    from_node: str
    to_node: str
    length: int
    speed: int
    gradient: float
    """Per mille, positive where the track rises in the up direction."""

    def span(self, direction: Direction = UP) -> Span:
        return Span(self.name, 0, self.length, direction)

    def node_ahead(self, direction: Direction) -> str:
        return self.to_node if direction is UP else self.from_node


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    name: str
    kind: NodeKind
    legs: Mapping[str, Location]
    """Where each edge leaves the node, facing away from it."""
    passages: tuple[tuple[str, str], ...]
    """The pairs of legs between which a vehicle can run."""
    x: float | None = None
    y: float | None = None
    neighbour: str | None = None
    """The APS beyond a border."""
    signal: str | None = None
    """The light signal that guards a border."""


@dataclass(frozen=True, eq=False, slots=True)
class Dps:
    """A Drive Protection Section: track that is drivable in only some states of its element."""

    name: str
    group: str
    span: Span
    position: str | None
    """The end position, left or right, in which it is drivable. None on a crossing."""
    ends_search: tuple[Direction, ...] = ()
    """A Risk Path that runs in one of these directions ends here, if the element lies in its
    other end position. The vehicles that it keeps away run in the opposite direction."""


@dataclass(frozen=True, eq=False, slots=True)
class CrossingData:
    lx_class: CrossingClass
    protect_time: float
    """From the command until the barriers are down."""
    min_approach_time: float
    """From activation until a train may reach the road; never less than `protect_time`."""
    min_open_time: float
    max_off_time: float | None
    sufficient_distances: tuple[tuple[int | None, int], ...]
    """(up to this speed, or None for any; distance), by rising speed."""
    obstacle_detection: bool = False
    """Whether the road must also be reported free of obstacles."""

    def sufficient_distance(self, speed: int) -> int | None:
        """How far short of the road an MP must end to need no securing. None: always secure."""
        fitting = (far for top, far in self.sufficient_distances if top is None or speed <= top)
        return next(fitting, None)


@dataclass(frozen=True, eq=False, slots=True)
class DpsGroup:
    """One switchable element, named as in the bench. A slip is two groups."""

    name: str
    kind: GroupKind
    dps: tuple[Dps, ...]
    crossing: CrossingData | None = None
    protects_when_degraded: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class AllocationSection:
    """Track on which a vehicle fouls the sections named in `conflicts`."""

    name: str
    area: TrackArea
    conflicts: tuple[str, ...]
    ends: tuple[Location, ...]
    """Where a flank movement can come in, facing away from the section. An MP needs a Risk Path
    from each end of each section that conflicts with one that it covers."""


@dataclass(frozen=True, eq=False, slots=True)
class DetectionSection:
    name: str
    area: TrackArea


@dataclass(frozen=True, eq=False, slots=True)
class WheelSensor:
    name: str
    location: Location
    """It faces its reference direction."""


@dataclass(frozen=True, eq=False, slots=True)
class UncontrolledArea:
    name: str
    area: TrackArea


@dataclass(frozen=True, eq=False, slots=True)
class ProhibitionZone:
    name: str
    area: TrackArea
    forbids: str
    """shunting or stabling"""
    active: bool
    """Its state when APS starts."""


@dataclass(frozen=True, eq=False, slots=True)
class TrackRestriction:
    """What a train must meet to use the track."""

    name: str
    area: TrackArea
    max_axle_load: float | None = None
    """Tonnes."""
    max_train_length: int | None = None
    min_deceleration: float | None = None
    """m/s²"""
    loading_gauges: tuple[str, ...] | None = None
    """The gauges that fit; None for any."""
    dangerous_goods: bool = True
    """Whether they are allowed."""
    modes: tuple[str, ...] | None = None
    """The movement modes that are permitted; None for any."""


@dataclass(frozen=True, eq=False, slots=True)
class Detector:
    """An input that demands a Usage Restriction Area."""

    name: str
    area: TrackArea
    io: str
    input: int
    """Counted from 1."""
    demands_when_on: bool
    restriction: str
    speed: int | None
    responsible: tuple[str, ...]
