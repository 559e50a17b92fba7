"""Crossings from the interlocking's handle to the barriers, through RaSTA and a board."""

import asyncio
import re

import pytest

from protocols.sci.lc import MsgLocalOperationHandover, MsgLocalRequest
from rig import open_bench
from tests.rig.bench.benches import plan_of
from tests.support import ROOT, virtual_time


def bench_with(settings=""):
    return open_bench(plan_of(f"crossings: {{LC1: {{{settings}}}}}"))


async def opened(bench, name="LC1"):
    crossing = bench.crossings[name]
    await crossing.deactivate()
    await crossing.wait_for(barrier_position="up", road_lights="off")
    return crossing, bench.plants[name]


@virtual_time
async def test_closing_and_a_failed_lamp():
    async with bench_with() as bench:
        crossing, plant = await opened(bench)
        await crossing.pre_activate()
        assert plant.pre_warning and not plant.lights_on
        assert await crossing.activate() == pytest.approx(10, abs=0.1)
        assert plant.road_closed
        with plant.fault("failed_lamp", lamp=2):
            await crossing.wait_for(protected=False, critical_failure=True, within=0.5)
        await crossing.wait_for(protected=True, critical_failure=False, within=0.5)


@pytest.mark.parametrize("isolated", [False, True])
@virtual_time
async def test_the_road_closes_without_the_interlocking_unless_isolated(isolated):
    async with bench_with() as bench:
        crossing, plant = await opened(bench)
        await crossing.isolate(isolated)
        bench.connections["LC1"].disable()
        await asyncio.sleep(11)
        assert plant.road_closed != isolated


@virtual_time
async def test_the_road_closes_when_the_controller_stops():
    async with bench_with() as bench:
        _, plant = await opened(bench)
        bench.field.hosts["LC1"].stop()
        await asyncio.sleep(11)
        assert plant.road_closed


@virtual_time
async def test_the_local_operator():
    async with bench_with("local_request: true, local_handover: true") as bench:
        crossing, plant = await opened(bench)
        heard = []
        crossing.messages.subscribe(heard.append)
        crossing.hand_over("initiated")
        plant.allow_handover()
        plant.request_activation()
        plant.request_deactivation()
        plant.return_handover()
        await asyncio.sleep(5)
        assert plant.handover_shown() == "initiated"
        assert heard == [
            MsgLocalOperationHandover("allow"),
            MsgLocalRequest("activate"),
            MsgLocalRequest("deactivate"),
            MsgLocalOperationHandover("return"),
        ]


@virtual_time
async def test_the_example_in_the_manual():
    manual = (ROOT / "docs/crossings.md").read_text(encoding="utf-8")
    async with open_bench(plan_of(re.search(r"```yaml\n(.*?)```", manual, re.S)[1])) as bench:
        crossing, plant = await opened(bench, "LC2")
        plant.occupy(2)
        await crossing.wait_for(detection_elements=("vacant", "occupied"))
        assert await crossing.activate() == pytest.approx(20, abs=0.1)
        took = await crossing.wait_for(closure_time="overrun", critical_failure=True, within=300)
        assert took == pytest.approx(220, abs=0.1)
