"""What tests in every folder share."""

import asyncio
import contextlib
import functools
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.virtual_time import run_on_virtual_time

ROOT = Path(__file__).parent.parent
RAILRIG = [sys.executable, "-m", "rig"]


def missing(reason):
    """Skip, except in CI, where everything must be installed."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def tool(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def shared(relative):
    """A vector or capture from other implementations, kept beside the checkout."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent")
    return path


def railrig(*arguments, timeout=120, **options):
    command = [*RAILRIG, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def free_ports(count, kind=socket.SOCK_DGRAM):
    sockets = [socket.socket(socket.AF_INET, kind) for _ in range(count)]
    for each in sockets:
        each.bind(("127.0.0.1", 0))
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)


@contextlib.asynccontextmanager
async def process(*command):
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        *map(str, command), stdin=pipe, stdout=pipe, stderr=pipe, cwd=ROOT
    )
    try:
        yield child
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await child.wait()


def virtual_time(test):
    """Run an async test on virtual time. An exception in any callback fails it."""

    async def watched(arguments, options):
        errors = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        try:
            await test(*arguments, **options)
        finally:
            if errors:
                raise errors[0].get("exception") or AssertionError(errors[0]["message"])

    @functools.wraps(test)
    def run(*arguments, **options):
        run_on_virtual_time(watched(arguments, options))

    return run
