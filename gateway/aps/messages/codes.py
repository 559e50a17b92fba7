"""Reject codes, spelled as in the papers. Those below a comment are railrig's own."""

from enum import StrEnum, auto


class _SpelledAsNamed(StrEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[str]) -> str:
        return name


class DpsRejectCode(_SpelledAsNamed):
    """DpsGroupRequestRejectCode (RCA.Doc.62 4.3.4)."""

    DPS_SYNTAX = auto()
    UNKNOWN_DPSGROUP = auto()
    UNKNOWN_DPS = auto()
    DPS_OCCUPIED = auto()
    DPS_IN_MP_EXTENT = auto()
    DPS_IN_RISK_BUFFER = auto()
    DPS_SECURING_RISKPATH = auto()
    DPS_GROUP_DISTURBED = auto()
    DPS_STATE_CONFLICT = auto()
    DPS_NETWORK_FAILURE = auto()
    # The papers ask for these checks, but name no code.
    DPS_IN_URA = auto()
    DPS_MINIMUM_OPENING_TIME = auto()


class MpRejectCode(_SpelledAsNamed):
    """MpRequestRejectCode (RCA.Doc.62 5.6.7)."""

    SYNTAX = auto()
    INCONSISTENT_WITH_MOB = auto()
    INVALID_TOPOLOGY = auto()
    PATH_OCCUPIED = auto()
    RISK_BUFFER_PATH_OCCUPIED = auto()
    AS_OCCUPIED = auto()
    EXTENT_CONFLICT = auto()
    EXTENT_AS_CONFLICT = auto()
    RISK_BUFFER_CONFLICT = auto()
    RISK_BUFFER_AS_CONFLICT = auto()
    RISK_BUFFER_TOO_SHORT = auto()
    SAFETY_RESPONSIBILITY_PROFILE_INVALID = auto()
    SPEED_PROFILE_VIOLATION = auto()
    RISK_PATH_OCCUPIED = auto()
    RISK_PATH_CONFLICT = auto()
    RISK_PATH_MISSING = auto()
    UNPROTECTED_RISKPATH = auto()
    CHANGE_IN_EXTENSION = auto()
    RECALCULATE_IN_EXTENTION = auto()
    UPGRADE_CONFLICT = auto()
    URA_SPEED_VIOLATION = auto()
    MOB_NOT_INTEGER = auto()
    PROHIBITION_ZONE_NOT_ACTIVATED = auto()
    SEARCH_LIMIT_REACHED = auto()
    DPS_DRIVABILITY_CONFLICT = auto()
    MOB_SUITABILITY_FAILURE = auto()
    # The papers ask for these checks, but name no code.
    URA_CONFLICT = auto()
    LX_APPROACH_TIME_TOO_SHORT = auto()
    SHORTENING_CONFLICT = auto()
    MOB_NOT_AT_STANDSTILL = auto()
    WARNING_NOT_ACKNOWLEDGED = auto()
    WARNING_TOO_LATE = auto()
    WARNING_TOO_EARLY = auto()
    BORDER_CONFLICT = auto()
    BORDER_SIGNAL_CONFLICT = auto()


class RejectCode(_SpelledAsNamed):
    """For the requests to which the papers give no codes."""

    SYNTAX = auto()
    INVALID_TOPOLOGY = auto()
    UNKNOWN_OBJECT = auto()
    ID_IN_USE = auto()
    URA_IN_MP = auto()
    URA_REMOVAL_NOT_REQUESTED = auto()
    NOT_RESPONSIBLE = auto()
    ZONE_SECURING_RISKPATH = auto()
    ZONE_OCCUPIED = auto()
    INCONSISTENT_WITH_MOB = auto()
    DETECTOR_DEMANDS = auto()
    WA_OVERLAP = auto()
    WA_IN_MP = auto()
    WA_ACTIVE = auto()
    BORDER_IN_USE = auto()
    MAP_REVISION_CONFLICT = auto()
    MAP_IN_USE = auto()
