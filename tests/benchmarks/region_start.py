"""The region's cold start, and its recovery after the field's process is killed."""

import asyncio
import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

from gateway.links import LinkUp
from rig import open_bench
from rig.traffic.generator import generate_region
from tests.benchmarks.rows import Row, in_fresh_process, launch, verdict
from tests.support import free_ports

MOST_SECONDS = 15
PATIENCE = 40


def write_addressed_region(folder):
    """For two processes that each run one side of it."""
    region = generate_region()
    addresses = [f"127.0.0.1:{port}" for port in free_ports(4)]
    bench = region.bench
    bench["interlocking"] = {"addresses": addresses[:2]}
    bench["links"] = {}
    for kind in "points", "crossings", "train_detection":
        for name, entry in bench[kind].items():
            entry["link"] = name
            bench["links"][name] = {"controller": {"addresses": addresses[2:]}}
    return region.write(Path(folder))


@contextlib.contextmanager
def field_process(path):
    process = launch("run", path, "--side", "controller", stdout=subprocess.DEVNULL)
    try:
        yield
    finally:
        process.kill()
        process.wait()


async def all_established(bench, awaited):
    """`awaited` are the links that have yet to come up."""
    async with asyncio.timeout(PATIENCE):
        while awaited or not all(each.is_established for each in bench.connections.values()):
            await asyncio.sleep(0.05)


async def start_and_restart(path, began):
    awaited = set()
    async with contextlib.AsyncExitStack() as stack:
        with field_process(path):
            bench = open_bench(path, side="interlocking", aps=True, allow_motion=True, wait=False)
            await stack.enter_async_context(bench)
            await all_established(bench, awaited)
            cold = time.monotonic() - began
            await asyncio.sleep(2)
            awaited.update(bench.links)
            for name, link in bench.links.items():
                link.events.subscribe(
                    lambda e, n=name: isinstance(e, LinkUp) and awaited.discard(n)
                )
            killed = time.monotonic()
        with field_process(path):
            await all_established(bench, awaited)
            return cold, time.monotonic() - killed, len(bench.connections)


def measure(path, began):
    return asyncio.run(start_and_restart(path, began))


def rows(_options):
    with tempfile.TemporaryDirectory() as folder:
        path = write_addressed_region(folder)
        cold, recovery, connections = in_fresh_process(measure, path, time.monotonic())
    for name, seconds in ("Cold start", cold), ("Recovery after the field restarts", recovery):
        target = f"all {connections} established within {MOST_SECONDS} s"
        yield Row(name, f"{seconds:.1f} s", target, verdict(seconds <= MOST_SECONDS))
