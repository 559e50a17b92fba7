"""Interlockings that get the PDI connection wrong."""

from dataclasses import replace

from gateway.pdi import InterlockingPdi
from protocols.sci.generic import CdClosePdi, CloseReason, GenericPayload
from protocols.sci.pdi.interlocking import ACTIVE, ESTABLISHING, InterlockingMachine, S
from protocols.sci.pdi.machine import Action, Event
from tests.faulty_devices.device import faulty_on, rewire
from tests.faulty_devices.setups import INTERLOCKING, INTERLOCKING_BL3

faulty = faulty_on(INTERLOCKING)
START = (Action.CHECK_VERSION,)


@faulty("interlocking.version-check")
class Mute(InterlockingPdi):
    """Keeps RaSTA up, and sends no telegram."""

    def _transmit(self, exchange):
        pass


@faulty("interlocking.checksum-mismatch", INTERLOCKING, INTERLOCKING_BL3)
class IgnoresChecksum(InterlockingMachine):
    """Connects whatever the element's checksum is."""

    def fitted(self):
        self._checksum = None


@faulty("interlocking.checksum-missing")
class ComparesChecksumPrefix(InterlockingMachine):
    """Compares only as many bytes of the checksum as the element sends."""

    def _judge(self, answer):
        if self._checksum.startswith(answer.checksum):
            answer = replace(answer, checksum=self._checksum)
        return super()._judge(answer)


@faulty("interlocking.no-version-left")
class TakesNoMatchForMatch(InterlockingMachine):
    """Reads "no match" as a match, like sci-rs."""

    def _judge(self, answer):
        return super()._judge(answer) if answer.checksum else Event.VERSION_ACCEPTED


@faulty("interlocking.checksum-mismatch")
class ClosesOnChecksumMismatch(InterlockingMachine):
    """Closes on a wrong checksum as an adjacent system does, instead of releasing the element."""

    def fitted(self):
        close = (CdClosePdi(CloseReason.CHECKSUM_MISMATCH),)
        rewire(self, [S.WAIT_VERSION], Event.CHECKSUM_DIFFERS, effects=close)


@faulty("interlocking.other-version")
class TriesOtherVersionWithoutClosing(InterlockingMachine):
    """Offers its next version without closing first."""

    def fitted(self):
        rewire(self, [S.WAIT_VERSION], Event.OTHER_VERSION_LEFT, effects=())


@faulty("interlocking.no-version-left")
class KeepsElementAfterLastVersion(InterlockingMachine):
    """Does not release an element that has refused every version."""

    def fitted(self):
        rewire(self, [S.WAIT_VERSION], Event.NO_VERSION_LEFT, effects=())


@faulty("interlocking.timeout-without-answer", INTERLOCKING, INTERLOCKING_BL3)
class WaitsForEverForVersion(InterlockingMachine):
    """Has no timer on the version check."""

    def fitted(self):
        rewire(self, [S.WAIT_VERSION], Event.TIMEOUT)


@faulty("interlocking.timeout-without-completion")
class WaitsForEverForStatus(InterlockingMachine):
    """Stops its timer when the status report begins."""

    def fitted(self):
        rewire(self, [S.RECEIVING_STATUS], Event.TIMEOUT)


@faulty("interlocking.timeout-without-answer")
class GivesUpEarly(InterlockingMachine):
    """Allows the handshake 15 s instead of 20."""

    def fitted(self):
        self._tmax *= 0.75


@faulty("interlocking.timeout-without-answer")
class GivesUpLate(InterlockingMachine):
    """Allows the handshake 25 s instead of 20."""

    def fitted(self):
        self._tmax *= 1.25


@faulty("interlocking.timeout-without-answer")
class StaysClosedAfterTimeout(InterlockingMachine):
    """Closes after a timeout, and does not try again."""

    def fitted(self):
        close = (CdClosePdi(CloseReason.TIMEOUT),)
        rewire(self, ESTABLISHING, Event.TIMEOUT, effects=close, target=S.DISCONNECTED)


