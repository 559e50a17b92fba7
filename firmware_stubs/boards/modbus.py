"""A virtual Modbus board, as the profile `railrig-virtual` describes it.

pymodbus's own server rounds bit blocks up to 16 and answers for absent units, which would hide
wiring mistakes. So only its messages and framing are used.
"""

from collections.abc import Callable, Mapping

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as registers

from firmware_stubs.boards.terminals import Terminals, Watchdog

WATCHDOG_REGISTER = 0x1000
"""Milliseconds without a request after which every output goes low; 0 is off."""

_DECODER = DecodePDU(is_server=True)
_LONGEST_FRAME = 260


class _Refused(Exception):
    def __init__(self, code: ExcCodes) -> None:
        self.code = code


class ModbusUnit:
    def __init__(self, terminals: Terminals) -> None:
        self.terminals = terminals
        self.watchdog = Watchdog(self._drop_outputs)
        self._functions: Mapping[int, Callable[[ModbusPDU], ModbusPDU]] = {
            1: lambda r: bits.ReadCoilsResponse(bits=_block(terminals.outputs, r)),
            2: lambda r: bits.ReadDiscreteInputsResponse(bits=_block(terminals.inputs, r)),
            3: self._read_register,
            5: self._write_coil,
            6: self._write_register,
            15: self._write_coils,
        }

    def answer(self, request: bytes) -> bytes:
        """Both are a function code and its data."""
        try:
            reply = self._carry_out(request)
        except _Refused as refusal:
            reply = ExceptionResponse(request[0], refusal.code)
        self.watchdog.feed()
        return bytes([reply.function_code]) + _DECODER.encode(reply)

    def _carry_out(self, request: bytes) -> ModbusPDU:
        if (function := self._functions.get(request[0])) is None:
            raise _Refused(ExcCodes.ILLEGAL_FUNCTION)
        try:
            message = _DECODER.decode(request)
            # What does not encode back to itself has a wrong length, count or coil value.
            if _DECODER.encode(message) != request[1:] and not _is_padded(message, request):
                raise ValueError
        except (ModbusIOException, ValueError):
            raise _Refused(ExcCodes.ILLEGAL_VALUE) from None
        return function(message)

    def _write_coil(self, request: ModbusPDU) -> ModbusPDU:
        self._write_coils(request)
        return bits.WriteSingleCoilResponse(address=request.address, bits=request.bits)

    def _write_coils(self, request: ModbusPDU) -> ModbusPDU:
        if request.address + len(request.bits) > len(self.terminals.outputs):
            raise _Refused(ExcCodes.ILLEGAL_ADDRESS)
        self.terminals.set_outputs(dict(enumerate(request.bits, request.address)))
        return bits.WriteMultipleCoilsResponse(address=request.address, count=len(request.bits))

    def _read_register(self, request: ModbusPDU) -> ModbusPDU:
        if (request.address, request.count) != (WATCHDOG_REGISTER, 1):
            raise _Refused(ExcCodes.ILLEGAL_ADDRESS)
        return registers.ReadHoldingRegistersResponse(registers=[round(self.watchdog.time * 1000)])

    def _write_register(self, request: ModbusPDU) -> ModbusPDU:
        if request.address != WATCHDOG_REGISTER:
            raise _Refused(ExcCodes.ILLEGAL_ADDRESS)
        self.watchdog.set(request.registers[0] / 1000)
        return request

    def _drop_outputs(self) -> None:
        self.terminals.set_outputs(dict.fromkeys(range(len(self.terminals.outputs)), False))


def _is_padded(message: ModbusPDU, request: bytes) -> bool:
    """Whether a write of several coils differs only in the spare bits of its last byte."""
    again = _DECODER.encode(message)
    return request[0] == 15 and again[:5] == request[1:6] and len(again) == len(request) - 1


def _block(levels: list[bool], request: ModbusPDU) -> list[bool]:
    if request.address + request.count > len(levels):
        raise _Refused(ExcCodes.ILLEGAL_ADDRESS)
    return levels[request.address : request.address + request.count]


class TcpResponder:
    def __init__(self, units: Mapping[int, ModbusUnit]) -> None:
        self._units = units
        self._framer = FramerSocket(_DECODER)
        self._received = b""

    def __call__(self, received: bytes) -> bytes:
        self._received += received
        replies = b""
        while len(self._received) >= self._framer.MIN_SIZE:
            size = 6 + int.from_bytes(self._received[4:6])
            if any(self._received[2:4]) or not self._framer.MIN_SIZE <= size <= _LONGEST_FRAME:
                self._received = b""
            if len(self._received) < size:
                break
            _, number, transaction, request = self._framer.decode(self._received[:size])
            self._received = self._received[size:]
            absent = bytes([request[0] | 0x80, ExcCodes.GATEWAY_NO_RESPONSE])
            reply = self._units[number].answer(request) if number in self._units else absent
            replies += self._framer.encode(reply, number, transaction)
        return replies


class RtuResponder:
    """Several units on one line. As on a real bus, an absent unit stays silent."""

    def __init__(self, units: Mapping[int, ModbusUnit]) -> None:
        self._units = units
        self._framer = FramerRTU(_DECODER)
        self._received = b""

    def __call__(self, received: bytes) -> bytes:
        self._received += received
        replies = b""
        while frame := self._next_frame():
            if frame[0] in self._units:
                reply = self._units[frame[0]].answer(frame[1:-2])
                replies += self._framer.encode(reply, frame[0], 0)
        self._received = self._received[-_LONGEST_FRAME:]
        return replies

    def _next_frame(self) -> bytes | None:
        # A pty has no silence between frames, so they are found by their length and CRC.
        for start in range(len(self._received) - 3):
            rest = self._received[start : start + _LONGEST_FRAME]
            try:
                size = _DECODER.calculateRtuFrameSize(rest)
            except (IndexError, KeyError):
                continue
            frame = rest[:size]
            if 4 <= size == len(frame) and FramerRTU.check_CRC(
                frame[:-2], int.from_bytes(frame[-2:])
            ):
                self._received = self._received[start + size :]
                return frame
        return None
