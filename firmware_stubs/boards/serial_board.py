"""A virtual board that speaks railrig's serial protocol, as the C firmware does."""

import asyncio
from collections import deque
from collections.abc import Mapping

from firmware_stubs.boards.terminals import Terminals, Watchdog
from protocols import serial_board as wire
from protocols.serial_board import Frame, FrameReader, Kind, Refusal, State, Status

_EDGE_CAPACITY = 32
_BODY_SIZES: Mapping[int, int] = {
    Kind.HELLO: 0,
    Kind.ARM: wire.ARM.size,
    Kind.SET: wire.SET.size,
    Kind.POLL: 1,
}


class SerialResponder:
    def __init__(self, terminals: Terminals) -> None:
        if max(len(terminals.inputs), len(terminals.outputs)) > wire.MAX_CHANNELS:
            raise ValueError(f"a serial board has at most {wire.MAX_CHANNELS} inputs and outputs")
        self.watchdog = Watchdog(self._disarm)
        self._terminals = terminals
        self._reader = FrameReader()
        self._status = Status.RESTARTED
        self._safe = 0
        self._edges: deque[tuple[int, int]] = deque()
        terminals.input_listeners.append(self._record_edge)

    def __call__(self, received: bytes) -> bytes:
        requests = [frame for frame in self._reader.read(received) if frame.kind < wire.REPLY]
        return b"".join(self._answer(request).encode() for request in requests)

    def _answer(self, request: Frame) -> Frame:
        outcome = self._carry_out(request.kind, request.body)
        if isinstance(outcome, Refusal):
            return Frame(Kind.REFUSED, request.sequence, bytes([outcome]))
        return Frame(request.kind | wire.REPLY, request.sequence, outcome)

    def _carry_out(self, kind: int, body: bytes) -> bytes | Refusal:
        if kind not in _BODY_SIZES:
            return Refusal.UNKNOWN_REQUEST
        if len(body) != _BODY_SIZES[kind]:
            return Refusal.BAD_VALUE
        if kind == Kind.HELLO:
            return self._hello()
        if kind == Kind.ARM:
            return self._arm(*wire.ARM.unpack(body))
        if kind == Kind.SET:
            return self._set(*wire.SET.unpack(body))
        return self._poll(feed=bool(body[0]))

    def _hello(self) -> bytes:
        self._edges.clear()
        self._status &= Status.ARMED
        terminals = self._terminals
        return wire.IDENTITY.pack(wire.VERSION, len(terminals.inputs), len(terminals.outputs))

    def _arm(self, milliseconds: int, safe: int) -> bytes | Refusal:
        if not milliseconds or safe >> len(self._terminals.outputs):
            return Refusal.BAD_VALUE
        self._safe = safe
        if Status.ARMED not in self._status:
            self._put(safe)
        self._status |= Status.ARMED
        self.watchdog.set(milliseconds / 1000)
        return b""

    def _set(self, which: int, levels: int) -> bytes | Refusal:
        if which >> len(self._terminals.outputs):
            return Refusal.BAD_VALUE
        if Status.ARMED not in self._status:
            return Refusal.NOT_ARMED
        self._put(wire.to_mask(enumerate(self._terminals.outputs)) & ~which | levels & which)
        self.watchdog.feed()
        return b""

    def _poll(self, feed: bool) -> bytes:
        if feed:
            self.watchdog.feed()
        if Status.EDGES_LOST in self._status:
            self._edges.clear()
        count = min(len(self._edges), wire.MAX_EDGES_PER_REPLY)
        edges = [self._edges.popleft() for _ in range(count)]
        status = self._status | Status.MORE_EDGES if self._edges else self._status
        self._status &= ~Status.EDGES_LOST
        inputs = wire.to_mask(enumerate(self._terminals.inputs))
        outputs = wire.to_mask(enumerate(self._terminals.outputs))
        return State(status, _clock(), inputs, outputs, edges).encode()

    def _record_edge(self, _: Mapping[int, bool]) -> None:
        if len(self._edges) < _EDGE_CAPACITY:
            self._edges.append((_clock(), wire.to_mask(enumerate(self._terminals.inputs))))
        else:
            self._status |= Status.EDGES_LOST

    def _disarm(self) -> None:
        self._status &= ~Status.ARMED
        self.watchdog.set(0)
        self._put(self._safe)

    def _put(self, outputs: int) -> None:
        levels = wire.from_mask(outputs, len(self._terminals.outputs))
        self._terminals.set_outputs(dict(enumerate(levels)))


def _clock() -> int:
    return int(asyncio.get_running_loop().time() * 1e6) % wire.CLOCK_MODULUS
