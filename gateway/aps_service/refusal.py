"""Why a request never reached the safety checks."""

from enum import StrEnum

from gateway.elements import CommandRefused


class Refusal(StrEnum):
    RETAINED = "RETAINED"
    EXPIRED = "EXPIRED"
    REPEATED = "REPEATED"
    BUSY = "BUSY"
    MOTION_NOT_ALLOWED = "MOTION_NOT_ALLOWED"
    APS_IN_CHARGE = "APS_IN_CHARGE"
    NO_APS = "NO_APS"
    NOT_SAVING = "NOT_SAVING"
    UNKNOWN_ELEMENT = "UNKNOWN_ELEMENT"
    NOT_CONNECTED = "NOT_CONNECTED"
    TRAIN_IN_SECTION = "TRAIN_IN_SECTION"
    FAILED = "FAILED"


class RequestRefused(CommandRefused):
    def __init__(self, reason: Refusal, message: str) -> None:
        super().__init__(message)
        self.reason = reason
