"""Runs a bench so that every way of stopping it lets its clean-up finish."""

import asyncio
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from gateway.virtual_time import VirtualTimeLoop

Result = TypeVar("Result")

# SIGHUP is a closed terminal or a lost SSH session; SIGBREAK is Ctrl-Break on Windows.
_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]


class _Handler:
    def __init__(self, handle: Callable[[int], object]) -> None:
        self._handle = handle

    def __call__(self, number: int, _frame: object) -> None:
        self._handle(number)


def stop_signals_taken() -> bool:
    return isinstance(signal.getsignal(signal.SIGTERM), _Handler)


@contextmanager
def stop_signals(handle: Callable[[int], object]) -> Iterator[None]:
    """Within the block, a signal that would end the process calls `handle` with its number."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOP_SIGNALS:
            # nohup asks for SIGHUP to be ignored, and that stands.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                previous[number] = signal.signal(number, _Handler(handle))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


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
