"""pcapng blocks that hold a datagram in made-up Ethernet, IP and UDP headers.

Packed by hand: scapy builds a few thousand packets a second, and a large bench sends more.
"""

import functools
import ipaddress
import struct

from gateway.links.channel import Address

_ETHERNET = 1
_UDP = 17
_MAX_PAYLOAD = 65_000


def _block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


def _options(code: int, text: str) -> bytes:
    value = text.encode()
    return struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4) + bytes(4)


def file_header() -> bytes:
    section = struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1) + _options(4, "railrig")
    return _block(0x0A0D0D0A, section) + _block(1, struct.pack("<HHI", _ETHERNET, 0, 0))


def packet_block(
    time: float, source: Address, destination: Address, payload: bytes, comment: str = ""
) -> bytes:
    payload = payload[:_MAX_PAYLOAD]
    frame = _headers(source, destination, len(payload)) + payload
    high, low = divmod(round(time * 1e6), 2**32)
    body = struct.pack("<5I", 0, high, low, len(frame), len(frame)) + frame
    if comment:
        body += bytes(-len(body) % 4) + _options(1, comment)
    return _block(6, body)


@functools.lru_cache(maxsize=4096)
def _headers(source: Address, destination: Address, size: int) -> bytes:
    sender, receiver = _packed(source[0]), _packed(destination[0])
    udp = struct.pack(">4H", source[1], destination[1], 8 + size, 0)
    if len(sender) == len(receiver) == 4:
        header = struct.pack(">BBH4xBB2x", 0x45, 0, 28 + size, 64, _UDP) + sender + receiver
        checksum = 0xFFFF - (sum(struct.unpack(">10H", header)) % 0xFFFF or 0xFFFF)
        return bytes(12) + b"\x08\x00" + header[:10] + checksum.to_bytes(2) + header[12:] + udp
    header = struct.pack(">IHBB", 6 << 28, 8 + size, _UDP, 64)
    return (
        bytes(12) + b"\x86\xdd" + header + sender.rjust(16, b"\0") + receiver.rjust(16, b"\0") + udp
    )


def _packed(host: str) -> bytes:
    try:
        return ipaddress.ip_address(host).packed
    except ValueError:
        return bytes(4)
