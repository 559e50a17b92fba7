import asyncio
import contextlib
import json

import pytest

from gateway.aps.messages import DpsRejectCode, MpRejectCode, RejectCode
from rig.bench.running import open_bench
from rig.panel.commands.console import MOST_UNDER_WAY, Console
from rig.panel.commands.forms import read_command
from rig.panel.refusals import _WORDS
from rig.panel.showcase import run_showcase
from tests.rig.bench.benches import plan_of
from tests.rig.panel.benches import EVERY_KIND
from tests.support import virtual_time


class Engineer:
    def __init__(self, bench):
        self.bench = bench
        self.console = Console(bench)

    async def start(self, do, **fields):
        return await self.console.run(read_command(json.dumps({"do": do, **fields})))

    async def orders(self, do, **fields):
        entry = await self.start(do, **fields)
        while entry.outcome == "pending":
            await asyncio.sleep(0.1)
            entry = next(e for e in reversed(self.log) if e.command == entry.command)
        return entry

    async def does(self, do, **fields):
        entry = await self.orders(do, **fields)
        assert entry.outcome == "done", entry

    async def is_refused(self, words, do, **fields):
        entry = await self.orders(do, **fields)
        assert entry.outcome == "refused" and words in str(entry), entry

    @property
    def log(self):
        return self.console.log.since(0, 1000)[0]


@contextlib.asynccontextmanager
async def engineer_at(plan, **options):
    async with open_bench(plan, seed=1, **options) as bench:
        engineer = Engineer(bench)
        await asyncio.sleep(30)
        try:
            yield engineer, bench
        finally:
            await engineer.console.close()


@contextlib.asynccontextmanager
async def train_at_junction():
    async with engineer_at("junction", aps=True) as (engineer, bench):
        await engineer.does("clear_empty_sections")
        await engineer.does("place_train", border="West")
        await asyncio.sleep(15)
        yield engineer, bench


@virtual_time
async def test_each_kind_of_element_is_worked_without_aps():
    async with engineer_at(plan_of(EVERY_KIND)) as (engineer, bench):
        await engineer.does("throw", element="W1", position="left")
        await engineer.does("force_clear", element="G1")
        await engineer.does("crossing", element="LX1", action="deactivate")
        await engineer.does("aspect", element="N1", aspect="caution")
        await engineer.does("outputs", element="IO1", outputs=["off", "on"])
        await asyncio.sleep(5)
        assert bench.plants["W1"].position == "left"
        assert bench.sections["G1"].vacant
        assert not bench.plants["LX1"].road_closed
        assert list(bench.plants["N1"].lit_lamps) == ["yellow"]
        assert [bench.plants["IO1"].output(each) for each in ("out1", "out2")] == [False, True]


@virtual_time
async def test_mistakes_are_refused_in_words():
    async with engineer_at(plan_of(EVERY_KIND)) as (engineer, _):
        refused = engineer.is_refused
        await refused("no point 'G1'", "throw", element="G1", position="left")
        await refused("did you mean 'proceed'", "aspect", element="N1", aspect="procede")
        await refused("2 outputs, not 1", "outputs", element="IO1", outputs=["on"])
        await refused("needs APS", "place_train", border="West")
        await refused("no channel 3", "link_fault", link="W1", fault="cut", channel=3)
        await refused("at most 100", "link_fault", link="W1", fault="loss", amount=101)
        for options, words in (("left", "name=value"), ("side=up", "left, right"), ("'", "quot")):
            await refused(
                words, "plant_fault", subsystem="W1", fault="obstruction", options=options
            )


@pytest.mark.parametrize("aps", [False, True])
@virtual_time
async def test_a_throw_that_fails_is_never_called_done(aps):
    async with engineer_at("junction", aps=aps) as (engineer, bench):
        await engineer.does("clear_empty_sections")
        await engineer.does("plant_fault", subsystem="W1", fault="obstruction", options="at=0.3")
        assert (await engineer.orders("throw", element="W1", position="left")).outcome == "failed"
        await engineer.does("plant_fault", subsystem="W1", fault="obstruction", repair=True)
        await engineer.does("throw", element="W1", position="left")
        assert bench.plants["W1"].position == "left"


@pytest.mark.parametrize("fault", ["cut", "loss", "corruption"])
@virtual_time
async def test_a_link_fault_lasts_until_it_is_repaired(fault):
    async with engineer_at(plan_of(EVERY_KIND)) as (engineer, bench):
        for _ in range(2):
            await engineer.does("link_fault", link="W1", fault=fault, channel=2, amount=100)
        await asyncio.sleep(5)
        assert [each.alive for each in bench.links["W1"].health().channels] == [True, False]
        await engineer.does("link_fault", link="W1", fault=fault, channel=2, repair=True)
        await asyncio.sleep(5)
        assert [each.alive for each in bench.links["W1"].health().channels] == [True, True]


