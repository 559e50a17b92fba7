"""The terminals of a lone virtual board, as lines of text."""

import asyncio
import contextlib
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from gateway.errors import BadInput
from gateway.text import printable

_SETTING = re.compile(r"(?:([0-9]{1,3})\.)?DI([0-9]{1,5})=([01])", re.IGNORECASE)


async def serve_with_console(
    kind: str,
    numbers: Sequence[int],
    inputs: int,
    outputs: int,
    host: str,
    port: int,
    link: Path | None,
) -> None:
    units = {number: Terminals(inputs, outputs) for number in numbers}
    for number, terminals in units.items():
        terminals.output_listeners.append(partial(_show, f"{number}." if len(units) > 1 else ""))
    try:
        board = VirtualBoard(kind, units, host=host, port=port, link=link)
    except ValueError as error:
        raise BadInput(str(error)) from None
    await board.start()
    try:
        print("ready", *map(board.url, units), flush=True)
        _follow_standard_input(partial(_set_inputs, units))
        await asyncio.Event().wait()
    finally:
        board.close()


def _show(prefix: str, levels: Mapping[int, bool]) -> None:
    # A script that wanted only the first line must not stop the board from answering.
    with contextlib.suppress(BrokenPipeError):
        line = " ".join(f"{prefix}DO{channel}={level:d}" for channel, level in levels.items())
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def _set_inputs(units: Mapping[int, Terminals], line: str) -> None:
    changes: dict[Terminals, dict[int, bool]] = {}
    for word in line.split():
        match = _SETTING.fullmatch(word)
        terminals = units.get(int(match[1] or next(iter(units)))) if match else None
        if match is None or terminals is None or int(match[2]) >= len(terminals.inputs):
            hint = "write DI3=1, or 2.DI3=0 for unit 2"
            print(f"railrig: {printable(word)} sets no input; {hint}", file=sys.stderr)
            return
        changes.setdefault(terminals, {})[int(match[2])] = match[3] == "1"
    for terminals, levels in changes.items():
        terminals.set_inputs(levels)


def _follow_standard_input(take_line: Callable[[str], None]) -> None:
    loop = asyncio.get_running_loop()
    if hasattr(signal, "SIGTTIN"):  # a background job would be stopped for reading
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)

    def read() -> None:
        # Unbuffered, because a thread blocked in sys.stdin holds up the interpreter's exit.
        with contextlib.suppress(OSError, RuntimeError), open(0, "rb", 0, closefd=False) as console:
            while line := console.readline(65536):
                loop.call_soon_threadsafe(take_line, line.decode(errors="replace"))

    threading.Thread(target=read, daemon=True).start()
