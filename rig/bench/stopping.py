"""Runs a bench so that every way of stopping it lets its clean-up finish."""

import asyncio
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

from gateway.stopping import stop_signals
from gateway.virtual_time import VirtualTimeLoop

Result = TypeVar("Result")


def run_until_stopped(
    main: Coroutine[Any, Any, Result], *, virtual_time: bool = False
) -> Result | None:
    """Run `main`. Ctrl-C or SIGTERM cancels it, once, and the result is then None."""
    with asyncio.Runner(loop_factory=VirtualTimeLoop if virtual_time else None) as runner:
        loop = runner.get_loop()
        task = loop.create_task(main)
        stopping = False

        def stop() -> None:
            nonlocal stopping
            if stopping:
                print("railrig: still stopping; outputs go safe first", file=sys.stderr)
            else:
                stopping = True
                task.cancel()

        with stop_signals(lambda _: loop.call_soon_threadsafe(stop)):
            try:
                return loop.run_until_complete(task)
            except asyncio.CancelledError:
                if not stopping:
                    raise
                return None


async def to_the_end(clean_up: Coroutine[Any, Any, None]) -> None:
    """Finish `clean_up` even if the caller is cancelled, then pass the cancellation on."""
    task = asyncio.ensure_future(clean_up)
    cancelled = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = error
    task.result()
    if cancelled is not None:
        raise cancelled
