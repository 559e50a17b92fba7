"""Field elements that get the PDI connection wrong."""

from dataclasses import replace

from gateway.controllers.host import ControllerHost
from gateway.pdi import ElementPdi
from protocols.sci import generic
from protocols.sci.generic import CloseReason, MsgResetPdi, VersionResult
from protocols.sci.pdi.element import ACTIVE, ElementMachine, S
from protocols.sci.pdi.machine import Action, Event
from tests.faulty_devices.device import faulty_on, later, rewire
from tests.faulty_devices.setups import COUNTER, POINT, POINT_BL3

faulty = faulty_on(POINT)


@faulty("pdi.establishment")
class Mute(ElementPdi):
    """Keeps RaSTA up, and answers no telegram."""

    def _transmit(self, exchange):
        pass


@faulty("pdi.establishment")
class BigEndianType(ElementPdi):
    """Sends the message type high byte first, like Railway-CCS."""

    def _encode(self, telegram):
        data = super()._encode(telegram)
        return data[:1] + data[2:0:-1] + data[3:]


@faulty("pdi.establishment")
class PadsWithSpaces(ElementPdi):
    """Pads its own identifier with spaces."""

    def _encode(self, telegram):
        data = super()._encode(telegram)
        return data[:3] + data[3:23].rstrip(b"_").ljust(20) + data[23:]


@faulty("pdi.version-mismatch")
class MatchesAnyVersion(ElementMachine):
    """Answers "match" to any PDI version."""

    def fire(self, event, now):
        return super().fire(Event.SAME_VERSION if event is Event.OTHER_VERSION else event, now)


@faulty("pdi.version-mismatch")
class EchoesOfferedVersion(ElementMachine):
    """Refuses another version, and gives the offered one as its own."""

    offered = None

    def classify(self, payload):
        self.offered = getattr(payload, "pdi_version", None)
        return super().classify(payload)

    def _answer(self, same):
        return replace(super()._answer(same), pdi_version=self.offered)


@faulty("pdi.version-mismatch")
class ChecksumAfterNoMatch(ElementPdi):
    """Sends its checksum after "no match" too."""

    def _encode(self, telegram):
        data = super()._encode(telegram)
        refusal = getattr(telegram.payload, "result", None) is VersionResult.NO_MATCH
        return data[:-1] + b"\x02\xc0\xff" if refusal else data


@faulty("pdi.checksum")
class ByteSwappedChecksum(ElementMachine):
    """Sends its checksum last byte first."""

    def fitted(self):
        self.checksum = self.checksum[::-1]


@faulty("pdi.request-after-mismatch")
class InitialisesAfterNoMatch(ElementMachine):
    """Says "no match", and then goes on with the handshake when asked."""

    def fitted(self):
        rewire(self, [S.READY], Event.OTHER_VERSION, target=S.READY_FOR_INIT)


@faulty("pdi.no-status-unchecked")
class InitialisesWithoutVersionCheck(ElementMachine):
    """Reports its status without a version check."""

    def fitted(self):
        start = self.transitions[S.READY_FOR_INIT, Event.STATUS_REQUESTED]
        self.transitions = {**self.transitions, (S.READY, Event.STATUS_REQUESTED): start}


@faulty("pdi.establishment")
class OmitsStartInitialisation(ElementMachine):
    """Sends its status without Msg_Start_Initialisation."""

    def fitted(self):
        rewire(self, [S.READY_FOR_INIT], Event.STATUS_REQUESTED, effects=(Action.REPORT_STATUS,))


@faulty("pdi.establishment")
class NeverCompletesInitialisation(ElementMachine):
    """Sends no Msg_Initialisation_Completed."""

    def fitted(self):
        rewire(self, [S.SENDING_STATUS], Event.STATUS_COMPLETED, effects=())


@faulty("pdi.establishment")
class SendsStatusReportCompleted(ElementMachine):
    """Ends its status with the telegram of adjacent systems as well."""

    def fitted(self):
        both = (generic.MsgStatusReportCompleted(), generic.MsgInitialisationCompleted())
        rewire(self, [S.SENDING_STATUS], Event.STATUS_COMPLETED, effects=both)


@faulty("pdi.establishment")
class InitialisesTooSlowly(ElementPdi):
    """Takes 21 s over its status, where the interlocking waits 20."""

    def status_completed(self):
        later(21, super().status_completed)


@faulty("pdi.status-complete", COUNTER)
class OmitsLastSection(ControllerHost):
    """Leaves its last section out of the status report."""

    def _send_status(self, now):
        for report in self.controller.status(now)[:-1]:
            self._send(report)


@faulty("pdi.link-lost-when-established")
class NoStatusAfterReconnection(ControllerHost):
    """Sends its status in the first handshake only."""

    reported = False

    def _send_status(self, now):
        if not self.reported:
            super()._send_status(now)
        self.reported = True

    def _catch_up(self, now):
        pass


@faulty("pdi.no-repetition")
class RepeatsStatusEverySecond(ControllerHost):
    """Repeats its unchanged status every second."""

    def fitted(self):
        def repeat():
            if self.pdi.is_established:
                self._send(self.controller.status(0)[0])
            later(1, repeat)

        later(1, repeat)


