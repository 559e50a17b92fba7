"""Users' own programs, stopped in ways that their authors did not think of."""

import asyncio
import signal
import sys

import pytest

from rig import RigError, open_bench, run_on_virtual_time
from tests.rig.bench.benches import bench_text, plan_of
from tests.rig.bench.test_real_parts import board
from tests.support import RAILRIG, process, until

LAMP = """
    boards: {{b: {{url: "{url}"}}}}
    crossings:
      LX:
        board: b
        monitoring: []
        pre_activation: no
        initial_activation: no
        wiring: {{keep_open: DO0, protected: DI0, idle: DI1}}
"""
TWO_BENCHES = """
import asyncio, sys, rig

async def main():
    first, second = (rig.open_bench(path, allow_motion=True) for path in sys.argv[2:])
    await first.__aenter__()
    async with second:
        if sys.argv[1] == "first ends":
            await first.__aexit__()
        print("ready", flush=True)
        await asyncio.sleep(100)

asyncio.run(main())
"""
BARE_BOARD = """
import asyncio, sys
from gateway.boards import open_board

async def main():
    async with open_board(sys.argv[1], allow_motion=True) as board:
        board.set_outputs({0: True})
        await asyncio.sleep(100)

asyncio.run(main())
"""


def without_watchdog(url):
    return f"{url.partition('?')[0]}?unit=1&timeout=10"


def bench_file(path, url):
    path.write_text(bench_text(LAMP.format(url=without_watchdog(url))))
    return path


@pytest.mark.parametrize("mode", ["both run", "first ends"])
async def test_a_signal_makes_every_bench_safe(tmp_path, mode):
    async with board() as (one, one_url), board() as (other, other_url):
        paths = bench_file(tmp_path / "a.yaml", one_url), bench_file(tmp_path / "b.yaml", other_url)
        async with process(sys.executable, "-c", TWO_BENCHES, mode, *paths) as child:
            assert await child.stdout.readline() == b"ready\n"
            await until(lambda: other.outputs[0])
            child.terminate()
            await child.communicate()
        assert child.returncode == -signal.SIGTERM
        assert not any(one.outputs + other.outputs)


async def test_a_signal_makes_a_board_safe_that_has_no_bench():
    async with board() as (terminals, url):
        async with process(sys.executable, "-c", BARE_BOARD, without_watchdog(url)) as child:
            await until(lambda: terminals.outputs[0])
            child.terminate()
            await child.communicate()
        assert child.returncode == -signal.SIGTERM
        assert not any(terminals.outputs)


async def test_ctrl_z_cannot_freeze_a_program_that_drives_outputs(tmp_path):
    before = signal.getsignal(signal.SIGTSTP), signal.getsignal(signal.SIGTERM)
    async with board() as (_, url):
        path = bench_file(tmp_path / "a.yaml", url)
        async with open_bench(path, allow_motion=True):
            assert callable(signal.getsignal(signal.SIGTSTP))
        assert (signal.getsignal(signal.SIGTSTP), signal.getsignal(signal.SIGTERM)) == before
        async with open_bench(path):
            assert signal.getsignal(signal.SIGTSTP) == before[0]


async def test_a_defect_in_the_clean_up_is_not_taken_for_safe_outputs(tmp_path):
    async def broken(*_):
        raise KeyError("a defect")

    async with board() as (terminals, url):
        bench = open_bench(bench_file(tmp_path / "a.yaml", url), allow_motion=True)
        with pytest.raises(RigError, match=r"DO0.* MAY STILL BE ENERGISED.*a defect"):
            async with bench:
                await until(lambda: terminals.outputs[0])
                bench.boards["b"]._driver.take_over = broken


def test_an_exception_during_the_start_ends_it_at_once():
    async def start():
        bench, loop = open_bench(plan_of("points: {W1: {}}")), asyncio.get_running_loop()
        await bench.assemble()
        bench.boards["W1"].changes.subscribe(lambda _: 1 / 0)
        began = loop.time()
        with pytest.raises(RigError, match="ZeroDivisionError"):
            async with bench:
                pytest.fail("the block must not begin")
        assert loop.time() - began < 5
        await asyncio.sleep(10)
        assert not bench.links["W1"].up

    run_on_virtual_time(start())


async def test_watching_a_board_ends_when_its_reader_has_gone():
    async with board() as (terminals, url):
        command = f"{' '.join(map(str, RAILRIG))} board '{without_watchdog(url)}' --watch | head -1"
        async with process("sh", "-c", f"timeout 20 {command}") as child:
            await child.stdout.readline()
            ended = asyncio.create_task(child.communicate())
            while not (await asyncio.wait([ended], timeout=0.2))[0]:
                terminals.set_inputs({0: not terminals.inputs[0]})
        assert ended.result()[1] == b""


async def test_a_run_that_only_reads_shows_the_inputs(tmp_path):
    async with board() as (terminals, url):
        path = bench_file(tmp_path / "a.yaml", url)
        async with process(*RAILRIG, "run", path) as child, asyncio.timeout(30):
            async for line in child.stdout:
                if line.startswith(b"ready"):
                    terminals.set_inputs({1: True})
                if line.endswith(b"LX inputs: idle=1\n"):
                    return
    pytest.fail("the input was not shown")
