"""Each Safety Check that guards against a physical hazard, removed: the monitor must see it.

Supervision, or another check, would often still stop the train. Then that is removed from both
runs, so that the check alone makes the difference.
"""

import asyncio

import pytest

from gateway.aps import messages as m
from gateway.virtual_time import run_on_virtual_time
from rig.bench.warning_system import WarningSystem, WarningSystemEntry
from rig.traffic import HazardKind
from rig.traffic.monitor import HazardMonitor
from rig.traffic.stock import GOODS
from tests.gateway.aps.mutation import CHECKS, remove_check
from tests.rig.traffic.scene import open_scene

CASES = {}

# Without one of these, APS grants what is wrong but what no physical hazard follows from.
GUARD_SOMETHING_ELSE = {
    "dps_group_request_syntax_check": "the request still passes the checks for moving a point",
    "dps_group_request_existence_check": "there is nothing to move",
    "dps_state_conflict_check": "the point goes to an end position, and is reported there",
    "dps_group_disturbance_check": "the element is commanded, but stays not drivable",
    "connection_check": "the command is lost, and the element stays not drivable",
    "minimum_opening_time_check": "it is for the road users, who are not modelled",
    "permitted_movement_mode": "modes have no physical meaning here",
    "conflict_check_risk_path_extent": "the other train is kept clear by its own MP",
    "mob_suitability_check": "the MP still has its track to itself",
    "recalculate_mp_for_extension": "the new speeds are still checked against the track's",
    "removal_relation_check": "the train must still stand",
    "responsibility_check": "the restriction still waits for those responsible",
    "ura_identity_check": "the new restriction takes another id, and the old one stays",
    "ura_topology_check": "a restriction off the map restricts nothing",
    "detector_clear_check": "no avalanche is modelled",
    "supervise_characteristics": "no train's load changes on its way",
    "border_conflict_check": "both trains stop short of the border",
    "border_signal_check": "nothing runs in the legacy area",
    "supervise_border_signal": "nothing runs in the legacy area",
    "announcement_check": "nothing runs in the legacy area",
    "maximum_warning_time_check": "the workers never lose patience",
    "warning_area_identity_check": "the track is still warned of, under the one id",
    "warning_area_topology_check": "an area off the map has no workers",
    "warning_area_overlap_check": "both systems still warn",
    "warning_area_responsibility_check": "the workers leave when the area is deactivated",
    "map_revision_check": "the physical track never changes",
    "map_under_mp_check": "the physical track never changes",
    "map_under_train_check": "the physical track never changes",
    "map_detection_check": "no scenario updates the map",
    "signal_replacement_check": "no train follows another past the signal unannounced",
    "lent_risk_buffer_check": "it takes two APS, and their journey never asks for this",
    "accepted_speed_check": "it takes two APS, and their journey never asks for this",
    "map_flank_check": "the physical track never changes",
    "map_under_area_check": "the physical track never changes",
    "announced_train_check": "it takes two APS: see handover/test_journey.py",
}


def guards(check, hazard, *backed_by):
    def register(scenario):
        CASES[check] = (scenario, HazardKind(hazard), backed_by)
        return scenario

    return register


def hazards_of(scenario):
    async def play():
        async with open_scene() as scene:
            await scenario(scene)
            return {hazard.kind for hazard in scene.hazards if hazard.preventable}

    return run_on_virtual_time(play())


# Points


@guards("dps_group_clear_proving", "point_moved_under_train")
async def throw_under_a_wagon(scene):
    scene.vehicle("b 2")
    await asyncio.sleep(1)
    await scene.throw("W1", "left")


@guards("conflict_check_in_ura", "point_moved_under_train")
async def throw_under_a_trolley_that_detection_misses(scene):
    await restrict(scene, "b ..30", locks_points=True)
    scene.bench.plants["TDS"].inject("loss_of_shunt", circuit="CT1")
    await throw_under_a_wagon(scene)


async def run_at_the_point(scene):
    """To where it can no longer stop short of W1."""
    train = await scene.train("a 300")
    await scene.permit(train, "a", "b ..800")
    await scene.until_at(train, "a 900")
    return train


async def throw_in_front_of_it(scene):
    await scene.throw("W1", "left")
    await asyncio.sleep(5)


@guards("conflict_check_in_mp_extent", "point_lies_wrong")
async def throw_in_front_of_a_train(scene):
    train = await scene.train("b 700 down")
    await scene.permit(train, "b 700..0", "a 1000..300")
    await scene.until_at(train, "b 120")
    await throw_in_front_of_it(scene)


