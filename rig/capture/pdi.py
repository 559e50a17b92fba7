"""Follows a PDI connection from outside, and finds errors of order, version and checksum."""

from enum import StrEnum

from protocols.sci import Payload, generic
from protocols.sci.generic import CloseReason, VersionResult
from rig.capture.connection import Connection, Message, Sender
from rig.capture.expectations import KnownSubsystem
from rig.capture.findings import ERROR, INFO, WARNING, Severity
from rig.capture.records import Moment


class Phase(StrEnum):
    """Worded to follow "while the PDI connection was"."""

    UNKNOWN = "unknown"
    CLOSED = "not established"
    ASKED = "waiting for the answer to the version check"
    REFUSED = "refused for its version"
    CHECKED = "waiting for the initialisation request"
    REQUESTED = "waiting for the start of initialisation"
    REPORTING = "receiving the status report"
    ESTABLISHED = "established"


_ESTABLISHING = (Phase.ASKED, Phase.CHECKED, Phase.REQUESTED, Phase.REPORTING)
# Telegram: the phases in which it may come, and the next. Any other generic telegram closes.
_STEPS: dict[type[Payload], tuple[tuple[Phase, ...], Phase]] = {
    generic.CdPdiVersionCheck: ((Phase.CLOSED, Phase.REFUSED), Phase.ASKED),
    generic.MsgPdiVersionCheck: ((Phase.ASKED,), Phase.CHECKED),
    generic.CdInitialisationRequest: ((Phase.CHECKED,), Phase.REQUESTED),
    generic.MsgStartInitialisation: ((Phase.REQUESTED,), Phase.REPORTING),
    generic.MsgInitialisationCompleted: ((Phase.REPORTING,), Phase.ESTABLISHED),
    generic.MsgStatusReportCompleted: ((), Phase.REPORTING),
}
_CLOSINGS: dict[CloseReason, tuple[str, Severity]] = {
    CloseReason.NORMAL_CLOSE: ("pdi_closed", INFO),
    CloseReason.OTHER_VERSION_REQUIRED: ("pdi_closed", INFO),
    CloseReason.TIMEOUT: ("pdi_timeout", ERROR),
    CloseReason.CHECKSUM_MISMATCH: ("pdi_checksum", ERROR),
}


