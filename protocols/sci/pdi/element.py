"""A field element's side of a PDI connection (Eu.Gen-SCI.239; Eu.Doc.20 v3.0 for Baseline 3)."""

from enum import StrEnum, auto

from protocols.sci.generic import (
    CdClosePdi,
    CdInitialisationRequest,
    CdPdiVersionCheck,
    CdReleasePdiForMaintenance,
    CloseReason,
    GenericPayload,
    MsgInitialisationCompleted,
    MsgPdiAvailable,
    MsgPdiNotAvailable,
    MsgPdiVersionCheck,
    MsgResetPdi,
    MsgStartInitialisation,
    VersionResult,
)
from protocols.sci.pdi.machine import ERRORS, Action, Effect, Event, Machine, Row, Table, table
from protocols.sci.telegram import Payload


class ElementState(StrEnum):
    NOT_READY_NO_SCP = auto()
    READY_NO_SCP = auto()
    NOT_READY = auto()
    READY = auto()
    READY_FOR_INIT = auto()
    VERSION_UNEQUAL = auto()
    SENDING_STATUS = auto()
    ESTABLISHED = auto()
    SUSPENDED = auto()
    IMPERMISSIBLE = auto()
    """Baseline 3 only. Nothing but a restart ends it."""


S = ElementState
ACTIVE = (S.READY_FOR_INIT, S.VERSION_UNEQUAL, S.SENDING_STATUS, S.ESTABLISHED)

_ANSWER = (Action.ANSWER_VERSION,)
_TERMINATE = (Action.TERMINATE_SCP,)
_NOT_AVAILABLE = (MsgPdiNotAvailable(),)
_REPORT = (MsgStartInitialisation(), Action.REPORT_STATUS)
_COMPLETED = (MsgInitialisationCompleted(),)

# The numbers are Eu.Gen-SCI.n.
_COMMON: tuple[Row[S], ...] = (
    ([S.NOT_READY_NO_SCP], Event.READY, (), S.READY_NO_SCP),
    ([S.NOT_READY_NO_SCP], Event.SCP_UP, (), S.NOT_READY),
    ([S.READY_NO_SCP], Event.NOT_READY, (), S.NOT_READY_NO_SCP),
    ([S.READY_NO_SCP], Event.NOT_READY_SILENT, (), S.NOT_READY_NO_SCP),
    ([S.READY_NO_SCP], Event.SCP_UP, (), S.READY),
    ([S.NOT_READY], Event.READY, (), S.READY),
    ([S.NOT_READY], Event.SCP_DOWN, (), S.NOT_READY_NO_SCP),
    ([S.READY], Event.NOT_READY, (), S.NOT_READY),
    ([S.READY], Event.NOT_READY_SILENT, (), S.NOT_READY),
    ([S.READY], Event.SCP_DOWN, (), S.READY_NO_SCP),
    ([S.READY], Event.SAME_VERSION, _ANSWER, S.READY_FOR_INIT),  # 284, 254
    ([S.READY_FOR_INIT], Event.STATUS_REQUESTED, _REPORT, S.SENDING_STATUS),  # 264, 268
    ([S.SENDING_STATUS], Event.STATUS_COMPLETED, _COMPLETED, S.ESTABLISHED),  # 267
    (ACTIVE, Event.NOT_READY_SILENT, _TERMINATE, S.NOT_READY_NO_SCP),  # 271, 452
    (ACTIVE, Event.SCP_DOWN, (), S.READY_NO_SCP),  # 556
)

