import contextlib
import json
import signal
import subprocess
import time

import psutil
import pytest

from rig.bench.loading import load_bench
from rig.traffic import generate_bench
from rig.traffic.apart.meeting import can_run_apart
from tests.rig.bench.benches import plan_of
from tests.support import RAILRIG, railrig


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def simulation(duration, *options):
    """The first process and the field's, once that has its sockets."""
    command = [*RAILRIG, "simulate", "junction", "--real-time", "--duration", str(duration)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *options], **pipes) as first:
        try:
            (field,) = wait_for(psutil.Process(first.pid).children)
            wait_for(lambda: len(field.net_connections("udp")) == 2)
            yield first, field
        finally:
            first.kill()


def test_trains_run_in_the_second_process_under_aps_in_the_first(tmp_path):
    path = generate_bench(3, points=6).write(tmp_path)
    done = railrig("simulate", path, "--real-time", "--duration", 14, "--no-faults", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    assert (result["hazards"], result["unplanned_disconnects"]) == ([], 0)
    assert result["mean_trains"]["moving"] > 0
    assert result["reactions_timed"] > 0
    assert 0 < result["reaction_ms"]["p50"] <= result["reaction_ms"]["max"]


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_the_field_does_not_outlive_the_first_process(ending):
    with simulation(600) as (first, field):
        getattr(first, ending)()
        wait_for(lambda: has_ended(field))


def test_a_field_that_dies_gives_no_result():
    with simulation(600) as (first, field):
        field.kill()
        output, errors = first.communicate(timeout=60)
    assert (first.returncode, output) == (2, "")
    assert errors == "railrig: the simulation's other process has ended\n"


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX")
def test_a_stalled_field_shows_as_unplanned_disconnects(tmp_path):
    capture = tmp_path / "run.pcapng"
    with simulation(6, "--no-faults", "--json", "--capture", capture) as (first, field):
        wait_for(lambda: capture.exists() and capture.stat().st_size > 12_000)
        field.suspend()
        try:
            time.sleep(2.5)  # the stall itself: longer than Tmax
        finally:
            field.resume()
        output, _ = first.communicate(timeout=60)
    assert first.returncode == 1
    assert json.loads(output)["unplanned_disconnects"] == len(load_bench("junction").links)


def test_links_in_memory_keep_a_bench_in_one_process():
    assert not can_run_apart(plan_of("links: {L: {transport: memory}}\npoints: {W1: {link: L}}"))


def test_the_region_has_the_size_of_one_aps():
    plan = load_bench("region")
    assert (len(plan.file.points), len(plan.file.crossings)) == (1250, 50)
    assert len(plan.track.sections) == 3000
    assert len(plan.links) == len(plan.subsystems)
    assert {link.channels for link in plan.links.values()} == {2}
    assert can_run_apart(plan)