@faulty("interlocking.status-missing")
class AcceptsIncompleteStatus(InterlockingPdi):
    """Counts the connection as established although no status has come."""

    def fitted(self):
        self._required.clear()


@faulty("interlocking.start-when-established", INTERLOCKING, INTERLOCKING_BL3)
class IgnoresProtocolErrors(InterlockingMachine):
    """Ignores a telegram at the wrong moment."""

    def fitted(self):
        rewire(self, ACTIVE, Event.PROTOCOL_ERROR)


@faulty("interlocking.telegram-too-long")
class IgnoresFormalErrors(InterlockingMachine):
    """Ignores a malformed telegram."""

    def fitted(self):
        rewire(self, ACTIVE, Event.FORMAL_ERROR)


@faulty("interlocking.forbidden-result")
class IgnoresContentErrors(InterlockingMachine):
    """Ignores a forbidden value."""

    def fitted(self):
        rewire(self, ACTIVE, Event.CONTENT_ERROR)


@faulty("interlocking.unknown-element")
class BelievesAnySender(InterlockingPdi):
    """Takes the report of an unknown element as that of its own."""

    def _decode(self, data):
        telegram = super()._decode(data)
        generic = isinstance(telegram.payload, GenericPayload)
        return telegram if generic else replace(telegram, sender=self.name)


@faulty("interlocking.telegram-too-long")
class ClosesNormallyOnError(InterlockingMachine):
    """Gives "normal close" as the reason for a formal error."""

    def fitted(self):
        rewire(self, ACTIVE, Event.FORMAL_ERROR, effects=(CdClosePdi(CloseReason.NORMAL_CLOSE),))


@faulty("interlocking.reset-for-protocol-error")
class ReconnectsAfterReset(InterlockingMachine):
    """Starts again by itself after Msg_Reset_PDI."""

    def fitted(self):
        rewire(self, ACTIVE, Event.RESET_RECEIVED, effects=START, target=S.WAIT_VERSION)


@faulty("interlocking.reset-for-content-error")
class ForgetsErrorWithLink(InterlockingMachine):
    """Leaves the state impermissible when the link goes down."""

    def fitted(self):
        rewire(self, [S.IMPERMISSIBLE], Event.SCP_DOWN, target=S.REQUESTED_NO_SCP)


@faulty("interlocking.becomes-unavailable")
class IgnoresNotAvailable(InterlockingMachine):
    """Stays established after Msg_PDI_Not_Available."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.NOT_AVAILABLE, target=S.ESTABLISHED)


@faulty("interlocking.becomes-unavailable")
class CallsSuspendedElement(InterlockingMachine):
    """Does not wait for Msg_PDI_Available after an established element has withdrawn."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.NOT_AVAILABLE, effects=START, target=S.WAIT_VERSION)


@faulty("interlocking.not-available")
class IgnoresAvailable(InterlockingMachine):
    """Stays suspended after Msg_PDI_Available."""

    def fitted(self):
        rewire(self, [S.SUSPENDED], Event.AVAILABLE)


@faulty("interlocking.link-lost-when-established")
class SurvivesLinkLoss(InterlockingMachine):
    """Stays established when the RaSTA connection ends, and so trusts an old status."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.SCP_DOWN)


@faulty("interlocking.link-lost-when-suspended")
class StaysSuspendedOnNewLink(InterlockingMachine):
    """Does not call a suspended element again after the link was lost."""

    def fitted(self):
        rewire(self, [S.SUSPENDED], Event.SCP_DOWN)


@faulty("interlocking.disable")
class DisablesWithoutClosing(InterlockingMachine):
    """Does not tell the element when the operator disables the connection."""

    def fitted(self):
        rewire(self, ACTIVE, Event.DISABLE, effects=())


@faulty("interlocking.maintenance")
class SuspendsWithoutRelease(InterlockingMachine):
    """Does not tell the element when the operator asks for maintenance."""

    def fitted(self):
        rewire(self, ACTIVE, Event.MAINTENANCE, effects=())
