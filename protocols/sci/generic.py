"""The telegrams that open and close a PDI connection on every interface (Eu.Doc.93)."""

from dataclasses import dataclass
from enum import StrEnum, auto

from protocols.sci.layout import BASELINE_4, Encoding, Field, Layout, choice, from_one
from protocols.sci.telegram import Dialect, Payload


class VersionResult(StrEnum):
    NO_MATCH = auto()
    MATCH = auto()


class CloseReason(StrEnum):
    """Msg_Reset_PDI permits the first three."""

    PROTOCOL_ERROR = auto()
    FORMAL_TELEGRAM_ERROR = auto()
    CONTENT_TELEGRAM_ERROR = auto()
    NORMAL_CLOSE = auto()
    OTHER_VERSION_REQUIRED = auto()
    TIMEOUT = auto()
    CHECKSUM_MISMATCH = auto()


ERROR_CLASSES = tuple(CloseReason)[:3]


class GenericPayload(Payload):
    """Goes between technical identifiers."""


@dataclass(frozen=True)
class CdPdiVersionCheck(GenericPayload):
    NAME = "Cd_PDI_Version_Check"
    pdi_version: int


@dataclass(frozen=True)
class MsgPdiVersionCheck(GenericPayload):
    NAME = "Msg_PDI_Version_Check"
    result: VersionResult
    pdi_version: int
    checksum: bytes = b""

    def contradiction(self) -> str | None:
        if self.result == VersionResult.NO_MATCH and self.checksum:
            return "no checksum may follow no_match (Eu.SCI-XX.PDI.92)"
        return None


class CdInitialisationRequest(GenericPayload):
    NAME = "Cd_Initialisation_Request"


class MsgStartInitialisation(GenericPayload):
    NAME = "Msg_Start_Initialisation"


class MsgInitialisationCompleted(GenericPayload):
    NAME = "Msg_Initialisation_Completed"


class MsgStatusReportCompleted(GenericPayload):
    """Only adjacent systems send it, not field elements (Eu.SCI-XX.PDI.140)."""

    NAME = "Msg_Status_Report_Completed"


@dataclass(frozen=True)
class CdClosePdi(GenericPayload):
    NAME = "Cd_Close_PDI"
    reason: CloseReason


class CdReleasePdiForMaintenance(GenericPayload):
    NAME = "Cd_Release_PDI_For_Maintenance"


class MsgPdiAvailable(GenericPayload):
    NAME = "Msg_PDI_Available"


class MsgPdiNotAvailable(GenericPayload):
    NAME = "Msg_PDI_Not_Available"


@dataclass(frozen=True)
class MsgResetPdi(GenericPayload):
    NAME = "Msg_Reset_PDI"
    reason: CloseReason


_ALL = frozenset(Dialect)
_VERSIONS = (range(0x01, 0xFF),)
_VERSION_ANSWER = (
    choice("result", 43, from_one(*VersionResult)),
    Field("pdi_version", 44, permitted=_VERSIONS),
    Field("checksum", 45, Encoding.COUNTED_BYTES),
)

LAYOUTS = (
    Layout(CdPdiVersionCheck, 0x0024, _ALL, (Field("pdi_version", 43, permitted=_VERSIONS),)),
    Layout(MsgPdiVersionCheck, 0x0025, _ALL, _VERSION_ANSWER),
    Layout(CdInitialisationRequest, 0x0021, _ALL),
    Layout(MsgStartInitialisation, 0x0022, _ALL),
    Layout(MsgInitialisationCompleted, 0x0023, _ALL),
    Layout(MsgStatusReportCompleted, 0x0026, BASELINE_4),
    Layout(CdClosePdi, 0x0027, BASELINE_4, (choice("reason", 43, from_one(*CloseReason)),)),
    Layout(CdReleasePdiForMaintenance, 0x0028, BASELINE_4),
    Layout(MsgPdiAvailable, 0x0029, BASELINE_4),
    Layout(MsgPdiNotAvailable, 0x002A, BASELINE_4),
    Layout(MsgResetPdi, 0x002B, BASELINE_4, (choice("reason", 43, from_one(*ERROR_CLASSES)),)),
)
