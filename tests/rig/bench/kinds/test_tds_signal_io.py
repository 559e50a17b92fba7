"""The manual's benches, from the interlocking's handles to the plant and back."""

import asyncio
import re

import pytest

from gateway.elements import CommandFailed
from rig import open_bench
from tests.rig.bench.benches import plan_of
from tests.support import ROOT, virtual_time


def example(page, number=0, more=""):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    block = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)[number]
    return open_bench(plan_of(block + more))


async def clear(bench):
    await asyncio.sleep(1.1)  # the inhibition time
    for section in bench.sections.values():
        await section.force_clear()


async def occupancies(bench):
    await asyncio.sleep(0.1)
    return [section.occupancy for section in bench.sections.values()]


@virtual_time
async def test_a_train_runs_into_the_dead_end_and_back():
    async with example("train-detection.md") as bench:
        plant = bench.plants["TDS1"]
        assert await occupancies(bench) == ["disturbed"] * 3 + ["vacant"]
        await clear(bench)
        await plant.run_in("S1")
        assert bench.detection_points["P1"].direction == "reference"
        await plant.run_out("S1")
        await plant.run_in("S3")
        assert await occupancies(bench) == ["vacant", "vacant", "occupied", "vacant"]
        await plant.run_out("S3")
        await plant.run_through("S1", direction="against_reference")
        await plant.occupy("TC4")
        assert await occupancies(bench) == ["vacant"] * 3 + ["occupied"]
        assert [plant.axles_in(name) for name in bench.sections] == [0, 0, 0, 4]
        await plant.vacate("TC4")
        for depth in (1, 2, 3):
            await plant.rock("DP2", depth=depth)
        assert await occupancies(bench) == ["vacant"] * 4


@virtual_time
async def test_a_miscount_is_cleared_by_a_sweeping_train():
    async with example("train-detection.md") as bench:
        plant, section = bench.plants["TDS1"], bench.sections["S1"]
        await clear(bench)
        await plant.run_in("S1", axles=4)
        with plant.fault("miscount", sensor="DP2"):
            await plant.run_out("S1")
        with pytest.raises(CommandFailed, match="rejected: operational"):
            await section.force_clear("fc_p_a")
        await section.wait_for(able_to_be_forced_to_clear=True)
        assert (await section.update_filling_level(), plant.axles_in("S1")) == (1, 0)
        await section.force_clear("fc_p_a")
        await plant.run_through("S1")
        await section.wait_for(occupancy="waiting_for_acknowledgement")
        await section.force_clear("acknowledge_fc_p_a")
        assert section.vacant


@virtual_time
async def test_reset_and_the_maintainer_bring_a_spoilt_section_back():
    extras = "    maintainer_inputs: true\n    health_inputs: true\n"
    async with example("train-detection.md", more=extras) as bench:
        plant, section = bench.plants["TDS1"], bench.sections["S1"]
        plant.inject("sensor_failure")
        plant.add_axles("TC4", 2)
        for _ in range(3):
            plant.queue_axle("DP1")
        await section.wait_for(disturbance="technical")
        await plant.reset()
        assert (plant.faults, plant.axles_in("S1"), plant.axles_in("S4")) == ([], 0, 0)
        await asyncio.sleep(1.1)
        await plant.press("S1", "fc_u")
        await section.wait_for(vacant=True, change_trigger="command_from_maintainer")


@pytest.mark.parametrize("dialect", ["bl4r1", "bl3", "neupro"])
@virtual_time
async def test_older_dialects_count_too(dialect):
    plan = plan_of(f"train_detection: {{T1: {{dialect: {dialect}}}}}")
    async with open_bench(plan) as bench:
        await clear(bench)
        await bench.plants["T1"].run_in("T1", axles=2)
        assert await occupancies(bench) == ["occupied"]
        await bench.plants["T1"].run_out("T1")
        assert await occupancies(bench) == ["vacant"]


@virtual_time
async def test_a_signal_degrades_and_falls_to_stop_without_its_interlocking():
    async with example("signals-and-io.md") as bench:
        plant, signal = bench.plants["N1"], bench.signals["N1"]
        await signal.show(0x05, speed=9)
        plant.inject("failed_lamp", lamp="green")
        await signal.wait_for(vector=(0x07, 0xFF, 0x09, 0xFF, 0xFF, 0xFF), within=0.8)
        await signal.set_luminosity("night")
        assert (plant.lit_lamps, plant.luminosity) == (["yellow", "nine"], "night")
        bench.connections["N1"].disable()
        await asyncio.sleep(0.5)
        assert (plant.lit_lamps, plant.luminosity) == (["red"], "day")


@virtual_time
async def test_a_detector_and_a_key_lock():
    async with example("signals-and-io.md", 1) as bench:
        bench.plants["Slope1"].set_input("avalanche", True)
        await bench.io["Slope1"].wait_for(inputs=("on", "off"))
        plant, lock = bench.plants["IO2"], bench.io["KeyLock1"]
        lock.set_outputs("on", "flashing")
        await asyncio.sleep(1)
        assert (plant.output("KeyLock1.release"), lock.outputs) == (True, ("not_disturbed",) * 2)
        plant.inject("broken_core", signal="KeyLock1.release.validation")
        await lock.wait_for(outputs=("disturbed", "not_disturbed"))
        await plant.reset()
        bench.connections["IO2"].disable()
        await asyncio.sleep(0.5)
        assert plant.output("KeyLock1.release") is False
