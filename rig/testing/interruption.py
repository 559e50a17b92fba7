"""Ctrl-C and SIGTERM under pytest: outputs go safe first, and then the run ends."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from types import CodeType
from typing import Any

from gateway.errors import RigError
from rig.bench.running import Bench


class Interruption:
    """A KeyboardInterrupt that struck inside the event loop could kill a board's own task."""

    def __init__(self) -> None:
        self.test_code: CodeType | None = None
        self._asked = self._raised = False
        self._bench: Bench | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._opening: asyncio.Task[Any] | None = None
        self._stopping: asyncio.Task[None] | None = None

    @asynccontextmanager
    async def guarding(self, bench: Bench) -> AsyncIterator[None]:
        """Until `opened`, a signal cancels the task that is in this block."""
        self._bench, self._loop = bench, asyncio.get_running_loop()
        self._opening = asyncio.current_task()
        try:
            yield
        finally:
            self._bench = self._loop = self._opening = None

    def opened(self) -> None:
        self._opening = None

    def handle(self, _signal: int) -> None:
        loop, first, self._asked = self._loop, not self._asked, True
        if loop is None:
            self._raised = True
            raise KeyboardInterrupt
        if first:
            loop.call_soon_threadsafe(self._begin_stopping)
            task = asyncio.current_task(loop)
            # Code that blocks keeps the loop from turning, and so the outputs on.
            if not loop.is_running() or (task is not None and self._is_test(task)):
                self.raise_if_asked()

    def raise_if_asked(self) -> None:
        if self._asked and not self._raised:
            self._raised = True
            raise KeyboardInterrupt

    def _is_test(self, task: asyncio.Task[Any]) -> bool:
        return getattr(task.get_coro(), "cr_code", None) is self.test_code

    def _begin_stopping(self) -> None:
        if self._opening is not None:
            self._opening.cancel()
        elif self._bench is not None:
            self._stopping = asyncio.create_task(self._stop(self._bench))

    async def _stop(self, bench: Bench) -> None:
        for task in filter(self._is_test, asyncio.all_tasks()):
            task.cancel()
        with suppress(RigError):  # the fixture reports it
            await bench.__aexit__()