BASELINE_4: Table[S] = table(
    *_COMMON,
    ([S.READY], Event.OTHER_VERSION, _ANSWER, S.VERSION_UNEQUAL),  # 284, 257
    ([S.NOT_READY], Event.SAME_VERSION, _NOT_AVAILABLE, S.SUSPENDED),  # 289
    ([S.NOT_READY], Event.OTHER_VERSION, _NOT_AVAILABLE, S.SUSPENDED),  # 289
    (ACTIVE, Event.CLOSE_RECEIVED, (), S.READY),  # 247, 506-510
    *((ACTIVE, error, (MsgResetPdi(why),), S.READY) for error, why in ERRORS.items()),  # 276-278
    (ACTIVE, Event.RELEASE_RECEIVED, (), S.SUSPENDED),  # 248
    (ACTIVE, Event.NOT_READY, _NOT_AVAILABLE, S.SUSPENDED),  # 271
    ([S.SUSPENDED], Event.READY, (MsgPdiAvailable(),), S.READY),  # 280
    ([S.SUSPENDED], Event.SCP_DOWN, (), S.NOT_READY_NO_SCP),  # 568
)

# No telegram closes a connection here: every failure terminates the SCP.
BASELINE_3: Table[S] = table(
    *_COMMON,
    ([S.READY], Event.OTHER_VERSION, _ANSWER + _TERMINATE, S.READY_NO_SCP),
    ([S.NOT_READY], Event.SAME_VERSION, _TERMINATE, S.NOT_READY_NO_SCP),
    ([S.NOT_READY], Event.OTHER_VERSION, _TERMINATE, S.NOT_READY_NO_SCP),
    (ACTIVE, Event.PROTOCOL_ERROR, _TERMINATE, S.READY_NO_SCP),
    (ACTIVE, Event.FORMAL_ERROR, _TERMINATE, S.IMPERMISSIBLE),
    (ACTIVE, Event.CONTENT_ERROR, _TERMINATE, S.IMPERMISSIBLE),
    (ACTIVE, Event.NOT_READY, _TERMINATE, S.NOT_READY_NO_SCP),
)

_EVENTS: dict[type[Payload], Event] = {
    CdInitialisationRequest: Event.STATUS_REQUESTED,
    CdClosePdi: Event.CLOSE_RECEIVED,
    CdReleasePdiForMaintenance: Event.RELEASE_RECEIVED,
}


class ElementMachine(Machine[S]):
    """After REPORT_STATUS, fire STATUS_COMPLETED.

    `deadline` ends the pause that follows a release for maintenance when there is no maintenance
    system (Eu.Gen.4232). The element is not ready before then.
    """

    def __init__(
        self, baseline: int, version: int, checksum: bytes, tmax_no_maintenance: float = 10.0
    ) -> None:
        super().__init__(BASELINE_4 if baseline == 4 else BASELINE_3, S.NOT_READY_NO_SCP)
        self.version = version
        self.checksum = checksum
        self._pause = tmax_no_maintenance

    def classify(self, payload: Payload) -> Event | None:
        if not payload.is_command():
            return Event.FORMAL_ERROR
        if not isinstance(payload, GenericPayload):
            return None if self.state is S.ESTABLISHED else Event.PROTOCOL_ERROR
        if isinstance(payload, CdPdiVersionCheck):
            same = payload.pdi_version == self.version
            return self._expected(Event.SAME_VERSION if same else Event.OTHER_VERSION)
        if payload == CdClosePdi(CloseReason.CHECKSUM_MISMATCH):
            return None  # only adjacent systems have a transition for it (Eu.Gen-SCI.107, 496)
        return self._expected(_EVENTS.get(type(payload)))

    def _enter(self, event: Event, effects: tuple[Effect, ...], now: float) -> tuple[Effect, ...]:
        if event is Event.RELEASE_RECEIVED:
            self.deadline = now + self._pause
        answer = self._answer(event is Event.SAME_VERSION)
        return tuple(answer if each is Action.ANSWER_VERSION else each for each in effects)

    def _answer(self, same: bool) -> MsgPdiVersionCheck:
        if same:
            return MsgPdiVersionCheck(VersionResult.MATCH, self.version, self.checksum)
        return MsgPdiVersionCheck(VersionResult.NO_MATCH, self.version)
