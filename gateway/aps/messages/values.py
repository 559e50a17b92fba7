"""What messages are made of. Lengths are millimetres, speeds km/h and times seconds."""

import functools
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gateway.aps.map import UP, Direction, Span, TrackArea, TrackPath

LONGEST_LIST = 1000

Name = Annotated[str, Field(min_length=1, max_length=128)]
Millimetres = Annotated[int, Field(ge=0, le=10**12, strict=True)]
Speed = Annotated[int, Field(gt=0, le=600, strict=True)]


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class TrackEdgeSection(Message):
    """The part [start, end) of an edge, in millimetres. Start is below end in both directions."""

    edge: Name
    start: Millimetres
    end: Millimetres
    direction: Direction = UP

    @model_validator(mode="before")
    @classmethod
    def _from_span(cls, value: object) -> object:
        return value._asdict() if isinstance(value, Span) else value

    @model_validator(mode="after")
    def _has_length(self) -> "TrackEdgeSection":
        if self.start >= self.end:
            raise ValueError("start must be below end, whichever the direction")
        return self


Extent = tuple[TrackEdgeSection, ...]
GivenExtent = Annotated[Extent, Field(max_length=LONGEST_LIST)]


def as_extent(spans: TrackPath | TrackArea) -> Extent:
    return tuple(map(_as_section, spans))


@functools.lru_cache(maxsize=4096)
def _as_section(span: Span) -> TrackEdgeSection:
    """Most spans of an MP come again in its next event."""
    return TrackEdgeSection.model_validate(span)


def as_path(extent: Extent) -> TrackPath:
    return TrackPath(Span(part.edge, part.start, part.end, part.direction) for part in extent)


def as_area(extent: Extent) -> TrackArea:
    return TrackArea(Span(part.edge, part.start, part.end) for part in extent)


class Drivability(StrEnum):
    FULL = "FULL"
    FEASIBILITY_CHECKED = "FEASIBILITY_CHECKED"
    LIMITED = "LIMITED"
    NONE = "NONE"


class DpsGroupState(StrEnum):
    READY = "READY"
    PROCESSING = "PROCESSING"
    DISTURBED = "DISTURBED"


class Occupancy(StrEnum):
    VACANT = "vacant"
    OCCUPIED = "occupied"
    UNKNOWN = "unknown"


class Integrity(StrEnum):
    CONFIRMED = "confirmed"
    UNKNOWN = "unknown"
    LOST = "lost"


class MovementMode(StrEnum):
    FULL_SUPERVISION = "FS"
    ON_SIGHT = "OS"
    STAFF_RESPONSIBLE = "SR"
    SHUNTING = "SH"


class SpeedStep(Message):
    """Holds from `at` millimetres along the MP extent until the next step."""

    at: Millimetres = 0
    speed: Speed


class ModeStep(Message):
    """Holds from `at` millimetres along the MP extent until the next step."""

    at: Millimetres = 0
    mode: MovementMode


class RiskPath(Message):
    """The track between an Allocation Section on the MP's flank and whatever protects it."""

    allocation_section: Name
    extent: GivenExtent = ()


class MovementPermission(Message):
    id: Name
    extent: Annotated[GivenExtent, Field(min_length=1)]
    """In the order of travel, from the train's rear or before it."""
    risk_buffer: GivenExtent = ()
    risk_paths: Annotated[tuple[RiskPath, ...], Field(max_length=LONGEST_LIST)] = ()
    speed_profile: Annotated[tuple[SpeedStep, ...], Field(min_length=1, max_length=LONGEST_LIST)]
    mode_profile: Annotated[tuple[ModeStep, ...], Field(min_length=1, max_length=LONGEST_LIST)] = (
        Field(default_factory=lambda: (ModeStep(mode=MovementMode.FULL_SUPERVISION),))
    )
    """The Safety Responsibility Profile. Full Supervision throughout, if not given."""

    @property
    def path(self) -> TrackPath:
        return as_path(self.extent)


class GradientStep(Message):
    """Per mille, uphill positive, from `at` millimetres along the MP until the next step."""

    at: Millimetres = 0
    gradient: float


class MovementAuthority(Message):
    """What a train drives by (RCA.Doc.63 6.9). Distances count from the start of the MP extent,
    and run on over a border to another APS."""

    end_of_authority: Millimetres
    danger_point: Millimetres
    """The track is secured up to here."""
    open_end: bool = False
    """The end is a border beyond which no APS is in charge, and the train may run on."""
    speed_profile: Annotated[tuple[SpeedStep, ...], Field(min_length=1)]
    gradient_profile: tuple[GradientStep, ...]
    mode_profile: tuple[ModeStep, ...]


class TrainCharacteristics(Message):
    """Give only what is safely known."""

    axle_load: Annotated[float, Field(gt=0)] | None = None
    """Tonnes."""
    length: Annotated[Millimetres, Field(gt=0)] | None = None
    deceleration: Annotated[float, Field(gt=0)] | None = None
    """m/s², of the service brake."""
    loading_gauge: Name | None = None
    dangerous_goods: bool | None = None


class WarningArea(Message):
    id: Name
    extent: Annotated[GivenExtent, Field(min_length=1)]
    warning_system: Name
    responsible: Name
    """The field responsible person, who alone activates, deactivates and removes it."""
    min_warning_time: Annotated[float, Field(gt=0, le=3600)]
    max_warning_time: Annotated[float, Field(gt=0, le=3600)]

    @model_validator(mode="after")
    def _times_in_order(self) -> "WarningArea":
        if self.min_warning_time >= self.max_warning_time:
            raise ValueError("min_warning_time must be below max_warning_time")
        return self


class UraKind(StrEnum):
    SPEED_LIMIT = "speed_limit"
    CLOSURE = "closure"
    EMERGENCY_STOP = "emergency_stop"


class UsageRestrictionArea(Message):
    id: Name
    kind: UraKind
    extent: Annotated[GivenExtent, Field(min_length=1)]
    speed: Speed | None = None
    """For a speed limit, and for nothing else."""
    locks_points: bool = False
    """Whether points and derailers in the area must stay as they lie."""
    responsible: Annotated[tuple[Name, ...], Field(max_length=32)] = ()
    """Each of these must confirm its removal. With none named, anyone may."""
    note: Annotated[str, Field(max_length=500)] = ""

    @model_validator(mode="after")
    def _speed_fits_kind(self) -> "UsageRestrictionArea":
        if (self.speed is None) is (self.kind is UraKind.SPEED_LIMIT):
            raise ValueError("a speed limit needs a speed, and no other kind takes one")
        return self
