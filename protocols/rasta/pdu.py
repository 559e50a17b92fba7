"""The PDUs of both layers, to and from bytes. Nothing here needs a connection."""

import struct
from collections.abc import Iterable
from enum import IntEnum, StrEnum
from typing import NamedTuple, Self

from protocols.rasta.codes import CheckCode, SafetyCode, check_code_with
from protocols.rasta.md4 import STANDARD_MD4_IV, Words, md4_with
from protocols.rasta.parameters import RastaParameters

VERSION = b"0303"
MAX_MESSAGE_SIZE = 1055
"""The longest message that we send; the SBB stack takes no more. Longer ones are accepted."""

REDUNDANCY_HEADER = struct.Struct("<HHI")
SAFETY_HEADER = struct.Struct("<HH6I")
MIN_DATAGRAM_SIZE = REDUNDANCY_HEADER.size + SAFETY_HEADER.size
_CONNECTION_BODY = struct.Struct("<4sH8x")
_DISCONNECTION_BODY = struct.Struct("<HH")


class PduType(IntEnum):
    ConnReq = 6200
    ConnResp = 6201
    RetrReq = 6212
    RetrResp = 6213
    DiscReq = 6216
    HB = 6220
    Data = 6240
    RetrData = 6241


DATA_TYPES = frozenset({PduType.Data, PduType.RetrData})
TIMED_TYPES = DATA_TYPES | {PduType.HB}
_TYPES = {kind.value: kind for kind in PduType}
_BODY_SIZES = {
    PduType.ConnReq: _CONNECTION_BODY.size,
    PduType.ConnResp: _CONNECTION_BODY.size,
    PduType.RetrReq: 0,
    PduType.RetrResp: 0,
    PduType.DiscReq: _DISCONNECTION_BODY.size,
    PduType.HB: 0,
}


class Reason(IntEnum):
    """Why a connection ends, as a DiscReq gives it."""

    USER_REQUEST = 0
    UNEXPECTED_TYPE = 2
    SEQUENCE_ERROR = 3
    TIMEOUT = 4
    SERVICE_NOT_ALLOWED = 5
    VERSION_ERROR = 6
    RETRANSMISSION_FAILED = 7
    PROTOCOL_ERROR = 8


_REASON_TEXTS: dict[int, str] = {
    Reason.USER_REQUEST: "user request",
    Reason.UNEXPECTED_TYPE: "message type not expected in this state",
    Reason.SEQUENCE_ERROR: "wrong sequence number during connection set-up",
    Reason.TIMEOUT: "timeout for incoming messages",
    Reason.SERVICE_NOT_ALLOWED: "service not allowed in this state",
    Reason.VERSION_ERROR: "protocol version not accepted",
    Reason.RETRANSMISSION_FAILED: "retransmission failed",
    Reason.PROTOCOL_ERROR: "protocol sequence error",
}


def describe_reason(reason: int) -> str:
    return f"reason {reason:d} ({_REASON_TEXTS.get(reason, 'not defined')})"


class Cause(StrEnum):
    """Why something that arrived was not accepted."""

    LENGTH = "length"
    CHECK_CODE = "check_code"
    SAFETY_CODE = "safety_code"
    TYPE = "type"
    ADDRESS = "address"
    SOURCE = "source"
    ROLE = "role"
    NO_CONNECTION = "no_connection"
    REDUNDANCY_NUMBER = "redundancy_number"
    SEQUENCE_RANGE = "sequence_range"
    SEQUENCE = "sequence"
    CONFIRMED_SEQUENCE = "confirmed_sequence"
    TIMESTAMP = "timestamp"


class PduError(ValueError):
    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Pdu(NamedTuple):
    """A safety-layer PDU. `type` is a PduType wherever the number is known."""

    type: int
    receiver: int
    sender: int
    sn: int
    cs: int = 0
    ts: int = 0
    cts: int = 0
    body: bytes = b""

    @property
    def type_name(self) -> str:
        return _TYPES[self.type].name if self.type in _TYPES else f"type {self.type}"

    @property
    def messages(self) -> list[bytes]:
        """The application messages; none unless this is Data or RetrData."""
        return split_messages(self.body) if self.type in DATA_TYPES else []

    @property
    def version(self) -> bytes:
        """Of a ConnReq or ConnResp."""
        return self.body[:4]

    @property
    def n_send_max(self) -> int:
        """Of a ConnReq or ConnResp."""
        return int.from_bytes(self.body[4:6], "little")

    @property
    def detail(self) -> int:
        """Of a DiscReq."""
        return int.from_bytes(self.body[:2], "little")

    @property
    def reason(self) -> int:
        """Of a DiscReq."""
        return int.from_bytes(self.body[2:4], "little")


def connection_body(n_send_max: int, version: bytes = VERSION) -> bytes:
    return _CONNECTION_BODY.pack(version, n_send_max)


def disconnection_body(reason: int, detail: int = 0) -> bytes:
    return _DISCONNECTION_BODY.pack(detail, reason)


def data_body(messages: Iterable[bytes]) -> bytes:
    return b"".join([len(message).to_bytes(2, "little") + message for message in messages])


