"""Modbus RTU: several units that take turns on one line, serial or carried over TCP."""

import asyncio
import os
from collections.abc import Sequence

from pymodbus.framer import FramerRTU
from pymodbus.pdu import ModbusPDU

from gateway.boards.base import BoardError
from gateway.boards.claims import BoardBusy
from gateway.boards.modbus.rtu_replies import ReplyMatcher
from gateway.boards.modbus.unit import DECODER, Unit
from gateway.boards.streams import SerialStream, Stream

_FRAMER = FramerRTU(DECODER)
_SHORTEST_SILENCE = 0.00175  # the standard's gap between frames above 19,200 baud
_SHORTEST_GLANCE = 0.03


class _Line:
    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.units: set[int] = set()
        self.matcher = ReplyMatcher()
        self._turn = asyncio.Lock()
        self._quiet_since = 0.0
        self._answer_times: dict[int, float] = {}
        self._silent: dict[int, int] = {}
        """Units that missed their last request, with the count of noise at that time."""

    def patience(self, unit: int, timeout: float) -> float:
        """How long to wait for a probe. A dead unit gets a glance, so that the others go on."""
        # Noise since then may have been its answer, colliding with another unit's request.
        dead = self._silent.get(unit) == self.matcher.noise and unit not in self.matcher.replying
        if not dead or self.units <= self._silent.keys():
            return timeout
        return min(timeout, max(_SHORTEST_GLANCE, 2 * max(self._answer_times.values(), default=0)))

    async def open(self) -> None:
        async with self._turn:
            if await self.stream.open():
                self.matcher.echoes = None

    async def transact(self, request: ModbusPDU, timeout: float) -> bytes:
        loop, stream, matcher = asyncio.get_running_loop(), self.stream, self.matcher
        frame = _FRAMER.buildFrame(request)
        async with self._turn:
            if stream.character_time:
                silence = max(3.5 * stream.character_time, _SHORTEST_SILENCE)
                await asyncio.sleep(self._quiet_since + silence - loop.time())
            matcher.take(stream.received)
            matcher.noise += len(stream.received)
            stream.received.clear()
            noise = matcher.noise
            stream.send(frame)
            sent = matcher.sent(frame, loop.time())
            both_ways = len(frame) + 8 + request.count // 8
            deadline = loop.time() + timeout + both_ways * stream.character_time
            while sent.reply is None and await stream.wait(deadline):
                matcher.take(stream.received)
            self._quiet_since = loop.time()
            if sent.reply is not None:
                self._silent.pop(request.dev_id, None)
                self._answer_times[request.dev_id] = self._quiet_since - sent.sent_at
                return sent.reply
            self._silent[request.dev_id] = matcher.noise
            garbled = stream.received or matcher.noise > noise
            if not stream.character_time and self._all_silent():
                await stream.hang_up()  # a device server that has restarted says nothing
        where = f"unit {request.dev_id} on {stream.place}"
        if garbled:
            raise BoardError(f"damaged answer from {where}; check baud rate, parity and cable")
        raise BoardError(f"no answer from {where}; check unit number, baud rate and cable")

    def _all_silent(self) -> bool:
        now = asyncio.get_running_loop().time()
        return all(len(self.matcher.unanswered(unit, now)) > 3 for unit in self.units)


_lines: dict[tuple[asyncio.AbstractEventLoop, str], _Line] = {}


class RtuUnit(Unit):
    """Units that name the same port share the stream of the one that started first."""

    def __init__(self, stream: Stream, number: int, timeout: float) -> None:
        super().__init__(number, timeout)
        self._own_stream = stream
        self._line: _Line | None = None

    async def connect(self, probes: Sequence[ModbusPDU]) -> None:
        line = self._line = self._line or self._join()
        await line.open()
        await self._get_in_step(line, probes)

    async def _get_in_step(self, line: _Line, probes: Sequence[ModbusPDU]) -> None:
        """Ends with a read that was surely answered, which also shows whether the line echoes."""
        while True:
            unanswered = line.matcher.unanswered(self.number, asyncio.get_running_loop().time())
            fresh = [probe for probe in probes if probe.function_code not in unanswered]
            # Repeating the newest code keeps the others free to clear the backlog with.
            repeat = [probe for probe in probes if [probe.function_code] == unanswered[-1:]]
            probe = (fresh or repeat or probes)[0]
            probe.dev_id = self.number
            try:
                await line.transact(probe, line.patience(self.number, self._timeout))
            except BoardError:
                answered_an_older_one = self.number in line.matcher.replying
                if fresh or not answered_an_older_one or not self._has_fresh(line, probes):
                    raise
            else:
                return

    def _has_fresh(self, line: _Line, probes: Sequence[ModbusPDU]) -> bool:
        unanswered = line.matcher.unanswered(self.number, asyncio.get_running_loop().time())
        return any(probe.function_code not in unanswered for probe in probes)

    async def _transact(self, request: ModbusPDU) -> bytes:
        assert self._line is not None
        request.dev_id = self.number
        return await self._line.transact(request, self._timeout)

    def _join(self) -> _Line:
        own = self._own_stream
        place = os.path.realpath(own.place) if isinstance(own, SerialStream) else own.place
        loop = asyncio.get_running_loop()
        named = [x for (at, _), x in _lines.items() if at is loop and x.stream.place == own.place]
        line = named[0] if named else _lines.setdefault((loop, place), _Line(own))
        if self.number in line.units:
            raise BoardBusy(f"unit {self.number} on {own.place} is already in use")
        if getattr(line.stream, "settings", None) != getattr(own, "settings", None):
            raise BoardBusy(f"{own.place} is already in use with another baud rate or parity")
        line.units.add(self.number)
        return line

    async def close(self) -> None:
        if (line := self._line) is None:
            return
        line.units.discard(self.number)
        if not line.units:
            for key in [key for key, other in _lines.items() if other is line]:
                del _lines[key]
            await line.stream.close()
        self._line = None