@faulty("pdi.normal-close")
class IgnoresClose(ElementMachine):
    """Stays established after Cd_Close_PDI."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.CLOSE_RECEIVED, target=S.ESTABLISHED)


@faulty("pdi.close-on-timeout")
class IgnoresCloseForTimeout(ElementMachine):
    """Obeys every Cd_Close_PDI but the one for a timeout."""

    def classify(self, payload):
        timeout = payload == generic.CdClosePdi(CloseReason.TIMEOUT)
        return None if timeout else super().classify(payload)


@faulty("pdi.other-version")
class IgnoresCloseAfterNoMatch(ElementMachine):
    """Takes no second version check after it has refused the first."""

    def fitted(self):
        rewire(self, [S.VERSION_UNEQUAL], Event.CLOSE_RECEIVED, target=S.VERSION_UNEQUAL)


@faulty("pdi.normal-close")
class DropsLinkOnClose(ElementMachine):
    """Ends the RaSTA connection when the PDI connection is closed."""

    def fitted(self):
        rewire(self, ACTIVE, Event.CLOSE_RECEIVED, effects=(Action.TERMINATE_SCP,))


@faulty("pdi.link-lost-when-established")
class SurvivesLinkLoss(ElementMachine):
    """Stays established when the RaSTA connection ends."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.SCP_DOWN)


@faulty("pdi.command-too-early")
class ObeysBeforeEstablished(ElementMachine):
    """Carries out commands during the handshake."""

    def classify(self, payload):
        if self.state is S.READY_FOR_INIT and not isinstance(payload, generic.GenericPayload):
            return None
        return super().classify(payload)


@faulty("point.command-while-closed")
class ObeysAfterClose(ElementMachine):
    """Carries out commands after the PDI connection was closed."""

    def classify(self, payload):
        if self.state is S.READY and not isinstance(payload, generic.GenericPayload):
            return None
        return super().classify(payload)


@faulty("pdi.version-check-repeated")
class IgnoresProtocolErrors(ElementMachine):
    """Ignores a telegram at the wrong moment."""

    def fitted(self):
        rewire(self, ACTIVE, Event.PROTOCOL_ERROR)


@faulty("pdi.telegram-too-long")
class IgnoresFormalErrors(ElementMachine):
    """Ignores a malformed telegram."""

    def fitted(self):
        rewire(self, ACTIVE, Event.FORMAL_ERROR)


@faulty("pdi.forbidden-command-value")
class IgnoresContentErrors(ElementMachine):
    """Ignores a forbidden value."""

    def fitted(self):
        rewire(self, ACTIVE, Event.CONTENT_ERROR)


@faulty("pdi.unknown-message-type")
class ResetsAndCarriesOn(ElementMachine):
    """Sends Msg_Reset_PDI for a formal error, and stays established."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.FORMAL_ERROR, target=S.ESTABLISHED)


@faulty("pdi.forbidden-command-value")
class ConfusesErrorClasses(ElementMachine):
    """Calls a content error a protocol error."""

    def fitted(self):
        wrong = (MsgResetPdi(CloseReason.PROTOCOL_ERROR),)
        rewire(self, ACTIVE, Event.CONTENT_ERROR, effects=wrong)


@faulty("pdi.telegram-too-long")
class IgnoresExcessBytes(ElementPdi):
    """Takes a telegram that is too long, like the eulynx-live decoders."""

    def _decode(self, data):
        kind = self.settings.codec.kind_of(data)
        layouts = self.settings.codec.layouts(self.settings.protocol)
        length = next((each.length for each in layouts if each.payload is kind), None)
        return super()._decode(data[:length])


@faulty("pdi.unknown-sender")
class ObeysAnyInterlocking(ElementPdi):
    """Does not look at the sender of a telegram."""

    def _decode(self, data):
        return replace(super()._decode(data), sender=self.settings.interlocking)


@faulty("pdi.unknown-receiver")
class ObeysAnyReceiver(ElementPdi):
    """Takes a telegram for another receiver as its own."""

    def _decode(self, data):
        return replace(super()._decode(data), receiver=self.name)


@faulty("pdi.wrong-protocol-type")
class IgnoresProtocolType(ElementPdi):
    """Does not look at the protocol type."""

    def _decode(self, data):
        return super()._decode(bytes([self.settings.protocol.code]) + data[1:])


@faulty("pdi.maintenance")
class IgnoresMaintenanceRelease(ElementMachine):
    """Stays established after a release for maintenance."""

    def fitted(self):
        rewire(self, [S.ESTABLISHED], Event.RELEASE_RECEIVED, target=S.ESTABLISHED)


@faulty("pdi.maintenance")
class NeverAvailableAgain(ElementMachine):
    """Becomes ready after a suspension without saying so."""

    def fitted(self):
        rewire(self, [S.SUSPENDED], Event.READY, effects=())


@faulty("pdi.maintenance")
class SkipsMaintenancePause(ElementMachine):
    """Is available again 100 ms after a release for maintenance."""

    def fitted(self):
        self._pause = 0.1


@faulty("pdi.becomes-not-ready")
class HidesThatItIsNotReady(ElementMachine):
    """Stops being ready without Msg_PDI_Not_Available."""

    def fitted(self):
        rewire(self, ACTIVE, Event.NOT_READY, effects=())


@faulty("pdi.readiness-without-link")
class ConnectsWhileNotReady(ElementMachine):
    """Answers the version check although it is not ready."""

    def fitted(self):
        answer = (Action.ANSWER_VERSION,)
        rewire(self, [S.NOT_READY], Event.SAME_VERSION, effects=answer, target=S.READY_FOR_INIT)


@faulty("pdi.version-check-repeated", POINT_BL3)
class KeepsLinkAfterProtocolError(ElementMachine):
    """In Baseline 3, ignores a telegram at the wrong moment instead of ending the link."""

    def fitted(self):
        rewire(self, ACTIVE, Event.PROTOCOL_ERROR)


@faulty("pdi.version-mismatch-disconnects", POINT_BL3)
class KeepsLinkAfterNoMatch(ElementMachine):
    """In Baseline 3, keeps the link after it has refused the version."""

    def fitted(self):
        answer = (Action.ANSWER_VERSION,)
        rewire(self, [S.READY], Event.OTHER_VERSION, effects=answer, target=S.READY)
