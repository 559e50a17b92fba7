"""Modbus TCP, where a transaction number ties each reply to its request."""

import asyncio
from collections.abc import Sequence

from pymodbus.framer import FramerSocket
from pymodbus.pdu import ModbusPDU

from gateway.boards.base import BoardError
from gateway.boards.modbus.unit import DECODER, Unit
from gateway.boards.streams import Stream

_FRAMER = FramerSocket(DECODER)


class TcpUnit(Unit):
    def __init__(self, stream: Stream, number: int, timeout: float) -> None:
        super().__init__(number, timeout)
        self._stream = stream
        self._transaction = 0

    async def connect(self, probes: Sequence[ModbusPDU]) -> None:
        await self._stream.open()

    async def close(self) -> None:
        await self._stream.close()

    async def _transact(self, request: ModbusPDU) -> bytes:
        stream = self._stream
        self._transaction = _FRAMER.next_transaction_id(self._transaction)
        request.dev_id, request.transaction_id = self.number, self._transaction
        stream.send(_FRAMER.buildFrame(request))
        deadline = asyncio.get_running_loop().time() + self._timeout
        problem = f"no answer from unit {self.number} at {stream.place}"
        while await stream.wait(deadline):
            if any(stream.received[2:4]):
                problem = f"what answers at {stream.place} does not speak Modbus TCP"
                break
            if reply := self._take_reply():
                return reply
        # A new connection is the only sure way past half a frame, or a peer that has restarted.
        await stream.hang_up()
        raise BoardError(problem)

    def _take_reply(self) -> bytes | None:
        received = self._stream.received
        while not any(received[2:4]):
            used, unit, transaction, reply = _FRAMER.decode(bytes(received))
            if not used:
                break
            del received[:used]
            if transaction == self._transaction:
                if unit != self.number:
                    raise BoardError(f"unit {unit} has answered in place of unit {self.number}")
                return reply
        return None