class Pdi:
    def __init__(
        self, connection: Connection, subsystem: str, known: KnownSubsystem | None, limit: float
    ) -> None:
        self.subsystem = subsystem
        self._connection = connection
        self._known = known
        self._limit = limit
        self._phase = Phase.CLOSED if connection.request else Phase.UNKNOWN
        self._blind_spots = 0
        self._asked: Moment | None = None
        self._version: int | None = None
        self._answer: tuple[Moment, generic.MsgPdiVersionCheck] | None = None
        self._closer: Sender | None = None
        self._closed = 0.0

    @property
    def phase(self) -> Phase:
        return self._phase if self._blind_spots == self._connection.blind_spots else Phase.UNKNOWN

    def crosses(self, message: Message) -> bool:
        """Whether it may have been on its way when the other end closed."""
        recent = message.time - self._closed < self._connection.parameters.t_max / 1000
        return recent and self._closer is message.sender.peer

    def take(self, message: Message, payload: Payload) -> None:
        at, phase = Moment(message.frame, message.time), self.phase
        self._settle_refusal(payload)
        if type(payload) in _STEPS:
            permitted, following = _STEPS[type(payload)]
            if phase not in (*permitted, Phase.UNKNOWN):
                if self.crosses(message):
                    return
                self._say("pdi_order", ERROR, at, f"was {phase} when {payload.NAME} came.")
                following = Phase.UNKNOWN if following != Phase.ASKED else following
            self._phase = following
            self._step(at, payload)
        else:
            self._close(at, payload, phase)
            self._phase, self._asked = Phase.CLOSED, None
            self._closer, self._closed = message.sender, message.time
        self._blind_spots = self._connection.blind_spots

    def review(self, now: float, ended: bool) -> None:
        if self._asked and self.phase in _ESTABLISHING and now - self._asked.time > self._limit:
            words = f"was still {self.phase} {self._limit:g} s after the version check."
            self._say("pdi_timeout", ERROR, self._asked, words)
            self._asked = None
        if ended:
            self._settle_refusal(None)
            disconnect = self._connection.disconnect
            if disconnect and not disconnect.reason and self.phase == Phase.CHECKED:
                self._suspect_checksum(disconnect.at, WARNING, "the RaSTA connection was closed")

    def _step(self, at: Moment, payload: Payload) -> None:
        match payload:
            case generic.CdPdiVersionCheck(version):
                self._asked, self._version, self._answer = at, version, None
            case generic.MsgPdiVersionCheck():
                self._answered(at, payload)
            case generic.MsgInitialisationCompleted() if self._asked:
                if (took := at.time - self._asked.time) > self._limit:
                    words = f"took {took:.1f} s to establish; the limit is {self._limit:g} s."
                    self._say("pdi_timeout", ERROR, at, words, self._asked.frame)

    def _answered(self, at: Moment, answer: generic.MsgPdiVersionCheck) -> None:
        self._answer = at, answer
        if answer.result == VersionResult.NO_MATCH:
            self._phase = Phase.REFUSED
            return
        if self._version not in (None, answer.pdi_version):
            words = (
                f"reports a match, although the element has PDI version {answer.pdi_version} and "
                f"the interlocking asked for {self._version}."
            )
            self._say("pdi_version", ERROR, at, words)
        wanted = self._known.checksum if self._known else None
        if wanted is not None and wanted != answer.checksum:
            self._answer = None
            words = (
                f"has the checksum {answer.checksum.hex() or '(none)'}, where the bench file "
                f"says {wanted.hex()}."
            )
            self._say("pdi_checksum", ERROR, at, words)

    def _settle_refusal(self, following: Payload | None) -> None:
        """A refused version is no fault if the interlocking has another to try."""
        if self._phase != Phase.REFUSED or not self._answer:
            return
        (at, answer), self._answer = self._answer, None
        tries_again = following == generic.CdClosePdi(CloseReason.OTHER_VERSION_REQUIRED)
        asked = (
            f"the interlocking asked for {self._version}" if self._version else "refuses another"
        )
        words = f"failed its version check: the element has version {answer.pdi_version}, and"
        self._say("pdi_version", INFO if tries_again else ERROR, at, f"{words} {asked}.")

    def _close(self, at: Moment, payload: Payload, phase: Phase) -> None:
        match payload:
            case generic.CdClosePdi(reason):
                code, severity = _CLOSINGS.get(reason, ("pdi_closed", ERROR))
                self._say(code, severity, at, f"was closed by the interlocking: {reason}.")
            case generic.MsgResetPdi(reason):
                self._say("pdi_reset", ERROR, at, f"was reset by the element: {reason}.")
            case generic.CdReleasePdiForMaintenance() if phase == Phase.CHECKED:
                self._suspect_checksum(at, ERROR, "the interlocking released it for maintenance")
            case generic.CdReleasePdiForMaintenance():
                self._say("pdi_closed", INFO, at, "was released for maintenance.")
            case generic.MsgPdiNotAvailable():
                severity = WARNING if phase in (Phase.ESTABLISHED, Phase.UNKNOWN) else INFO
                self._say("pdi_not_available", severity, at, "is suspended: it is not ready.")

    def _suspect_checksum(self, at: Moment, severity: Severity, event: str) -> None:
        if self._answer:
            answered, answer = self._answer
            words = (
                f"passed the version check, and at once {event}. That is the reaction to a wrong "
                f"checksum; the element sent {answer.checksum.hex() or 'none'} in frame "
                f"{answered.frame}."
            )
            self._say("pdi_checksum", severity, at, words, answered.frame)

    def _say(self, code: str, severity: Severity, at: Moment, words: str, frame: int = 0) -> None:
        message = f"The PDI connection of {self.subsystem} {words}"
        self._connection.report(code, severity, at, message, [frame])
