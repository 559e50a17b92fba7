"""Points from the interlocking's handle to the blades, through RaSTA and a board."""

import asyncio
import re

import pytest

from gateway.elements import CommandFailed
from rig import open_bench
from rig.bench.kinds.point import PointSubsystem
from tests.rig.bench.benches import plan_of
from tests.support import ROOT, virtual_time


def bench_with(settings=""):
    return open_bench(plan_of(f"points: {{W1: {{{settings}}}}}"))


@pytest.mark.parametrize(
    ("dialect", "expected"),
    [
        (
            "bl4r2",
            ["no_end_position", "left", "unintended", "no_end_position", "Msg_Movement_Failed"],
        ),
        ("bl4r1", ["no_end_position", "left", "trailed", "no_end_position", "Msg_Timeout"]),
        ("bl3", ["no_end_position", "left", "trailed", "no_end_position", "Msg_Timeout"]),
    ],
)
@virtual_time
async def test_throw_trailing_and_timeout(dialect, expected):
    async with bench_with(f"dialect: {dialect}") as bench:
        point, plant, heard = bench.points["W1"], bench.plants["W1"], []
        point.messages.subscribe(lambda each: heard.append(getattr(each, "position", each.NAME)))
        assert point.position == plant.position == "right"
        assert await point.move("left") == pytest.approx(4, abs=0.1)
        assert plant.position == "left"
        plant.inject("trailing")
        await point.wait_for(position="unintended", within=0.25)
        plant.inject("obstruction", side="right")
        with pytest.raises(CommandFailed, match="movement to right failed"):
            await point.move("right")
        await asyncio.sleep(1)
        assert (heard, plant.position, plant.energised) == (expected, None, [])
        plant.reset("left")
        await point.move("right")
        assert plant.position == "right"


@virtual_time
async def test_the_last_target_survives_a_restart():
    async with bench_with() as bench:
        point = bench.points["W1"]
        await point.move("left")
        bench.field.hosts["W1"].restart(boot_time=2, power_loss=True)
        await point.wait_for(connected=False)
        await point.wait_for(position="left")


@virtual_time
async def test_a_board_that_comes_back_does_not_resume_the_throw():
    async with bench_with() as bench:
        point, plant = bench.points["W1"], bench.plants["W1"]
        (board,) = bench.boards.values()
        point.start_move("left")
        await asyncio.sleep(1)
        assert plant.moving
        await board.close()
        await point.wait_for(able_to_move=False, within=0.25)
        await board.start()
        await point.wait_for(able_to_move=True)
        await asyncio.sleep(20)
        assert (plant.position, plant.energised) == (None, [])
        await point.move("left")


@virtual_time
async def test_a_derailer_is_cranked_by_hand():
    async with bench_with("interface: non-4-wire, derails_at: left") as bench:
        point, plant = bench.points["W1"], bench.plants["W1"]
        assert not plant.derailing
        plant.insert_crank()
        plant.crank("left")
        await point.wait_for(position="left", able_to_move=False)
        assert plant.derailing
        plant.remove_crank()
        await point.wait_for(able_to_move=True)


@pytest.mark.parametrize(
    ("settings", "position"),
    [
        ({"plant": "model", "board": "io"}, "right"),
        ({"plant": "real", "board": "io"}, "no_end_position"),
        ({"board": "io"}, "no_end_position"),
    ],
)
def test_only_a_model_is_assumed_to_have_a_last_target(settings, position):
    entry = PointSubsystem(**settings)
    controller = entry.make_controller("W1", "bl4r2")
    controller.inputs.update(entry.make_model("W1").outputs)
    controller.start(0)
    assert controller.status(0)[0].payload.position == position


@virtual_time
async def test_the_example_in_the_manual():
    manual = (ROOT / "docs/points.md").read_text(encoding="utf-8")
    async with open_bench(plan_of(re.search(r"```yaml\n(.*?)```", manual, re.S)[1])) as bench:
        point = bench.points["W2"]
        assert await point.move("right") == pytest.approx(5.3, abs=0.1)
        bench.plants["W2"].inject("lost_detection", machine=3)
        await point.wait_for(position="no_end_position", degraded="degraded_right", within=0.25)


async def test_reversal_and_bounce_behind_a_polled_board():
    plan = plan_of("""
        boards: {io: {virtual: modbus-tcp}}
        links: {L: {transport: memory}}
        points: {W1: {board: io, link: L, model: {throw_time: 300 ms}}}
    """)
    async with open_bench(plan) as bench:
        point, plant = bench.points["W1"], bench.plants["W1"]
        await point.wait_for(position="right", able_to_move=True)
        plant.inject("contact_bounce")
        with plant.fault("obstruction"):
            point.start_move("left")
            await point.wait_for(position="no_end_position")
            await point.move("right")
        await point.move("left")
        assert (plant.position, plant.drive_conflicts) == ("left", 0)
