"""One kind of fault at several places of a plant."""

import asyncio

import pytest

from rig import BadInput, open_bench
from tests.rig.bench.benches import plan_of
from tests.support import virtual_time


def point(settings="{}"):
    return open_bench(plan_of(f"points: {{W1: {settings}}}"))


def pattern(plant):
    return "".join(f"{plant.model.outputs[f'contact_{pair}']:d}" for pair in (13, 14, 24, 23))


@virtual_time
async def test_two_track_circuits_fail_and_are_repaired_one_by_one():
    sections = "{G1: {track_circuit: C1}, G2: {track_circuit: C2}}"
    async with open_bench(plan_of(f"train_detection: {{T: {{sections: {sections}}}}}")) as bench:
        plant = bench.plants["T"]

        async def vacant():
            await asyncio.sleep(1)
            return [section.vacant for section in bench.sections.values()]

        plant.inject("broken_rail", circuit="C1")
        with plant.fault("broken_rail", circuit="C2"):
            assert await vacant() == [False, False]
            assert plant.model.faults == {"broken_rail": {"circuit": "C1, C2"}}
        assert await vacant() == [False, True]
        with pytest.raises(ValueError, match="not at that place"):
            plant.repair("broken_rail", circuit="C2")
        plant.inject("broken_rail", circuit="C2")
        plant.repair("broken_rail", circuit="C1")
        assert await vacant() == [True, False]
        plant.repair("broken_rail")
        assert await vacant() == [True, True]


@virtual_time
async def test_each_sensor_misses_its_own_axles():
    async with open_bench(plan_of("train_detection: {G1: {}}")) as bench:
        plant, section = bench.plants["G1"], bench.sections["G1"]
        await section.force_clear()
        plant.inject("miscount", sensor="DP1", axles=1)
        plant.inject("miscount", sensor="DP2", axles=2)
        await plant.run_through("G1", 4)
        await asyncio.sleep(2)
        assert await section.update_filling_level() == (4 - 1) - (4 - 2)


@virtual_time
async def test_two_cores_break():
    async with point() as bench:
        plant = bench.plants["W1"]
        plant.inject("broken_core", core=1)
        plant.inject("broken_core", core=2)
        assert pattern(plant) == "0000"
        plant.repair("broken_core", core="1")
        assert pattern(plant) == "0100"


@virtual_time
async def test_two_pairs_of_cores_are_damaged():
    async with point() as bench:
        plant = bench.plants["W1"]
        plant.inject("crossed_cores", core=1, to=2)
        plant.inject("crossed_cores", core=3, to=4)
        assert pattern(plant) == "0101"
        plant.repair()
        plant.inject("lost_detection")
        plant.inject("shorted_core", core=1, to=3)
        plant.inject("shorted_core", core=2, to=4)
        assert pattern(plant) == "1010"


@virtual_time
async def test_two_machines_lose_their_detection():
    async with point("{interface: non-4-wire, machines: [{}, {}, {}]}") as bench:
        plant = bench.plants["W1"]
        for machine in 1, 3:
            plant.inject("lost_detection", machine=machine)
        shown = [plant.model.outputs[f"{prefix}end_right"] for prefix in ("", "pm2.", "pm3.")]
        assert shown == [False, True, False]


@virtual_time
async def test_the_same_place_again_replaces_the_options():
    async with point() as bench:
        for factor in 100, 2:
            bench.plants["W1"].inject("slow_throw", factor=factor)
        assert await bench.points["W1"].move("left") == pytest.approx(8, abs=0.2)


@virtual_time
async def test_a_bench_file_lists_the_places():
    faults = "{failed_lamp: [{lamp: 1}, {lamp: 3}], stuck_barrier: [{barrier: 1}, {barrier: 2}]}"
    async with open_bench(plan_of(f"crossings: {{LX: {{faults: {faults}}}}}")) as bench:
        await asyncio.sleep(20)
        assert bench.plants["LX"].lamps == [False, True, False, True]
        assert bench.plants["LX"].barriers == ["up", "up"]
    with pytest.raises(BadInput, match="lamp must be a number from 1 to 4"):
        plan_of("crossings: {LX: {faults: {failed_lamp: [{lamp: 1}, {lamp: 9}]}}}")


@virtual_time
async def test_two_lamps_of_a_signal_and_two_contacts_of_an_io_system_fail():
    async with open_bench(plan_of("signals: {N1: {}}\nio: {K: {inputs: {a: , b: }}}")) as bench:
        signal, io = bench.plants["N1"], bench.plants["K"]
        for lamp in "red", "green":
            signal.inject("failed_lamp", lamp=lamp)
        for contact in "ab":
            io.inject("shorted_core", signal=contact)
        assert not any(signal.model.outputs[f"{lamp}.intact"] for lamp in ("red", "green"))
        assert io.model.outputs["a"] and io.model.outputs["b"]
