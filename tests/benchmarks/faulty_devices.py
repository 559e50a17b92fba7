"""Runs every suite against every faulty and correct device, and says what is amiss.

python -m tests.benchmarks.faulty_devices [--seed N] [PATTERN ...]
"""

import argparse
import logging
import sys
from collections import Counter
from fnmatch import fnmatchcase

from rig.evidence import Record
from tests.faulty_devices.device import catalogue
from tests.faulty_devices.judging import judge


def complaint(device, setup, results):
    status = Record(
        kind="conform", bench=setup.name, bench_sha256="", aborted=False, cases=results
    ).exit_status()
    errors = [each for each in results if each.outcome == "error"]
    # After a failure, cases may find no known state. Any other error blames the rig.
    if blamed := [each for each in errors if not each.message.startswith("not run")]:
        return f"{blamed[0].id}: {blamed[0].message}"
    wanted = 2 if device.unheard else 1 if device.cases and not device.unconfirmed else 0
    if status != wanted:
        wrong = [f"{e.id}: {e.message}" for e in results if e.outcome in ("failed", "error")]
        return f"exit status {status}, not {wanted}; {'; '.join(wrong[:3])}"
    if device.unconfirmed and not any(each.advisory_miss for each in results):
        return "no advisory miss"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    logging.disable()
    tally = Counter()
    for device in catalogue("faulty") + catalogue("correct"):
        if not any(fnmatchcase(device.id, pattern) for pattern in arguments.patterns):
            continue
        kind = "unconfirmed" if device.unconfirmed else "faulty" if device.cases else "correct"
        tally[kind] += 1
        for setup in device.setups:
            tally["runs"] += 1
            problem = complaint(device, setup, judge(setup, device, seed=arguments.seed))
            tally["amiss"] += problem is not None
            print(f"{device.id} on {setup.name}: {problem or 'as it should be'}", flush=True)
    print(dict(tally))
    return 1 if tally["amiss"] else 0


if __name__ == "__main__":
    sys.exit(main())
