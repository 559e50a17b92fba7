"""RaSTA stacks that take what they should drop, or stumble over it."""

from gateway.links import Link
from protocols.rasta.connection import FOREIGN, Connection
from protocols.rasta.pdu import SAFETY_HEADER, Cause, Pdu, PduCodec, PduError, PduType, Reason, peek
from protocols.rasta.safety import SafetyLayer
from protocols.rasta.states import Event, State
from protocols.rasta.wrapping import MASK, timestamp
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import CHECK_CODED, CLIENT, FULL_CODED, SERVER

faulty = faulty_on(SERVER, CLIENT)


@faulty("rasta.wrong-safety-code")
class IgnoresSafetyCode(PduCodec):
    """Does not verify the safety code, like librasta."""

    def safety_code_matches(self, payload):
        return True


@faulty("rasta.wrong-safety-code")
class ChecksSafetyCodeOfHeartbeatsOnly(PduCodec):
    """Takes Data with any safety code."""

    def safety_code_matches(self, payload):
        data = int.from_bytes(payload[2:4], "little") == PduType.Data
        return data or super().safety_code_matches(payload)


@faulty("rasta.request-from-other-network", SERVER)
class TakesUnsignedCall(PduCodec):
    """Verifies the safety code of everything but the connection request."""

    def safety_code_matches(self, payload):
        call = int.from_bytes(payload[2:4], "little") == PduType.ConnReq
        return call or super().safety_code_matches(payload)


@faulty("rasta.wrong-safety-code", SERVER, FULL_CODED)
class ComparesHalfTheSafetyCode(PduCodec):
    """Compares only the first half of the safety code."""

    def safety_code_matches(self, payload):
        end, half = len(payload) - self._safety_size, self._safety_size // 2
        return self._md4(payload[:end])[:half] == payload[end : end + half]


@faulty("rasta.wrong-check-code", CHECK_CODED)
class IgnoresCheckCode(PduCodec):
    """Does not verify the redundancy layer's check code."""

    def check_code_matches(self, datagram):
        return True


@faulty("rasta.wrong-sender")
class IgnoresSender(SafetyLayer):
    """Takes PDUs from any sender ID."""

    def check_address(self, pdu):
        super().check_address(pdu._replace(sender=self.remote_id))


@faulty("rasta.wrong-receiver")
class IgnoresReceiver(SafetyLayer):
    """Takes PDUs that are meant for another receiver ID."""

    def check_address(self, pdu):
        super().check_address(pdu._replace(receiver=self.local_id))


@faulty("rasta.unknown-type")
class TakesUnknownTypeAsHeartbeat(PduCodec):
    """Treats an unknown message type as a heartbeat."""

    def decode_safety(self, payload):
        try:
            return super().decode_safety(payload)
        except PduError as error:
            if error.cause is not Cause.TYPE:
                raise
            return Pdu(PduType.HB, *SAFETY_HEADER.unpack_from(payload)[2:])


@faulty("rasta.sequence-far-ahead")
class IgnoresSequenceRange(SafetyLayer):
    """Takes a sequence number that is far out of range for a gap."""

    def check_sequence_range(self, pdu):
        pass


@faulty("rasta.replayed-data")
class TakesReplay(SafetyLayer):
    """Accepts a PDU whose sequence number it has had before."""

    def check_sequence_range(self, pdu):
        if not self.sn_ok(pdu):
            super().check_sequence_range(pdu)

    def sn_ok(self, pdu):
        return (self.sn_r - pdu.sn) & MASK < 100


@faulty("rasta.confirmation-of-unsent")
class IgnoresConfirmedSequence(SafetyLayer):
    """Takes the confirmation of a PDU that it never sent."""

    def check_confirmed_sequence(self, pdu):
        if pdu.type in (PduType.ConnReq, PduType.ConnResp):
            super().check_confirmed_sequence(pdu)


@faulty({SERVER: "rasta.request-with-confirmation", CLIENT: "rasta.response-to-other-request"})
class IgnoresConfirmedSequenceInHandshake(SafetyLayer):
    """Takes a ConnReq or ConnResp with any confirmed sequence number."""

    def check_confirmed_sequence(self, pdu):
        if pdu.type not in (PduType.ConnReq, PduType.ConnResp):
            super().check_confirmed_sequence(pdu)


@faulty("rasta.timestamp-leap")
class IgnoresTimestamp(SafetyLayer):
    """Does not check the sender's timestamp, like librasta and Railway-CCS."""

    def check_timestamp(self, pdu):
        pass