def split_messages(body: bytes) -> list[bytes]:
    messages: list[bytes] = []
    end = 0
    while end < len(body) or not messages:
        start = end + 2
        end = start + int.from_bytes(body[end:start], "little")
        if not start < end <= len(body):
            raise PduError(Cause.LENGTH, f"message lengths that do not fit a {len(body)}-byte body")
        messages.append(body[start:end])
    return messages


class PduCodec:
    """Encodes anything that fits the fields. Decoding is strict and raises PduError."""

    def __init__(
        self,
        safety_code: SafetyCode = SafetyCode.HALF,
        check_code: CheckCode = CheckCode.A,
        md4_iv: Words = STANDARD_MD4_IV,
    ) -> None:
        self.safety_code = SafetyCode(safety_code)
        self.check_code = CheckCode(check_code)
        self.md4_iv = md4_iv
        self._safety_size = self.safety_code.size
        self._check_size = self.check_code.size
        self._md4 = md4_with(md4_iv)
        self._crc = check_code_with(self.check_code)

    @classmethod
    def of(cls, parameters: RastaParameters) -> Self:
        return cls(parameters.safety_code, parameters.check_code, parameters.md4_iv)

    def encode(self, number: int, pdu: Pdu) -> bytes:
        """A whole datagram, with this redundancy sequence number."""
        return self.wrap(number, self.encode_safety(pdu))

    def decode(self, datagram: bytes) -> tuple[int, Pdu]:
        number, payload = self.unwrap(datagram)
        return number, self.decode_safety(payload)

    def wrap(self, number: int, payload: bytes) -> bytes:
        length = REDUNDANCY_HEADER.size + len(payload) + self._check_size
        covered = REDUNDANCY_HEADER.pack(length, 0, number) + payload
        return covered + self._crc(covered) if self._check_size else covered

    def unwrap(self, datagram: bytes) -> tuple[int, bytes]:
        """The redundancy sequence number and the safety-layer PDU."""
        size = len(datagram)
        end = size - self._check_size
        if end < MIN_DATAGRAM_SIZE:
            raise PduError(Cause.LENGTH, f"a datagram of {size} bytes, too short for RaSTA")
        length, _, number = REDUNDANCY_HEADER.unpack_from(datagram)
        if self._check_size and not self.check_code_matches(datagram):
            raise PduError(
                Cause.CHECK_CODE, f"a check code that is wrong for option {self.check_code}"
            )
        if length != size:
            raise PduError(
                Cause.LENGTH, f"a datagram of {size} bytes that gives its length as {length}"
            )
        return number, datagram[REDUNDANCY_HEADER.size : end]

    def check_code_matches(self, datagram: bytes) -> bool:
        end = len(datagram) - self._check_size
        return self._crc(datagram[:end]) == datagram[end:]

    def encode_safety(self, pdu: Pdu) -> bytes:
        kind, receiver, sender, sn, cs, ts, cts, body = pdu
        length = SAFETY_HEADER.size + len(body) + self._safety_size
        covered = SAFETY_HEADER.pack(length, kind, receiver, sender, sn, cs, ts, cts) + body
        return covered + self._md4(covered)[: self._safety_size] if self._safety_size else covered

    def decode_safety(self, payload: bytes) -> Pdu:
        size = len(payload)
        end = size - self._safety_size
        if end < SAFETY_HEADER.size:
            raise PduError(
                Cause.LENGTH,
                f"a PDU of {size} bytes, with no room for safety code {self.safety_code}",
            )
        if self._safety_size and not self.safety_code_matches(payload):
            raise PduError(
                Cause.SAFETY_CODE,
                f"a safety code that is wrong for option {self.safety_code} and these MD4 words",
            )
        length, code, receiver, sender, sn, cs, ts, cts = SAFETY_HEADER.unpack_from(payload)
        kind = _TYPES.get(code)
        if kind is None:
            raise PduError(Cause.TYPE, f"the unknown message type {code}")
        if length != size:
            raise PduError(Cause.LENGTH, f"a PDU of {size} bytes that gives its length as {length}")
        body = payload[SAFETY_HEADER.size : end]
        check_body(kind, body)
        return Pdu(kind, receiver, sender, sn, cs, ts, cts, body)

    def safety_code_matches(self, payload: bytes) -> bool:
        end = len(payload) - self._safety_size
        return self._md4(payload[:end])[: self._safety_size] == payload[end:]


def check_body(kind: PduType, body: bytes) -> None:
    expected = _BODY_SIZES.get(kind)
    if expected is None:
        split_messages(body)
    elif len(body) != expected:
        raise PduError(
            Cause.LENGTH, f"{kind.name} with a body of {len(body)} bytes instead of {expected}"
        )


def peek(datagram: bytes) -> tuple[int, Pdu] | None:
    """The redundancy number and header, unchecked. The body runs on into both codes."""
    if len(datagram) < MIN_DATAGRAM_SIZE:
        return None
    _, _, number = REDUNDANCY_HEADER.unpack_from(datagram)
    _, code, receiver, sender, sn, cs, ts, cts = SAFETY_HEADER.unpack_from(
        datagram, REDUNDANCY_HEADER.size
    )
    rest = datagram[MIN_DATAGRAM_SIZE:]
    return number, Pdu(_TYPES.get(code, code), receiver, sender, sn, cs, ts, cts, rest)
