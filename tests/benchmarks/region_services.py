"""Whether logging, recording, MQTT and the panel hold up the region's links.

This process plays the field, and times the gaps in what `railrig run` sends it.
"""

import asyncio
import contextlib
import itertools
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import aiohttp

from gateway.links import Direction
from rig import open_bench
from rig.bench.tds_plant import TdsPlant
from tests.benchmarks.region_start import PATIENCE, write_addressed_region
from tests.benchmarks.rows import Row, in_fresh_process, launch, verdict
from tests.gateway.mqtt.broker import Mosquitto
from tests.support import free_ports

SECONDS = 15
CHANGES_PER_SECOND = 50
WATCHED_LINKS = 100


def watch_lateness(link, late):
    """Notes by how much each gap between datagrams exceeds Th."""
    last = None

    def hear(datagram):
        nonlocal last
        if datagram.direction is Direction.RECEIVED and datagram.channel == 0:
            if last is not None:
                late.append(max(datagram.time - last - link.parameters.t_h / 1000, 0))
            last = datagram.time

    link.traffic.subscribe(hear)


async def work_the_circuits(bench):
    plants = [plant for plant in bench.plants.values() if isinstance(plant, TdsPlant)]
    circuits = [(p, each[0]) for p in plants for each in p.model.layout.circuits.values()]
    for axles in itertools.cycle((1, -1)):
        for plant, circuit in circuits:
            plant.add_axles(circuit, axles)
            await asyncio.sleep(1 / CHANGES_PER_SECOND)


async def browse(port):
    """As a browser that opens the page afresh each second, with a scrape of the metrics."""
    async with aiohttp.ClientSession(f"http://127.0.0.1:{port}", raise_for_status=True) as web:
        while True:
            for page in "/bench", "/metrics":
                await (await web.get(page)).read()
            news = {"next": {}, "complete": False}
            while not news["complete"]:
                news = await (await web.post("/news", json=news["next"])).json()
            await asyncio.sleep(1)


async def play_the_field(path, port):
    late = []
    async with open_bench(path, side="controller") as bench:
        async with asyncio.timeout(PATIENCE):
            while not all(host.pdi.is_established for host in bench.field.hosts.values()):
                await asyncio.sleep(0.1)
        for link in list(bench.links.values())[-WATCHED_LINKS:]:
            watch_lateness(link, late)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(SECONDS):
                await asyncio.gather(work_the_circuits(bench), browse(port))
        lost = sum(link.health().disconnects for link in bench.links.values())
    return lost, sorted(late)


def measure(path, port):
    return asyncio.run(play_the_field(path, port))


def rows(_options):
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        path, capture = write_addressed_region(name), Path(name) / "region.pcapng"
        (port,) = free_ports(1, socket.SOCK_STREAM)
        services = ["--allow-motion", "--telegrams", "--capture", capture, "--mqtt", broker.url]
        services += ["--panel-address", f"127.0.0.1:{port}"]
        began = time.monotonic()
        # Nobody reads the pipe, so its log stalls as at a paused terminal.
        with launch(
            "run", path, "--side", "interlocking", *services, stdout=subprocess.PIPE
        ) as run:
            try:
                lost, late = in_fresh_process(measure, path, port)
            finally:
                run.kill()
        recorded = f"{capture.stat().st_size / 1e6:.0f} MB in {time.monotonic() - began:.0f} s"
    p99, most = late[len(late) * 99 // 100] * 1000, late[-1] * 1000
    yield Row(
        "With log, capture, MQTT and panel",
        f"{lost} disconnects, heartbeats up to {most:.0f} ms late",
        "no disconnect",
        verdict(not lost),
        f"p99 {p99:.0f} ms late; recorded {recorded}",
    )
