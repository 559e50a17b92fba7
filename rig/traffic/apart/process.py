"""Starts the second process, and sees that it does not outlive the first."""

import asyncio
import contextlib
import os
import secrets
import subprocess
import sys
from collections.abc import AsyncIterator

from rig.bench.stopping import to_the_end
from rig.traffic.apart.line import Line, LineBroken

_HOST = "127.0.0.1"
_TOKEN_BYTES = 32
_TIME_TO_START = 60.0
_TIME_TO_STOP = 5.0
_LOOK_EVERY = 0.02


@contextlib.asynccontextmanager
async def second_process(module: str) -> AsyncIterator[Line]:
    """The module must `call_back`, and end when the line breaks. That covers a killed parent."""
    token = secrets.token_bytes(_TOKEN_BYTES)
    lines: list[Line] = []

    async def greet(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(EOFError, OSError):
            if secrets.compare_digest(await reader.readexactly(_TOKEN_BYTES), token):
                lines.append(Line(reader, writer))
                return
        writer.close()

    with contextlib.closing(await asyncio.start_server(greet, _HOST, 0)) as server:
        child = _start(module, f"{server.sockets[0].getsockname()[1]} {token.hex()}")
        try:
            await _wait_for_call(child, lines)
            server.close()
            yield lines[0]
        finally:
            for line in lines:
                line.close()
            await to_the_end(_reap(child, _TIME_TO_STOP if lines else 0))


async def call_back() -> Line:
    port, token = sys.stdin.read().split()
    try:
        reader, writer = await asyncio.open_connection(_HOST, int(port))
    except ConnectionError:
        raise LineBroken from None
    writer.write(bytes.fromhex(token))
    return Line(reader, writer)


def _start(module: str, invitation: str) -> subprocess.Popen[str]:
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the first process, which then ends both
    )
    assert child.stdin is not None
    with child.stdin:
        child.stdin.write(invitation)
    return child


async def _wait_for_call(child: subprocess.Popen[str], lines: list[Line]) -> None:
    now = asyncio.get_running_loop().time
    deadline = now() + _TIME_TO_START
    while not lines:
        if child.poll() is not None or now() > deadline:
            raise LineBroken("did not start")
        await asyncio.sleep(_LOOK_EVERY)


async def _reap(child: subprocess.Popen[str], within: float) -> None:
    with contextlib.suppress(subprocess.TimeoutExpired):
        await asyncio.to_thread(child.wait, within)
    child.kill()
    child.wait()
