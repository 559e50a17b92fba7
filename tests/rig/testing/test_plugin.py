"""pytest itself, in a project that has no configuration and lies outside the checkout."""

import os
import re
import signal
import subprocess
import sys
from textwrap import dedent

import pytest

from tests.support import ROOT, free_ports

PYTEST = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-rsfE", "-W", "error"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "COLUMNS": "200"}


def run_pytest(folder, source, *options, **more):
    (folder / "test_mine.py").write_text(dedent(source))
    return subprocess.run(
        [*PYTEST, *options],
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=180,
        **more,
    )


def manual_examples():
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs/testing.md").read_text(), re.DOTALL)


def test_the_examples_of_the_manual_pass_on_virtual_time(tmp_path):
    examples = "\n".join(manual_examples())
    done = run_pytest(tmp_path, examples, "--bench", "demo", "--virtual-time")
    assert done.returncode == 0, done.stdout
    assert re.search(r"= \d+ passed in", done.stdout), done.stdout
    assert "throw time: 2.000 s (at most 6.000 s)" in done.stdout


def test_the_first_example_runs_unchanged_in_real_time(tmp_path):
    done = run_pytest(tmp_path, manual_examples()[0], "--bench", "demo", "--bench-captures", "c")
    assert "1 passed" in done.stdout, done.stdout
    [capture] = (tmp_path / "c").iterdir()
    assert capture.stat().st_size > 1000


def test_a_project_that_does_not_ask_is_left_alone(tmp_path):
    source = """
        import sys

        def test_light():
            loaded = {name for name in sys.modules if name.startswith(("rig.", "gateway"))}
            assert loaded == {"rig.pytest_plugin"}

        def test_typo(point): ...

        async def test_for_a_bench(trial, point): ...
    """
    done = run_pytest(tmp_path, source, "-o", "asyncio_default_fixture_loop_scope=function")
    assert "1 passed, 1 skipped, 1 error" in done.stdout, done.stdout
    assert "give --bench BENCH" in done.stdout
    assert "fixture 'point' not found" in done.stdout


def test_outcomes_and_reasons(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "version: 1\npoints: {W1: , W2: {interface: non-4-wire}}\ntrain_detection: {G1: }\n"
    )
    source = """
        import pytest

        @pytest.mark.needs("four_wire")
        async def test_four_wire(point): ...

        async def test_signal(signal): ...

        @pytest.mark.needs("fourwire")
        async def test_misspelt(section): ...

        def test_not_async(section): ...

        @pytest.mark.parametrize("point", ["W1"], indirect=True)
        async def test_wrong_side(point, trial):
            point.start_move("left")
            await trial.expect("Msg_Point_Position", position="right", within=9)

        async def test_leaves_a_mess(section, plant, link):
            link.faults.cut().__enter__()
            await plant.run_in(section.name)

        async def test_finds_none(section):
            assert section.vacant

        @pytest.mark.parametrize("link", [1])
        def test_own_names(link):
            assert link == 1

        async def test_each_subsystem(trial):
            await trial.expect_silence(1)
    """
    out = run_pytest(tmp_path, source, "--bench", "lab.yaml", "--virtual-time").stdout
    assert "1 failed, 7 passed, 2 skipped, 2 errors" in out, out
    assert "needs a 4-wire point machine" in out
    assert "needs a signal" in out
    assert "did you mean 'four_wire'?" in out
    assert "write `async def`" in out
    assert "no Msg_Point_Position position=right within 9 s" in out
    assert "4.000 s  W1 -> INTERLOCKING: Msg_Point_Position position=left" in out


def test_a_bad_bench_is_a_usage_error(tmp_path):
    done = run_pytest(tmp_path, "", "--bench", "demmo")
    assert done.returncode == 4
    assert "demo" in done.stderr and "Traceback" not in done.stderr


def test_an_operator_is_asked_and_a_device_is_not_moved(tmp_path, emulated_point):
    source = """
        async def test_ask(point, trial):
            seen = await trial.ask("Where does it lie?", lambda: 1 / 0, ["left", "right"])
            assert seen == point.position

        async def test_move(point):
            await point.move("left")

        async def test_plant(point, plant): ...
    """
    bench = ["--bench", str(emulated_point)]
    done = run_pytest(tmp_path, source, *bench, "--operator", input="\nr\n")
    assert "1 passed, 2 skipped" in done.stdout, done.stdout
    assert done.stderr.count("P01: Where does it lie? [left/right/skip]") == 2
    assert "needs --allow-motion" in done.stdout and "needs plant control" in done.stdout


