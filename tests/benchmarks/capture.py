"""Speed and memory of `railrig analyze`, beside tshark with the Railway-CCS Lua dissector.

    python -m tests.benchmarks.capture --ccs PATH/TO/dissectors

Each run is a whole process, start-up included. Needs a POSIX system, for os.wait4.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from protocols.sci.point import CdMovePoint, MsgPointPosition, Position
from tests.rig.capture import traffic
from tests.support import RAILRIG, ROOT

SPEED_UP, MEGABYTES, LINEAR = 10, 150, 1.25


class Run(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def write_capture(path, packets, links, pause):
    """Links with two channels and the half safety code. On each, a point is thrown to and fro."""
    talks = [
        traffic.Talk(ids=(2 * n + 1, 2 * n + 2), port=8888 + 4 * n, time=n / 1e4, sn=n)
        for n in range(links)
    ]
    for n, talk in enumerate(talks):
        talk.connect().establish(MsgPointPosition(Position.RIGHT), name=f"W{n}")
    is_pcapng = path.suffix == ".pcapng"
    with path.open("wb") as file:
        file.write(traffic.pcapng([]) if is_pcapng else traffic.pcap([]))
        side = Position.RIGHT
        while packets:
            side = Position.LEFT if side == Position.RIGHT else Position.RIGHT
            for n, talk in enumerate(talks):
                talk.say(CdMovePoint(side), f"W{n}")
                talk.say(MsgPointPosition(Position.NO_END_POSITION), f"W{n}").wait(pause)
                talk.say(MsgPointPosition(side), f"W{n}").wait(pause)
            frames = traffic.frames_of(*talks)[:packets]
            file.write((traffic.pcapng_records if is_pcapng else traffic.pcap_records)(frames))
            packets -= len(frames)
            for talk in talks:
                talk.packets.clear()


def measure(command, output):
    # A child's peak memory starts at its parent's, so a bare interpreter stands in between.
    go_between = (
        "import os, subprocess, sys; child = subprocess.Popen(sys.argv[2:], "
        "stdout=open(sys.argv[1], 'wb'), stderr=subprocess.DEVNULL); "
        "_, status, usage = os.wait4(child.pid, 0); "
        "print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"
    )
    start = time.perf_counter()
    arguments = [sys.executable, "-S", "-c", go_between, output, *command]
    status, cpu, peak = subprocess.check_output(list(map(str, arguments)), cwd=ROOT).split()
    assert int(status) == 0, f"{command[0]} failed"
    megabytes = int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(time.perf_counter() - start, float(cpu), megabytes)


def analyze(capture, packets, *options):
    output = capture.with_suffix(".json")
    run = measure([*RAILRIG, "analyze", capture, "--json", *options], output)
    result = json.loads(output.read_text())
    assert result["frames"] == packets
    assert sum(result["pdus"].values()) >= packets // 2
    assert all(connection["md4_iv"] for connection in result["connections"]), "not verified"
    assert all(finding["severity"] == "info" for finding in result["findings"])
    return run


def tshark(capture, packets, ccs):
    """With the dissector's defaults: it verifies safety codes, and does not decode SCI."""
    output, scripts = capture.with_suffix(".txt"), ccs.resolve() / "dissectors"
    os.environ["LUA_PATH"] = f"{scripts}/rasta_modules/?.lua;;"
    command = ["tshark", "-n", "-r", capture, "-X", f"lua_script:{scripts / 'rasta.lua'}"]
    run = measure([*command, "-T", "fields", "-e", "rasta.safety.safety_code_valid"], output)
    verdicts = output.read_text().split()
    assert len(verdicts) == packets and set(verdicts) <= {"1", "True"}, "tshark did not verify"
    return run


def show(name, packets, runs):
    run = Run(*map(statistics.median, zip(*runs, strict=True)))
    print(
        f"{name:<28}{packets:>10,} packets {run.wall:7.2f} s wall {run.cpu:7.2f} s CPU "
        f"{packets / run.cpu:>9,.0f} packets/s of CPU {run.megabytes:5.0f} MB",
        flush=True,
    )
    return run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ccs", type=Path, help="a checkout of Railway-CCS/dissectors")
    parser.add_argument("--packets", type=int, default=200_000)
    parser.add_argument("--long", type=int, default=2_000_000, help="0 leaves the long run out")
    parser.add_argument("--links", type=int, default=10)
    parser.add_argument("--pause", type=float, default=2.0, help="seconds; 0: no heartbeats")
    parser.add_argument("--format", choices=["pcap", "pcapng"], default="pcap")
    parser.add_argument("--repeat", type=int, default=3)
    options = parser.parse_args()
    misses = []
    with tempfile.TemporaryDirectory() as folder:
        capture, count = Path(folder) / f"traffic.{options.format}", options.packets
        write_capture(capture, count, options.links, options.pause)
        ours = show("railrig", count, [analyze(capture, count) for _ in range(options.repeat)])
        if options.ccs:
            theirs = show("tshark, Railway-CCS Lua", count, [tshark(capture, count, options.ccs)])
            ratio = theirs.cpu / ours.cpu
            print(f"{ratio:.1f} times tshark by CPU, {theirs.wall / ours.wall:.1f} by wall time")
            misses += [f"{SPEED_UP} times tshark"] * (ratio < SPEED_UP)
        if count := options.long:
            write_capture(capture, count, options.links, options.pause)
            long = show("railrig", count, [analyze(capture, count)])
            page = capture.with_suffix(".html")
            drawn = show("railrig --html", count, [analyze(capture, count, "--html", page)])
            growth = long.cpu / count / (ours.cpu / options.packets)
            print(f"CPU per packet: {growth:.2f} of the short run's")
            print(f"HTML report: {page.stat().st_size / 1e6:.2f} MB")
            misses += ["linear time"] * (growth > LINEAR)
            misses += [f"{MEGABYTES} MB"] * (max(long.megabytes, drawn.megabytes) >= MEGABYTES)
    sys.exit(f"Missed: {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
