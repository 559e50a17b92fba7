"""What Plan Execution and operators ask of APS. Each request gets exactly one answer."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gateway.aps.messages.values import (
    Drivability,
    Message,
    MovementPermission,
    Name,
    Speed,
    TrainCharacteristics,
    UsageRestrictionArea,
    WarningArea,
)


class BaseRequest(Message):
    id: Name
    """Comes back in the answer as `request_id`."""


class DpsGroupRequest(BaseRequest):
    """Set a point, derailer or crossing. Name each DPS of a point; of a crossing, any."""

    type: Literal["DpsGroupRequest"] = "DpsGroupRequest"
    dps_group: Name
    drivability: Annotated[dict[Name, Drivability], Field(max_length=64)]


class DpsGroupResetRequest(BaseRequest):
    """An operator's word that a trailed point has been inspected."""

    type: Literal["DpsGroupResetRequest"] = "DpsGroupResetRequest"
    dps_group: Name


class DpsBlockAgainstDeactivation(BaseRequest):
    """Keep a crossing closed behind a train: behind the next one only, or until released."""

    type: Literal["DpsBlockAgainstDeactivation"] = "DpsBlockAgainstDeactivation"
    dps_group: Name
    once: bool = False


class DpsReleaseBlockAgainstDeactivation(BaseRequest):
    type: Literal["DpsReleaseBlockAgainstDeactivation"] = "DpsReleaseBlockAgainstDeactivation"
    dps_group: Name


class PermissionRequest(BaseRequest):
    train: Name
    """The resolved Movable Object."""
    permission: MovementPermission


class MpRequest(PermissionRequest):
    """A train's first Movement Permission."""

    type: Literal["MpRequest"] = "MpRequest"


class MpExtendRequest(PermissionRequest):
    """The whole new MP: the present extent and profiles, unchanged, and what follows them."""

    type: Literal["MpExtendRequest"] = "MpExtendRequest"


class MpUpgradeRequest(PermissionRequest):
    """The present extent with speeds no lower than now, and new margins and modes."""

    type: Literal["MpUpgradeRequest"] = "MpUpgradeRequest"


class MpShortenRequest(PermissionRequest):
    """The MP as it shall be after shortening at the front end."""

    type: Literal["MpShortenRequest"] = "MpShortenRequest"


class MpRemovalRequest(BaseRequest):
    type: Literal["MpRemovalRequest"] = "MpRemovalRequest"
    train: Name
    mp_id: Name


class MobAllocationRequest(BaseRequest):
    """An operator's word that nothing but this train occupies a section (RCA.Doc.51 4.1.5)."""

    type: Literal["MobAllocationRequest"] = "MobAllocationRequest"
    train: Name
    section: Name


class UraRequest(BaseRequest):
    """A restriction that can wait: refused where it would cut into a granted MP."""

    type: Literal["UraRequest"] = "UraRequest"
    ura: UsageRestrictionArea


class UraDemand(BaseRequest):
    """A restriction that holds at once, whatever has been granted."""

    type: Literal["UraDemand"] = "UraDemand"
    ura: UsageRestrictionArea


class UraRemovalRequest(BaseRequest):
    """The first step of a removal. The restriction holds until it is confirmed."""

    type: Literal["UraRemovalRequest"] = "UraRemovalRequest"
    ura_id: Name


class UraRemovalConfirmation(BaseRequest):
    type: Literal["UraRemovalConfirmation"] = "UraRemovalConfirmation"
    ura_id: Name
    by: Name


class ProhibitionZoneRequest(BaseRequest):
    type: Literal["ProhibitionZoneRequest"] = "ProhibitionZoneRequest"
    zone: Name
    active: bool


class WarningAreaRequest(BaseRequest):
    """Set up a Warning Area. It is inactive at first."""

    type: Literal["WarningAreaRequest"] = "WarningAreaRequest"
    area: WarningArea


class WarningAreaActivation(BaseRequest):
    type: Literal["WarningAreaActivation"] = "WarningAreaActivation"
    area_id: Name
    active: bool
    by: Name


class WarningAreaRemovalRequest(BaseRequest):
    type: Literal["WarningAreaRemovalRequest"] = "WarningAreaRemovalRequest"
    area_id: Name
    by: Name


class TrainAnnouncement(BaseRequest):
    """A train from a legacy area is next at the light signal of this border."""

    type: Literal["TrainAnnouncement"] = "TrainAnnouncement"
    train: Name
    border: Name
    speed: Speed
    """The highest at which it can pass the signal."""
    characteristics: TrainCharacteristics | None = None


class MapUpdateRequest(BaseRequest):
    """The step to the next revision of the map. Objects are given by kind and name, each whole
    and as in the map file, so in metres."""

    type: Literal["MapUpdateRequest"] = "MapUpdateRequest"
    revision: Annotated[int, Field(ge=2, le=10**12, strict=True)]
    new: dict[Name, dict[Name, Any]] = {}
    changed: dict[Name, dict[Name, Any]] = {}
    deleted: dict[Name, tuple[Name, ...]] = {}


Request = (
    DpsGroupRequest
    | DpsGroupResetRequest
    | DpsBlockAgainstDeactivation
    | DpsReleaseBlockAgainstDeactivation
    | MpRequest
    | MpExtendRequest
    | MpUpgradeRequest
    | MpShortenRequest
    | MpRemovalRequest
    | MobAllocationRequest
    | UraRequest
    | UraDemand
    | UraRemovalRequest
    | UraRemovalConfirmation
    | ProhibitionZoneRequest
    | WarningAreaRequest
    | WarningAreaActivation
    | WarningAreaRemovalRequest
    | TrainAnnouncement
    | MapUpdateRequest
)
