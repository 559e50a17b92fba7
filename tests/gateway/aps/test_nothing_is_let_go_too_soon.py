"""Orders of events in which track, a lock or a vehicle could slip out of APS's view."""

import json

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import LINE, STATION, Railway, codes, double_track
from tests.gateway.aps.scenes import THROUGH_MAIN, on_line, with_train

UNDETECTED = {**LINE, "sections": {}}


def closed_track(railway):
    return [str(s) for e in railway.aps.snapshot().uras.values() for s in m.as_area(e.ura.extent)]


def test_a_running_train_that_is_far_from_any_border_has_not_left():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    station.move("A", "west 1800..1900")
    station.see(m.TrainLeft(train="A"))
    assert codes(station.request_point("W1", "left")) == ["DPS_IN_MP_EXTENT"]
    station.wait(1)
    station.wait(11, reporting=False)
    assert station.aps.permission("A")


def test_a_train_that_was_taken_off_while_running_goes_when_it_falls_silent():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    station.move("A", "west 1800..1900")
    station.see(m.TrainLeft(train="A"))
    station.wait(11, reporting=False)
    assert station.aps.train("A") is None


def test_a_train_that_was_stopped_just_as_it_may_have_set_off_keeps_its_way():
    station = with_train(STATION, "west 1870..1970")
    station.grant("A", "west 1870.., main ..500", "main 500..520")
    station.wait(8, reporting=False)
    station.restrict("emergency_stop", "main 300..400", request=m.UraDemand)
    assert station.remove("A").granted
    assert codes(station.request_point("W1", "left")) == ["DPS_OCCUPIED"]
    station.wait(3)
    assert station.request_point("W1", "left").granted


@pytest.mark.parametrize("integrity", ["confirmed", "unknown"])
@pytest.mark.parametrize("seconds", [0, 30])
def test_what_came_in_ahead_of_a_standing_train_outlasts_its_mp(integrity, seconds):
    station = Railway()
    station.place("A", "west 1879..1979", integrity=integrity)
    station.grant("A", "west 1879..1981", "west 1981.., main ..1")
    station.occupy("T1")
    assert station.remove("A").granted
    station.wait(2.5, reporting=False)
    station.wait(seconds)
    assert codes(station.request_point("W1", "left")) == ["DPS_OCCUPIED"]


@pytest.mark.parametrize(
    ("layout", "integrity", "closed"),
    [
        (UNDETECTED, "lost", ["line 100..300"]),
        (UNDETECTED, "unknown", ["line 100..300"]),
        (LINE, "lost", ["line 100..300"]),
        (LINE, "unknown", []),
        (UNDETECTED, "confirmed", []),
    ],
)
def test_reversing_does_not_free_the_track_where_wagons_may_be(layout, integrity, closed):
    line = on_line(layout)
    line.grant("A", "line 100..400", "line 400..420")
    line.move("A", "line 300..400", 0, integrity=integrity)
    assert line.remove("A").granted
    line.wait(5)
    line.report("A", "line 400..300", integrity=integrity)
    assert closed_track(line) == closed


def test_wagons_are_missed_also_if_the_train_never_confirmed_its_length():
    line = Railway(UNDETECTED)
    line.place("A", "line 100..300", integrity="unknown")
    line.grant("A", "line 100..2000", "line 2000..2020")
    line.move("A", "line 800..1000", integrity="lost")
    line.move("A", "line 1480..1500")
    assert closed_track(line) == ["line 100..1480"]


def test_a_follower_does_not_explain_the_wagons_of_a_train_that_has_gone():
    line = Railway(LINE)
    line.place("A", "line 4800..4900")
    line.place("B", "line 4510..4610")
    line.grant("A", "line 4800..")
    line.move("A", "line 4980..", integrity="lost")
    line.see(m.TrainLeft(train="A"))
    assert codes(line.request_mp("B", "line 4510..")) == ["PATH_OCCUPIED"]


def test_the_failure_of_an_earlier_throw_does_not_answer_for_a_later_one():
    station = with_train()
    assert station.request_point("W1", "left").granted
    station.wait(10)
    assert station.request_point("W1", "left").granted
    station.see(m.PointMovementFailed(element="W1"))
    assert station.request_point("W1", "right").granted
    assert codes(station.request_mp("A", *THROUGH_MAIN)) == ["DPS_DRIVABILITY_CONFLICT"]
    station.wait(4)
    assert station.request_mp("A", *THROUGH_MAIN).granted


@pytest.mark.parametrize("seen_by", ["reports", "detection"])
def test_a_runaway_is_still_expected_after_a_restart(seen_by):
    before = Railway(LINE)
    if seen_by == "reports":
        before.place("R", "line 1600..1700", speed=20)
    else:
        before.occupy("T2")
        before.wait(1)
        before.occupy("T3")
    saved = json.loads(json.dumps(before.aps.take_changes()))
    line = Railway(LINE, saved=saved, started=False)
    line.occupy("T3")
    line.vacate(*(name for name in line.track.sections if name != "T3"))
    line.place("A", "line 3400..3300")
    towards_it = ("A", "line 3400..2300", "line 2300..2280")
    assert "PATH_OCCUPIED" in codes(line.request_mp(*towards_it))
    if seen_by == "reports":
        line.report("R", "line 1650..1750")
    line.wait(121)
    assert line.request_mp(*towards_it).granted


def test_wagons_that_may_foul_a_point_close_its_other_leg_too():
    station = with_train({**STATION, "sections": {}}, "loop 45..145")
    station.grant("A", "loop 45..500", "loop 500..520")
    station.move("A", "loop 380..400")
    station.place("B", "west 1500..1600")
    assert codes(station.request_mp("B", *THROUGH_MAIN)) == ["URA_CONFLICT"]


def test_a_crossing_on_which_wagons_may_stand_stays_closed():
    line = with_train({**double_track(), "sections": {}}, "one 2000..2100")
    line.request_crossing()
    line.crossing(activated=True, protected=True)
    line.grant("A", "one 2000..4000", "one 4000..4020")
    line.move("A", "one 2950..3050")
    line.forget()
    line.move("A", "one 3480..3500")
    assert line.commands == []
    line.ask(m.UraRemovalRequest, ura_id="left-by-A")
    line.ask(m.UraRemovalConfirmation, ura_id="left-by-A", by="site")
    assert line.commands == [m.DeactivateCrossing(element="LX")]


def test_a_report_off_the_map_voids_the_last_good_one():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    nowhere = m.TrackEdgeSection(edge="nowhere", start=0, end=100_000)
    station.see(m.PositionReport(train="A", extent=[nowhere], speed=40))
    assert codes(station.remove("A")) == ["MOB_NOT_AT_STANDSTILL"]
    assert codes(station.extend("A", *THROUGH_MAIN)) == ["MOB_SUITABILITY_FAILURE"]
    station.wait(1)
    assert station.extend("A", *THROUGH_MAIN).granted


def test_a_train_that_reports_before_detection_does_needs_its_allocation_too():
    line = Railway(LINE, started=False, attribute_at_start=False)
    line.place("A", "line 100..200")
    assert line.aps.section("T0").unresolved
    assert line.ask(m.MobAllocationRequest, train="A", section="T0").granted
    assert not line.aps.section("T0").unresolved
