"""Reads pcapng.

scapy's reader is not used here: it keeps the interfaces of one section for the next, ignores
time offsets, reads a block of any claimed size into memory, and ends a cut file without a word.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from rig.capture.records import CutShort, Damaged, Record, refuse_oversize

MAGIC = b"\x0a\x0d\x0d\x0a"

_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
_LARGEST_BLOCK = 16 * 2**20
_MOST_INTERFACES = 65_536


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset: int


def read_pcapng(stream: BinaryIO) -> Iterator[Record]:
    try:
        yield from _records(stream)
    except struct.error:
        raise Damaged("a block is too short for its type") from None
    except IndexError:
        raise Damaged("a packet names an interface that the file does not describe") from None


def _records(stream: BinaryIO) -> Iterator[Record]:
    read = stream.read
    order, time = "<", 0.0
    block_head, packet_head = _heads(order)
    interfaces: list[_Interface] = []
    while head := read(12):
        if len(head) < 12:
            raise CutShort
        kind, size, index = block_head.unpack(head)
        if kind == _SECTION:
            if head[8:] not in _BYTE_ORDERS:
                raise Damaged("a section has no byte-order mark")
            order, interfaces = _BYTE_ORDERS[head[8:]], []
            block_head, packet_head = _heads(order)
            kind, size, index = block_head.unpack(head)
        if size % 4 or not 12 <= size <= _LARGEST_BLOCK:
            refuse_oversize(size, _LARGEST_BLOCK)
            raise Damaged(f"a block claims the impossible length {size}")
        rest = read(size - 12)
        if len(rest) < size - 12:
            raise CutShort
        if rest and rest[-4:] != head[4:8]:
            raise Damaged("the two lengths of a block differ")
        if kind in (_PACKET, _OLD_PACKET):
            if kind == _OLD_PACKET:
                (index,) = struct.unpack_from(order + "H", head, 8)
            high, low, captured, wire = packet_head.unpack_from(rest)
            if captured > size - 32:
                raise Damaged("a packet is longer than its block")
            link_type, ticks_per_second, offset = interfaces[index]
            time = (high << 32 | low) / ticks_per_second + offset
            yield time, link_type, rest[16 : 16 + captured], wire
        elif kind == _SIMPLE_PACKET:
            # It has neither time nor interface; the word read as the index is its length.
            yield time, interfaces[0].link_type, rest[:-4][:index], index
        elif kind == _INTERFACE and len(interfaces) < _MOST_INTERFACES:
            interfaces.append(_interface(head[8:] + rest[:-4], order))


def _heads(order: str) -> tuple[struct.Struct, struct.Struct]:
    return struct.Struct(order + "III"), struct.Struct(order + "IIII")


def _interface(body: bytes, order: str) -> _Interface:
    (link_type,) = struct.unpack_from(order + "H6x", body)
    ticks_per_second, offset, place = 10**6, 0, 8
    while place + 4 <= len(body):
        code, length = struct.unpack_from(order + "HH", body, place)
        if code == _RESOLUTION:
            (exponent,) = struct.unpack_from("B", body, place + 4)
            ticks_per_second = (2 if exponent & 0x80 else 10) ** (exponent & 0x7F)
        elif code == _OFFSET:
            (offset,) = struct.unpack_from(order + "q", body, place + 4)
        place += 4 + length + -length % 4
    return _Interface(link_type, ticks_per_second, offset)
