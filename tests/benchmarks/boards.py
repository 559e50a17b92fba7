"""Measures the boards: python -m tests.benchmarks.boards"""

import asyncio
import statistics
import sys
import tempfile
import time
from pathlib import Path

from gateway.boards import MemoryBoard
from tests.gateway.boards.fields import WITH_WATCHDOG, open_field, port_on, until

HOLD_AN_OUTPUT = """
import asyncio, sys
from gateway.boards import open_board

async def main():
    async with open_board(sys.argv[1], allow_motion=True) as board:
        board.set_outputs({0: True})
        await asyncio.sleep(600)

asyncio.run(main())
"""


async def milliseconds_until(condition):
    began = time.perf_counter()
    await until(condition)
    return (time.perf_counter() - began) * 1000


async def kill_to_drop(field):
    child = await asyncio.create_subprocess_exec(sys.executable, "-c", HOLD_AN_OUTPUT, field.url)
    try:
        await until(lambda: field.high)
        await asyncio.sleep(0.1)
    finally:
        child.kill()
    elapsed = await milliseconds_until(lambda: not field.high)
    await child.wait()
    return elapsed


async def cabled(kind):
    with tempfile.TemporaryDirectory() as folder:
        async with open_field(kind, Path(folder)) as field:
            drops = [await kill_to_drop(field) for _ in range(3)]
            async with field.board(poll=None) as board:
                inputs = []
                for edge in range(100):
                    await asyncio.sleep(edge % 20 / 1000)  # every phase of the polling
                    level = edge % 2 == 0
                    field.set_inputs({0: level})
                    inputs.append(await milliseconds_until(lambda v=level: board.inputs[0] == v))
    print(
        f"{kind:15} input to railrig: median {statistics.median(inputs):4.1f} ms, "
        f"worst {max(inputs):4.1f} ms; kill -9 to output off: worst {max(drops):4.0f} ms"
    )


async def memory(ports, edges=50_000):
    near, far = MemoryBoard.pair(ports, ports)
    readers = [port_on(near, contact=f"DI{n}") for n in range(ports)]
    writers = [port_on(far, contact=f"DO{n}") for n in range(ports)]
    await far.start()
    await near.start()
    began = time.process_time()
    for edge in range(edges):
        writers[edge % ports].drive({"contact": not readers[edge % ports].levels["contact"]})
        await asyncio.sleep(0)
    cost = (time.process_time() - began) / edges * 1e6
    print(f"memory, {ports:4} ports on one board: {cost:.0f} µs of CPU for each edge")


async def main():
    for ports in (10, 3000):
        await memory(ports)
    for kind in WITH_WATCHDOG:
        await cabled(kind)


if __name__ == "__main__":
    asyncio.run(main())
