"""Object Aggregation, and the degraded modes of RCA.Doc.51 4.1.5."""

from gateway.aps import messages as m
from tests.gateway.aps.railway import LINE, YARD, Railway, causes, codes
from tests.gateway.aps.scenes import on_line

UNDETECTED = {**LINE, "sections": {}}


def under_way(layout=LINE, integrity="confirmed", **settings):
    line = Railway(layout, **settings)
    line.place("A", "line 100..200", integrity=integrity)
    line.grant("A", "line 100..3000", "line 3000..3050", 80)
    line.wait(20)
    line.report("A", "line 380..480", 60, integrity)
    return line


def test_detection_and_reports_make_one_object_whichever_comes_first():
    line = under_way()
    line.wait(0.9, reporting=False)
    line.occupy("T1")
    assert line.aps.section("T1").trains == ("A",)
    line.move("A", "line 880..980", after=1)
    line.report("A", "line 910..1010", 60)
    line.occupy("T2")
    assert line.aps.section("T2").trains == ("A",)
    assert line.violations == []


def test_occupancy_that_the_train_cannot_have_reached_is_not_its_own():
    line = under_way()
    line.occupy("T2")
    assert line.aps.section("T2").unresolved
    assert line.stop_of("A") == "line 950 up"


def test_occupancy_just_ahead_is_not_its_own_once_a_later_report_says_so():
    line = under_way()
    line.report("A", "line 399..499", 0)
    line.occupy("T1")
    line.wait(2)
    assert line.aps.section("T1").unresolved
    assert line.violations == [("PATH_OCCUPIED", "T1", "A")]


def test_a_train_that_runs_into_unresolved_occupancy_does_not_explain_it():
    line = under_way()
    line.occupy("T2")
    line.move("A", "line 1010..1110", 0)
    request = ("A", "line 1010..3000", "line 3000..3050", 80)
    assert causes(line.extend(*request), "PATH_OCCUPIED") == ["T2"]
    assert line.ask(m.MobAllocationRequest, train="A", section="T2").granted
    assert line.extend(*request).granted


def test_a_section_that_stays_occupied_behind_a_train_stops_the_next_one():
    line = Railway(LINE)
    line.place("A", "line 800..900")
    line.grant("A", "line 800..3000", "line 3000..3020")
    line.place("B", "line 100..200")
    line.grant("B", "line 100..700", "line 700..720")
    line.wait(30)
    line.report("A", "line 1010..1110", 40)
    line.occupy("T2")
    assert line.aps.section("T1").unresolved
    line.wait(7)
    assert line.violations == []
    line.wait(1)
    assert line.violations == [("PATH_OCCUPIED", "T1", "B")]


def test_detection_that_lags_behind_a_passing_train_alarms_nobody():
    line = under_way()
    line.wait(40)
    line.report("A", "line 1010..1110", 80)
    line.occupy("T1", "T2")
    line.wait(1)
    line.vacate("T0", "T1")
    line.wait(20)
    assert line.violations == []


def test_start_of_mission_explains_the_section_unless_that_is_left_to_an_operator():
    for automatic in (True, False):
        line = Railway(LINE, attribute_at_start=automatic)
        line.occupy("T0")
        assert line.aps.section("T0").unresolved
        line.report("A", "line 100..200")
        request = ("A", "line 100..900", "line 900..920")
        assert line.request_mp(*request).granted is automatic
    line.ask(m.MobAllocationRequest, train="A", section="T0")
    assert line.request_mp(*request).granted


def test_lost_detection_keeps_the_section_occupied_and_the_mp_unreleased():
    line = under_way(integrity="unknown")
    line.lose("T0")
    line.report("A", "line 600..700", 60, "unknown")
    line.occupy("T1")
    assert line.extent_of("A") == "line 100..3000"
    assert line.violations == []
    line.vacate("T0")
    assert line.extent_of("A") == "line 500..3000"


def test_without_a_safe_length_the_rear_comes_from_detection_and_the_front_from_reports():
    line = under_way(integrity="unknown")
    assert (line.mob("A"), line.mob("A", "claim")) == ("line 100..480", "line 0..480")
    line.move("A", "line 700..800", integrity="unknown")
    assert line.mob("A") == "line 500..800"
    assert line.extent_of("A") == "line 500..3000"


def test_a_section_that_loses_the_train_releases_nothing():
    line = under_way(integrity="unknown")
    line.vacate("T0")
    line.wait(20, reporting=False)
    assert line.extent_of("A") == "line 100..3000"


