"""What APS says: answers to requests, the state of each object, and warnings."""

from enum import StrEnum
from typing import Literal

from gateway.aps.messages.codes import DpsRejectCode, MpRejectCode, RejectCode
from gateway.aps.messages.values import (
    DpsGroupState,
    Drivability,
    Extent,
    Integrity,
    Message,
    MovementAuthority,
    MovementPermission,
    Occupancy,
    TrainCharacteristics,
    UsageRestrictionArea,
    WarningArea,
)


class Answer(Message):
    request_id: str | None = None
    """None if APS acted by itself, or if the request's id could not be read."""

    @property
    def granted(self) -> bool:
        return not isinstance(self, Rejection)


class Failure(Message):
    """One failed check, with the object that made it fail."""

    code: DpsRejectCode | MpRejectCode | RejectCode
    check: str
    cause: str
    detail: str


class Rejection(Answer):
    reason: DpsRejectCode | MpRejectCode | RejectCode
    """The code of the first failure."""
    failures: tuple[Failure, ...]


class RequestGrantedEvent(Answer):
    """For a DPS Group this says that it was commanded. A DpsGroupUpdateEvent tells the result."""

    type: Literal["RequestGrantedEvent"] = "RequestGrantedEvent"


class RequestRejectedEvent(Rejection):
    type: Literal["RequestRejectedEvent"] = "RequestRejectedEvent"
    reason: RejectCode


class DpsGroupRequestRejectedEvent(Rejection):
    type: Literal["DpsGroupRequestRejectedEvent"] = "DpsGroupRequestRejectedEvent"
    reason: DpsRejectCode
    dps_group: str | None = None


class MpRequestRejectedEvent(Rejection):
    type: Literal["MpRequestRejectedEvent"] = "MpRequestRejectedEvent"
    reason: MpRejectCode
    mp_id: str | None = None


class MpEvent(Answer):
    train: str
    permission: MovementPermission
    authority: MovementAuthority
    stop_at: int | None = None
    """Set by supervision: the train must stop this many millimetres along the extent, or at once
    if it is beyond. The rest stays locked. A granted extension or upgrade lifts it."""
    locked: tuple[str, ...] = ()
    """The DPS Groups that it holds."""


class MpCreatedEvent(MpEvent):
    type: Literal["MpCreatedEvent"] = "MpCreatedEvent"


class MpUpdatedEvent(MpEvent):
    type: Literal["MpUpdatedEvent"] = "MpUpdatedEvent"


class MpRemovalEvent(Answer):
    type: Literal["MpRemovalEvent"] = "MpRemovalEvent"
    train: str
    mp_id: str


class DpsGroupUpdateEvent(Message):
    type: Literal["DpsGroupUpdateEvent"] = "DpsGroupUpdateEvent"
    dps_group: str
    state: DpsGroupState
    drivability: dict[str, Drivability]
    disturbance: str | None = None
    """Why it is DISTURBED."""


class DpsDeactivationState(Message):
    type: Literal["DpsDeactivationState"] = "DpsDeactivationState"
    dps_group: str
    blocked: bool


class DpsOfftimeExpiration(Message):
    type: Literal["DPSOfftimeExpiration"] = "DPSOfftimeExpiration"
    dps_group: str


class SectionUpdateEvent(Message):
    type: Literal["SectionUpdateEvent"] = "SectionUpdateEvent"
    section: str
    occupancy: Occupancy
    trains: tuple[str, ...] = ()
    """The trains to which its occupancy is attributed."""
    unresolved: bool
    """Whether it counts as an unresolved Movable Object, with the section's name and extent."""
    runaway: Extent = ()
    """The track kept clear ahead of whatever came into it unbidden."""


class MobUpdateEvent(Message):
    """A resolved Movable Object."""

    type: Literal["MobUpdateEvent"] = "MobUpdateEvent"
    train: str
    extent: Extent
    """From rear to front."""
    claim: Extent
    """All the track on which it may be."""
    speed: float
    integrity: Integrity
    reporting: bool
    runaway: Extent = ()
    """The track kept clear ahead of it while it moves without authority."""
    characteristics: TrainCharacteristics | None = None
    announced: bool = False
    """It is still beyond a border. Its extent is the first millimetre of track."""


class MobRemovalEvent(Message):
    type: Literal["MobRemovalEvent"] = "MobRemovalEvent"
    train: str


class UraUpdateEvent(Message):
    type: Literal["UraUpdateEvent"] = "UraUpdateEvent"
    ura: UsageRestrictionArea
    removal_requested: bool = False
    confirmed_by: tuple[str, ...] = ()


class UraRemovalEvent(Message):
    type: Literal["UraRemovalEvent"] = "UraRemovalEvent"
    ura_id: str


class ProhibitionZoneUpdateEvent(Message):
    type: Literal["ProhibitionZoneUpdateEvent"] = "ProhibitionZoneUpdateEvent"
    zone: str
    active: bool


class WarningAreaUpdateEvent(Message):
    type: Literal["WarningAreaUpdateEvent"] = "WarningAreaUpdateEvent"
    area: WarningArea
    active: bool = False
    fault: str | None = None
    """Why the warning system cannot be relied on."""
    sounding: bool = False
    approach_distances: dict[str, int] = {}
    """For each train with an MP over it, how far before it the Warning Point lies."""


