"""Tells RaSTA from other traffic by its two length fields and its message type."""

import struct

from protocols.rasta import PduType

HEADERS = 36
"""Bytes of the two headers; the body starts here."""
UP_TO_IDS = 20
LENGTHS = struct.Struct("<H6xHH")

CONN_REQ, CONN_RESP, RETR_REQ, RETR_RESP, DISC_REQ, HB, DATA, RETR_DATA = map(int, PduType)
BODY_SIZES = {CONN_REQ: 14, CONN_RESP: 14, RETR_REQ: 0, RETR_RESP: 0, DISC_REQ: 4, HB: 0}

_MASK, _SIGN = 2**32 - 1, 2**31


def pdu_size(data: bytes | bytearray, start: int = 0) -> int:
    """The size of the PDU that starts here, or 0 if these bytes are not shaped like one."""
    if len(data) < start + LENGTHS.size:
        return 0
    size: int
    size, safety_size, kind = LENGTHS.unpack_from(data, start)
    if size - 8 - safety_size not in (0, 2, 4):
        return 0
    if kind in BODY_SIZES:
        return size if safety_size - 28 - BODY_SIZES[kind] in (0, 8, 16) else 0
    return size if kind in (DATA, RETR_DATA) and safety_size > 28 else 0


def ahead(number: int, of: int) -> int:
    """How far a sequence number or timestamp is ahead of another; negative if it is behind."""
    return ((number - of + _SIGN) & _MASK) - _SIGN