@faulty("rasta.ageing-messages")
class IgnoresConfirmedTimestamp(SafetyLayer):
    """Takes any confirmed timestamp, and so messages of any age."""

    def cts_ok(self, pdu):
        return True

    def supervise_age(self, pdu):
        return super().supervise_age(pdu._replace(cts=timestamp(self.now)))


@faulty("rasta.bad-timestamp-reason", unconfirmed=True)
class CallsBadTimestampATimeout(SafetyLayer):
    """Gives reason 4 for a bad confirmed timestamp in a heartbeat, like librasta."""

    def handle(self, event, pdu=None):
        if event is Event.HB_BAD_CTS and self.state is State.UP:
            self.disconnect(Reason.TIMEOUT, answering=pdu)
        else:
            super().handle(event, pdu)


@faulty("rasta.late-confirmation")
class ComparesWithOwnClock(SafetyLayer):
    """Stores its own clock as the last confirmed timestamp, like the older Railway-CCS."""

    def accept(self, pdu):
        super().accept(pdu)
        if pdu.type == PduType.HB and self.state is State.UP:
            self.cts_r = timestamp(self.now)


@faulty("rasta.sequence-wrap")
class SequenceNumbersDoNotWrap(SafetyLayer):
    """Expects 2^32 after 2^32 - 1, like librasta and Railway-CCS."""

    def accept(self, pdu):
        super().accept(pdu)
        self.sn_r = pdu.sn + 1


@faulty("rasta.timestamp-wrap")
class TimestampsDoNotWrap(SafetyLayer):
    """Drops everything once the peer's clock has wrapped."""

    def check_timestamp(self, pdu):
        if pdu.type in (PduType.HB, PduType.Data) and pdu.ts < self.ts_r:
            raise PduError(Cause.TIMESTAMP, "a timestamp that steps back")
        super().check_timestamp(pdu)


@faulty("rasta.wrong-safety-code")
class DisconnectsOnCorruption(SafetyLayer):
    """Ends the connection on a wrong safety code, instead of dropping the PDU."""

    def reject(self, cause, message, datagram=None):
        super().reject(cause, message, datagram)
        if cause is Cause.SAFETY_CODE and self.state is State.UP:
            self.ti_deadline = self.now


def halting(fatal):
    """A fatal error, which a watchdog ends after ten seconds."""

    def _receive(self, index, source, datagram):
        now = self._loop.time()
        if fatal(datagram):
            self.halted_until = now + 10
        if now >= getattr(self, "halted_until", 0):
            Link._receive(self, index, source, datagram)

    def _put_on_wire(self, index, datagram):
        if self._loop.time() >= getattr(self, "halted_until", 0):
            Link._put_on_wire(self, index, datagram)

    return _receive, _put_on_wire


def has_odd_version(datagram):
    _, pdu = peek(datagram) or (0, Pdu(0, 0, 0, 0))
    return pdu.type in (PduType.ConnReq, PduType.ConnResp) and not pdu.version.isdigit()


@faulty("rasta.wrong-datagram-length", unconfirmed=True)
class HaltsOnWrongLength(Link):
    """Halts when the length field differs from the size of the datagram, like the SBB stack."""

    _receive, _put_on_wire = halting(lambda data: int.from_bytes(data[:2], "little") != len(data))


@faulty("rasta.short-datagram", unconfirmed=True)
class HaltsOnShortDatagram(Link):
    """Halts on a datagram below the least size, like the SBB stack."""

    _receive, _put_on_wire = halting(lambda datagram: len(datagram) < 36)


@faulty("rasta.long-datagram", unconfirmed=True)
class HaltsOnLongDatagram(Link):
    """Halts on a datagram above its greatest size, like the SBB stack."""

    _receive, _put_on_wire = halting(lambda datagram: len(datagram) > 1105)


@faulty("rasta.md4-padding")
class HaltsOnAwkwardLength(Link):
    """Halts when the input of MD4 has 63 bytes modulo 64, like the SBB stack."""

    _receive, _put_on_wire = halting(lambda datagram: (len(datagram) - 16) % 64 == 63)


@faulty("rasta.odd-version", unconfirmed=True)
class HaltsOnOddVersion(Link):
    """Halts on a version that is not four digits, like the SBB stack."""

    _receive, _put_on_wire = halting(has_odd_version)


@faulty("rasta.longest-telegram")
class ReadsShortDatagramsOnly(Connection):
    """Reads at most 1000 bytes, like librasta, so that the longest telegram is lost."""

    def receive(self, datagram, channel, now):
        return FOREIGN if len(datagram) > 1000 else super().receive(datagram, channel, now)
