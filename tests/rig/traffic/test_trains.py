"""Trains as physical things, their drivers, and what the monitor makes of them."""

import ast
import asyncio

import pytest

from gateway.aps.messages import DpsGroupRequest, MpRemovalRequest
from rig import open_bench
from rig.traffic import HazardKind
from rig.traffic.simulation import Traffic
from rig.traffic.stock import REGIONAL
from rig.traffic.train import Train
from tests.rig.traffic.scene import open_scene
from tests.support import ROOT, virtual_time


def kinds(scene):
    return [(hazard.kind, hazard.place, hazard.preventable) for hazard in scene.hazards]


@virtual_time
async def test_a_train_accelerates_keeps_the_limit_and_stops_short_of_the_end():
    async with open_scene() as scene:
        train = await scene.train("a 10")
        speeds = []
        scene.railway.moved.subscribe(lambda _: speeds.append(train.speed * 3.6))
        await scene.permit(train, "a", "b ..900")
        await asyncio.sleep(10)
        # s = a t² / 2 with 0.8 m/s², from a front at 70 m
        assert train.body.end.offset == pytest.approx(110_000, abs=10)
        await asyncio.sleep(120)
        assert max(speeds) == pytest.approx(100)
        assert (train.speed, train.body.end.edge) == (0, "b")
        assert train.body.end.offset == pytest.approx(897_000, abs=500)
        assert scene.desk.state.train(train.name).speed == 0
        assert scene.hazards == []


@virtual_time
async def test_a_train_without_an_mp_stands():
    async with open_scene() as scene:
        train = await scene.train("a 10")
        answer = await scene.permit(train, "a ..200")
        await asyncio.sleep(60)
        await scene.desk.ask(MpRemovalRequest, train=train.name, mp_id=answer.permission.id)
        stood_at = train.body
        await asyncio.sleep(60)
        assert train.body == stood_at


@pytest.mark.parametrize(
    ("position", "edge", "section"), [("left", "s", "TS"), ("right", "b", "TB1")]
)
@virtual_time
async def test_a_vehicle_follows_the_blades_and_shunts_the_circuits(position, edge, section):
    async with open_scene() as scene:
        await scene.throw("W1", position)
        wagon = scene.vehicle("a 900")
        await scene.roll(wagon, 165)
        assert wagon.body.start.edge == edge
        assert [name for name, each in scene.bench.sections.items() if not each.vacant] == [section]
        wagon.lift_off()
        await asyncio.sleep(1)
        assert scene.bench.sections[section].vacant


@virtual_time
async def test_axles_are_counted_in_and_out_both_ways():
    async with open_bench("junction", seed=1, aps=True) as bench:
        traffic = Traffic(bench)
        async with traffic.staffed():
            await asyncio.sleep(5)
            train = Train("T", REGIONAL, traffic.railway)
            train.put_on(traffic.desk.track.location("west 0"), 70)
            train.drive = lambda front, speed: 1.0 if front < 400 else -1.0
            train.decide()
            await asyncio.sleep(60)
            # It stands over the sensor at 700 m, with its axles 3 and 17 m into each vehicle.
            beyond = train.front - 700
            inside = sum(axle < beyond for axle in (3, 17, 23, 37, 43, 57))
            assert 0 < inside < 6
            assert await bench.sections["TW2"].update_filling_level() == inside
            assert await bench.sections["TW1"].update_filling_level() == 6 - inside
            train.reverse()
            train.drive = lambda front, speed: 1.0 if speed < 20 else 0.0
            train.decide()
            await asyncio.sleep(50)
            assert not train.on_track
            assert all(section.vacant for section in bench.sections.values())


@virtual_time
async def test_a_derailer_stops_a_loose_wagon_and_that_is_no_hazard():
    async with open_scene() as scene:
        wagon = scene.vehicle("y 120 down")
        await scene.roll(wagon, 90)
        assert wagon.wrecked
        assert wagon.body.end.offset == pytest.approx(63_000, abs=20)
        assert scene.hazards == []


@virtual_time
async def test_a_buffer_stop_ends_the_way():
    async with open_scene() as scene:
        wagon = scene.vehicle("z 100")
        await scene.roll(wagon, 150)
        assert wagon.body.end == scene.track.location("z end")
        assert kinds(scene) == [(HazardKind.BUFFER_STOP_HIT, "z", True)]


@virtual_time
async def test_vehicles_clear_of_the_fouling_point_do_not_collide():
    async with open_scene() as scene:
        scene.vehicle("b 10")
        scene.vehicle("s 50")
        assert scene.hazards == []
        scene.vehicle("s 29.9")
        assert kinds(scene) == [(HazardKind.FLANK_COLLISION, "W1.left", True)]


@virtual_time
async def test_a_barrier_that_breaks_under_a_train_is_seen_at_once():
    async with open_scene() as scene:
        await scene.desk.ask(DpsGroupRequest, dps_group="LX", drivability={"LX.1": "FULL"})
        await asyncio.sleep(15)
        scene.vehicle("b 995")
        assert scene.hazards == []
        scene.bench.plants["LX"].inject("broken_barrier")
        assert kinds(scene) == [(HazardKind.OPEN_CROSSING, "LX", True)]


@virtual_time
async def test_a_fault_too_late_for_the_train_to_stop_is_excused():
    async with open_scene() as scene:
        train = await scene.train("a 300")
        await scene.permit(train, "a", "b ..800")
        await scene.until_at(train, "a 500")
        assert scene.traffic.monitor.cannot_stop_short_of("W1") == []
        await scene.until_at(train, "a 900")
        scene.traffic.monitor.element_fails("W1")
        scene.bench.plants["W1"].inject("trailing")
        await asyncio.sleep(20)
        assert kinds(scene) == [(HazardKind.POINT_LIES_WRONG, "W1", False)]


@pytest.mark.parametrize("module", ["monitor", "railway", "train", "stock"])
def test_the_physical_side_takes_nothing_from_aps_but_the_map(module):
    tree = ast.parse((ROOT / "rig" / "traffic" / f"{module}.py").read_text(encoding="utf-8"))
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {name for name in imported if name.startswith("gateway.aps")} == {"gateway.aps.map"}
