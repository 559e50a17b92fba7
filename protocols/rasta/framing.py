"""Finds redundancy-layer PDUs in a stream of bytes."""

from collections.abc import Iterator

from protocols.rasta.pdu import MIN_DATAGRAM_SIZE, Cause, PduError

_LARGEST_PDU = 0xFFFF
_END, _ESC = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESC = b"\xdb\xdc", b"\xdb\xdd"


class LengthFraming:
    """PDUs back to back, as librasta sends them over TCP."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    @staticmethod
    def frame(datagram: bytes) -> bytes:
        return datagram

    def feed(self, data: bytes) -> Iterator[bytes]:
        """After a PduError, the start of the next PDU cannot be found."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 2:
            length = int.from_bytes(buffer[:2], "little")
            if length < MIN_DATAGRAM_SIZE:
                raise PduError(Cause.LENGTH, f"a stream that announces a PDU of {length} bytes")
            if length > len(buffer):
                return
            datagram = bytes(buffer[:length])
            del buffer[:length]
            yield datagram


class SlipFraming:
    """SLIP (RFC 1055). Every frame opens with END, so noise costs no more than the frame it hit."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    @staticmethod
    def frame(datagram: bytes) -> bytes:
        return _END + datagram.replace(_ESC, _ESCAPED_ESC).replace(_END, _ESCAPED_END) + _END

    def feed(self, data: bytes) -> Iterator[bytes]:
        first, *others = data.split(_END)
        self._buffer += first
        for piece in others:
            yield from self._end_frame()
            self._buffer += piece
        if len(self._buffer) > 2 * _LARGEST_PDU:
            yield from self._end_frame()

    def _end_frame(self) -> Iterator[bytes]:
        frame = bytes(self._buffer)
        self._buffer.clear()
        if frame:
            yield frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESC, _ESC)
