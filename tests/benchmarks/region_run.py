"""The region in real time: what `railrig simulate` reports, and its processes' memory."""

import contextlib
import json
import subprocess
import tempfile
import time
from statistics import fmean
from typing import NamedTuple

import psutil

from tests.benchmarks.rows import Row, launch, verdict

FULL_LENGTH = 600
MOST_MEGABYTES = 500
MOST_GROWTH = 0.02
MOST_REACTION_MS = 50
SPARE_SECONDS = 90


class Sample(NamedTuple):
    time: float
    megabytes: float
    cpu_seconds: float
    open_files: int


def watch(process, seconds):
    """Samples of the process and of its child, each second until it ends."""
    first, samples = psutil.Process(process.pid), {"interlocking": [], "field": []}
    deadline = time.monotonic() + seconds + SPARE_SECONDS
    while process.poll() is None:
        if time.monotonic() > deadline:
            raise TimeoutError("the simulation did not end")
        with contextlib.suppress(psutil.Error):
            for series, each in zip(samples.values(), [first, *first.children()], strict=False):
                files = each.num_handles() if psutil.WINDOWS else each.num_fds()
                if megabytes := each.memory_info().rss / 1e6:
                    cpu = sum(each.cpu_times()[:2])
                    series.append(Sample(time.monotonic(), megabytes, cpu, files))
        time.sleep(1)
    return samples


def simulate(seconds):
    arguments = "simulate", "region", "--real-time", "--duration", seconds, "--json"
    with tempfile.TemporaryFile() as output:
        process = launch(*arguments, stdout=output)
        try:
            samples = watch(process, seconds)
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()
        if process.returncode not in (0, 1):
            raise RuntimeError(f"railrig simulate ended with status {process.returncode}")
        output.seek(0)
        return json.load(output), samples


def tenths(series):
    """The mean memory in each tenth of the run."""
    size = len(series)
    parts = (series[size * n // 10 : size * (n + 1) // 10] for n in range(10))
    return [fmean(sample.megabytes for sample in part) for part in parts]


def growth(series):
    memory = tenths(series)
    return memory[9] / memory[4] - 1


def describe(name, series):
    middle, last = series[len(series) // 2], series[-1]
    share = (last.cpu_seconds - middle.cpu_seconds) / (last.time - middle.time)
    memory = " ".join(f"{each:.1f}" for each in tenths(series))
    files = max(sample.open_files for sample in series)
    return f"{name}: MB in each tenth {memory}; {share:.0%} of a core; {files} open files"


def rows(options):
    seconds = options.duration
    result, samples = simulate(seconds)
    peaks = [max(sample.megabytes for sample in series) for series in samples.values()]
    growths = [growth(series) for series in samples.values()]
    lost, hazards = result["unplanned_disconnects"], len(result["hazards"])
    reaction, trains = result["reaction_ms"], result["mean_trains"]

    def judge(met):
        return f"met for {seconds} s only" if met and seconds < FULL_LENGTH else verdict(met)

    yield Row(
        f"Region in real time, {seconds} s",
        f"{lost} unplanned disconnects, {hazards} hazards",
        "none, in 10 minutes",
        judge(not lost and not hazards),
        f"on average {trains['on_track']} trains on the track and {trains['moving']} moving; "
        f"{result['trains_completed']} arrived, {result['trains_withdrawn']} taken off; "
        f"{result['granted']} requests granted; {result['faults_injected']} faults",
    )
    yield Row(
        "Memory of its two processes",
        ", ".join(f"{mb:.0f} MB ({more:+.1%})" for mb, more in zip(peaks, growths, strict=True)),
        f"under {MOST_MEGABYTES} MB, not growing",
        judge(max(peaks) < MOST_MEGABYTES and max(growths) < MOST_GROWTH),
        "\n".join(describe(name, series) for name, series in samples.items()),
    )
    yield Row(
        "From the plant to APS's event",
        f"p99 {reaction['p99']} ms",
        f"p99 at most {MOST_REACTION_MS} ms",
        judge(reaction["p99"] is not None and reaction["p99"] <= MOST_REACTION_MS),
        f"{result['reactions_timed']} changes; p50 {reaction['p50']} ms, max {reaction['max']} ms",
    )
