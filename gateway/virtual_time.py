"""An event loop whose clock jumps to the next timer instead of waiting for it."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

from gateway.errors import RigError

Result = TypeVar("Result")

# Ctrl-C and other threads wake the loop through a socket, so it is polled now and then.
_STEPS_BETWEEN_POLLS = 500


class _JumpingSelector(selectors.SelectSelector):
    def __init__(self) -> None:
        super().__init__()
        self.now = 0.0
        self._steps = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            ready = super().select(5.0)
            if not ready:
                raise RigError("virtual time has stopped: every task waits, and no timer is set")
            return ready
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_POLLS == 0 and (ready := super().select(0)):
            return ready
        self.now += timeout
        return []


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    """For benches that are wholly in memory: it does not wait for sockets or processes."""

    def __init__(self) -> None:
        self._jumping = _JumpingSelector()
        super().__init__(self._jumping)
        # Coarser than a float's rounding after years of virtual time, so due timers always fire.
        self._clock_resolution = 1e-7

    def time(self) -> float:
        return self._jumping.now


def on_virtual_time() -> bool:
    return isinstance(asyncio.get_running_loop(), VirtualTimeLoop)


def run_on_virtual_time(main: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`, but sleeping costs nothing."""
    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        return runner.run(main)