@guards("conflict_check_in_risk_buffer", "point_lies_wrong", "supervise_dps_states")
async def throw_where_a_train_will_overrun(scene):
    await scene.throw("W2", "left")
    train = await scene.train("b 990 down", slides=True)
    await scene.permit(train, "b 990..55")
    await scene.throw("W1", "left")
    await asyncio.sleep(90)


def take_its_mp_back_with(kind):
    async def scenario(scene):
        train = await run_at_the_point(scene)
        permission = scene.draft(train, "a ..930")
        await scene.desk.ask(kind, train=train.name, permission=permission)
        await throw_in_front_of_it(scene)

    return scenario


guards("cooperative_shortening_check", "point_lies_wrong")(
    take_its_mp_back_with(m.MpShortenRequest)
)
guards("extension_check", "point_lies_wrong")(take_its_mp_back_with(m.MpExtendRequest))
guards("upgrade_check", "point_lies_wrong")(take_its_mp_back_with(m.MpUpgradeRequest))
guards("rmob_mp_relation_check", "point_lies_wrong")(take_its_mp_back_with(m.MpRequest))


@guards("standstill_check", "point_lies_wrong")
async def remove_the_mp_of_a_running_train(scene):
    train = await run_at_the_point(scene)
    mp_id = scene.desk.state.permission(train.name).permission.id
    await scene.desk.ask(m.MpRemovalRequest, train=train.name, mp_id=mp_id)
    await throw_in_front_of_it(scene)


@guards("check_drivability_state_of_dps", "point_lies_wrong", "supervise_dps_states")
async def run_over_a_point_that_lies_the_other_way(scene):
    await scene.throw("W1", "left")
    await scene.permit(await scene.train("a 800"), "a", "b ..300")
    await asyncio.sleep(40)


@guards("topology_check", "point_lies_wrong")
async def leave_the_point_out_of_the_mp(scene):
    await scene.throw("W1", "left")
    extent = scene.track.path("b 260..100") + scene.track.path("a 900..500")
    buffer = scene.track.path("a 500..450")
    train = await scene.train("b 260 down")
    await scene.permit(
        train, "b 260..150", extent=m.as_extent(extent), risk_buffer=m.as_extent(buffer)
    )
    await asyncio.sleep(40)


@guards("supervise_dps_states", "point_lies_wrong")
async def a_point_is_trailed_far_ahead(scene):
    await scene.permit(await scene.train("a 500"), "a", "b ..300")
    scene.traffic.monitor.element_fails("W1")
    scene.bench.plants["W1"].inject("trailing")
    await asyncio.sleep(60)


# The track ahead


@guards("route_path_clear_proving", "collision", "supervise_route_path")
async def run_at_a_wagon(scene):
    scene.vehicle("a 600")
    await scene.permit(await scene.train("a 300"), "a ..900")
    await asyncio.sleep(40)


@guards("shortening_check", "collision", "supervise_route_path")
async def shorten_to_beyond_a_wagon(scene):
    scene.vehicle("a 600")
    train = await scene.train("a 300")
    await scene.permit(train, "a ..400")
    await scene.permit(train, "a ..900", kind=m.MpShortenRequest)
    await asyncio.sleep(40)


@guards("allocation_check", "collision", "supervise_route_path")
async def take_a_wagon_for_the_train(scene):
    scene.vehicle("a 600")
    train = await scene.train("a 300")
    await scene.desk.ask(m.MobAllocationRequest, train=train.name, section="TA2")
    await scene.permit(train, "a ..900")
    await asyncio.sleep(40)


@guards("supervise_route_path", "collision")
async def a_wagon_turns_up_ahead(scene):
    await scene.permit(await scene.train("a 100"), "a ..900")
    scene.vehicle("a 600")
    await asyncio.sleep(50)


@guards(
    "conflict_check_mp_extent", "collision", "conflict_check_risk_buffer", "supervise_route_path"
)
async def two_trains_head_on(scene):
    eastbound, westbound = await scene.train("a 50"), await scene.train("a 950 down")
    await scene.permit(westbound, "a 950..400")
    await scene.permit(eastbound, "a ..600", buffer=["a 600..650"])
    await asyncio.sleep(50)


