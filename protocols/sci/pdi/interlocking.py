"""The interlocking's side of a PDI connection (Eu.Gen-SCI.344; Eu.Doc.20 v3.0 for Baseline 3)."""

from collections.abc import Sequence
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


class InterlockingState(StrEnum):
    DISCONNECTED_NO_SCP = auto()
    DISCONNECTED = auto()
    REQUESTED_NO_SCP = auto()
    WAIT_VERSION = auto()
    OTHER_VERSION = auto()
    WAIT_INIT = auto()
    RECEIVING_STATUS = auto()
    ESTABLISHED = auto()
    SUSPENDED = auto()
    IMPERMISSIBLE = auto()
    IMPERMISSIBLE_NO_SCP = auto()


S = InterlockingState
ESTABLISHING = (S.WAIT_VERSION, S.OTHER_VERSION, S.WAIT_INIT, S.RECEIVING_STATUS)
ACTIVE = (*ESTABLISHING, S.ESTABLISHED)

_START = (Action.CHECK_VERSION,)
_RELEASE = (CdReleasePdiForMaintenance(),)
_TERMINATE = (Action.TERMINATE_SCP,)


def _close(reason: CloseReason) -> tuple[Effect, ...]:
    return (CdClosePdi(reason),)


# The numbers are Eu.Gen-SCI.n.
_COMMON: tuple[Row[S], ...] = (
    ([S.DISCONNECTED_NO_SCP], Event.ENABLE, (), S.REQUESTED_NO_SCP),  # 335
    ([S.DISCONNECTED_NO_SCP], Event.SCP_UP, (), S.DISCONNECTED),  # 334
    ([S.DISCONNECTED], Event.ENABLE, _START, S.WAIT_VERSION),  # 331
    ([S.DISCONNECTED], Event.SCP_DOWN, (), S.DISCONNECTED_NO_SCP),  # 330
    ([S.REQUESTED_NO_SCP], Event.SCP_UP, _START, S.WAIT_VERSION),  # 349
    ([S.REQUESTED_NO_SCP], Event.DISABLE, (), S.DISCONNECTED_NO_SCP),  # 350
    ([S.WAIT_VERSION], Event.VERSION_ACCEPTED, (CdInitialisationRequest(),), S.WAIT_INIT),  # 375
    ([S.WAIT_INIT], Event.STATUS_STARTED, (), S.RECEIVING_STATUS),  # 380
    ([S.RECEIVING_STATUS], Event.STATUS_COMPLETED, (), S.ESTABLISHED),  # 377
    (ACTIVE, Event.SCP_DOWN, (), S.REQUESTED_NO_SCP),  # 398
    ([S.IMPERMISSIBLE], Event.SCP_DOWN, (), S.IMPERMISSIBLE_NO_SCP),  # 338
    ([S.IMPERMISSIBLE_NO_SCP], Event.SCP_UP, (), S.IMPERMISSIBLE),  # 342
)

BASELINE_4: Table[S] = table(
    *_COMMON,
    ([S.WAIT_VERSION], Event.CHECKSUM_DIFFERS, _RELEASE, S.SUSPENDED),  # 374
    (
        [S.WAIT_VERSION],
        Event.OTHER_VERSION_LEFT,
        _close(CloseReason.OTHER_VERSION_REQUIRED),
        S.OTHER_VERSION,
    ),  # 359
    ([S.WAIT_VERSION], Event.NO_VERSION_LEFT, _RELEASE, S.SUSPENDED),  # 358
    ([S.OTHER_VERSION], Event.VERSION_SELECTED, _START, S.WAIT_VERSION),  # 397
    (ESTABLISHING, Event.TIMEOUT, _close(CloseReason.TIMEOUT) + _START, S.WAIT_VERSION),  # 364
    *((ACTIVE, error, _close(why), S.IMPERMISSIBLE) for error, why in ERRORS.items()),  # 391-393
    (ACTIVE, Event.RESET_RECEIVED, (), S.IMPERMISSIBLE),  # 388-390
    (ACTIVE, Event.NOT_AVAILABLE, (), S.SUSPENDED),  # 387
    (ACTIVE, Event.MAINTENANCE, _RELEASE, S.SUSPENDED),  # 394
    (ACTIVE, Event.DISABLE, _close(CloseReason.NORMAL_CLOSE), S.DISCONNECTED),  # 395
    ([S.SUSPENDED], Event.SCP_DOWN, (), S.REQUESTED_NO_SCP),  # 472
    ([S.SUSPENDED], Event.AVAILABLE, _START, S.WAIT_VERSION),  # 353
    ([S.SUSPENDED], Event.DISABLE, (), S.DISCONNECTED),  # 473
    ([S.IMPERMISSIBLE], Event.RESET, _START, S.WAIT_VERSION),  # 339
    ([S.IMPERMISSIBLE_NO_SCP], Event.RESET, (), S.REQUESTED_NO_SCP),  # 343
)

