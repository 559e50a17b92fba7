"""The host's side of railrig's serial board protocol."""

import asyncio
import struct
from collections.abc import Mapping, Sequence

from gateway.boards.base import BoardError
from gateway.boards.driver import Driver, Reading
from gateway.boards.streams import Stream
from protocols import serial_board as wire
from protocols.serial_board import Frame, FrameReader, Kind, Refusal, State, Status
from protocols.signals import Level

_BOOT_TIME = 2.5  # opening the port resets an Arduino, whose boot loader then runs first
_CLOCK_TOLERANCE = 0.01  # a ceramic resonator is within 0.5 %
_LONGEST_EXCHANGE_IN_BYTES = 160
_DISARMED = "its watchdog has fired, or it has restarted"


class SerialDriver(Driver):
    sees_every_edge = True
    watchdog_knows_safe_levels = True

    def __init__(
        self, stream: Stream, inputs: int, outputs: int, timeout: float, watchdog: float
    ) -> None:
        self.watchdog = watchdog
        self._watchdog_ms = round(watchdog * 1000)
        self._stream = stream
        self._inputs, self._outputs = inputs, outputs
        self._timeout = timeout + _LONGEST_EXCHANGE_IN_BYTES * stream.character_time
        self._reader = FrameReader()
        self._sequence = 0
        self._armed = False
        self._clock = BoardClock()

    async def connect(self) -> None:
        loop = asyncio.get_running_loop()
        booted = loop.time() + _BOOT_TIME if await self._stream.open() else 0.0
        self._armed = False
        self._clock = BoardClock()
        while True:
            try:
                identity = await self._ask(Kind.HELLO)
                break
            except BoardError:
                if loop.time() >= booted or await self._stream.open():
                    raise
                await asyncio.sleep(0.05)
        if len(identity) != wire.IDENTITY.size or identity[0] != wire.VERSION:
            version = identity[0] if identity else "unknown"
            raise BoardError(f"it speaks protocol version {version}, and railrig {wire.VERSION}")
        _, inputs, outputs = wire.IDENTITY.unpack(identity)
        if inputs < self._inputs or outputs < self._outputs:
            raise BoardError(f"it has only {inputs} inputs and {outputs} outputs")

    async def take_over(self, safe: Sequence[bool]) -> None:
        await self.change_safe_levels(safe)
        await self.write(dict(enumerate(safe)), {})

    async def change_safe_levels(self, safe: Sequence[bool]) -> None:
        await self._ask(Kind.ARM, wire.ARM.pack(self._watchdog_ms, wire.to_mask(enumerate(safe))))
        self._armed = True

    async def write(self, levels: Mapping[int, bool], idle: Mapping[int, bool]) -> None:
        which = wire.to_mask((channel, True) for channel in levels)
        await self._ask(Kind.SET, wire.SET.pack(which, wire.to_mask(levels.items())))

    async def read(self, with_outputs: bool) -> Reading:
        loop = asyncio.get_running_loop()
        asked = loop.time()
        try:
            state = State.decode(await self._ask(Kind.POLL, bytes([self._armed])))
        except struct.error:
            raise BoardError("its answer has the wrong length") from None
        if Status.RESTARTED in state.status:
            raise BoardError("it has restarted")
        if self._armed and Status.ARMED not in state.status:
            raise BoardError(_DISARMED)
        now = self._clock.align(state.clock, asked, loop.time())
        samples: list[tuple[float, Sequence[Level]]] = [
            (self._clock.time_of(clock), wire.from_mask(inputs, self._inputs))
            for clock, inputs in state.edges
        ]
        if Status.EDGES_LOST in state.status:
            samples = [(now, [None] * self._inputs)]
        more = Status.MORE_EDGES in state.status and bool(state.edges)
        if not more:
            samples.append((now, wire.from_mask(state.inputs, self._inputs)))
        self._clock.floor = samples[-1][0]
        return Reading(samples, samples[-1][0], wire.from_mask(state.outputs, self._outputs), more)

    async def hand_back(self) -> None:
        """Nothing to do: the watchdog runs out, and holds the safe levels."""

    async def close(self) -> None:
        await self._stream.close()

    async def _ask(self, kind: Kind, body: bytes = b"") -> bytes:
        stream = self._stream
        self._sequence = (self._sequence + 1) & 0xFFFF
        damaged = self._reader.damaged
        stream.send(Frame(kind, self._sequence, body).encode())
        deadline = asyncio.get_running_loop().time() + self._timeout
        while await stream.wait(deadline):
            frames = self._reader.read(bytes(stream.received))
            stream.received.clear()
            for frame in frames:
                if frame[:2] == (kind | wire.REPLY, self._sequence):
                    return frame.body
                if frame[:2] == (Kind.REFUSED, self._sequence):
                    disarmed = frame.body == bytes([Refusal.NOT_ARMED])
                    raise BoardError(_DISARMED if disarmed else f"it refuses {kind.name}")
        if self._reader.damaged > damaged:
            raise BoardError(f"damaged answer on {stream.place}; check baud rate and cable")
        raise BoardError(f"no answer on {stream.place}; check firmware, baud rate and cable")


class BoardClock:
    """Turns the board's wrapping microseconds into this process's time."""

    def __init__(self) -> None:
        self.floor = float("-inf")
        """Times already handed out, which later ones must not undercut."""
        self._clock: int | None = None
        self._time = 0.0

    def align(self, clock: int, asked: float, answered: float) -> float:
        """The board read `clock` between these two times. Returns the best guess of when."""
        guess = answered
        if self._clock is not None:
            # Following the board's own clock keeps a slow answer from stretching a pulse.
            elapsed = (clock - self._clock) % wire.CLOCK_MODULUS / 1e6
            guess = min(answered, max(asked, self._time + elapsed * (1 + _CLOCK_TOLERANCE)))
        self._clock, self._time = clock, guess
        return max(guess, self.floor)

    def time_of(self, clock: int) -> float:
        assert self._clock is not None
        return max(self._time - (self._clock - clock) % wire.CLOCK_MODULUS / 1e6, self.floor)
