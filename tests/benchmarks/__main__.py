"""Measures each row of the table in docs/performance.md. Run it on a quiet computer.

The exit status is 1 if a target is missed, or if a row could not be measured.
"""

import argparse
import os
import platform
import sys
import time
import traceback

import psutil

from protocols.rasta import md4
from rig.bench.summary import table
from tests.benchmarks import commands, link, mp_check, region_run, region_services, region_start
from tests.benchmarks.rows import Row

GROUPS = {
    "run": region_run.rows,
    "start": region_start.rows,
    "mp": mp_check.rows,
    "link": link.rows,
    "check": commands.check_rows,
    "junction": commands.junction_rows,
    "commands": commands.start_up_rows,
    "services": region_services.rows,
}
OPEN_FILES = 1024


def read_options():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument(
        "--duration",
        type=int,
        default=region_run.FULL_LENGTH,
        metavar="SECONDS",
        help="of the region's run; at least 10",
    )
    parser.add_argument(
        "--other-command",
        metavar="COMMAND",
        help="another RaSTA stack's benchmark, whose last word is its median in microseconds",
    )
    options = parser.parse_args()
    if options.duration < 10:
        parser.error("--duration is at least 10")
    return options


def limit_open_files():
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if not 0 <= soft <= OPEN_FILES:
            resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, hard))


def measure(group, options):
    began = time.monotonic()
    print(f"{group} ...", file=sys.stderr, flush=True)
    try:
        rows = list(GROUPS[group](options))
    except Exception as error:
        traceback.print_exc()
        rows = [Row(group, repr(error), "", "failed")]
    found = "; ".join(row.measured for row in rows)
    print(f"  after {time.monotonic() - began:.0f} s: {found}", file=sys.stderr)
    return rows


def main():
    options = read_options()
    limit_open_files()
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"load {psutil.getloadavg()[0]:.1f}, Python {platform.python_version()}, "
        f"MD4 in {'Python' if md4.digest is md4.python_digest else 'C'}\n",
        flush=True,
    )
    rows = [row for group in options.rows for row in measure(group, options)]
    columns = "benchmark", "measured", "target", "verdict"
    print(*table([{name: getattr(row, name) for name in columns} for row in rows]), sep="\n")
    for row in rows:
        if row.detail:
            print(f"\n{row.benchmark}:", *row.detail.splitlines(), sep="\n  ")
    return any(row.verdict in ("missed", "failed") for row in rows)


if __name__ == "__main__":
    sys.exit(int(main()))
