"""What APS spends on each MP request of simulated traffic, in the region and in a tenth of it."""

import logging
import statistics
import tempfile
import time
from pathlib import Path

from gateway.aps.messages import PermissionRequest
from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.bench.collector import short_pauses
from rig.traffic import simulate
from rig.traffic.generator import generate_region
from tests.benchmarks.rows import Row, in_fresh_process, verdict

MOST_MS = 2
MOST_RATIO = 1.5
SECONDS = {1: 300, 0.1: 1800}
"""Of traffic, by the scale of the map."""


async def request_times(path, seconds):
    """Milliseconds of processor time, which on virtual time no other work can stretch."""
    times = []
    async with open_bench(path, aps=True, seed=1) as bench:
        decide = bench.aps.logic.request

        def timed(request, now):
            began = time.thread_time()
            outcome = decide(request, now)
            if isinstance(request, PermissionRequest):
                times.append((time.thread_time() - began) * 1000)
            return outcome

        bench.aps.logic.request = timed
        with short_pauses():  # as in real time
            await simulate(bench, seed=1, duration=seconds, faults=False)
    return times


def measure(scale):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        # Shared links spare the heartbeats, of which APS sees nothing.
        path = generate_region(scale, shared_link=True).write(Path(folder))
        times = run_on_virtual_time(request_times(path, SECONDS[scale]))
    return statistics.median(times), statistics.quantiles(times, n=100)[98], len(times)


def rows(_options):
    median, p99, count = in_fresh_process(measure, 1)
    small_median, small_p99, small_count = in_fresh_process(measure, 0.1)
    yield Row(
        "An MP check in the region",
        f"p99 {p99:.2f} ms",
        f"p99 at most {MOST_MS} ms",
        verdict(p99 <= MOST_MS),
        f"{count} requests; median {median:.2f} ms",
    )
    yield Row(
        "The same, against a tenth of the map",
        f"p99 {p99 / small_p99:.2f} times, median {median / small_median:.2f} times",
        f"at most {MOST_RATIO} times",
        verdict(max(p99 / small_p99, median / small_median) <= MOST_RATIO),
        f"there {small_count} requests; median {small_median:.2f} ms, p99 {small_p99:.2f} ms",
    )
