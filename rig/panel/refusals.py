"""APS's reject codes in an engineer's words."""

from gateway.aps.messages import Failure

_WORDS = {
    "DPS_OCCUPIED": "It may have a vehicle on it",
    "DPS_IN_MP_EXTENT": "It lies in a Movement Permission",
    "DPS_IN_RISK_BUFFER": "It lies in a Risk Buffer",
    "DPS_SECURING_RISKPATH": "It gives flank protection",
    "DPS_GROUP_DISTURBED": "The element is disturbed",
    "DPS_STATE_CONFLICT": "The element cannot take that state",
    "DPS_NETWORK_FAILURE": "The element cannot be reached",
    "DPS_IN_URA": "It lies in a restriction area",
    "DPS_MINIMUM_OPENING_TIME": "The road must stay open a little longer",
    "DPS_DRIVABILITY_CONFLICT": "A point or crossing on the way is not drivable",
    "PATH_OCCUPIED": "The way is not clear",
    "RISK_BUFFER_PATH_OCCUPIED": "The Risk Buffer is not clear",
    "AS_OCCUPIED": "Something fouls the way",
    "EXTENT_CONFLICT": "The way is granted to another train",
    "EXTENT_AS_CONFLICT": "Another train's way comes too close",
    "RISK_BUFFER_CONFLICT": "A Risk Buffer is in conflict",
    "RISK_BUFFER_AS_CONFLICT": "A Risk Buffer comes too close to another way",
    "RISK_PATH_OCCUPIED": "The flank is not clear",
    "RISK_PATH_CONFLICT": "A Risk Path is in conflict",
    "UNPROTECTED_RISKPATH": "The flank is not protected",
    "INCONSISTENT_WITH_MOB": "It does not fit the train",
    "MOB_NOT_INTEGER": "The train's integrity is not confirmed",
    "MOB_NOT_AT_STANDSTILL": "The train must stand still",
    "MOB_SUITABILITY_FAILURE": "The train does not suit the track",
    "URA_CONFLICT": "A restriction area bars the way",
    "URA_SPEED_VIOLATION": "It is faster than a restriction area allows",
    "URA_IN_MP": "It would cut into a Movement Permission",
    "LX_APPROACH_TIME_TOO_SHORT": "The train could reach the road before it is closed",
}


def in_words(failure: Failure) -> str:
    """Other codes speak for themselves."""
    words = _WORDS.get(failure.code) or failure.code.replace("_", " ").capitalize()
    if not failure.cause or failure.cause in failure.detail:
        return f"{words}: {failure.detail}"
    return f"{words} ({failure.cause}): {failure.detail}"
