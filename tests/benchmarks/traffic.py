"""Seeded runs on generated maps, with hostile requests, field faults and link faults.

python -m tests.benchmarks.traffic [RUNS [FIRST_SEED]]
"""

import logging
import sys
import time
from collections import Counter

from tests.rig.traffic.runs import DURATION, seeded_run


def main(runs=1000, first_seed=0):
    logging.getLogger("railrig").setLevel(logging.ERROR)
    totals, rejected, excused, failed = Counter(), Counter(), Counter(), []
    for seed in range(first_seed, first_seed + runs):
        result = seeded_run(seed)
        totals["trains arrived"] += result.trains_completed
        totals["trains taken off"] += result.trains_withdrawn
        totals["runs in which no train arrived"] += not result.trains_completed
        totals["faults injected"] += result.faults_injected
        totals["requests granted"] += result.granted
        totals["unplanned disconnects"] += result.unplanned_disconnects
        totals["preventable hazards"] += sum(hazard.preventable for hazard in result.hazards)
        rejected.update(result.rejected)
        excused.update(str(hazard.kind) for hazard in result.hazards if not hazard.preventable)
        if not result.passed:
            failed.append(seed)
            print(f"seed {seed} failed: {result.hazards or 'unplanned disconnect'}", flush=True)
        if sys.stderr.isatty():
            print(f"\r{seed - first_seed + 1} of {runs}", end="\r", file=sys.stderr)
    print(f"{runs} runs of {DURATION} s, in {time.process_time():.0f} s of CPU time")
    for what, number in totals.items():
        print(f"{number:>8} {what}")
    print(f"{excused.total():>8} hazards from faults too late to stop for: {dict(excused)}")
    print(f"{rejected.total():>8} requests rejected: {dict(rejected.most_common())}")
    return 1 if failed or totals["trains arrived"] < runs else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
