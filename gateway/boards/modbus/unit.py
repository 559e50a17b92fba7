"""One Modbus unit, whose every reply is checked against the request."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from pymodbus.pdu import DecodePDU, ModbusPDU

from gateway.boards.base import BoardError

DECODER = DecodePDU(is_server=False)
EXCEPTION_FLAG = 0x80

_READS = {1: "coils", 2: "discrete inputs"}
_WRITES = {5: "coil", 6: "register", 15: "coils"}
_EXCEPTIONS = {
    1: "it does not support this function",
    2: "it has no such address; check the profile",
    3: "it does not accept this value or count",
    4: "it has failed, or its watchdog has fired",
    5: "it needs more time",
    6: "it is busy",
    8: "its memory has a parity error",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway; check the unit number",
}


class Refused(BoardError):
    """The unit has answered with an exception."""


class Unit(ABC):
    def __init__(self, number: int, timeout: float) -> None:
        self.number = number
        self._timeout = timeout

    @abstractmethod
    async def connect(self, probes: Sequence[ModbusPDU]) -> None:
        """`probes` are harmless reads, each with a function code of its own."""

    @abstractmethod
    async def _transact(self, request: ModbusPDU) -> bytes:
        """The function code and the data of the reply to this very request."""

    @abstractmethod
    async def close(self) -> None: ...

    async def read_bits(self, request: ModbusPDU) -> list[bool]:
        reply = await self._answer(request)
        size = (request.count + 7) // 8
        if len(reply) != 2 + size or reply[1] != size:
            raise BoardError(f"the reply to {_describe(request)} has the wrong length")
        return list(DECODER.decode(reply).bits[: request.count])

    async def write(self, request: ModbusPDU) -> None:
        reply = await self._answer(request)
        # Every confirmation repeats the address, and then the value or the count.
        if reply[1:] != DECODER.encode(request)[:4]:
            raise BoardError(f"{_describe(request)} was confirmed with another address or value")

    async def _answer(self, request: ModbusPDU) -> bytes:
        reply = await self._transact(request)
        if len(reply) == 2 and reply[0] == request.function_code | EXCEPTION_FLAG:
            meaning = _EXCEPTIONS.get(reply[1], "it gives a reason that Modbus does not define")
            raise Refused(
                f"unit {self.number} refuses {_describe(request)}: {meaning} (exception {reply[1]})"
            )
        if reply[0] != request.function_code:
            raise BoardError(f"the reply to {_describe(request)} is for another function")
        return reply


def _describe(request: ModbusPDU) -> str:
    code, first = request.function_code, request.address
    if code in _READS:
        return f"reading {_READS[code]} {first} to {first + request.count - 1}"
    return f"writing {_WRITES[code]} {'from ' if code == 15 else ''}{first}"