# No telegram closes a connection here: every failure terminates the SCP.
BASELINE_3: Table[S] = table(
    *_COMMON,
    ([S.WAIT_VERSION], Event.CHECKSUM_DIFFERS, _TERMINATE, S.REQUESTED_NO_SCP),
    ([S.WAIT_VERSION], Event.OTHER_VERSION_LEFT, _TERMINATE, S.REQUESTED_NO_SCP),
    ([S.WAIT_VERSION], Event.NO_VERSION_LEFT, _TERMINATE, S.REQUESTED_NO_SCP),
    (ESTABLISHING, Event.TIMEOUT, _TERMINATE, S.REQUESTED_NO_SCP),
    (ACTIVE, Event.PROTOCOL_ERROR, _TERMINATE, S.REQUESTED_NO_SCP),
    (ACTIVE, Event.FORMAL_ERROR, _TERMINATE, S.IMPERMISSIBLE_NO_SCP),
    (ACTIVE, Event.CONTENT_ERROR, _TERMINATE, S.IMPERMISSIBLE_NO_SCP),
    (ACTIVE, Event.DISABLE, _TERMINATE, S.DISCONNECTED_NO_SCP),
)

_EVENTS: dict[type[Payload], Event] = {
    MsgStartInitialisation: Event.STATUS_STARTED,
    MsgInitialisationCompleted: Event.STATUS_COMPLETED,
    MsgResetPdi: Event.RESET_RECEIVED,
    MsgPdiNotAvailable: Event.NOT_AVAILABLE,
    MsgPdiAvailable: Event.AVAILABLE,
}


class InterlockingMachine(Machine[S]):
    """At `deadline`, fire TIMEOUT. In OTHER_VERSION, fire VERSION_SELECTED."""

    def __init__(
        self,
        baseline: int,
        versions: Sequence[int],
        checksum: bytes | None = None,
        tmax_pdi_connection: float = 20.0,
    ) -> None:
        super().__init__(BASELINE_4 if baseline == 4 else BASELINE_3, S.DISCONNECTED_NO_SCP)
        self._versions = tuple(versions)
        self._attempt = 0
        self._checksum = checksum
        self._tmax = tmax_pdi_connection

    @property
    def version(self) -> int:
        """The one that is being offered."""
        return self._versions[self._attempt]

    def classify(self, payload: Payload) -> Event | None:
        if payload.is_command():
            return Event.FORMAL_ERROR
        if not isinstance(payload, GenericPayload):
            return None if self.takes_reports else Event.PROTOCOL_ERROR
        if isinstance(payload, MsgPdiVersionCheck):
            return self._expected(self._judge(payload))
        if isinstance(payload, MsgPdiAvailable) and self.state is S.WAIT_VERSION:
            # It has crossed our version check. If that went unheard, the timer repeats it.
            return None
        return self._expected(_EVENTS.get(type(payload)))

    @property
    def takes_reports(self) -> bool:
        return self.state in (S.RECEIVING_STATUS, S.ESTABLISHED)

    def _judge(self, answer: MsgPdiVersionCheck) -> Event:
        if answer.result != VersionResult.MATCH:
            last = self._attempt == len(self._versions) - 1
            return Event.NO_VERSION_LEFT if last else Event.OTHER_VERSION_LEFT
        if self._checksum is not None and answer.checksum != self._checksum:
            return Event.CHECKSUM_DIFFERS
        return Event.VERSION_ACCEPTED

    def _enter(self, event: Event, effects: tuple[Effect, ...], now: float) -> tuple[Effect, ...]:
        if event is Event.OTHER_VERSION_LEFT:
            self._attempt += 1
        elif event is Event.NO_VERSION_LEFT:
            self._attempt = 0
        if Action.CHECK_VERSION in effects:
            self.deadline = now + self._tmax
        elif self.state not in ESTABLISHING:
            self.deadline = None
        check = CdPdiVersionCheck(self.version)
        return tuple(check if each is Action.CHECK_VERSION else each for each in effects)
