"""Puts TCP segments in order and cuts RaSTA PDUs out of them."""

import re
import struct
from collections import OrderedDict

from rig.capture.records import Datagram
from rig.capture.shape import LENGTHS, UP_TO_IDS, ahead, pdu_size

MOST_STREAMS = 8192

_HEADER = struct.Struct(">2s2sIIBB")
_SYN, _ACK = 0x02, 0x10
# The reserved field, and after six more bytes one of the eight message types.
_PDU_START = re.compile(rb"\x00\x00(?=.{6}[\x38\x39\x44\x45\x48\x4c\x60\x61]\x18)", re.DOTALL)
_WINDOW = 2**24
_MOST_EARLY_SEGMENTS, _LONGEST_WAIT = 256, 3.0
_MOST_HELD_BYTES = 16 * 2**20
_COST_OF_A_SEGMENT = 200


class TcpStreams:
    def __init__(self) -> None:
        self._streams: OrderedDict[bytes, _Stream] = OrderedDict()
        self._held = 0

    def segment(
        self, frame: int, time: float, addresses: bytes, segment: bytes, size: int
    ) -> list[Datagram]:
        source, destination, sequence, acknowledged, words, flags = _HEADER.unpack_from(segment)
        head, half = (words >> 4) * 4, len(addresses) // 2
        found: list[Datagram] = []
        back = self._streams.get(addresses[half:] + addresses[:half] + destination + source + b"T")
        if back and back.early and flags & _ACK:
            self._held -= back.held
            back.acknowledged(acknowledged, found)
            self._held += back.held
        if size <= head and not flags & _SYN:
            return found
        flow = addresses + source + destination + b"T"
        stream = self._stream(flow, sequence + bool(flags & _SYN), bool(flags & _SYN), found)
        if size > head and not flags & _SYN:
            self._held -= stream.held
            stream.add(sequence, (frame, time, flow, segment[head:], size - head), found)
            self._held += stream.held
        while len(self._streams) > MOST_STREAMS or self._held > _MOST_HELD_BYTES:
            self._drop(next(iter(self._streams)), found)
        return found

    def finish(self) -> list[Datagram]:
        found: list[Datagram] = []
        for flow in list(self._streams):
            self._drop(flow, found)
        return sorted(found, key=lambda datagram: datagram[0])

    def _stream(self, flow: bytes, sequence: int, opens: bool, found: list[Datagram]) -> "_Stream":
        if stream := self._streams.get(flow):
            restarts = opens and sequence != stream.first
            if not restarts and abs(ahead(sequence, stream.expected)) < _WINDOW:
                self._streams.move_to_end(flow)
                return stream
            self._drop(flow, found)
        stream = self._streams[flow] = _Stream(sequence)
        return stream

    def _drop(self, flow: bytes, found: list[Datagram]) -> None:
        stream = self._streams.pop(flow)
        self._held -= stream.held
        while stream.early:
            stream.skip_hole(found)


class _Stream:
    """One direction of a TCP connection, which may or may not carry RaSTA."""

    __slots__ = ("_buffer", "_early_bytes", "_in_step", "early", "expected", "first")

    def __init__(self, first: int) -> None:
        self.first = self.expected = first
        self.early: list[tuple[int, Datagram]] = []
        self._early_bytes = 0
        self._buffer = b""
        self._in_step = False

    @property
    def held(self) -> int:
        return self._early_bytes + len(self._buffer)

    def add(self, sequence: int, segment: Datagram, found: list[Datagram]) -> None:
        if ahead(sequence, self.expected) <= 0:
            self._append(sequence, segment, found)
            self._catch_up(found, arrival=segment)
            return
        self.early.append((sequence, segment))
        self.early.sort(key=lambda each: ahead(each[0], self.expected))
        self._early_bytes += len(segment[3]) + _COST_OF_A_SEGMENT
        waited = segment[1] - self.early[0][1][1]
        if len(self.early) > _MOST_EARLY_SEGMENTS or waited > _LONGEST_WAIT:
            self.skip_hole(found)

    def acknowledged(self, sequence: int, found: list[Datagram]) -> None:
        """What the receiver has will not be sent again, so a hole there is the capture's."""
        while self.early and ahead(sequence, self.early[0][0]) >= 0:
            self.skip_hole(found)

    def skip_hole(self, found: list[Datagram]) -> None:
        self.expected, self._buffer, self._in_step = self.early[0][0], b"", False
        self._catch_up(found)

    def _catch_up(self, found: list[Datagram], arrival: Datagram | None = None) -> None:
        while self.early and ahead(self.early[0][0], self.expected) <= 0:
            sequence, segment = self.early.pop(0)
            self._early_bytes -= len(segment[3]) + _COST_OF_A_SEGMENT
            # What waited for a repeated segment reaches the receiver only now.
            frame, time, *_ = arrival or segment
            self._append(sequence, (frame, time, *segment[2:]), found)

    def _append(self, sequence: int, segment: Datagram, found: list[Datagram]) -> None:
        frame, time, flow, data, size = segment
        repeated = ahead(self.expected, sequence)
        if repeated >= size:
            return
        self.expected = sequence + size
        self._buffer += data[repeated:]
        found += [(frame, time, flow, pdu, len(pdu)) for pdu in self._whole_pdus()]
        if len(data) < size:  # cut by the snap length
            if len(self._buffer) >= UP_TO_IDS:
                found.append((frame, time, flow, self._buffer, pdu_size(self._buffer)))
            self._buffer, self._in_step = b"", False

    def _whole_pdus(self) -> list[bytes]:
        buffer, start, pdus = self._buffer, 0, []
        while len(buffer) - start >= LENGTHS.size:
            if self._in_step and (size := pdu_size(buffer, start)):
                if start + size > len(buffer):
                    break
                pdus.append(buffer[start : start + size])
                start += size
                continue
            resumes = _next_pdu(buffer, start)
            if self._in_step:
                pdus.append(buffer[start:resumes])  # damaged, which the analysis will report
            self._in_step = resumes is not None
            start = len(buffer) - LENGTHS.size + 1 if resumes is None else resumes
        self._buffer = buffer[start:]
        return pdus


def _next_pdu(buffer: bytes, start: int) -> int | None:
    place = start + 2
    while match := _PDU_START.search(buffer, place):
        if pdu_size(buffer, match.start() - 2):
            return match.start() - 2
        place = match.start() + 1
    return None
