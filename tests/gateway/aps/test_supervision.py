"""Violations after granting (RCA.Doc.51 4.3.4.1), and restrictions (4.2)."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.mutation import SUPERVISIONS, remove_check
from tests.gateway.aps.railway import LINE, YARD, Railway, causes, codes, double_track
from tests.gateway.aps.scenes import (
    FORK,
    LEGACY,
    LIMITS,
    PAST_THE_SPUR,
    THROUGH_MAIN,
    at_fork,
    at_work,
    on_line,
    running,
    with_train,
)


def a_point_loses_detection():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    station.lies("W1", None)
    return station


def a_section_loses_its_link():
    line = running()
    line.lose("T3")
    return line


def a_wagon_fouls_the_point():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    station.report("B", "loop 40..140")
    return station


def a_wagon_enters_the_risk_path():
    fork = at_fork()
    fork.grant("A", *PAST_THE_SPUR)
    fork.occupy("TO")
    return fork


def a_derailer_loses_detection_with_wagons_behind_it():
    station = with_train(YARD, "loop 500..600")
    station.occupy("TS")
    station.grant("A", "loop 500.., link ..30", "link 30..50")
    station.lies("D1", None)
    return station


def a_closure_is_demanded():
    line = running()
    assert line.restrict("closure", "line 1500..1600", request=m.UraDemand).granted
    return line


def an_emergency_stop_is_demanded():
    line = running()
    line.restrict("emergency_stop", "line 1500..1600", request=m.UraDemand)
    return line


def the_warning_system_refuses():
    line = at_work()
    line.grant_warned("A", "line 100..3000", "line 3000..3020")
    line.acknowledge(accepted=False)
    return line


def the_train_turns_out_too_heavy():
    line = on_line(LIMITS)
    line.grant("A", "line 100..3000", "line 3000..3020")
    line.report("A", "line 100..200", axle_load=25)
    return line


def the_signal_ahead_of_a_leaving_train_is_lost():
    line = Railway(LEGACY)
    line.signal(1)
    line.place("A", "line 900..800")
    line.grant("A", "line 900..0")
    line.signal(None)
    return line


CASES = [
    (the_warning_system_refuses, "supervise_warnings", "WA", "line 1980 up"),
    (the_train_turns_out_too_heavy, "supervise_characteristics", "bridge", "line 1980 up"),
    (the_signal_ahead_of_a_leaving_train_is_lost, "supervise_border_signal", "A", "line 20 down"),
    (a_point_loses_detection, "supervise_dps_states", "W1.right", "west 1980 up"),
    (a_section_loses_its_link, "supervise_route_path", "T3", "line 1450 up"),
    (a_wagon_fouls_the_point, "supervise_route_path", "B", "west 1980 up"),
    (a_wagon_enters_the_risk_path, "supervise_flank_protection", "TO", "west 980 up"),
    (
        a_derailer_loses_detection_with_wagons_behind_it,
        "supervise_flank_protection",
        "TS",
        "loop 780 up",
    ),
    (a_closure_is_demanded, "supervise_uras", "U", "line 1450 up"),
    (an_emergency_stop_is_demanded, "supervise_uras", "U", "line 600 up"),
]


@pytest.mark.parametrize(("scene", "supervision", "cause", "stop"), CASES)
def test_the_train_is_stopped_short_of_the_danger(scene, supervision, cause, stop, monkeypatch):
    railway = scene()
    assert railway.stop_of("A") == stop
    assert [(cause, train) for _, cause, train in railway.violations] == [(cause, "A")]
    assert railway.told(m.MpUpdatedEvent)[-1] == railway.aps.permission("A")
    remove_check(monkeypatch, supervision)
    assert scene().stop_of("A") is None


def test_every_supervision_has_a_case():
    assert {supervision for _, supervision, _, _ in CASES} == set(SUPERVISIONS)


def test_a_stopped_train_keeps_its_locks_and_goes_on_only_when_asked_for_and_safe():
    station = a_point_loses_detection()
    assert codes(station.request_point("W1", "left")) == ["DPS_IN_MP_EXTENT"]
    assert codes(station.extend("A", *THROUGH_MAIN)) == ["DPS_DRIVABILITY_CONFLICT"]
    station.lies("W1", "right")
    assert station.stop_of("A") == "west 1980 up"
    assert station.extend("A", *THROUGH_MAIN).stop_at is None


def test_the_stop_keeps_its_place_as_the_train_advances():
    station = a_point_loses_detection()
    station.move("A", "west 1700..1800")
    assert station.stop_of("A") == "west 1980 up"
    assert len(station.violations) == 1


def test_a_point_behind_the_train_matters_no_more():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    station.move("A", "main 100..200")
    station.lies("W1", None)
    assert station.violations == []


def test_the_emergency_brake_is_only_for_what_the_service_brake_cannot_do():
    assert not a_section_loses_its_link().told(m.EmergencyStopEvent)
    line = running()
    line.lose("T2")
    assert line.told(m.EmergencyStopEvent) == [m.EmergencyStopEvent(train="A", cause="T2")]


def test_a_risk_path_follows_the_train_that_ended_it():
    fork = at_fork()
    fork.place("B", "spur 120..180")
    fork.grant("B", "spur 120.., two ..90", "two 90..110", risk_paths={"P2.left": ["one 50.."]})
    fork.grant("A", *PAST_THE_SPUR)
    fork.move("B", "spur 140..200")
    assert fork.risk_paths_of("A") == {"P1.left": ["spur 50..140"]}
    fork.move("B", "two 20..80", 0)
    assert "one 0..300" in fork.risk_paths_of("A")["P1.left"]
    assert fork.violations == []


def test_the_train_is_stopped_when_an_unresolved_object_leaves_its_flank_open():
    fork = at_fork({**FORK, "sections": {"TS": "spur 100.."}})
    fork.occupy("TS")
    fork.grant("A", *PAST_THE_SPUR)
    fork.vacate("TS")
    assert fork.stop_of("A") == "west 980 up"


def test_an_overrun_stops_the_train_and_those_in_its_way():
    line = running()
    line.place("B", "line 4100..4000")
    line.grant("B", "line 4100..2500", "line 2500..2480")
    line.move("A", "line 1901..2001", 20)
    assert line.violations == []
    line.move("A", "line 1910..2010", 20, after=2)
    assert line.violations == [("OVERRUN", "A", "A"), ("PATH_OCCUPIED", "A", "B")]
    assert line.told(m.EmergencyStopEvent)[0].train == "A"
    assert line.stop_of("B") == "line 3030 down"
    line.move("A", "line 1930..2030", 0, after=5)
    assert line.mob("A", "runaway") == ""
    assert line.extend("B", "line 4100..2500", "line 2500..2480").granted


def test_a_train_that_rolls_back_out_of_its_mp_is_a_runaway_in_that_direction():
    line = running()
    line.move("A", "line 590..690", 5)
    assert line.mob("A", "runaway") == "line 0..690"


def test_a_train_that_moves_without_an_mp_closes_the_crossing_in_its_way():
    lines = with_train(double_track(min_open_time=60), "one 1800..1900")
    lines.report("A", "one 1801..1901", 3)
    assert lines.violations == [("RUNAWAY", "A", "A")]
    assert (len(lines.told(m.EmergencyStopEvent)), lines.commands) == (1, [])
    lines.report("A", "one 1901..2001", 10)
    assert lines.commands == [m.ActivateCrossing(element="LX")]
    lines.report("A", "one 1950..2050", 0)
    assert lines.commands[-1] == m.DeactivateCrossing(element="LX")


@pytest.mark.parametrize(
    ("position", "edges"),
    [("right", {"west", "main"}), ("left", {"west", "loop"}), (None, {"west", "main", "loop"})],
)
def test_a_runaway_is_expected_as_the_points_lie(position, edges):
    station = with_train()
    station.lies("W1", position)
    station.report("A", "west 1501..1601", 3)
    assert {span.edge for span in station.aps.train("A").runaway} == edges
    assert "DPS_OCCUPIED" in codes(station.request_point("W1", "left"))


def test_a_runaway_is_not_expected_beyond_a_derailer():
    station = with_train(YARD, "siding 300..200")
    station.report("A", "siding 299..199", 3)
    assert station.mob("A", "runaway") == "siding 60..299"


def test_a_wagon_that_rolls_from_section_to_section_is_a_runaway_until_it_seems_to_have_stopped():
    line = on_line()
    line.grant("A", "line 100..2200", "line 2200..2220")
    line.occupy("T7")
    line.wait(30)
    assert line.violations == []
    line.occupy("T6")
    assert m.as_area(line.aps.section("T6").runaway) == line.track.area("line 2000..3500")
    assert line.stop_of("A") == "line 1980 up"
    request = ("A", "line 100..2200", "line 2200..2220")
    assert causes(line.extend(*request), "PATH_OCCUPIED") == ["T6"]
    line.wait(120)
    assert line.extend(*request).granted


def test_shunting_within_an_uncontrolled_area_is_no_runaway():
    line = Railway({**LINE, "uncontrolled_areas": {"yard": "line 3000..4000"}})
    line.occupy("T7")
    line.wait(30)
    line.occupy("T6")
    assert line.violations == []


def test_a_speed_profile_that_respects_every_restriction_is_granted():
    line = on_line()
    line.restrict("speed_limit", "line 500..600", speed=80)
    line.restrict("speed_limit", "line 550..700", "line 3000..3100", speed=60, id="V")
    request = ("A", "line 100..2000", "line 2000..2050")
    assert causes(line.request_mp(*request, 80), "URA_SPEED_VIOLATION") == ["V"]
    assert line.request_mp(*request, {0: 100, 400: 80, 450: 60, 600: 100}).granted


def test_a_requested_speed_limit_waits_for_a_faster_mp_but_a_demanded_one_lowers_it():
    line = running()
    assert line.restrict("speed_limit", "line 1000..1100", speed=80, id="V").granted
    assert codes(line.restrict("speed_limit", "line 1000..1100", speed=40)) == ["URA_IN_MP"]
    line.restrict("speed_limit", "line 1000..1100", speed=40, request=m.UraDemand)
    steps = line.told(m.MpUpdatedEvent)[-1].permission.speed_profile
    assert [(step.at, step.speed) for step in steps] == [(0, 80), (400_000, 40), (500_000, 80)]
    assert line.stop_of("A") is None


def test_an_emergency_stop_area_stops_a_train_without_an_mp_too():
    line = on_line()
    line.restrict("emergency_stop", "line ..500", request=m.UraDemand)
    assert line.told(m.EmergencyStopEvent) == [m.EmergencyStopEvent(train="A", cause="U")]


def test_a_demand_never_weakens_or_loses_a_restriction():
    line = Railway(LINE)
    line.restrict("closure", "line ..100", request=m.UraDemand)
    line.restrict("closure", "line ..100", request=m.UraDemand)
    line.restrict("speed_limit", "line ..100", speed=80, request=m.UraDemand)
    partly = {"id": "V", "kind": "closure", "extent": [{"edge": "line", "start": 0, "end": 10**9}]}
    assert line.ask(m.UraDemand, ura=partly).granted
    uras = {name: event.ura for name, event in line.aps.snapshot().uras.items()}
    assert {name: ura.kind for name, ura in uras.items()} == {
        "U": "closure",
        "U-2": "speed_limit",
        "V": "closure",
    }
    assert uras["V"].extent[0].end == 5_000_000
    nowhere = {**partly, "extent": [{"edge": "lime", "start": 0, "end": 5}]}
    assert codes(line.ask(m.UraDemand, ura=nowhere)) == ["INVALID_TOPOLOGY"]


def test_removal_takes_a_request_and_then_the_word_of_each_who_is_responsible():
    line = on_line()
    line.restrict("closure", "line 500..600", responsible=["north", "south"])
    request = ("A", "line 100..900", "line 900..920")
    line.ask(m.UraRemovalRequest, ura_id="U")
    for by in ("north", "north", "south"):
        assert codes(line.request_mp(*request)) == ["URA_CONFLICT"]
        assert line.ask(m.UraRemovalConfirmation, ura_id="U", by=by).granted
    assert line.told(m.UraRemovalEvent) == [m.UraRemovalEvent(ura_id="U")]
    assert line.request_mp(*request).granted


def test_a_repeated_demand_cancels_a_removal_that_has_begun():
    line = Railway(LINE)
    line.restrict("closure", "line ..100", request=m.UraDemand)
    line.ask(m.UraRemovalRequest, ura_id="U")
    line.restrict("closure", "line ..100", request=m.UraDemand)
    assert not line.ask(m.UraRemovalConfirmation, ura_id="U", by="site").granted


@pytest.mark.parametrize(
    ("stands", "rolls", "stopped"),
    [("line 100..200", "line 101..201", False), ("line 1300..1200", "line 1299..1199", True)],
)
def test_a_train_flees_a_runaway_from_behind_but_not_one_that_it_meets(stands, rolls, stopped):
    line = with_train(LINE, "line 600..700")
    line.grant("A", "line 600..1000", "line 1000..1020")
    line.place("B", stands)
    line.report("B", rolls, 5)
    assert (line.stop_of("A") is not None) is stopped
