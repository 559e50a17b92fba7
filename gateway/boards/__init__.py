"""IO boards, and the named signals that are wired to them."""

from gateway.boards.base import Board, BoardError, InputChange, MotionRefused
from gateway.boards.memory import MemoryBoard
from gateway.boards.opening import open_board
from gateway.boards.port import SignalPort
from gateway.boards.runner import LogicRunner
from gateway.boards.wiring import Wire, parse_wire

__all__ = [
    "Board",
    "BoardError",
    "InputChange",
    "LogicRunner",
    "MemoryBoard",
    "MotionRefused",
    "SignalPort",
    "Wire",
    "open_board",
    "parse_wire",
]
