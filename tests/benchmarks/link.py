"""RaSTA links between two processes over loopback UDP: half MD4, two channels.

python -m tests.benchmarks.link round-trip
python -m tests.benchmarks.link idle [--links 1300] [--seconds 20] [--flood 0]
"""

import argparse
import asyncio
import itertools
import json
import logging
import multiprocessing
import shlex
import socket
import statistics
import subprocess
import sys
import time
from collections import Counter
from random import Random

from gateway.links import Link, NotConnected, UdpChannel
from protocols.rasta import Pdu, PduCodec, PduType, md4
from tests.benchmarks.rows import Row, verdict
from tests.support import free_ports

HOST = "127.0.0.1"
INTERLOCKING_ID = 1
COMMAND = bytes(44)  # the size of Cd_Move_Point
TARGET_RATIO = 8
TURNS = 3
PROCESSES = multiprocessing.get_context("spawn")


async def start_links(count, ports, *, field):
    local, remote = (ports[2:], ports[:2]) if field else (ports[:2], ports[2:])
    links = []
    for element_id in range(2, 2 + count):
        ids = (element_id, INTERLOCKING_ID) if field else (INTERLOCKING_ID, element_id)
        channels = [UdpChannel((HOST, a), (HOST, b)) for a, b in zip(local, remote, strict=True)]
        links.append(Link(f"L{element_id}", *ids, channels))
        await links[-1].start()
    return links


def serve_field(count, ports, ready):
    async def answer():
        for link in await start_links(count, ports, field=True):
            link.messages.subscribe(link.send_nowait)
        ready.set()
        await asyncio.Event().wait()

    asyncio.run(answer())


def against_field(count, measure):
    ports, ready = free_ports(4), PROCESSES.Event()
    field = PROCESSES.Process(target=serve_field, args=(count, ports, ready), daemon=True)

    async def run():
        began = time.perf_counter()
        links = await start_links(count, ports, field=False)
        async with asyncio.timeout(60):
            for link in links:
                await link.wait_up()
        result = {"all_up_s": round(time.perf_counter() - began, 2), **await measure(links)}
        for link in links:
            await link.close()
        return result

    field.start()
    try:
        if not ready.wait(60):
            sys.exit("the field process did not start")
        return asyncio.run(run())
    finally:
        field.terminate()
        field.join()


async def ask(link):
    """The time from sending a command until its answer is in the hands of the asking task."""
    answer = asyncio.get_running_loop().create_future()
    unsubscribe = link.messages.subscribe(answer.set_result)
    began = time.perf_counter()
    try:
        link.send_nowait(COMMAND)
        await answer
        return (time.perf_counter() - began) * 1e6
    finally:
        unsubscribe()


async def ask_patiently(link, patience=2.0):
    """A command that gets no answer counts with the whole time allowed."""
    try:
        return await asyncio.wait_for(ask(link), patience)
    except (NotConnected, TimeoutError):
        return patience * 1e6


def percentiles(times):
    return {
        "median_us": round(statistics.median(times), 1),
        "p99_us": round(statistics.quantiles(times, n=100, method="inclusive")[98], 1),
    }


def round_trip(count=5000):
    async def measure(links):
        began = time.process_time()
        async with asyncio.timeout(120):
            times = [await ask(links[0]) for _ in range(count)]
        cpu = (time.process_time() - began) / count
        return {**percentiles(times), "cpu_us_at_one_end": round(cpu * 1e6, 1)}

    return against_field(1, measure)


def flood(port, rate):
    """Garbage, and heartbeats with the IDs of a live link but a wrong safety code."""
    rng, foreign = Random(1), PduCodec(md4_iv=(1, 2, 3, 4))
    datagrams = [rng.randbytes(rng.randrange(200)) for _ in range(50)]
    datagrams += [foreign.encode(n, Pdu(PduType.HB, INTERLOCKING_ID, 2, n)) for n in range(50)]
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        due = time.monotonic()
        while True:
            for datagram in datagrams:
                sender.sendto(datagram, (HOST, port))
            due += len(datagrams) / rate
            time.sleep(max(0, due - time.monotonic()))


def idle(count=1300, seconds=20.0, flood_rate=0):
    async def measure(links):
        port = links[0].channels[0].local[1]
        flooder = PROCESSES.Process(target=flood, args=(port, flood_rate), daemon=True)
        if flood_rate:
            flooder.start()
        before, counting_began = total_received(links), time.perf_counter()
        await asyncio.sleep(5)  # heartbeats take a few seconds to spread out
        began, cpu_began = time.perf_counter(), time.process_time()
        times = []
        for link in itertools.cycle(links):
            if time.perf_counter() - began > seconds:
                break
            times.append(await ask_patiently(link))
            await asyncio.sleep(0.05)
        cpu, took = time.process_time() - cpu_began, time.perf_counter() - began
        counted = time.perf_counter() - counting_began
        if flood_rate:
            flooder.terminate()
        healths = [link.health() for link in links]
        return {
            "links": count,
            "datagrams_in_per_s": round((total_received(links) - before) / counted),
            "share_of_one_core": round(cpu / took, 3),
            **percentiles(times),
            "disconnects": sum(health.disconnects for health in healths),
            "retransmissions": sum(health.retransmissions_requested for health in healths),
            "rejected": sum(sum(health.rejected.values()) for health in healths),
            "busiest_tenth_of_th": busiest_tenth(links),
        }

    return against_field(count, measure)


def total_received(links):
    return sum(channel.received for link in links for channel in link.health().channels)


def busiest_tenth(links):
    """The largest share of the heartbeats that falls in one tenth of Th; 0.1 is even."""
    t_h = links[0].parameters.t_h / 1000
    phases = Counter(link.connection.safety.th_deadline % t_h * 10 // t_h for link in links)
    return round(max(phases.values()) / len(links), 2)


def other_median(command):
    return float(subprocess.check_output(shlex.split(command), timeout=60).split()[-1])


def rows(options):
    """The two stacks take turns, so that both meet the same conditions."""
    ours, theirs = [], []
    for _ in range(TURNS):
        ours.append(round_trip()["median_us"])
        if options.other_command:
            theirs.append(other_median(options.other_command))
    median, target = statistics.median(ours), f"at most {TARGET_RATIO} times the SBB C stack"
    measured, outcome = f"median {median:.0f} us", "not compared"
    if theirs:
        other = statistics.median(theirs)
        measured += f", {median / other:.1f} times its {other:.0f} us"
        outcome = verdict(median <= TARGET_RATIO * other)
    detail = f"medians in us, ours {ours}, the other stack's {theirs}"
    yield Row("Command and answer on one link", measured, target, outcome, detail)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=["round-trip", "idle"])
    parser.add_argument("--links", type=int, default=1300)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--flood", type=int, default=0, metavar="DATAGRAMS_PER_S")
    options = parser.parse_args()
    logging.basicConfig()
    if options.benchmark == "idle":
        result = idle(options.links, options.seconds, options.flood)
        passed = not result["disconnects"]
    else:
        result, passed = round_trip(), True
    result["md4"] = "Python" if md4.digest is md4.python_digest else "C"
    print(json.dumps(result, indent=2))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
