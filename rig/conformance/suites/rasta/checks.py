"""PDUs that a receiver must discard without a word."""

from protocols.rasta import Pdu, PduCodec, PduType
from protocols.rasta.md4 import md4_with
from protocols.rasta.pdu import SAFETY_HEADER, disconnection_body
from rig.conformance.peer import Peer
from rig.conformance.suites.rasta import CHECK_CODE, SAFETY_CODE, case, sbb
from rig.conformance.wire import MODULUS
from rig.testing import Trial

_UNUSED_TYPE = 6230


def stranger(rasta_id: int) -> int:
    return rasta_id ^ 0x5A00_0000


def foreign_codec(peer: Peer) -> PduCodec:
    a, b, c, d = peer.codec.md4_iv
    return PduCodec(peer.codec.safety_code, peer.codec.check_code, (a ^ 0x0101_0101, b, c, d))


def send_flipped(peer: Peer, pdu: Pdu, offset: int, why: str) -> None:
    """One bit of the safety-layer PDU is wrong, under a check code that is right."""
    payload = bytearray(peer.codec.encode_safety(pdu))
    payload[offset] ^= 0x01
    peer.send_invalid(pdu, why, lambda number, _: peer.codec.wrap(number, bytes(payload)))


async def _expect_data_discarded(peer: Peer, why: str, **fields: int) -> None:
    peer.send_invalid(peer.build(PduType.Data, peer.question, **fields), why)
    await peer.expect_discarded(f"Data with {why}")


@case("wrong-safety-code", sbb("safety code check"), needs=[SAFETY_CODE])
async def wrong_safety_code(t: Trial, peer: Peer) -> None:
    """Data with one wrong bit at the end of its safety code is discarded."""
    send_flipped(peer, peer.build(PduType.Data, peer.question), -1, "wrong safety code")
    await peer.expect_discarded("Data with a wrong safety code")


@case("altered-heartbeat", sbb("the safety code covers the header"), needs=[SAFETY_CODE])
async def altered_heartbeat(t: Trial, peer: Peer) -> None:
    """A heartbeat whose timestamp was altered on the way is discarded."""
    stamp = (peer.clock + 1) & ~1  # even, so that the altered one is later and still plausible
    send_flipped(peer, peer.build(PduType.HB, ts=stamp), 20, "altered timestamp")
    await peer.expect_discarded("an altered heartbeat")


@case("other-network", sbb("MD4 words are those of the network"), needs=[SAFETY_CODE])
async def other_network(t: Trial, peer: Peer) -> None:
    """Data whose safety code was made with other MD4 words is discarded."""
    pdu = peer.build(PduType.Data, peer.question)
    peer.send_invalid(pdu, "foreign MD4 words", foreign_codec(peer).encode)
    await peer.expect_discarded("Data from another network")


@case("corrupt-disconnection", sbb("safety code check, all types"), needs=[SAFETY_CODE])
async def corrupt_disconnection(t: Trial, peer: Peer) -> None:
    """A DiscReq with a wrong safety code does not end the connection."""
    pdu = peer.build(PduType.DiscReq, disconnection_body(0))
    send_flipped(peer, pdu, -peer.codec.safety_code.size, "wrong safety code")
    await peer.expect_discarded("a corrupt DiscReq")


@case("wrong-check-code", sbb("check code"), needs=[CHECK_CODE])
async def wrong_check_code(t: Trial, peer: Peer) -> None:
    """Data with a wrong check code is discarded."""
    pdu = peer.build(PduType.Data, peer.question)
    datagram = peer.codec.encode(peer.number, pdu)
    peer.put(datagram[:-1] + bytes([datagram[-1] ^ 1]), pdu, "wrong check code")
    await peer.expect_discarded("Data with a wrong check code")


@case("wrong-receiver", sbb("address check"))
async def wrong_receiver(t: Trial, peer: Peer) -> None:
    """Data for another receiver is discarded."""
    await _expect_data_discarded(peer, "a foreign receiver", receiver=stranger(peer.link.remote_id))


@case("wrong-sender", sbb("address check"))
async def wrong_sender(t: Trial, peer: Peer) -> None:
    """Data from another sender is discarded."""
    await _expect_data_discarded(peer, "a foreign sender", sender=stranger(peer.link.local_id))


@case("unknown-type", sbb("type check"))
async def unknown_type(t: Trial, peer: Peer) -> None:
    """A PDU of an unknown type is discarded."""
    peer.send_invalid(peer.build(_UNUSED_TYPE), "unknown type")
    await peer.expect_discarded("a PDU of an unknown type")


@case("wrong-length-field", sbb("length check"))
async def wrong_length_field(t: Trial, peer: Peer) -> None:
    """Data whose length field differs from its size is discarded, though its codes are right."""
    pdu, size = peer.build(PduType.Data, peer.question), peer.codec.safety_code.size
    covered = SAFETY_HEADER.pack(SAFETY_HEADER.size + len(pdu.body) + size + 2, *pdu[:7]) + pdu.body
    payload = covered + md4_with(peer.codec.md4_iv)(covered)[:size]
    peer.send_invalid(pdu, "wrong length", lambda number, _: peer.codec.wrap(number, payload))
    await peer.expect_discarded("Data with a wrong length field")


@case("sequence-far-ahead", sbb("SN range check, 10 x NsendMax"))
async def sequence_far_ahead(t: Trial, peer: Peer) -> None:
    """Data with a sequence number far out of range is discarded, and causes no RetrReq."""
    ahead = 10 * peer.parameters.n_send_max + 10
    await _expect_data_discarded(peer, "an SN far ahead", sn=peer.sn + ahead)


@case("replayed-data", sbb("SN range check"))
async def replayed_data(t: Trial, peer: Peer) -> None:
    """Data that repeats an old sequence number is not delivered again."""
    first = peer.send(PduType.Data, peer.question)
    await peer.expect_answer()
    await _expect_data_discarded(peer, "an old SN", sn=first.sn)


@case("stale-disconnection", sbb("SN range check, DiscReq"))
async def stale_disconnection(t: Trial, peer: Peer) -> None:
    """A DiscReq with an old sequence number does not end the connection."""
    peer.send_invalid(peer.build(PduType.DiscReq, disconnection_body(0), sn=peer.sn - 50), "old SN")
    await peer.expect_discarded("a stale DiscReq")


@case("confirmation-of-unsent", sbb("CS check"))
async def confirmation_of_unsent(t: Trial, peer: Peer) -> None:
    """Data that confirms what was never sent is discarded."""
    await _expect_data_discarded(peer, "a CS never sent", cs=peer.cs + 15)


@case("confirmation-backwards", sbb("CS check"))
async def confirmation_backwards(t: Trial, peer: Peer) -> None:
    """Data whose confirmed sequence number steps back is discarded."""
    await peer.in_step()
    confirmed = peer.send(PduType.HB).cs
    await _expect_data_discarded(peer, "a CS that steps back", cs=(confirmed - 1) % MODULUS)


@case("timestamp-leap", sbb("timestamp check"))
async def timestamp_leap(t: Trial, peer: Peer) -> None:
    """Data whose timestamp leaps ahead by more than Tmax is discarded."""
    leap = peer.parameters.t_max + 100
    await _expect_data_discarded(peer, "a timestamp far ahead", ts=peer.clock + leap)


@case("timestamp-backwards", sbb("timestamp check"))
async def timestamp_backwards(t: Trial, peer: Peer) -> None:
    """Data whose timestamp steps back is discarded."""
    stamp = peer.send(PduType.HB).ts
    await _expect_data_discarded(peer, "a timestamp that steps back", ts=stamp - 100)
