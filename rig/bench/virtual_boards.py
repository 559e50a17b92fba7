"""Puts plant models behind a virtual board, which the controllers reach like a real one."""

from collections.abc import Awaitable, Callable

from firmware_stubs.boards.terminals import Terminals
from gateway.boards import Board, MemoryBoard, open_board
from gateway.boards.memory import LocalBoard
from gateway.errors import BadInput, RigError
from gateway.text import suggestion
from gateway.virtual_time import on_virtual_time
from protocols.signals import Level

KINDS = ("memory", "modbus-tcp", "modbus-rtu", "modbus-rtu-tcp", "serial")

# Client and server share this process, so a stall of it must not look like a lost board.
_TIMEOUT = 10.0
_WATCHDOG = 60.0


class _FieldSide(LocalBoard):
    """The terminals as the plant sees them: the board's outputs are its inputs."""

    def __init__(self, name: str, terminals: Terminals, near: Board) -> None:
        super().__init__(name, len(terminals.outputs), len(terminals.inputs))
        self._terminals = terminals
        # Low may mean on. The plant gets its power once the outputs have been made safe.
        self._powered = False
        self._stop_waiting = near.outputs_confirmed.subscribe(self._power_up)

    def _power_up(self, _: None) -> None:
        self._stop_waiting()
        self._powered = True
        self._terminals.output_listeners.append(self._receive)
        self._receive(dict(enumerate(self._terminals.outputs)))

    def _terminal_inputs(self) -> list[Level]:
        return [level if self._powered else None for level in self._terminals.outputs]

    def _emit(self, levels: dict[int, bool]) -> None:
        self._terminals.set_inputs(levels)


async def open_virtual_board(
    kind: str, inputs: int, outputs: int, *, name: str = "virtual", poll: float = 0.005
) -> tuple[Board, Board, Callable[[], Awaitable[None]]]:
    """The controllers' side, the plant's side, and what closes both. Neither is started yet."""
    if kind not in KINDS:
        raise BadInput(f"board {name}: {kind!r} is no kind of board; {suggestion(kind, KINDS)}")
    if kind == "memory":
        pair = MemoryBoard.pair(inputs, outputs, name)
        return *pair, _closer(*pair, lambda: None)
    if on_virtual_time():
        raise RigError(f"board {name}: {kind} needs real time")

    from firmware_stubs.boards.virtual import VirtualBoard  # imports pymodbus

    terminals = Terminals(inputs, outputs)
    try:
        server = VirtualBoard(kind, {1: terminals})
    except ValueError as error:
        raise BadInput(f"board {name}: {error}") from None
    await server.start()
    try:
        near = open_board(
            server.url(),
            name=name,
            allow_motion=True,
            poll=poll,
            timeout=_TIMEOUT,
            watchdog=_WATCHDOG,
        )
    except BadInput:
        server.close()
        raise
    far = _FieldSide(f"{name} (plant side)", terminals, near)
    return near, far, _closer(near, far, server.close)


def _closer(near: Board, far: Board, stop: Callable[[], None]) -> Callable[[], Awaitable[None]]:
    async def close() -> None:
        try:
            await near.close()
        finally:
            await far.close()
            stop()

    return close