@virtual_time
async def test_only_sections_without_axles_are_cleared_at_once():
    async with engineer_at("demo") as (engineer, bench):
        await bench.plants["TDS01"].run_in("G1", 2)
        await asyncio.sleep(5)
        await engineer.does("clear_empty_sections")
        assert [bench.sections[name].vacant for name in ("G1", "G2")] == [False, True]


@virtual_time
async def test_a_train_goes_into_the_siding_and_out_again():
    async with train_at_junction() as (engineer, bench):
        await engineer.does("request_mp", train="train-1", destination="TS")
        assert [bench.plants[name].position for name in ("W1", "W3", "D1")] == ["left"] * 3
        assert bench.plants["LX1"].road_closed
        await asyncio.sleep(10)
        await engineer.is_refused("still moving", "train", train="train-1", action="reverse")
        await asyncio.sleep(400)
        assert [name for name, each in bench.sections.items() if not each.vacant] == ["TS"]
        await engineer.is_refused("no way to", "request_mp", train="train-1", destination="West")
        await engineer.does("train", train="train-1", action="reverse")
        await engineer.does("request_mp", train="train-1", destination="West")
        await asyncio.sleep(400)
        assert not bench.aps.snapshot().trains
        assert all(each.vacant for each in bench.sections.values())
        assert not [entry for entry in engineer.log if entry.outcome == "alarm"]


@virtual_time
async def test_aps_refuses_what_would_endanger_a_train():
    async with train_at_junction() as (engineer, bench):
        refused = engineer.is_refused
        await refused("TW1 is occupied", "place_train", border="West")
        await refused("train-1 may be in TW1", "force_clear", element="TW1")
        await engineer.does("request_mp", train="train-1", destination="East")
        await refused("held for train-1", "throw", element="W1", position="left")
        await refused("held for train-1", "crossing", element="LX1", action="deactivate")
        await refused("train-1 has an MP", "place_train", border="East")
        await refused("would cut into", "restrict", element="TM2")
        assert bench.plants["W1"].position == "right"


@virtual_time
async def test_an_mp_is_refused_through_a_closure_and_slowed_by_a_speed_limit():
    async with train_at_junction() as (engineer, bench):
        await engineer.does("restrict", element="TW2")
        await engineer.is_refused("bars the way", "request_mp", train="train-1", destination="TM2")
        await engineer.does("remove_restriction", area=next(iter(bench.aps.snapshot().uras)))
        await engineer.does("restrict", element="TW2", speed=30)
        await engineer.does("request_mp", train="train-1", destination="TM2")
        profile = bench.aps.logic.permission("train-1").permission.speed_profile
        assert [step.speed for step in profile] == [100, 30, 100]


@virtual_time
async def test_an_mp_names_the_point_that_would_not_go_over():
    async with train_at_junction() as (engineer, bench):
        bench.plants["W1"].inject("obstruction")
        entry = await engineer.orders("request_mp", train="train-1", destination="TL2")
        assert entry.outcome == "failed" and "W1 is disturbed" in str(entry)
        assert bench.aps.logic.permission("train-1") is None


@virtual_time
async def test_a_train_that_is_taken_off_leaves_its_section_occupied():
    async with train_at_junction() as (engineer, bench):
        await engineer.does("train", train="train-1", action="take_off")
        assert not bench.aps.snapshot().trains
        assert not bench.sections["TW1"].vacant
        await engineer.does("force_clear", element="TW1")
        await engineer.does("place_train", border="West")


@virtual_time
async def test_commands_under_way_are_bounded():
    async with engineer_at("junction") as (engineer, _):
        orders = [engineer.start("throw", element="W1", position="left") for _ in range(40)]
        outcomes = [entry.outcome for entry in await asyncio.gather(*orders)]
        assert outcomes == ["pending"] * MOST_UNDER_WAY + ["refused"] * (40 - MOST_UNDER_WAY)


@virtual_time
async def test_the_demonstration_runs_trains_until_the_engineer_takes_over():
    async with engineer_at("junction", aps=True) as (engineer, bench):
        showcase = asyncio.create_task(run_showcase(bench, engineer.console))
        await asyncio.sleep(600)
        assert not engineer.log
        (train,) = engineer.console.trains.names
        assert int(train.removeprefix("train-")) >= 3
        await engineer.orders("train", train=train, action="take_off")
        await asyncio.wait_for(showcase, 1)


def test_only_real_codes_are_put_into_words():
    assert set(_WORDS) <= {*DpsRejectCode, *MpRejectCode, *RejectCode}


@virtual_time
async def test_flashing_where_it_is_not_configured_is_refused_and_keeps_the_connection():
    async with engineer_at(plan_of(EVERY_KIND)) as (engineer, bench):
        await engineer.is_refused(
            "out2 of IO1 cannot flash", "outputs", element="IO1", outputs=["on", "flashing"]
        )
        await engineer.does("outputs", element="IO1", outputs=["flashing", "on"])
        await asyncio.sleep(0.2)
        assert bench.plants["IO1"].output("out2")