class WarningAreaRemovalEvent(Message):
    type: Literal["WarningAreaRemovalEvent"] = "WarningAreaRemovalEvent"
    area_id: str


class WarningCommand(Message):
    """To a warning system. Each replaces the one before."""

    type: Literal["WarningCommand"] = "WarningCommand"
    warning_system: str
    area_id: str
    number: int
    trains: tuple[str, ...]
    """The trains of which it must be ready to warn."""
    warn: bool


class BorderUpdateEvent(Message):
    """A border with a neighbouring APS or a light signal."""

    type: Literal["BorderUpdateEvent"] = "BorderUpdateEvent"
    border: str
    neighbour: str | None = None
    signal: str | None = None
    connected: bool = False
    leaving: tuple[str, ...] = ()
    entering: tuple[str, ...] = ()
    proceed: bool = False
    """Whether APS wants the signal to show proceed."""
    basic_aspect: int | None = None
    """What it shows."""


class MapUpdateEvent(Message):
    type: Literal["MapUpdateEvent"] = "MapUpdateEvent"
    map: str
    revision: int


class DpsGroupRemovalEvent(Message):
    type: Literal["DpsGroupRemovalEvent"] = "DpsGroupRemovalEvent"
    dps_group: str


class DpsDeactivationRemovalEvent(Message):
    type: Literal["DpsDeactivationRemovalEvent"] = "DpsDeactivationRemovalEvent"
    dps_group: str


class SectionRemovalEvent(Message):
    type: Literal["SectionRemovalEvent"] = "SectionRemovalEvent"
    section: str


class ProhibitionZoneRemovalEvent(Message):
    type: Literal["ProhibitionZoneRemovalEvent"] = "ProhibitionZoneRemovalEvent"
    zone: str


class BorderRemovalEvent(Message):
    type: Literal["BorderRemovalEvent"] = "BorderRemovalEvent"
    border: str


class Violation(StrEnum):
    DPS_STATE_LOST = "DPS_STATE_LOST"
    PATH_OCCUPIED = "PATH_OCCUPIED"
    FLANK_PROTECTION_LOST = "FLANK_PROTECTION_LOST"
    URA_DEMANDED = "URA_DEMANDED"
    OVERRUN = "OVERRUN"
    RUNAWAY = "RUNAWAY"
    INTEGRITY_LOST = "INTEGRITY_LOST"
    POSITION_INVALID = "POSITION_INVALID"
    RESTART = "RESTART"
    UNSUITABLE_TRAIN = "UNSUITABLE_TRAIN"
    WARNING_FAILED = "WARNING_FAILED"
    WARNING_TOO_LONG = "WARNING_TOO_LONG"
    NEIGHBOUR_LOST = "NEIGHBOUR_LOST"
    NEIGHBOUR_STOP = "NEIGHBOUR_STOP"
    BORDER_SIGNAL_LOST = "BORDER_SIGNAL_LOST"


class SafetyViolationEvent(Message):
    """A safety condition no longer holds (RCA.Doc.51 4.3.4.1)."""

    type: Literal["SafetyViolationEvent"] = "SafetyViolationEvent"
    violation: Violation
    cause: str
    train: str | None = None
    """The train that APS stops or slows for it."""


class EmergencyStopEvent(Message):
    """The train must brake now, whether or not it has an MP."""

    type: Literal["EmergencyStopEvent"] = "EmergencyStopEvent"
    train: str
    cause: str


AnswerEvent = (
    RequestGrantedEvent
    | RequestRejectedEvent
    | DpsGroupRequestRejectedEvent
    | MpRequestRejectedEvent
    | MpCreatedEvent
    | MpUpdatedEvent
    | MpRemovalEvent
)
Event = (
    AnswerEvent
    | DpsGroupUpdateEvent
    | DpsDeactivationState
    | DpsOfftimeExpiration
    | SectionUpdateEvent
    | MobUpdateEvent
    | MobRemovalEvent
    | UraUpdateEvent
    | UraRemovalEvent
    | ProhibitionZoneUpdateEvent
    | WarningAreaUpdateEvent
    | WarningAreaRemovalEvent
    | WarningCommand
    | BorderUpdateEvent
    | MapUpdateEvent
    | DpsGroupRemovalEvent
    | DpsDeactivationRemovalEvent
    | SectionRemovalEvent
    | ProhibitionZoneRemovalEvent
    | BorderRemovalEvent
    | SafetyViolationEvent
    | EmergencyStopEvent
)


class Snapshot(Message):
    """The operating state: for each object, the event that describes it now."""

    dps_groups: dict[str, DpsGroupUpdateEvent]
    deactivation: dict[str, DpsDeactivationState]
    sections: dict[str, SectionUpdateEvent]
    trains: dict[str, MobUpdateEvent]
    permissions: dict[str, MpUpdatedEvent]
    """By train."""
    uras: dict[str, UraUpdateEvent]
    prohibition_zones: dict[str, ProhibitionZoneUpdateEvent]
    warning_areas: dict[str, WarningAreaUpdateEvent]
    borders: dict[str, BorderUpdateEvent]
    maps: dict[str, MapUpdateEvent]
