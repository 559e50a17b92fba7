"""The shipped examples, with stand-alone virtual boards and processes for their real parts."""

import asyncio
import contextlib
import signal
import sys
from functools import partial

import pytest

from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from gateway.elements import CommandRefused
from rig import RigError, open_bench
from rig.bench.loading import load_bench, shipped_benches
from tests.support import RAILRIG, free_ports, process, until

EXAMPLE_BOARD = "modbus-tcp://127.0.0.1:5020?unit=1"
DRIVE_LEFT, DETECTION, DRIVE_VOLTAGE = 0, 2, 4
AT_LEFT = {0: True, 1: False, 2: True, 3: False}  # 1010

THROW_AND_WAIT = """
import asyncio, sys, rig

async def main():
    async with rig.open_bench(sys.argv[1], allow_motion=True) as bench:
        await bench.points["W1"].wait_for(able_to_move=True)
        bench.points["W1"].start_move("left")
        await asyncio.to_thread(sys.stdin.readline) if sys.argv[2:] else await asyncio.sleep(100)
        raise RuntimeError("the user's own mistake")

asyncio.run(main())
"""


@contextlib.asynccontextmanager
async def board(kind="modbus-tcp"):
    terminals = Terminals(8, 8)
    server = VirtualBoard(kind, {1: terminals})
    await server.start()
    try:
        yield terminals, server.url()
    finally:
        server.close()


@pytest.fixture
def example(tmp_path):
    """Copies an example to free ports and to the given board."""
    ports = dict(zip((8888, 8889, 8890, 8891, 9998, 9999), free_ports(6), strict=True))

    def copy(name, url="", *edits, to=None):
        text = shipped_benches()[name].read_text()
        for old, new in (*((f':{a}"', f':{b}"') for a, b in ports.items()), *edits):
            assert old in text or old.startswith(":")
            text = text.replace(old, new)
        path = tmp_path / f"{to or name}.yaml"
        path.write_text(text.replace(EXAMPLE_BOARD, url))
        return path

    return copy


def as_a_device(example, url):
    """The other half of `supplier-controller`: a controller on its own board."""
    return example(
        "supplier-controller",
        url,
        ("name: INTERLOCKING,", "played_by: device,"),
        ("controller: device", "controller: railrig"),
        ("plant: model", "plant: real"),
        (": DI", ": do"),
        (": DO", ": di"),
        to="device",
    )


def patient(url):
    return f"{url}&timeout=10"


async def test_gateway_to_lab_equipment(example):
    async with board() as (terminals, url):
        terminals.set_inputs({DRIVE_VOLTAGE: True})
        async with open_bench(example("lab-point", patient(url)), allow_motion=True) as bench:
            throw = asyncio.create_task(bench.points["W1"].move("left"))
            await until(lambda: terminals.outputs[DRIVE_LEFT])
            terminals.set_inputs(AT_LEFT)
            await throw
            await until(lambda: terminals.outputs[:3] == [False, False, True])
        assert not any(terminals.outputs)


async def test_without_allow_motion_nothing_is_written(example, caplog):
    async with board() as (terminals, url):
        writes = []
        terminals.output_listeners.append(writes.append)
        terminals.set_inputs({DRIVE_VOLTAGE: True})
        async with open_bench(example("lab-point", patient(url))) as bench:
            with pytest.raises(CommandRefused, match="--allow-motion"):
                await bench.points["W1"].move("left")
    assert writes == []
    assert "board io is only read" in caplog.text


async def test_a_board_without_a_watchdog_is_warned_of(example, caplog):
    async with board() as (_, url):
        plain = patient(f"{url.partition('?')[0]}?unit=1")
        async with open_bench(example("lab-point", plain), allow_motion=True):
            assert "watchdog" in caplog.text


async def test_our_plant_model_serves_a_controller_in_another_process(example):
    async with board() as (ours, our_url), board() as (theirs, their_url):
        ours.output_listeners.append(theirs.set_inputs)
        theirs.output_listeners.append(ours.set_inputs)
        device = as_a_device(example, patient(their_url))
        rig = example("supplier-controller", patient(our_url), ("4 s", "0.3 s"))
        async with process(*RAILRIG, "run", device, "--allow-motion") as child:
            assert (await child.stdout.readline()).startswith(b"ready")
            async with open_bench(rig, allow_motion=True) as bench:
                await bench.points["W1"].wait_for(able_to_move=True)
                for side in "left", "right":
                    await bench.points["W1"].move(side)
                    assert bench.plants["W1"].position == side


