"""Keeps a signal from ending or freezing the process while outputs may be on."""

import asyncio
import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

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


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def stop_signals(handle: Callable[[int], object]) -> Iterator[None]:
    """Within the block, a signal that would end the process calls `handle` with its number."""
    previous = {}
    if _in_main_thread():
        for number in _STOP_SIGNALS:
            # nohup asks for SIGHUP to be ignored, and that stands.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                previous[number] = signal.signal(number, _Handler(handle))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _refuse_suspension(_number: int, _frame: object) -> None:
    with contextlib.suppress(OSError):
        os.write(2, b"railrig: Ctrl-Z would leave outputs on; Ctrl-C stops it safely\n")


class _Owners:
    """Everything in this process that drives outputs. A signal waits for all of it."""

    def __init__(self) -> None:
        self._closers: dict[Callable[[], object], asyncio.AbstractEventLoop] = {}
        self._hooks = ExitStack()
        self._signal: int | None = None

    def add(self, close: Callable[[], object]) -> None:
        if not self._closers:
            self._take_signals()
        loop = self._closers[close] = asyncio.get_running_loop()
        if self._signal is not None:
            loop.call_soon(close)

    def remove(self, close: Callable[[], object]) -> None:
        self._closers.pop(close, None)
        if not self._closers:
            number, self._signal = self._signal, None
            self._hooks.close()
            if number is not None:
                signal.raise_signal(number)

    def _take_signals(self) -> None:
        # A command has its own way to stop, which closes everything in order.
        if not isinstance(signal.getsignal(signal.SIGTERM), _Handler):
            self._hooks.enter_context(stop_signals(self._handle))
        if hasattr(signal, "SIGTSTP"):
            previous = signal.signal(signal.SIGTSTP, _refuse_suspension)
            self._hooks.callback(signal.signal, signal.SIGTSTP, previous)

    def _handle(self, number: int) -> None:
        self._signal = number
        for close, loop in list(self._closers.items()):
            if loop.is_closed():
                self.remove(close)
            else:
                loop.call_soon_threadsafe(close)


_owners = _Owners()


@contextmanager
def closed_on_signal(close: Callable[[], object]) -> Iterator[None]:
    """A signal calls `close`, and takes its course when every such block has been left."""
    if not _in_main_thread():
        yield
        return
    _owners.add(close)
    try:
        yield
    finally:
        _owners.remove(close)