@guards("conflict_check_risk_buffer", "collision", "supervise_route_path")
async def two_trains_overrun_into_one_risk_buffer(scene):
    eastbound = await scene.train("a 10", slides=True)
    westbound = await scene.train("b 700 down", slides=True)
    await scene.permit(westbound, "b 700..0", "a 1000..900")
    await scene.permit(eastbound, "a ..850")
    await asyncio.sleep(90)


@guards("risk_buffer_dimension_check", "collision")
async def overrun_without_a_risk_buffer(scene):
    scene.vehicle("b 505")
    await scene.permit(await scene.train("a 10", slides=True), "a", "b ..500", risk_buffer=())
    await asyncio.sleep(90)


@guards("speed_profile_check", "overspeed")
async def run_too_fast(scene):
    train = await scene.train("a 10")
    await scene.permit(train, "a", "b ..900", speed_profile=(m.SpeedStep(speed=140),))
    await asyncio.sleep(50)


@guards("mp_request_syntax_check", "overspeed")
async def give_no_speed_at_first(scene):
    train = await scene.train("a 10")
    late = (m.SpeedStep(at=1_500_000, speed=100),)
    await scene.permit(train, "a", "b ..900", speed_profile=late)
    await asyncio.sleep(50)


@guards("lx_approach_time_check", "open_crossing")
async def start_close_to_the_road(scene):
    train = await scene.train("b 930")
    await scene.desk.ask(m.DpsGroupRequest, dps_group="LX", drivability={"LX.1": "FULL"})
    await asyncio.sleep(0.5)
    await scene.permit(train, "b ..1300")
    await asyncio.sleep(15)


# The flank


async def stand_on_the_point(scene, **changes):
    """With an MP that still runs over W1, and its Risk Paths."""
    train = await scene.train("a 850")
    await scene.permit(train, "a", "b ..45", **changes)
    await asyncio.sleep(40)


async def a_wagon_with_the_way_open(scene, rear="y 120 down"):
    await scene.throw("W2", "left")
    await scene.throw("D1", "left")
    return scene.vehicle(rear)


async def roll_to_the_fouling_point(scene, wagon):
    await scene.roll(wagon, wagon.body.end.offset / 1000 + 85)


def flank_with(*spans, rear="y 120 down"):
    async def scenario(scene):
        wagon = await a_wagon_with_the_way_open(scene, rear)
        extent = m.as_extent(scene.track.area(*spans))
        given = (m.RiskPath(allocation_section="W1.left", extent=extent),) if spans else ()
        await stand_on_the_point(scene, risk_paths=given)
        await roll_to_the_fouling_point(scene, wagon)

    return scenario


FLANK = ("flank_collision", "supervise_flank_protection")
guards("check_risk_path_allocation", *FLANK)(flank_with())
guards("check_provided_flank_protection", *FLANK)(flank_with("s 50..", "y ..60", "z ..60"))
guards("check_correct_splitting_of_risk_paths", *FLANK)(flank_with("s 50..", "z ..60"))
guards("route_path_clear_proving_for_risk_path", *FLANK)(flank_with("s 50..", "y", "z ..60"))


@guards("conflict_check_in_risk_path", "flank_collision")
async def take_the_derailer_off(scene):
    await scene.throw("W2", "left")
    wagon = scene.vehicle("y 120 down")
    await stand_on_the_point(scene)
    await scene.throw("D1", "left")
    await roll_to_the_fouling_point(scene, wagon)


@guards("supervise_flank_protection", "flank_collision")
async def the_derailer_is_cranked_off(scene):
    await scene.throw("W2", "left")
    wagon = scene.vehicle("y 120 down")
    await scene.permit(await scene.train("a 600"), "a", "b ..45")
    scene.bench.plants["D1"].crank("left")
    await asyncio.sleep(60)
    await roll_to_the_fouling_point(scene, wagon)


async def switch_zone(scene, active):
    return (await scene.desk.ask(m.ProhibitionZoneRequest, zone="zone", active=active)).granted


@guards("zone_securing_check", "flank_collision")
async def shunt_once_it_is_allowed(scene):
    await stand_on_the_point(scene)
    if await switch_zone(scene, False):
        await roll_to_the_fouling_point(scene, scene.vehicle("z 120 down"))


@guards("zone_clear_proving", "flank_collision")
async def forbid_stabling_where_a_wagon_is_stabled(scene):
    await switch_zone(scene, False)
    wagon = scene.vehicle("z 120 down")
    await asyncio.sleep(1)
    await switch_zone(scene, True)
    await stand_on_the_point(scene)
    await roll_to_the_fouling_point(scene, wagon)


