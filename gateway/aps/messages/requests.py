"""What Plan Execution and operators ask of APS. Each request gets exactly one answer."""

from typing import Annotated, Literal

from pydantic import Field

from gateway.aps.messages.values import (
    Drivability,
    Message,
    MovementPermission,
    Name,
    UsageRestrictionArea,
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
)
