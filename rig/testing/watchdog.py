"""Notices when the rig itself is at fault, so that the device is not blamed."""

import asyncio
from typing import Any, Self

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
        self._breakage: str | None = None
        self._handler = self._loop.get_exception_handler()
        self._longest_stall = 0.0
        self._due = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None

    def __enter__(self) -> Self:
        self._loop.set_exception_handler(self._note_exception)
        if not on_virtual_time():
            self._tick()
        return self

    def __exit__(self, *_: object) -> None:
        if self._loop.get_exception_handler() == self._note_exception:
            self._loop.set_exception_handler(self._handler)
        if self._timer is not None:
            self._timer.cancel()
            self._look()

    def breakage(self) -> str | None:
        return self._breakage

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
                self._breakage = f"the rig's board {name} was offline"

    def _note_exception(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if context["message"].startswith("Exception in "):
            self._breakage = f"the rig broke: {context.get('exception')!r}"
        if self._handler is None:
            loop.default_exception_handler(context)
        else:
            self._handler(loop, context)
