"""The evidence of a run never looks better than the run."""

import pytest

from gateway.virtual_time import run_on_virtual_time
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench
from rig.conformance.catalogue import choose_cases
from rig.conformance.session import Session
from rig.evidence import read_record
from tests.rig.bench.benches import plan_of


def conform(folder):
    cases = choose_cases(["point.status-report"])
    return run_on_virtual_time(Session(plan_of("points: {W1: }"), cases, folder).run())


def test_a_bench_with_real_parts_says_when_only_railrig_was_judged(tmp_path, monkeypatch):
    new_record = Session._new_record

    def beside_a_device(session, jobs):
        with monkeypatch.context() as patch:
            patch.setattr(BenchPlan, "real_parts", ["the controller of W2"])
            return new_record(session, jobs)

    monkeypatch.setattr(Session, "_new_record", beside_a_device)
    conform(tmp_path)
    assert "No device was judged" in (tmp_path / "report.html").read_text()


def test_junit_says_what_was_left_out(tmp_path):
    conform(tmp_path)
    assert "cases for this bench were not chosen" in (tmp_path / "junit.xml").read_text()


def test_a_crash_after_the_last_case_is_no_pass(tmp_path, monkeypatch):
    close = Bench.__aexit__

    async def crash(bench, *details):
        await close(bench, *details)
        raise KeyError("oops")

    monkeypatch.setattr(Bench, "__aexit__", crash)
    with pytest.raises(KeyError):
        conform(tmp_path)
    assert read_record(tmp_path).exit_status() == 2


def test_no_capture_of_an_earlier_run_stays(tmp_path):
    (tmp_path / "capture.0002.pcapng").write_text("last week")
    (tmp_path / "capture.mine.pcapng").write_text("not ours")
    conform(tmp_path)
    left = sorted(path.name for path in tmp_path.glob("*.pcapng"))
    assert left == ["capture.mine.pcapng", "capture.pcapng"]