@pytest.fixture
def emulated_point(tmp_path):
    ours, theirs = (f"127.0.0.1:{port}" for port in free_ports(2))
    command = [sys.executable, "-m", "rig", "emulate", "point", "--local", theirs, "--remote", ours]
    (tmp_path / "device.yaml").write_text(
        f"""
        version: 1
        points: {{P01: {{controller: device, link: L}}}}
        links:
          L:
            interlocking: {{id: 0x61, addresses: "{ours}"}}
            controller: {{id: 0x62, addresses: "{theirs}"}}
        """
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            assert emulator.stdout.readline().startswith("ready")
            yield tmp_path / "device.yaml"
        finally:
            emulator.terminate()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("number", "wait"),
    [(signal.SIGINT, "await asyncio.sleep(100)"), (signal.SIGTERM, "time.sleep(100)")],
)
def test_a_signal_leaves_the_outputs_off_and_ends_the_run(tmp_path, number, wait):
    (tmp_path / "lab.yaml").write_text(
        "version: 1\nboards: {io: {virtual: modbus-tcp}}\n"
        "points: {W1: {board: io, tmax_point_operation: 30, model: {throw_time: 25}}}\n"
    )
    source = f"""
        import asyncio, atexit, time

        async def test_throw(bench, point, plant, trial):
            terminals = bench.field._plant_sides["io"]
            point.start_move("left")
            await trial.until(lambda: plant.energised, "the drive is on", within=20)
            seen = []
            terminals.changes.subscribe(lambda _: seen.append(any(terminals.inputs)))
            atexit.register(lambda: print("any output on:", seen[-1]))
            print("driving", flush=True)
            {wait}

        def test_next():
            print("went on")
    """
    (tmp_path / "test_mine.py").write_text(dedent(source))
    command = [*PYTEST, "-s", "--bench", "lab.yaml", "--allow-motion"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("driving" in line for line in process.stdout)
            process.send_signal(number)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "any output on: False" in out, out
    assert "went on" not in out
    assert process.returncode == pytest.ExitCode.INTERRUPTED


def test_slips_that_would_pass_whatever_the_device_does(tmp_path):
    source = """
        async def test_no_await(point, trial):
            trial.expect("Msg_Movement_Failed")

        async def test_no_await_on_a_handle(point):
            point.move("left")

        async def test_the_throw_answers_for_the_fault(point, plant, trial):
            await point.move("left")
            with plant.fault("obstruction"):
                await trial.expect("Msg_Point_Position", position={"no_end_position", "left"})

        async def test_the_throw_answers_for_the_step(point, trial):
            await point.move("left")
            await trial.step("Do nothing", lambda: None)
            await trial.expect("Msg_Point_Position", position="no_end_position")

        async def test_sound(point, plant, trial):
            with plant.fault("lost_detection"):
                await trial.expect("Msg_Point_Position", position="no_end_position")
            await trial.expect("Msg_Point_Position", position="right")
    """
    options = "--bench", "demo", "--virtual-time", "-W", "default"
    out = run_pytest(tmp_path, source, *options).stdout
    assert "4 failed, 1 passed" in out, out
    assert "`await` is missing before Trial.expect" in out


def test_a_run_of_only_skipped_tests_says_that_nothing_was_checked(tmp_path):
    source = "async def test_signal(signal): ...\ndef test_other(): ..."
    out = run_pytest(tmp_path, source, "--bench", "demo", "--virtual-time", "-rN").stdout
    assert "nothing on the bench was checked" in out and "needs a signal" in out, out


def test_a_failure_while_the_rig_stalled_says_so(tmp_path):
    source = """
        import time

        async def test_blocks(point, trial):
            time.sleep(0.2)
            await trial.expect("Msg_Movement_Failed", within=0.1)
    """
    out = run_pytest(tmp_path, source, "--bench", "demo").stdout
    assert "1 failed" in out and "the rig's computer stalled" in out, out
