"""Notices when the rig itself is at fault, so that the device is not blamed."""

import asyncio
from typing import Self

from gateway.virtual_time import on_virtual_time
from rig.testing.subject import Subject

_TICK = 0.02
_TOLERATED_STALL = 0.08


class Watchdog:
    """Watches for as long as its `with` block lasts."""

    def __init__(self, subject: Subject) -> None:
        self._loop = asyncio.get_running_loop()
        boards = dict.fromkeys(wire.board or "" for wire in subject.subsystem.wiring.values())
        self._boards = {name: subject.bench.boards[name] for name in boards}
        self._offline: str | None = None
        self._longest_stall = 0.0
        self._due = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None

    def __enter__(self) -> Self:
        if not on_virtual_time():
            self._tick()
        return self

    def __exit__(self, *_: object) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._look()

    def breakage(self) -> str | None:
        return f"the rig's board {self._offline} was offline" if self._offline else None

    def stall(self) -> str | None:
        if self._longest_stall <= _TOLERATED_STALL:
            return None
        return f"the rig's computer stalled for {self._longest_stall * 1000:.0f} ms"

    def _tick(self) -> None:
        self._look()
        self._due = self._loop.time() + _TICK
        self._timer = self._loop.call_at(self._due, self._tick)

    def _look(self) -> None:
        self._longest_stall = max(self._longest_stall, self._loop.time() - self._due)
        for name, board in self._boards.items():
            if not board.online:
                self._offline = name
