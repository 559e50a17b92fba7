"""Whole railrig processes, from launch to exit."""

import tempfile
from pathlib import Path
from statistics import median

from rig.traffic.generator import generate_region
from tests.benchmarks.rows import Row, in_fresh_process, seconds_taken, verdict

MOST_CHECK_SECONDS = 3
MOST_FOR_TENFOLD = 10
LEAST_SPEED = 100
JUNCTION_SECONDS = 600
MOST_START_SECONDS = 0.4
TELEGRAM = "400b00" + b"W1".ljust(20, b"_").hex() + b"EIL".ljust(20, b"_").hex() + "0203"


def median_seconds(runs, *arguments):
    return median(seconds_taken(*arguments) for _ in range(runs))


def write_region(scale, folder):
    return generate_region(scale).write(Path(folder))


def check_rows(_options):
    with tempfile.TemporaryDirectory() as folder:
        once = median_seconds(3, "check", in_fresh_process(write_region, 1, folder))
        tenfold = seconds_taken("check", in_fresh_process(write_region, 10, folder))
    by_name = median_seconds(3, "check", "region")
    yield Row(
        "railrig check on the region",
        f"{once:.2f} s from files, {by_name:.2f} s by name",
        f"under {MOST_CHECK_SECONDS} s",
        verdict(max(once, by_name) < MOST_CHECK_SECONDS),
    )
    yield Row(
        "The same on ten times that",
        f"{tenfold:.1f} s, {tenfold / once:.1f} times as long",
        f"linear: at most {MOST_FOR_TENFOLD} times",
        verdict(tenfold / once <= MOST_FOR_TENFOLD),
    )


def junction_rows(_options):
    speed = JUNCTION_SECONDS / seconds_taken("simulate", "junction", "--duration", JUNCTION_SECONDS)
    yield Row(
        "junction on virtual time",
        f"{speed:.0f} times real time",
        f"at least {LEAST_SPEED} times",
        verdict(speed >= LEAST_SPEED),
    )


def start_up_rows(_options):
    for arguments in ["decode", TELEGRAM], ["--help"]:
        seconds = median_seconds(7, *arguments)
        target = f"under {MOST_START_SECONDS} s"
        met = seconds < MOST_START_SECONDS
        yield Row(f"railrig {arguments[0]}", f"{seconds:.2f} s", target, verdict(met))
