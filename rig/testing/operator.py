"""The person at the equipment."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Protocol

from gateway.errors import RigError
from gateway.text import printable


class Operator(Protocol):
    async def ask(self, question: str, choices: Sequence[str]) -> str:
        """Returns one of the choices."""


class ConsoleOperator:
    """Asks on the terminal. The links keep running while the operator thinks."""

    def __init__(self, terminal: Callable[[], AbstractContextManager[object]] = nullcontext):
        self._terminal = terminal

    async def ask(self, question: str, choices: Sequence[str]) -> str:
        with self._terminal():
            while True:
                line = await _prompt(printable(f"{question} [{'/'.join(choices)}] "))
                if not line:
                    raise RigError("nobody answered the prompt: the input has ended")
                # No default: a stray Enter must not vouch for anything.
                word = line.strip().lower()
                fitting = [choice for choice in choices if word and choice.lower().startswith(word)]
                exact = [choice for choice in fitting if choice.lower() == word]
                if exact or len(fitting) == 1:
                    return (exact or fitting)[0]


def _discard_typed_ahead() -> None:
    """A key pressed twice must not confirm a movement that nobody has read of."""
    if not os.isatty(0):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)


async def _prompt(text: str) -> str:
    loop = asyncio.get_running_loop()
    line: asyncio.Future[str] = loop.create_future()

    def deliver(answer: str) -> None:
        if not line.done():
            line.set_result(answer)

    def read() -> None:
        answer = b""
        with suppress(OSError, ValueError):
            _discard_typed_ahead()
            print(f"\n{text}", end="", file=sys.stderr, flush=True)
            # Unbuffered, because a thread that holds the lock of sys.stdin would block the exit.
            with open(0, "rb", buffering=0, closefd=False) as keyboard:
                answer = keyboard.readline()
        with suppress(RuntimeError):  # the loop has ended meanwhile
            loop.call_soon_threadsafe(deliver, answer.decode(errors="replace"))

    threading.Thread(target=read, daemon=True).start()
    return await line
