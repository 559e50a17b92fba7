"""SCI-TDS: train detection."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from protocols.sci.layout import (
    BASELINE_4,
    UNINTERPRETED,
    Encoding,
    Field,
    Layout,
    choice,
    from_one,
)
from protocols.sci.telegram import ByteOrder, Dialect, Payload, UninterpretedPayload

NO_FILLING_LEVEL = 0xFFFF
"""The filling level "not applicable"."""


class FcMode(StrEnum):
    FC_U = auto()
    FC_C = auto()
    FC_P_A = auto()
    FC_P = auto()
    ACKNOWLEDGE_FC_P_A = auto()


class Occupancy(StrEnum):
    VACANT = auto()
    OCCUPIED = auto()
    DISTURBED = auto()
    WAITING_FOR_SWEEPING_TRAIN = auto()
    WAITING_FOR_ACKNOWLEDGEMENT = auto()
    SWEEPING_TRAIN_DETECTED = auto()


class Pom(StrEnum):
    """Power off monitoring."""

    OK = auto()
    NOT_OK = auto()
    NOT_APPLICABLE = auto()


class Disturbance(StrEnum):
    OPERATIONAL = auto()
    TECHNICAL = auto()
    NOT_APPLICABLE = auto()


class ChangeTrigger(StrEnum):
    PASSING_DETECTED = auto()
    COMMAND_FROM_EIL = auto()
    COMMAND_FROM_MAINTAINER = auto()
    TECHNICAL_FAILURE = auto()
    INITIAL_SECTION_STATE = auto()
    INTERNAL_TRIGGER = auto()
    NOT_APPLICABLE = auto()


class RejectionReason(StrEnum):
    OPERATIONAL = auto()
    TECHNICAL = auto()


class SweepFailure(StrEnum):
    INCORRECT_COUNT = auto()
    TIMEOUT = auto()
    DETECTION_POINT_NOT_PERMITTED = auto()
    OUTGOING_AXLE_BEFORE_MIN_TIME = auto()
    CANCELLED = auto()


class Passing(StrEnum):
    NOT_PASSED = auto()
    PASSED = auto()
    DISTURBED = auto()


class Direction(StrEnum):
    REFERENCE = auto()
    AGAINST_REFERENCE = auto()
    WITHOUT_DIRECTION = auto()


@dataclass(frozen=True)
class CdFc(Payload):
    NAME = "Cd_FC"
    mode: FcMode


class CdUpdateFillingLevel(Payload):
    NAME = "Cd_Update_Filling_Level"


class CdDrfc(Payload):
    NAME = "Cd_DRFC"


class CdCancel(Payload):
    NAME = "Cd_Cancel"


@dataclass(frozen=True)
class CdTdpActivation(Payload):
    NAME = "Cd_TDP_Activation"
    direction: Direction


@dataclass(frozen=True)
class MsgCommandRejected(Payload):
    NAME = "Msg_Command_Rejected"
    reason: RejectionReason


@dataclass(frozen=True)
class MsgTvpsOccupancyStatus(Payload):
    NAME = "Msg_TVPS_Occupancy_Status"
    occupancy: Occupancy
    able_to_be_forced_to_clear: bool | None = False
    filling_level: int | None = NO_FILLING_LEVEL
    pom: Pom | None = Pom.NOT_APPLICABLE
    disturbance: Disturbance | None = Disturbance.NOT_APPLICABLE
    change_trigger: ChangeTrigger | None = ChangeTrigger.NOT_APPLICABLE

    def synonyms(self) -> tuple[Payload, ...]:
        """Less exact, never less restrictive: for a dialect without the value or the sign."""
        if self.occupancy == Occupancy.SWEEPING_TRAIN_DETECTED:
            occupied = replace(self, occupancy=Occupancy.OCCUPIED)
            return (occupied, *occupied.synonyms())
        if self.filling_level is not None and self.filling_level < 0:
            return (replace(self, filling_level=NO_FILLING_LEVEL),)
        return ()


@dataclass(frozen=True)
class MsgTdpStatus(Payload):
    NAME = "Msg_TDP_Status"
    passing: Passing
    direction: Direction = Direction.WITHOUT_DIRECTION


@dataclass(frozen=True)
class MsgTvpsFcPFailed(Payload):
    NAME = "Msg_TVPS_FC_P_Failed"
    reason: SweepFailure


@dataclass(frozen=True)
class MsgTvpsFcPAFailed(Payload):
    NAME = "Msg_TVPS_FC_P_A_Failed"
    reason: SweepFailure


@dataclass(frozen=True)
class MsgAdditionalInformation(Payload):
    NAME = "Msg_Additional_Information"
    speed_kmh: int
    wheel_diameter_mm: int


class Bl3CommandRejected(UninterpretedPayload):
    NAME = "Msg_Command_Rejected"


class Bl3DrfcReceipt(UninterpretedPayload):
    NAME = "Msg_DRFC_Receipt"


class Bl3TdpStatus(UninterpretedPayload):
    NAME = "Msg_TDP_Status"


class Bl3FcPFailed(UninterpretedPayload):
    NAME = "Msg_TVPS_FC_P_Failed"


class Bl3FcPAFailed(UninterpretedPayload):
    NAME = "Msg_TVPS_FC_P_A_Failed"


class Bl3AdditionalInformation(UninterpretedPayload):
    NAME = "Msg_Additional_Information"


_BL3 = frozenset({Dialect.BL3})
_NEUPRO = frozenset({Dialect.NEUPRO})
# No source shows NeuPro's commands. They are taken to be those of Baseline 3.
_ALL = BASELINE_4 | _BL3 | _NEUPRO

_ABLE = "able_to_be_forced_to_clear"
_LEVEL = Field("filling_level", 45, size=2, labels={NO_FILLING_LEVEL: "not applicable"})
_OLD_OCCUPANCY = choice("occupancy", 43, from_one(*tuple(Occupancy)[:5]))
_STATUS = (
    choice("occupancy", 43, from_one(*Occupancy)),
    choice(_ABLE, 44, from_one(False, True)),
    _LEVEL,
    choice("pom", 47, from_one(Pom.OK, Pom.NOT_OK, ff=Pom.NOT_APPLICABLE)),
    choice("disturbance", 48, from_one(*tuple(Disturbance)[:2], ff=Disturbance.NOT_APPLICABLE)),
    choice(
        "change_trigger", 49, from_one(*tuple(ChangeTrigger)[:6], ff=ChangeTrigger.NOT_APPLICABLE)
    ),
)
_NEUPRO_STATUS = (
    _OLD_OCCUPANCY,
    choice(_ABLE, 44, {0x00: False, 0x01: True}),
    replace(_LEVEL, byte_order=ByteOrder.BIG),
)
_REJECTION = (choice("reason", 43, from_one(*RejectionReason)),)
# Code 04 has been withdrawn.
_FAILURE = (choice("reason", 43, dict(zip((1, 2, 3, 5, 6), SweepFailure, strict=True))),)
_TDP = (choice("passing", 43, from_one(*Passing)), choice("direction", 44, from_one(*Direction)))
_MEASUREMENTS = (
    Field("speed_kmh", 43, Encoding.BCD, size=2, byte_order=ByteOrder.BIG),
    Field("wheel_diameter_mm", 45, Encoding.BCD, size=2, byte_order=ByteOrder.BIG),
)

LAYOUTS = (
    Layout(CdFc, 0x0001, _ALL, (choice("mode", 43, from_one(*FcMode)),)),
    Layout(CdUpdateFillingLevel, 0x0002, _ALL),
    Layout(CdDrfc, 0x0003, _ALL),
    Layout(CdTdpActivation, 0x0004, _BL3, (choice("direction", 43, from_one(*Direction)),)),
    Layout(CdCancel, 0x0008, BASELINE_4),
    Layout(MsgCommandRejected, 0x0006, BASELINE_4, _REJECTION),
    Layout(MsgTvpsOccupancyStatus, 0x0007, BASELINE_4, _STATUS),
    Layout(MsgTvpsOccupancyStatus, 0x0007, _BL3, (_OLD_OCCUPANCY, *_STATUS[1:4])),
    Layout(MsgTvpsOccupancyStatus, 0x0007, _NEUPRO, _NEUPRO_STATUS),
    Layout(MsgTvpsOccupancyStatus, 0x0007, _NEUPRO, (_OLD_OCCUPANCY,), filled_to=45),
    Layout(MsgTdpStatus, 0x000B, BASELINE_4, _TDP),
    Layout(MsgTvpsFcPFailed, 0x0010, BASELINE_4, _FAILURE),
    Layout(MsgTvpsFcPAFailed, 0x0011, BASELINE_4, _FAILURE),
    Layout(MsgAdditionalInformation, 0x0012, frozenset({Dialect.BL4R1}), _MEASUREMENTS),
    Layout(Bl3CommandRejected, 0x0006, _BL3, UNINTERPRETED),
    Layout(Bl3DrfcReceipt, 0x0009, _BL3, UNINTERPRETED),
    Layout(Bl3TdpStatus, 0x000B, _BL3, UNINTERPRETED),
    Layout(Bl3FcPFailed, 0x0010, _BL3, UNINTERPRETED),
    Layout(Bl3FcPAFailed, 0x0011, _BL3, UNINTERPRETED),
    Layout(Bl3AdditionalInformation, 0x0012, _BL3, UNINTERPRETED),
)