# Work on track without train detection


async def restrict(scene, span, kind=m.UraRequest, **options):
    extent = m.as_extent(scene.track.area(span))
    closure = m.UsageRestrictionArea(id="work", kind="closure", extent=extent, **options)
    return (await scene.desk.ask(kind, ura=closure)).granted


async def start_work(scene, kind=m.UraRequest):
    if await restrict(scene, "b 1750..1850", kind, responsible=("foreman",)):
        scene.vehicle("b 1800")


async def set_off_towards_the_work(scene):
    train = await scene.train("b 1300")
    await scene.permit(train, "b ..2400")
    return train


@guards("ura_check", "collision", "supervise_uras")
async def run_into_a_closure(scene):
    await start_work(scene)
    await set_off_towards_the_work(scene)
    await asyncio.sleep(45)


@guards("supervise_uras", "collision")
async def a_closure_is_demanded_ahead(scene):
    await set_off_towards_the_work(scene)
    await start_work(scene, m.UraDemand)
    await asyncio.sleep(45)


@guards("conflict_check_ura_in_mp", "collision")
async def start_work_in_front_of_a_train(scene):
    await scene.until_at(await set_off_towards_the_work(scene), "b 1700")
    await start_work(scene)
    await asyncio.sleep(15)


@guards("removal_requested_check", "collision")
async def one_stray_message_lifts_the_closure(scene):
    await start_work(scene)
    await scene.desk.ask(m.UraRemovalConfirmation, ura_id="work", by="foreman")
    await set_off_towards_the_work(scene)
    await asyncio.sleep(45)


# Warning Areas and train characteristics


async def work_site(scene, where="b 2100..2200"):
    system = WarningSystem(
        "WS", WarningSystemEntry(track=where, min_warning_time=20), scene.desk.aps
    )
    monitor = HazardMonitor(scene.railway, [system])
    monitor.hazards.subscribe(scene.hazards.append)
    await asyncio.sleep(1)
    return system


async def ask_until_granted(scene, train):
    for _ in range(30):
        if (await scene.permit(train, "b ..2400")).granted:
            break
        await asyncio.sleep(1)


@guards("warning_acknowledgement_check", "unwarned_workers", "supervise_warnings")
async def the_warning_system_is_out_of_order(scene):
    system = await work_site(scene)
    system.inject("rejects")
    system.inject("horn_failed")
    await ask_until_granted(scene, await scene.train("b 1100"))
    await asyncio.sleep(60)


@guards("minimum_warning_time_check", "unwarned_workers")
async def set_off_just_before_the_workers(scene):
    await work_site(scene)
    await ask_until_granted(scene, await scene.train("b 2000"))
    await asyncio.sleep(30)


@guards("supervise_warnings", "unwarned_workers")
async def the_horn_fails_after_the_grant(scene):
    system = await work_site(scene)
    await ask_until_granted(scene, await scene.train("b 1100"))
    system.inject("horn_failed")
    await asyncio.sleep(70)


@guards("conflict_check_wa_in_mp", "unwarned_workers", "supervise_warnings")
async def work_starts_in_front_of_a_train(scene):
    await scene.until_at(await set_off_towards_the_work(scene), "b 1900")
    await work_site(scene)
    await asyncio.sleep(20)


@guards("warning_area_inactive_check", "unwarned_workers")
async def the_area_is_removed_with_the_workers_in_it(scene):
    await work_site(scene)
    await scene.desk.ask(m.WarningAreaRemovalRequest, area_id="WS", by="site")
    await ask_until_granted(scene, await scene.train("b 1300"))
    await asyncio.sleep(60)


@guards("train_characteristics_check", "overload", "supervise_characteristics")
async def a_goods_train_heads_for_the_weak_bridge(scene):
    await scene.permit(await scene.train("b 2100", stock=GOODS), "b ..2400")
    await asyncio.sleep(40)


@pytest.mark.parametrize("check", CASES)
def test_the_hazard_comes_about_only_without_the_check(check, monkeypatch):
    scenario, hazard, backed_by = CASES[check]
    remove_check(monkeypatch, *backed_by)
    assert hazards_of(scenario) == set()
    remove_check(monkeypatch, check)
    assert hazard in hazards_of(scenario)


def test_every_check_has_a_scenario_or_a_reason_for_none():
    assert sorted([*CASES, *GUARD_SOMETHING_ELSE]) == sorted(CHECKS)
