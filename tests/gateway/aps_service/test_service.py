import asyncio

import pytest

from gateway.aps import messages as m
from gateway.aps_service import RequestRefused
from gateway.aps_service.announced import _kinds
from gateway.aps_service.field import ElementState
from gateway.aps_service.translation import observation_of
from gateway.elements import CommandRefused
from gateway.errors import BadInput
from protocols.sci import Protocol, Telegram
from protocols.sci.point import CdMovePoint, Position
from rig import open_bench
from rig.bench.loading import load_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import new_id, ready, until, write_yard
from tests.rig.bench.benches import plan_of
from tests.support import virtual_time


def group(bench, name="W1"):
    return bench.aps.snapshot().dps_groups[name]


@virtual_time
async def test_a_request_throws_the_point_and_closes_the_crossing(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        await ready(bench)
        await bench.aps.force_clear("TB")
        assert (await bench.aps.request(yard.throw("left"))).granted
        assert group(bench).state == "PROCESSING"
        await bench.points["W1"].wait_for(position="left")
        assert group(bench).drivability == {"W1.left": "FULL", "W1.right": "NONE"}

        await bench.crossings["LX1"].wait_for(activated=False)
        await asyncio.sleep(60)
        close = m.DpsGroupRequest(id="x", dps_group="LX1", drivability={"LX1.1": "FULL"})
        assert (await bench.aps.request(close)).granted
        await bench.crossings["LX1"].wait_for(protected=True)
        assert group(bench, "LX1").drivability == {"LX1.1": "FULL"}


@virtual_time
async def test_a_failed_throw_disturbs_the_group_before_the_timeout_of_aps(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        await ready(bench)
        bench.plants["W1"].inject("obstruction")
        await bench.aps.request(yard.throw("left"))
        await until(lambda: group(bench).disturbance == "movement failed", within=20)


@virtual_time
async def test_without_a_connection_everything_is_unknown_and_the_train_is_stopped(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        await ready(bench)
        bench.aps.observe(yard.standing())
        assert (await bench.aps.request(yard.permit())).granted
        for connection in bench.connections.values():
            connection.disable()
        state = bench.aps.snapshot()
        assert {each.disturbance for each in state.dps_groups.values()} == {"no link"}
        assert {each.occupancy for each in state.sections.values()} == {"unknown"}
        assert state.permissions["IC1"].stop_at is not None


@virtual_time
async def test_the_deadline_of_aps_runs(tmp_path):
    async with open_bench(write_yard(tmp_path, "aps: {report_timeout: 7 s}"), aps=True) as bench:
        await ready(bench)
        bench.aps.observe(yard.standing())
        await asyncio.sleep(6.9)
        assert bench.aps.snapshot().trains["IC1"].reporting
        await asyncio.sleep(0.2)
        assert not bench.aps.snapshot().trains["IC1"].reporting


@virtual_time
async def test_no_handle_commands_past_aps_but_those_off_the_map_are_free(tmp_path):
    async with open_bench(write_yard(tmp_path, "signals: {S1: }"), aps=True) as bench:
        await ready(bench)
        point = bench.points["W1"]
        raw = Telegram(Protocol.P, "INTERLOCKING", "W1", CdMovePoint(Position.LEFT))
        for attempt in (
            lambda: point.move("left"),
            lambda: point.move("left", issuer=bench.aps),
            bench.crossings["LX1"].isolate,
            bench.sections["TB"].force_clear,
            lambda: point.pdi.send_raw(raw),
            lambda: point.pdi.send_raw(b"\x40\x77\x77"),
        ):
            with pytest.raises(CommandRefused, match="APS is in charge"):
                await attempt()
        with pytest.raises(TypeError):
            bench.aps.observe(m.SectionObserved(element="TB", occupancy="vacant"))
        await bench.signals["S1"].set_luminosity("night")
        await asyncio.sleep(5)
        assert point.position == "right"


@virtual_time
async def test_a_bench_with_a_map_also_runs_without_aps(tmp_path):
    async with open_bench(write_yard(tmp_path)) as bench:
        await bench.points["W1"].move("left")
        assert bench.aps is None and bench.points["W1"].position == "left"


@virtual_time
async def test_a_section_is_forced_clear_only_where_no_known_train_is(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        await ready(bench)
        bench.aps.observe(yard.standing("b", 300, 400))
        with pytest.raises(RequestRefused, match="train IC1 may be in TB"):
            await bench.aps.force_clear("TB")
        with pytest.raises(BadInput, match="TX"):
            await bench.aps.force_clear("TX")
        assert bench.sections["TB"].occupancy == "disturbed"


@virtual_time
async def test_a_section_is_not_forced_clear_under_a_train_that_can_have_run_into_it(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        await ready(bench)
        await bench.aps.force_clear("TB")
        await bench.aps.request(yard.throw("left"))
        await until(lambda: group(bench).state == "READY")
        bench.aps.observe(yard.standing())
        extent, buffer = (
            [yard.span("a", 100, 1000), yard.span("b", 0, 100)],
            yard.span("b", 100, 120),
        )
        permission = m.MovementPermission(
            id="MP1", extent=extent, risk_buffer=[buffer], speed_profile=[m.SpeedStep(speed=40)]
        )
        request = m.MpRequest(id="1", train="IC1", permission=permission)
        assert (await bench.aps.request(request)).granted
        await asyncio.sleep(120)
        bench.plants["TDS1"].queue_axle("A1", "reference")
        await bench.sections["TB"].wait_for(occupancy="occupied")
        await asyncio.sleep(20)
        with pytest.raises(RequestRefused, match="train IC1 may be in TB"):
            await bench.aps.force_clear("TB")
        bench.aps.observe(yard.standing())
        await bench.aps.force_clear("TB")


@virtual_time
async def test_listeners_that_call_back_hear_in_order_and_the_snapshot_follows(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True) as bench:
        aps, heard = bench.aps, []
        await ready(bench)
        aps.events.subscribe(lambda e: e.type == "MpCreatedEvent" and aps.submit(removal))
        aps.events.subscribe(heard.append)
        removal = m.MpRemovalRequest(id=new_id(), train="IC1", mp_id="MP1")
        aps.observe(yard.standing())
        await aps.request(yard.closure())
        await aps.request(yard.permit())
        assert [e.type for e in heard if "Mp" in e.type] == ["MpCreatedEvent", "MpRemovalEvent"]
        assert aps.snapshot() == aps.logic.snapshot()
        await aps.request(m.UraRemovalRequest(id=new_id(), ura_id="works"))
        await aps.request(m.UraRemovalConfirmation(id=new_id(), ura_id="works", by="me"))
        aps.observe(m.TrainLeft(train="IC1"))
        assert aps.snapshot() == aps.logic.snapshot()
        assert not aps.snapshot().uras


def test_every_kind_of_object_has_its_event():
    assert set(_kinds().values()) == set(m.Snapshot.model_fields)


@pytest.mark.parametrize(
    ("element", "state", "expected"),
    [
        ("W1", {"position": "unintended", "able_to_move": True}, {"trailed": True}),
        ("W1", {"position": "no_end_position"}, {"position": None, "able_to_move": False}),
        ("W1", {"degraded": "degraded_left"}, {"position": None, "degraded_position": "left"}),
        ("W1", {"position": "left", "connected": False}, {"position": None, "connected": False}),
        ("LX1", {"status": "isolated"}, {"failed": True, "obstacle": None}),
        ("LX1", {"critical_failure": True, "obstacle": True}, {"failed": True, "obstacle": True}),
        ("LX1", {"protected": "yes"}, {"protected": False}),
        ("TA", {"occupancy": "occupied"}, {"occupancy": "occupied"}),
        ("TA", {"occupancy": "disturbed"}, {"occupancy": "unknown"}),
        ("TA", {"occupancy": "waiting_for_acknowledgement"}, {"occupancy": "unknown"}),
        ("TA", {"occupancy": "vacant", "connected": False}, {"occupancy": "unknown"}),
    ],
)
def test_translation(tmp_path, element, state, expected):
    update = ElementState(element=element, kind="", state={"connected": True} | state)
    observed = observation_of(update, load_bench(write_yard(tmp_path)).track)
    assert observed.model_dump(include=set(expected)) == expected


def test_aps_needs_a_map():
    with pytest.raises(BadInput, match=r"bench\.yaml:3: .*needs a map"):
        plan_of("points: {W1: }\naps: {throw_timeout: 20 s}")
    with pytest.raises(BadInput, match="needs a map"):
        open_bench("demo", aps=True)
