"""Reads a datagram whose code options are unknown, or whose codes are wrong."""

from typing import NamedTuple

from protocols.rasta.codes import CheckCode, SafetyCode
from protocols.rasta.md4 import STANDARD_MD4_IV, Words
from protocols.rasta.pdu import (
    MIN_DATAGRAM_SIZE,
    REDUNDANCY_HEADER,
    SAFETY_HEADER,
    Cause,
    Pdu,
    PduCodec,
    PduError,
    PduType,
    check_body,
    peek,
)


class Dissection(NamedTuple):
    number: int
    """The redundancy sequence number."""
    pdu: Pdu
    check_code: CheckCode
    """Where no option matches, the first that has the right size."""
    check_code_ok: bool
    safety_code: SafetyCode
    safety_code_ok: bool


def dissect(
    datagram: bytes,
    md4_iv: Words = STANDARD_MD4_IV,
    *,
    safety_code: SafetyCode | None = None,
    check_code: CheckCode | None = None,
) -> Dissection:
    """Infer the options that are not given. PduError means that it is not shaped like RaSTA."""
    peeked = peek(datagram)
    if peeked is None:
        raise PduError(Cause.LENGTH, f"{len(datagram)} bytes are too few for a RaSTA PDU")
    number, header = peeked
    start = REDUNDANCY_HEADER.size
    end = start + int.from_bytes(datagram[start : start + 2], "little")
    checks = [
        option
        for option in ([check_code] if check_code else CheckCode)
        if option.size == len(datagram) - end
    ]
    length = int.from_bytes(datagram[:2], "little")
    if length != len(datagram) or end < MIN_DATAGRAM_SIZE or not checks:
        raise PduError(Cause.LENGTH, f"the length fields do not fit {len(datagram)} bytes")
    if not isinstance(header.type, PduType):
        raise PduError(Cause.TYPE, f"message type {header.type} is unknown")

    payload = datagram[start:end]
    bodies = _possible_bodies(header.type, payload, safety_code)
    good_checks = [c for c in checks if PduCodec(check_code=c).check_code_matches(datagram)]
    good_safety = [s for s in bodies if PduCodec(s, md4_iv=md4_iv).safety_code_matches(payload)]
    safety = (good_safety or list(bodies))[0]
    return Dissection(
        number,
        header._replace(body=bodies[safety]),
        (good_checks or checks)[0],
        bool(good_checks),
        safety,
        bool(good_safety),
    )


def _possible_bodies(
    kind: PduType, payload: bytes, given: SafetyCode | None
) -> dict[SafetyCode, bytes]:
    """Longest code first, since a code can by chance look like one more packed message."""
    bodies = {}
    for option in [given] if given else reversed(SafetyCode):
        end = len(payload) - option.size
        if end >= SAFETY_HEADER.size:
            try:
                check_body(kind, payload[SAFETY_HEADER.size : end])
            except PduError:
                continue
            bodies[option] = payload[SAFETY_HEADER.size : end]
    if not bodies:
        raise PduError(Cause.LENGTH, f"{len(payload)} bytes do not fit this {kind.name}")
    return bodies
