"""railrig's serial board protocol, as docs/firmware.md lays it out. Numbers are big-endian."""

import struct
from binascii import crc_hqx
from collections.abc import Iterable
from enum import IntEnum, IntFlag
from typing import NamedTuple

VERSION = 1
MAX_CHANNELS = 32
MAX_EDGES_PER_REPLY = 16
CLOCK_MODULUS = 1 << 32
"""The board's clock counts microseconds, and wraps."""
REPLY = 0x80
"""Added to the kind of a request, so that an echo is never taken for an answer."""

HEADER = struct.Struct(">BH")  # kind, sequence number
IDENTITY = struct.Struct(">BBB")  # protocol version, inputs, outputs
ARM = struct.Struct(">HI")  # watchdog time in ms, safe levels
SET = struct.Struct(">II")  # which outputs, their levels
_STATE = struct.Struct(">BIII")  # flags, clock, inputs, outputs
_EDGE = struct.Struct(">II")  # clock, inputs from then on

_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_LONGEST_ON_THE_WIRE = 2 * (HEADER.size + _STATE.size + MAX_EDGES_PER_REPLY * _EDGE.size + 2)


class Kind(IntEnum):
    HELLO = 0x01
    ARM = 0x02
    SET = 0x03
    POLL = 0x04
    REFUSED = 0xFF


class Refusal(IntEnum):
    UNKNOWN_REQUEST = 1
    BAD_VALUE = 2
    NOT_ARMED = 3


class Status(IntFlag):
    ARMED = 0x01
    EDGES_LOST = 0x02
    MORE_EDGES = 0x04
    RESTARTED = 0x08


class Frame(NamedTuple):
    kind: int
    sequence: int
    body: bytes = b""

    def encode(self) -> bytes:
        content = HEADER.pack(self.kind, self.sequence) + self.body
        content += crc_hqx(content, 0xFFFF).to_bytes(2, "big")
        return _FLAG + content.replace(_ESCAPE, b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


class FrameReader:
    """Finds frames in a stream of bytes, whatever noise lies between them."""

    def __init__(self) -> None:
        self.damaged = 0
        self._rest = b""

    def read(self, received: bytes) -> list[Frame]:
        *pieces, rest = (self._rest + received).split(_FLAG)
        self._rest = rest[: _LONGEST_ON_THE_WIRE + 1]
        frames = []
        for piece in filter(None, pieces):
            content = piece.replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", _ESCAPE)
            fits = len(content) >= HEADER.size + 2 and len(piece) <= _LONGEST_ON_THE_WIRE
            if fits and crc_hqx(content, 0xFFFF) == 0:
                kind, sequence = HEADER.unpack_from(content)
                frames.append(Frame(kind, sequence, content[HEADER.size : -2]))
            else:
                self.damaged += 1
        return frames


class State(NamedTuple):
    """The answer to POLL. In `inputs` and `outputs`, bit n is channel n."""

    status: Status
    clock: int
    inputs: int
    outputs: int
    edges: list[tuple[int, int]]

    def encode(self) -> bytes:
        head = _STATE.pack(self.status, self.clock, self.inputs, self.outputs)
        return head + b"".join(_EDGE.pack(*edge) for edge in self.edges)

    @classmethod
    def decode(cls, body: bytes) -> "State":
        """Raises struct.error for a body of the wrong length."""
        status, clock, inputs, outputs = _STATE.unpack_from(body)
        edges = list(_EDGE.iter_unpack(body[_STATE.size :]))
        return cls(Status(status), clock, inputs, outputs, edges)


def to_mask(levels: Iterable[tuple[int, bool]]) -> int:
    return sum(1 << channel for channel, level in levels if level)


def from_mask(mask: int, count: int) -> list[bool]:
    return [bool(mask >> channel & 1) for channel in range(count)]