def test_a_train_that_falls_silent_on_the_move_is_followed_by_detection():
    line = under_way()
    line.wait(10, reporting=False)
    assert line.mob("A") == "line 380..500"
    line.occupy("T1")
    assert (line.mob("A"), line.extent_of("A")) == ("line 380..1000", "line 380..3000")
    line.vacate("T0")
    assert (line.mob("A"), line.extent_of("A")) == ("line 500..1000", "line 500..3000")
    line.report("A", "line 700..800", 60)
    assert line.mob("A") == "line 700..800"
    assert line.violations == []


def test_a_silent_train_is_not_taken_to_have_jumped_a_vacant_section():
    line = under_way()
    line.wait(100, reporting=False)
    line.occupy("T3")
    assert line.aps.section("T3").unresolved


def test_a_train_that_falls_silent_at_standstill_claims_its_whole_section():
    line = on_line()
    line.wait(10, reporting=False)
    assert (line.mob("A"), line.mob("A", "claim")) == ("line 100..200", "line 0..500")


def test_lost_integrity_without_detection_freezes_the_rear():
    line = under_way(UNDETECTED)
    line.move("A", "line 900..1000", integrity="lost")
    assert (line.mob("A"), line.extent_of("A")) == ("line 380..1000", "line 380..3000")
    assert line.violations == [("INTEGRITY_LOST", "A", "A")]
    line.move("A", "line 1400..1500")
    assert line.extent_of("A") == "line 1400..3000"
    assert line.aps.snapshot().uras == {}


def test_lost_integrity_stops_a_train_that_follows_into_the_same_section():
    line = under_way()
    line.move("A", "line 900..1000")
    line.place("B", "line 100..200")
    line.grant("B", "line 100..800", "line 800..820")
    line.report("A", "line 900..1000", 60, "lost")
    assert line.stop_of("B") == "line 480 up"


def test_a_train_that_is_whole_again_but_shorter_has_left_wagons():
    line = under_way(UNDETECTED)
    line.move("A", "line 940..1000", integrity="lost")
    line.move("A", "line 1440..1500")
    left = line.aps.snapshot().uras["left-by-A"].ura
    assert m.as_area(left.extent) == line.track.area("line 380..1440")
    assert line.stop_of("A") is None


def test_a_broken_train_that_leaves_the_area_leaves_its_undetected_track_closed():
    line = under_way(UNDETECTED)
    line.move("A", "line 940..1000", integrity="lost")
    line.see(m.TrainLeft(train="A"))
    line.wait(10, reporting=False)
    assert list(line.aps.snapshot().uras) == ["left-by-A"]


def test_a_train_reverses_at_standstill():
    for integrity in ("confirmed", "unknown"):
        line = Railway(LINE)
        line.place("A", "line 700..800", integrity=integrity)
        line.report("A", "line 800..700", 0, integrity)
        assert line.request_mp("A", "line 800..100", "line 100..80").granted
        assert line.violations == []


def test_a_siding_that_was_out_of_sight_is_not_explained_by_a_train_that_entered_meanwhile():
    station = Railway(YARD)
    station.lose("TS")
    station.report("A", "siding 100..150")
    station.occupy("TS")
    assert codes(station.request_mp("A", "siding 100..300", "siding 300..320", 25)) == [
        "PATH_OCCUPIED",
        "RISK_BUFFER_PATH_OCCUPIED",
    ]


def test_a_report_that_is_off_the_map_stops_the_train_where_it_was_last_known():
    line = under_way()
    extent = [{"edge": "line", "start": 4_990_000, "end": 5_090_000}]
    line.see(m.PositionReport(train="A", extent=extent, speed=60))
    assert line.mob("A") == "line 380..500"  # to the end of its section, as for a silent train
    assert line.stop_of("A") == "line 380 up"


def test_start_of_mission_in_an_uncontrolled_area_explains_only_occupancy_that_is_new():
    for stabled_for, explained in ((1, True), (60, False)):
        station = Railway(YARD)
        station.occupy("TS")
        station.wait(stabled_for)
        station.report("A", "siding 100..150")
        assert station.aps.section("TS").unresolved is not explained


def test_the_way_kept_for_a_train_that_lost_its_mp_is_given_up_when_it_leaves():
    for extent, buffer, stands, gone in [
        ("line 700..1400", "line 1400..1420", "line 700..800", "line 1000..1100"),
        ("line 800..100", "line 100..80", "line 800..700", "line 400..300"),
    ]:
        line = Railway(UNDETECTED)
        line.place("A", "line 700..800")
        line.grant("A", "line 700..900", "line 900..920")
        line.remove("A")
        line.report("A", stands)
        line.grant("A", extent, buffer)
        line.wait(30, reporting=False)
        line.report("A", gone, 40)
        assert m.as_area(line.aps.train("A").claim) == line.track.area(gone)