async def test_our_controllers_serve_an_interlocking_in_another_process(example):
    path = example("supplier-interlocking")
    async with open_bench(path) as bench:
        link = bench.plan.links["cabinet"]
        flags = [
            f"--{flag}={host}:{port}"
            for flag, side in (("local", "interlocking"), ("remote", "controller"))
            for host, port in link.ends[side].addresses
        ]
        probe = partial(process, *RAILRIG, "probe", *flags, "--remote-id=0x63", "--timeout=30")
        for kind, status in ("tds", b"G1: Msg_TVPS"), ("lc", b"LX1: Msg_LC_Functional"):
            async with probe(kind) as child:
                output, errors = await child.communicate()
            assert child.returncode == 0, errors
            assert status in output


@pytest.mark.parametrize(
    "signals", [[signal.SIGINT], [signal.SIGINT] * 3, [signal.SIGTERM], [signal.SIGHUP], []]
)
async def test_a_users_program_leaves_nothing_on(example, signals):
    async with board() as (terminals, url):
        terminals.set_inputs({DRIVE_VOLTAGE: True})
        # Without a watchdog, only the clean-up can have switched the drive off.
        path = example("lab-point", patient(f"{url.partition('?')[0]}?unit=1"))
        mode = [] if signals else ["raise"]
        async with process(sys.executable, "-c", THROW_AND_WAIT, path, *mode) as child:
            await until(lambda: terminals.outputs[DRIVE_LEFT])
            for number in signals:
                child.send_signal(number)
            await child.communicate(b"\n")
        assert child.returncode != 0
        assert not any(terminals.outputs)


@pytest.mark.parametrize("signals", [[signal.SIGINT] * 2, [signal.SIGTERM]])
async def test_run_leaves_nothing_on(example, signals):
    async with board() as (terminals, url):
        path = example("lab-point", patient(f"{url.partition('?')[0]}?unit=1"))
        async with process(*RAILRIG, "run", path, "--allow-motion") as child:
            await until(lambda: terminals.outputs[DETECTION])
            for number in signals:
                child.send_signal(number)
            _, errors = await child.communicate()
        assert (child.returncode, b"Traceback" in errors) == (0, False)
        assert not any(terminals.outputs)


async def test_after_a_kill_in_mid_throw_the_drive_drops_and_the_target_is_known(example):
    async with board("serial") as (terminals, url):
        terminals.set_inputs({DRIVE_VOLTAGE: True})
        path = example("lab-point", url, ('unit=1"}', 'unit=1", watchdog: 2 s, timeout: 1 s}'))
        async with process(sys.executable, "-c", THROW_AND_WAIT, path) as child:
            await until(lambda: terminals.outputs[DRIVE_LEFT])
            child.kill()
        assert terminals.outputs[DRIVE_LEFT]
        await until(lambda: not any(terminals.outputs))
        terminals.set_inputs(AT_LEFT)
        async with open_bench(path, allow_motion=True) as bench:
            await bench.points["W1"].wait_for(position="left")
            assert not terminals.outputs[DRIVE_LEFT]


async def test_a_lost_board_says_what_it_may_have_left_on(example):
    terminals = Terminals(8, 8)
    server = VirtualBoard("modbus-tcp", {1: terminals})
    await server.start()
    path = example("lab-point", patient(f"{server.url().partition('?')[0]}?unit=1"))
    reports = []
    with contextlib.closing(server), pytest.raises(RigError, match="MAY STILL BE ENERGISED"):
        async with open_bench(path, allow_motion=True) as bench:
            bench.boards["io"].reports.subscribe(reports.append)
            await until(lambda: bench.boards["io"].holds(DETECTION, True))
            server.close()
            await until(lambda: reports)
    assert reports[0].endswith("it has no watchdog, so DO2 MAY STILL BE ENERGISED")


async def test_a_controller_that_may_not_move_keeps_the_saved_target(example, tmp_path):
    async with board() as (terminals, url):
        terminals.set_inputs({DRIVE_VOLTAGE: True})
        rig = example("supplier-controller", "", ("plant: model", "plant: none"), to="rig")
        rig.write_text(
            rig.read_text().partition("    board: io")[0].replace('url: ""', "virtual: memory")
        )
        async with (
            open_bench(as_a_device(example, patient(url))),
            open_bench(rig, allow_motion=True) as bench,
        ):
            await bench.points["W1"].wait_for(able_to_move=True)
            with pytest.raises(TimeoutError):
                await bench.points["W1"].move("left", within=1)
    assert not list(tmp_path.glob("*.state/*"))


async def test_a_crossing_that_meets_a_device_says_that_its_codes_are_provisional(example, caplog):
    async with open_bench(example("supplier-interlocking")):
        assert "SCI-LC codes are provisional" in caplog.text


def test_a_shipped_bench_keeps_its_state_outside_the_installation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_bench("lab-point").state_folder == tmp_path / "lab-point.state"
