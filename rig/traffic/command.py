"""What `railrig simulate` does and prints."""

import json
import logging
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from gateway.elements import NotEstablished
from gateway.errors import BadInput, RigError
from gateway.text import printable
from rig.bench.loading import load_bench
from rig.bench.running import open_bench
from rig.bench.stopping import run_until_stopped
from rig.traffic.apart.interlocking import simulate_apart
from rig.traffic.apart.meeting import can_run_apart
from rig.traffic.simulation import Scenario, SimulationResult, simulate


def run_simulation(
    source: str,
    scenario: Scenario,
    *,
    real_time: bool,
    allow_motion: bool,
    capture: Path | None,
    as_json: bool,
) -> bool:
    """Whether the run passed."""
    seed, duration = scenario.seed, scenario.duration
    if not 0 < duration < math.inf:
        raise BadInput(f"--duration is a number of seconds above 0, not {duration:g}")
    plan = load_bench(source)
    if scenario.faults:
        # The links would warn of each PDU that an injected fault has spoilt.
        logging.getLogger("railrig.links").setLevel(logging.ERROR)
    on_terminal = sys.stderr.isatty()

    def show_progress(seconds: float) -> None:
        print(f"\r{seconds:.0f} of {duration:.0f} s", end="", file=sys.stderr, flush=True)

    async def run() -> SimulationResult:
        progress = show_progress if on_terminal else None
        if real_time and can_run_apart(plan):
            return await simulate_apart(source, plan, scenario, capture=capture, progress=progress)
        bench = open_bench(plan, allow_motion=allow_motion, capture=capture, seed=seed, aps=True)
        async with bench:
            return await simulate(bench, **asdict(scenario), progress=progress)

    try:
        result = run_until_stopped(run(), virtual_time=not real_time)
    except NotEstablished as error:
        raise RigError(str(error)) from None
    finally:
        if on_terminal:
            print("\r" + " " * 40 + "\r", end="", file=sys.stderr)
    if result is None:
        raise RigError("stopped before the end of the run, so there is no result")
    if as_json:
        print(json.dumps(result.to_json(), indent=2))
    else:
        clock = "real" if real_time else "virtual"
        heading = f"{plan.name}, seed {seed}: {duration:g} s of {clock} time"
        print("\n".join(map(printable, [heading, *_lines(result)])))
    return result.passed


def _lines(result: SimulationResult) -> Iterator[str]:
    rows = {
        "Size": _counts(result.elements),
        "Trains": f"{result.trains_completed} arrived, {result.trains_withdrawn} taken off",
        "On average": "{on_track} trains on the track, {moving} moving".format(
            **result.mean_trains
        ),
        "Granted": result.granted,
        "Rejected": _counts(result.rejected),
        "Faults": _counts(result.faults),
        "Disconnects": f"{result.unplanned_disconnects} unplanned",
    }
    if result.reaction_ms and result.reaction_ms["max"] is not None:
        rows["Reaction"] = ", ".join(f"{name} {ms} ms" for name, ms in result.reaction_ms.items())
    rows["Hazards"] = len(result.hazards) or "none"
    for label, value in rows.items():
        yield f"{label:<13}{value}"
    for hazard in result.hazards:
        blame = "" if hazard.preventable else " (it failed too late for the train to stop)"
        what = f"{hazard.kind.replace('_', ' ')} at {hazard.place}"
        yield f"  {hazard.time:.1f} s: {what}, {' and '.join(hazard.trains)}{blame}"


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{number} {name}" for name, number in counts.items()) or "none"
