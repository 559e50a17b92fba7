"""The suites of the field elements, against railrig's own controllers."""

import json
import re
from functools import cache, partial

import pytest

from rig.conformance import running
from rig.conformance.catalogue import choose_cases
from rig.conformance.planning import plan_jobs
from rig.conformance.running import run_cases
from rig.testing import Trial
from rig.testing.subject import Subject
from tests.rig.bench.benches import plan_of
from tests.rig.cli.emulator import emulator
from tests.support import ROOT, railrig

SECTIONS = {
    "point": "points",
    "tds": "train_detection",
    "lc": "crossings",
    "signal": "signals",
    "io": "io",
}
SUITES = list(SECTIONS)
SPOKEN = {
    "bl4r2": SUITES,
    "bl4r1": SUITES,
    "bl3": ["point", "tds", "lc", "signal"],
    "ccs": ["point", "signal"],
    "neupro": ["tds"],
}
DEFAULTS = """
points: {W1: {}}
train_detection: {G1: {max_sweep_time: 20 s}}
crossings: {LX1: {}}
signals: {N1: {}}
io: {IO1: {}}
"""


def run_apart(text, dialect="bl4r2"):
    """Each suite on a bench of its own kind, which spares the heartbeats of the idle links."""
    results = []
    for suite, section in SECTIONS.items():
        others = "|".join(each for each in SECTIONS.values() if each != section)
        if f"\n{section}:" in text and suite in SPOKEN[dialect]:
            part = re.sub(rf"^({others}):.*\n(  .*\n)*", "", text, flags=re.MULTILINE)
            part = re.sub(r" +section: \w+\n", "", part)  # a point's, which is no longer there
            results += run_cases(plan_of(f"{part}dialect: {dialect}\n"), [suite])
    return results


def shipped(name):
    return (ROOT / "bench_configs" / f"{name}.yaml").read_text().replace("version: 1\n", "")


@cache
def results_of(name, dialect):
    return run_apart(shipped(name), dialect)


def assert_good(results):
    wrong = [r for r in results if r.outcome in ("failed", "error") or r.advisory_miss]
    assert not wrong, "\n".join(f"{r.id}: {r.message}" for r in wrong)
    assert passed(results)


def passed(results):
    return {result.case for result in results if result.outcome != "skipped"}


# test_command.py runs the whole demo in its own dialect.
@pytest.mark.parametrize(
    ("name", "dialect"),
    [(n, d) for n in ("demo", "all-features") for d in SPOKEN if (n, d) != ("demo", "bl4r2")],
)
def test_the_shipped_benches_pass(name, dialect):
    assert_good(results_of(name, dialect))


def test_every_case_runs_on_all_features():
    ran = passed(results_of("all-features", "bl4r2")) | passed(results_of("all-features", "bl4r1"))
    assert {case.id for case in choose_cases(SUITES)} == ran


def test_timing_cases_state_value_and_limit():
    results = results_of("all-features", "bl4r2")
    timed = [r for r in results if r.outcome == "passed" and re.search(r"-times?$", r.case)]
    assert len({r.case for r in timed}) > 15
    assert [r.id for r in timed if not any(m.at_most for m in r.measurements)] == []


def test_default_elements_pass_with_the_cases_in_reverse(monkeypatch):
    monkeypatch.setattr(running, "choose_cases", lambda only: choose_cases(only)[::-1])
    assert_good(run_apart(DEFAULTS))


def as_from_flags(monkeypatch, *, motion):
    """Only SCI shows: no plant control, and no bench file."""
    monkeypatch.setattr(Subject, "has_plant", False)
    monkeypatch.setattr(Subject, "may_move", motion)
    monkeypatch.setattr(Subject, "host", None)
    monkeypatch.setattr(Subject, "is_device", True)
    plan = plan_of(DEFAULTS)
    plan.document.source = "flags"
    return plan


def test_without_a_bench_file_no_option_is_assumed_and_the_point_is_quick(monkeypatch):
    results = run_cases(as_from_flags(monkeypatch, motion=True), SUITES)
    assert_good(results)
    ran = passed(results)
    assert {"point.throw", "point.reversal", "tds.fc-u", "lc.loss.activates"} <= ran
    assert not [case for case in ran if re.search("isolat|pre-activ|redrive|degraded|sweep", case)]
    assert all(r.message.startswith(("needs", "does not")) for r in results if r.case not in ran)
    assert sum(r.duration or 0 for r in results if r.suite == "point") < 90


def test_without_leave_to_move_nothing_is_commanded_and_no_road_is_closed(monkeypatch):
    commands, losses = [], []

    async def listen(bench):
        await bench.assemble()
        for name, connection in bench.connections.items():
            connection.add_guard(commands.append)
            if name in ("LX1", "N1", "IO1"):
                connection.changes.subscribe(lambda c: c.old == "established" and losses.append(c))
        # The bench's own end closes the connections, which is not the cases' doing.
        monkeypatch.setattr(running.Runner, "run", run_then_count)

    run, counted = running.Runner.run, []

    async def run_then_count(self, jobs):
        async for result in run(self, jobs):
            yield result
        counted.append(len(losses))

    results = run_cases(as_from_flags(monkeypatch, motion=False), SUITES, patch=listen)
    assert_good(results)
    assert {f"{suite}.status-report" for suite in SUITES} <= passed(results)
    assert (commands, counted) == ([], [0])


def test_an_operator_can_stand_in_for_plant_control(monkeypatch):
    """The model is within reach only while a prompt is open, as real plant is."""
    prompts, open_prompts = [], []
    step, ask = Trial.step, Trial.ask

    async def prompted(original, trial, text, *arguments, **options):
        prompts.append(text)
        open_prompts.append(text)
        try:
            return await original(trial, text, *arguments, **options)
        finally:
            open_prompts.pop()

    async def do(trial, *arguments, **options):
        await prompted(step, trial, *arguments, **options)

    async def look(trial, *arguments, **options):
        return await prompted(ask, trial, *arguments, **options)

    monkeypatch.setattr(Subject, "has_plant", property(lambda _: bool(open_prompts)))
    monkeypatch.setattr(Trial, "step", do)
    monkeypatch.setattr(Trial, "ask", look)
    monkeypatch.setattr(running, "remove_faults", lambda trial: None)
    monkeypatch.setattr(running, "plan_jobs", partial(plan_jobs, operator=object()))
    results = run_apart(shipped("all-features"))
    assert_good(results)
    by_hand = [c for c in choose_cases(SUITES) if any("operator" in n.what for n in c.needs)]
    by_hand = [c for c in by_hand if not any(n.what == "plant control" for n in c.needs)]
    assert {case.id for case in by_hand} - passed(results) == set()
    assert "Pass 1 axle into G1 at DP1" in prompts


@pytest.mark.parametrize(
    ("kind", "case", "flags"),
    [("point", "point.reversal", ["--throw-time=2"]), ("tds", "tds.fc-u", [])],
)
def test_a_case_passes_in_real_time_against_another_process(kind, case, flags, tmp_path):
    with emulator(kind, *flags) as link:
        run = railrig(
            "conform", kind, *link, "--allow-motion", "--out", tmp_path / "out",
            "--only", case, "--only", f"{kind}.status-report",
        )  # fmt: skip
    assert run.returncode == 0, run.stdout + run.stderr
    record = json.loads((tmp_path / "out" / "record.json").read_text())
    assert [each["outcome"] for each in record["cases"]] == ["passed", "passed"]
