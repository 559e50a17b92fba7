"""From captured frames to the payloads of UDP datagrams, and to PDUs cut out of TCP streams."""

import ipaddress
import struct
from collections import Counter
from collections.abc import Iterable, Iterator

from rig.capture.records import NO_FRAME, Datagram, Record
from rig.capture.streams import TcpStreams

ETHERNET = 1
TCP, UDP = 6, 17

_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
# Link type: where the EtherType is, and where the header ends. 113 and 276 are Linux cooked.
_TYPED_LINKS = {ETHERNET: (12, 14), 113: (14, 16), 276: (0, 20)}
# Link type: where IP starts. BSD loopback, then the numbers that raw IP goes by.
_IP_LINKS = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}
_IPV6_OPTIONS, _IPV6_FRAGMENT = (0, 43, 60), 44
_MOST_FRAGMENTED, _MOST_FRAGMENTS = 64, 16

# Ethernet, IPv4 without options and UDP in one step: nearly every frame is that.
_PLAIN = struct.Struct(">12xHB5xHxB2x12sH2x")
_UDP = struct.Struct(">4sH2x")
_IPV4 = struct.Struct(">BxH2sHxB2x8s")
_IPV6 = struct.Struct(">4xHBx32s")


class Network:
    def __init__(self) -> None:
        self.frames = 0
        self.start = 0.0
        """Seconds since 1970 at the first frame. All other times count from there."""
        self.last_time = 0.0
        self.unknown_links: Counter[int] = Counter()
        self.cut_in_headers = 0
        self._tcp = TcpStreams()
        self._fragments: dict[bytes, dict[int, tuple[bytes, bool]]] = {}

    def datagrams(self, records: Iterable[Record]) -> Iterator[Datagram]:
        plain, frame, start = _PLAIN.unpack_from, 0, 0.0
        for time, link_type, data, wire in records:
            if not frame:
                self.start = start = time
            self.last_time = time = time - start
            if link_type == NO_FRAME:
                yield frame, time, b"", b"", 0
                continue
            self.frames = frame = frame + 1
            if link_type == ETHERNET and len(data) == wire >= 42:
                ether_type, version, fragment, protocol, flow, length = plain(data)
                is_ipv4 = ether_type == 0x0800 and version == 0x45
                if is_ipv4 and protocol == UDP and not fragment & 0x3FFF:
                    yield frame, time, flow, data[42 : 34 + length], length - 8
                    continue
            try:
                found = self._unwrap(frame, time, link_type, data, wire)
            except (struct.error, IndexError):
                self.cut_in_headers += len(data) < wire
            else:
                yield from found
        yield from self._tcp.finish()

    def _unwrap(
        self, frame: int, time: float, link_type: int, data: bytes, wire: int
    ) -> list[Datagram]:
        start = self._ip_start(link_type, data)
        if start is None or (version := data[start] >> 4) not in (4, 6):
            return []
        read = self._ipv4 if version == 4 else self._ipv6
        protocol, addresses, segment, size = read(data, start, wire)
        if protocol == UDP:
            ports, length = _UDP.unpack_from(segment)
            return [(frame, time, addresses + ports, segment[8:length], length - 8)]
        if protocol == TCP:
            return self._tcp.segment(frame, time, addresses, segment, size)
        return []

    def _ip_start(self, link_type: int, data: bytes) -> int | None:
        if link_type in _IP_LINKS:
            return _IP_LINKS[link_type]
        if link_type not in _TYPED_LINKS:
            self.unknown_links[link_type] += 1
            return None
        place, start = _TYPED_LINKS[link_type]
        while (ether_type := data[place : place + 2]) in _VLAN_TYPES:
            place, start = start + 2, start + 4
        return start if ether_type in _IP_TYPES or len(ether_type) < 2 else None

    def _ipv4(self, data: bytes, start: int, wire: int) -> tuple[int, bytes, bytes, int]:
        first, total, identity, fragment, protocol, addresses = _IPV4.unpack_from(data, start)
        head = (first & 15) * 4
        total = total or wire - start  # Segmentation offload leaves the length at zero.
        segment = data[start + head : start + total]
        if fragment & 0x3FFF:
            offset, more = (fragment & 0x1FFF) * 8, bool(fragment & 0x2000)
            segment = self._join(addresses + identity, offset, more, segment)
            return protocol if segment else 0, addresses, segment, len(segment)
        return protocol, addresses, segment, total - head

    def _ipv6(self, data: bytes, start: int, wire: int) -> tuple[int, bytes, bytes, int]:
        length, protocol, addresses = _IPV6.unpack_from(data, start)
        start += _IPV6.size
        end = start + length if length else wire
        while protocol in _IPV6_OPTIONS:
            protocol, start = data[start], start + 8 + data[start + 1] * 8
        if protocol == _IPV6_FRAGMENT:
            protocol, fragment, identity = struct.unpack_from(">BxH4s", data, start)
            piece = data[start + 8 : end]
            segment = self._join(addresses + identity, fragment & ~7, bool(fragment & 1), piece)
            return protocol if segment else 0, addresses, segment, len(segment)
        return protocol, addresses, data[start:end], end - start

    def _join(self, packet: bytes, offset: int, more: bool, piece: bytes) -> bytes:
        """The whole IP payload once its last missing fragment is here, and until then nothing."""
        pieces = self._fragments.setdefault(packet, {})
        if len(pieces) < _MOST_FRAGMENTS:
            pieces[offset] = piece, more
        if len(self._fragments) > _MOST_FRAGMENTED:
            del self._fragments[next(iter(self._fragments))]
        whole, more = b"", True
        while more:
            piece, more = pieces.get(len(whole), (b"", False))
            if not piece:
                return b""
            whole += piece
        self._fragments.pop(packet, None)
        return whole


def is_tcp(flow: bytes) -> bool:
    return len(flow) % 2 == 1


def flow_name(flow: bytes) -> str:
    """As in "UDP 10.0.0.1:9998 to 10.0.0.2:8888"."""
    size = (len(flow) - 4) // 2
    ports = struct.unpack_from(">HH", flow, 2 * size)
    hosts = (ipaddress.ip_address(flow[place : place + size]) for place in (0, size))
    source, destination = (
        f"{host}:{port}" if size == 4 else f"[{host}]:{port}"
        for host, port in zip(hosts, ports, strict=True)
    )
    return f"{'TCP' if is_tcp(flow) else 'UDP'} {source} to {destination}"
