import json
import subprocess
import time

import pytest

from gateway.errors import BadInput
from rig.commissioning.checks import points
from rig.commissioning.logbook import read_commissioning_record
from tests.rig.bench.benches import bench_text
from tests.rig.commissioning.runs import case, failed, faults, run_emulated
from tests.support import RAILRIG, railrig

BENCH = """
    points:
      W1: {section: G1, model: {throw_time: %s}}
    train_detection:
      TDS: {max_sample_gap: 2 s, inhibition_time: 0, sections: {G1: {entry: DP1}}}
"""
PLANTED = {
    "board.reachable[annex]": "wrong_unit_address",
    "link.paths[cabinet]": "one_path",
    "point.throws[W1]": "sides_swapped",
    "point.throws[W2]": "cores_crossed",
    "point.throws[W3]": "core_open",
    "point.throws[W4]": "points_exchanged",
    "point.throws[W5]": "points_exchanged",
    "section.occupancy[T2]": "sections_exchanged",
    "section.occupancy[T3]": "sections_exchanged",
    "section.occupancy[T4]": "input_inverted",
    "section.occupancy[G1]": "sensor_reversed",
}


def shipped(name, folder):
    done = railrig("commission", name, "--allow-motion", "--virtual-time", "--out", folder)
    return done, read_commissioning_record(folder)


def test_demo_passes(tmp_path):
    done, record = shipped("demo", tmp_path)
    assert done.returncode == 0, done.stdout
    assert "Passed, on emulated plant" in done.stdout
    assert {each.suite for each in record.cases} >= {"link", "section", "point", "crossing"}
    files = {"record.json", "junit.xml", "report.html", "capture.pcapng"}
    assert {path.name for path in tmp_path.iterdir()} == files
    assert "codes are provisional" in (tmp_path / "report.html").read_text()


def test_miswired_fails_with_each_planted_fault_named_first(tmp_path):
    done, record = shipped("miswired", tmp_path)
    assert done.returncode == 1
    assert {step: faults(record, step)[0] for step in PLANTED} == PLANTED
    assert failed(record) == {*PLANTED, "inputs.at-rest[W3]"}


def test_the_times_are_those_of_the_plant(tmp_path):
    bench = BENCH % 3 + "    crossings: {LX: {model: {warning_time: 5, barrier_time: 7}}}"
    times = {m.name: m.value for c in run_emulated(bench, tmp_path).cases for m in c.measurements}
    assert times["throw to left"] == times["throw to right"] == 3
    assert times["closing: barriers start down"] == 5
    assert times["closing: protected"] == 12
    assert times["opening: barriers up"] == 7


def test_a_killed_run_resumes(tmp_path):
    bench, out = tmp_path / "bench.yaml", tmp_path / "out"
    bench.write_text(bench_text(BENCH % 1))
    arguments = ["commission", bench, "--allow-motion", "--out", out, "--measure", 1]
    arguments += ["--network", "slow-radio"]

    def section_done():
        record = read_commissioning_record(out) if (out / "record.json").exists() else None
        return record and case(record, "section.occupancy[G1]").outcome != "aborted"

    command = [*RAILRIG, *map(str, arguments), "--site", "Test siding"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as first:
        while first.poll() is None and not section_done():
            time.sleep(0.05)
        first.kill()
    killed, capture = read_commissioning_record(out), (out / "capture.pcapng").read_bytes()
    assert killed.aborted
    assert killed.exit_status() == 2

    done = railrig(*arguments, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout + done.stderr
    resumed = read_commissioning_record(out)
    kept = [each for each in killed.cases if each.outcome == "passed"]
    assert f"Resuming: {len(kept)} of {len(killed.cases)} steps" in done.stdout
    assert all(each in resumed.cases for each in kept)
    assert resumed.particulars.site == "Test siding"
    assert (out / "capture.pcapng").read_bytes() == capture
    assert (out / "capture-2.pcapng").stat().st_size > 1000


def test_a_record_is_kept_from_a_run_that_does_not_continue_it(tmp_path, monkeypatch):
    async def flat_battery(check):
        raise OSError("cut short")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="cut short"):
        patch.setattr(points, "throws", flat_battery)
        run_emulated(BENCH % 3, tmp_path)

    def refused(message, bench, **options):
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        with pytest.raises(BadInput, match=message):
            run_emulated(bench, tmp_path, **options)
        assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

    refused("bench checksum", BENCH % 4)
    refused("give that again", BENCH % 3, allow_motion=False)
    assert run_emulated(BENCH % 3, tmp_path).exit_status() == 0
    refused("has finished", BENCH % 3)


def test_compare_shows_a_point_that_has_become_slower(tmp_path):
    for name, seconds in ("spring", 4), ("summer", 4.2), ("winter", 5):
        run_emulated(BENCH % seconds, tmp_path / name)
    run_emulated(BENCH % 4, tmp_path / "looked", allow_motion=False)
    slower = railrig("compare", "spring", "winter/record.json", cwd=tmp_path)
    assert slower.returncode == 1
    rows = [" ".join(line.split()) for line in slower.stdout.splitlines()]
    assert "point.throws[W1] throw to left 4.00 s 5.00 s SLOWER by 25%" in rows
    assert railrig("compare", "spring", "summer", cwd=tmp_path).returncode == 0
    unchecked = json.loads(railrig("compare", "spring", "looked", "--json", cwd=tmp_path).stdout)
    assert unchecked["worse"]


def test_the_report_has_what_is_signed_for_and_text_stays_text(tmp_path):
    bench = 'points: {"<b>W&1": }'
    record = run_emulated(bench, tmp_path, site="<i>Yard", engineer="E<", notes=["<script>x"])
    page = (tmp_path / "report.html").read_text()
    for text in "&lt;b&gt;W&amp;1", "&lt;i&gt;Yard", "E&lt;", "&lt;script&gt;x":
        assert text in page
    assert "<script" not in page
    assert "<b>W&" not in page
    for text in record.bench_sha256, "Emulated plant", "its section is not known", "Signature":
        assert text in page
