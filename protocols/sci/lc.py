"""SCI-LC: level crossings.

Names and value sets follow Eu.Doc.108 and the EULYNX models. The codes are in Eu.Doc.109, which
was not available, so all but that of Cd_Deactivation are provisional: see `lc_codes`.
"""

from dataclasses import dataclass
from enum import StrEnum, auto

from protocols.sci.layout import BASELINE_4, Field, Layout, choice, choices, from_one
from protocols.sci.telegram import Dialect, Payload


class Activation(StrEnum):
    ACTIVATION = auto()
    PRE_ACTIVATION = auto()


class Handover(StrEnum):
    NO_HANDOVER = auto()
    INITIATED = auto()
    ESTABLISHED = auto()


class Isolation(StrEnum):
    ENABLE = auto()
    DISABLE = auto()


class FunctionalStatus(StrEnum):
    DEACTIVATED_UNPROTECTED = auto()
    ACTIVATED_UNPROTECTED = auto()
    ACTIVATED_PROTECTED = auto()
    PRE_ACTIVATED = auto()
    ISOLATED = auto()
    # From Baseline 4 Release 3, these two replace the first.
    DEACTIVATING_UNPROTECTED = auto()
    DEACTIVATED_IDLE = auto()


class ClosureTime(StrEnum):
    NO_OVERRUN = auto()
    OVERRUN = auto()
    NOT_APPLICABLE = auto()


class BarrierPosition(StrEnum):
    UP = auto()
    DOWN = auto()
    INTERMEDIATE = auto()
    NOT_APPLICABLE = auto()


class BarrierMovement(StrEnum):
    STOPPED = auto()
    LOWERING = auto()
    RAISING = auto()
    NOT_APPLICABLE = auto()


class RoadLights(StrEnum):
    OFF = auto()
    ON = auto()
    FAILED = auto()
    NOT_APPLICABLE = auto()


class Condition(StrEnum):
    OK = auto()
    NOT_OK = auto()
    NOT_APPLICABLE = auto()


class Detection(StrEnum):
    VACANT = auto()
    OCCUPIED = auto()
    FAILED = auto()


class HandoverAction(StrEnum):
    ALLOW = auto()
    RETURN = auto()


class LocalRequest(StrEnum):
    ACTIVATE = auto()
    DEACTIVATE = auto()


@dataclass(frozen=True)
class CdActivation(Payload):
    NAME = "Cd_Activation"
    mode: Activation = Activation.ACTIVATION


class CdDeactivation(Payload):
    NAME = "Cd_Deactivation"


@dataclass(frozen=True)
class CdLocalOperationHandover(Payload):
    NAME = "Cd_Local_Operation_Handover"
    handover: Handover
    index: int = 1


@dataclass(frozen=True)
class CdIsolateLc(Payload):
    NAME = "Cd_Isolate_LC"
    isolation: Isolation


@dataclass(frozen=True)
class MsgLcFunctionalStatus(Payload):
    NAME = "Msg_LC_Functional_Status"
    status: FunctionalStatus


@dataclass(frozen=True)
class MsgLcMonitoringStatus(Payload):
    NAME = "Msg_LC_Monitoring_Status"
    closure_time: ClosureTime = ClosureTime.NOT_APPLICABLE
    barrier_position: BarrierPosition = BarrierPosition.NOT_APPLICABLE
    barrier_movement: BarrierMovement = BarrierMovement.NOT_APPLICABLE
    barrier_intact: Condition = Condition.NOT_APPLICABLE
    road_lights: RoadLights = RoadLights.NOT_APPLICABLE
    hardware: Condition = Condition.NOT_APPLICABLE
    power: Condition = Condition.NOT_APPLICABLE


@dataclass(frozen=True)
class MsgLcFailureStatus(Payload):
    NAME = "Msg_LC_Failure_Status"
    non_critical: bool
    critical: bool


@dataclass(frozen=True)
class MsgDetectionElementStatus(Payload):
    NAME = "Msg_Detection_Element_Status"
    elements: tuple[Detection, ...]


@dataclass(frozen=True)
class MsgObstacleDetectionStatus(Payload):
    NAME = "Msg_Obstacle_Detection_Status"
    obstacle: bool


@dataclass(frozen=True)
class MsgLocalOperationHandover(Payload):
    NAME = "Msg_Local_Operation_Handover"
    action: HandoverAction
    index: int = 1


@dataclass(frozen=True)
class MsgLocalRequest(Payload):
    NAME = "Msg_Local_Request"
    request: LocalRequest
    index: int = 1


def _own(name: str, offset: int, values: type[StrEnum]) -> Field:
    """Codes from 01 in the order of the enumeration, and FF for "not applicable"."""
    by_code = {0xFF if v == "not_applicable" else code: v for code, v in enumerate(values, start=1)}
    return choice(name, offset, by_code)


def _provisional(payload: type[Payload], type_code: int, *fields: Field) -> Layout:
    return Layout(payload, type_code, _DIALECTS, fields, provisional=True)


_DIALECTS = BASELINE_4 | {Dialect.BL3}
_INDEX = Field("index", 44)
_PRESENT = from_one(False, True)

LAYOUTS = (
    _provisional(CdActivation, 0x0001, _own("mode", 43, Activation)),
    Layout(CdDeactivation, 0x0002, _DIALECTS),
    _provisional(CdLocalOperationHandover, 0x0003, _own("handover", 43, Handover), _INDEX),
    _provisional(CdIsolateLc, 0x0004, _own("isolation", 43, Isolation)),
    _provisional(MsgLcFunctionalStatus, 0x0010, _own("status", 43, FunctionalStatus)),
    _provisional(
        MsgLcMonitoringStatus,
        0x0011,
        _own("closure_time", 43, ClosureTime),
        _own("barrier_position", 44, BarrierPosition),
        _own("barrier_movement", 45, BarrierMovement),
        _own("barrier_intact", 46, Condition),
        _own("road_lights", 47, RoadLights),
        _own("hardware", 48, Condition),
        _own("power", 49, Condition),
    ),
    _provisional(
        MsgLcFailureStatus,
        0x0012,
        choice("non_critical", 43, _PRESENT),
        choice("critical", 44, _PRESENT),
    ),
    _provisional(
        MsgDetectionElementStatus, 0x0013, choices("elements", 43, from_one(*Detection), 255)
    ),
    _provisional(MsgObstacleDetectionStatus, 0x0014, choice("obstacle", 43, _PRESENT)),
    _provisional(MsgLocalOperationHandover, 0x0015, _own("action", 43, HandoverAction), _INDEX),
    _provisional(MsgLocalRequest, 0x0016, _own("request", 43, LocalRequest), _INDEX),
)
