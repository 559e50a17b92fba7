"""Level crossings: the scenarios of RCA.Doc.79 5.7 and 5.9.4."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import FEASIBLE, LIMITED, Railway, codes, double_track

ACTIVATE, DEACTIVATE = m.ActivateCrossing(element="LX"), m.DeactivateCrossing(element="LX")
CLOSED = {"activated": True, "protected": True}
SWISS = [{"distance": 20}]
GERMAN = [{"up_to": 40, "distance": 10}, {"up_to": 80, "distance": 30}, {"distance": 50}]


def approach(lx_class="a", where="one 100..200", **crossing):
    lines = Railway(double_track(lx_class, **crossing))
    lines.place("A", where)
    return lines


def over(lines, train="A", track="one", speed=100):
    return lines.request_mp(train, f"{track} ..4000", f"{track} 4000..4050", speed)


def secured(**crossing):
    lines = approach(**crossing)
    lines.request_crossing()
    lines.crossing(**CLOSED)
    assert over(lines).granted
    lines.forget()
    return lines


def pass_road(lines, train="A", track="one"):
    lines.move(train, f"{track} 2950..3050", after=200)
    lines.move(train, f"{track} 3200..3300", after=10)


def test_class_a_must_be_closed_and_opens_behind_the_train():
    lines = approach("a")
    assert lines.group("LX") == ("READY", "LIMITED", "LIMITED")
    lines.request_crossing()
    lines.crossing(activated=True)
    assert lines.group("LX") == ("PROCESSING", "LIMITED", "LIMITED")
    assert codes(over(lines)) == ["DPS_DRIVABILITY_CONFLICT"]
    lines.crossing(**CLOSED)
    assert lines.group("LX") == ("READY", "FULL", "LIMITED")
    assert over(lines).granted

    lines.move("A", "one 3009..3109", after=200)
    assert lines.commands == [ACTIVATE]
    lines.move("A", "one 3010..3110", after=1)
    assert lines.commands == [ACTIVATE, DEACTIVATE]
    assert lines.group("LX") == ("READY", "LIMITED", "LIMITED")
    assert lines.violations == []


@pytest.mark.parametrize(("obstacle", "granted"), [(None, False), (True, False), (False, True)])
def test_an_obstacle_detector_must_report_the_road_free(obstacle, granted):
    lines = approach(obstacle_detection=True)
    lines.request_crossing()
    lines.crossing(**CLOSED, obstacle=obstacle)
    assert over(lines).granted is granted


def test_class_b_needs_only_to_be_activated():
    lines = approach("b")
    lines.request_crossing()
    assert codes(over(lines)) == ["DPS_DRIVABILITY_CONFLICT"]
    lines.crossing(activated=True)
    assert over(lines).granted


def test_a_start_within_the_strike_in_distance_waits_or_runs_slower():
    # 150 m from rest at 1.3 m/s² take 15.2 s, less 1 s for the age of the report.
    lines = approach("b", "one 2750..2850")
    lines.request_crossing()
    lines.crossing(activated=True)
    assert over(lines, speed=20).granted
    lines.remove("A")
    lines.request_crossing()
    lines.crossing(activated=False)
    lines.crossing(activated=True)
    lines.wait(5)
    assert codes(over(lines)) == ["LX_APPROACH_TIME_TOO_SHORT"]
    lines.wait(1)
    assert over(lines).granted


def test_the_minimum_approach_time_outlasts_the_closing_of_the_barriers():
    lines = approach("a", "one 2890..2990", min_approach_time=40)
    lines.request_crossing()
    lines.crossing(activated=True)
    lines.wait(20)
    lines.crossing(**CLOSED)
    assert codes(over(lines)) == ["LX_APPROACH_TIME_TOO_SHORT"]
    lines.wait(20)
    assert over(lines).granted


@pytest.fixture
def class_c():
    lines = approach("c")
    assert lines.request_crossing(FEASIBLE).granted
    assert lines.group("LX") == ("READY", "FEASIBILITY_CHECKED", "LIMITED")
    assert over(lines, speed=72).granted
    return lines


def test_class_c_is_activated_on_time_and_no_sooner_than_needed(class_c):
    class_c.wait(300)
    front = 200
    while not class_c.commands:
        front += 20
        class_c.move("A", f"one {front - 100}..{front}", 72, after=1)
    assert class_c.commands == [ACTIVATE]
    assert 22 <= (3000 - front) / 20 <= 25  # 20 s to close, and the delays


def test_class_c_is_activated_on_time_for_a_silent_train(class_c):
    class_c.move("A", "one 900..1000", 72)
    class_c.wait(75, reporting=False)
    assert class_c.commands == []
    class_c.wait(3, reporting=False)
    assert class_c.commands == [ACTIVATE]


def test_class_c_that_ignores_its_activation_stops_the_train(class_c):
    class_c.move("A", "one 2500..2600", 72)
    class_c.wait(4)
    assert class_c.aps.dps_group("LX").disturbance == "not activated"
    assert class_c.stop_of("A") == "one 2950 up"


def test_barriers_that_do_not_come_down_stop_the_train():
    lines = approach("b")
    lines.request_crossing()
    lines.crossing(activated=True)
    over(lines)
    lines.wait(23)
    assert lines.stop_of("A") is None
    lines.wait(1)
    assert lines.stop_of("A") == "one 2950 up"


@pytest.mark.parametrize(
    "news",
    [
        {},
        {"connected": True, "activated": True},
        {"connected": True, **CLOSED, "failed": True},
        {"connected": True, **CLOSED, "obstacle": True},
    ],
)
def test_lost_protection_stops_the_train_before_the_road(news):
    lines = secured()
    lines.see(m.CrossingObserved(element="LX", **news))
    assert lines.violations == [("DPS_STATE_LOST", "LX.1", "A")]
    assert lines.stop_of("A") == "one 2950 up"
    assert lines.commands == []


def test_a_train_on_the_road_is_not_stopped_for_being_an_obstacle():
    lines = secured()
    lines.move("A", "one 2950..3050", after=200)
    lines.crossing(**CLOSED, obstacle=True)
    assert lines.violations == []


def test_a_second_track_keeps_it_closed_until_the_last_train_has_passed():
    lines = secured()
    lines.place("B", "two 100..200")
    assert codes(over(lines, "B", "two")) == ["DPS_DRIVABILITY_CONFLICT"]
    assert lines.request_crossing(track=2).granted
    assert lines.group("LX") == ("READY", "FULL", "FULL")
    assert over(lines, "B", "two").granted
    pass_road(lines)
    assert lines.group("LX") == ("READY", "LIMITED", "FULL")
    assert DEACTIVATE not in lines.commands
    pass_road(lines, "B", "two")
    assert lines.commands[-1] == DEACTIVATE


def test_an_unused_track_can_be_given_up_while_a_train_holds_the_other():
    lines = secured()
    lines.request_crossing(track=2)
    assert lines.request_crossing(LIMITED, track=2).granted
    assert codes(lines.request_crossing(LIMITED)) == ["DPS_IN_MP_EXTENT"]
    assert DEACTIVATE not in lines.commands


def test_the_block_holds_it_for_a_following_train_and_then_needs_a_manual_request():
    lines = secured()
    lines.ask(m.DpsBlockAgainstDeactivation, dps_group="LX")
    pass_road(lines)
    assert lines.group("LX") == ("READY", "FULL", "LIMITED")
    lines.ask(m.DpsReleaseBlockAgainstDeactivation, dps_group="LX")
    assert [event.blocked for event in lines.told(m.DpsDeactivationState)] == [True, False]
    assert lines.commands == []
    assert lines.request_crossing(LIMITED).granted
    assert lines.commands == [DEACTIVATE]


def test_a_one_time_block_lasts_for_one_train():
    lines = secured()
    lines.ask(m.DpsBlockAgainstDeactivation, dps_group="LX", once=True)
    pass_road(lines)
    lines.place("B", "one 100..200")
    lines.grant("B", "one 100..3160", "one 3160..3180")
    assert lines.commands == []
    lines.move("B", "one 3020..3120", after=400)
    assert lines.commands == [DEACTIVATE]


def test_the_minimum_opening_time_counts_from_the_report_that_it_is_deactivated():
    lines = secured(min_open_time=10)
    pass_road(lines)
    lines.wait(2)
    lines.crossing()
    lines.wait(9)
    assert codes(lines.request_crossing()) == ["DPS_MINIMUM_OPENING_TIME"]
    lines.wait(1)
    assert lines.request_crossing().granted


def test_the_maximum_off_time_is_told_once_and_opens_nothing():
    lines = secured(max_off_time=100)
    lines.wait(99)
    assert not lines.told(m.DpsOfftimeExpiration)
    lines.wait(200)
    assert len(lines.told(m.DpsOfftimeExpiration)) == 1
    assert lines.commands == []


@pytest.mark.parametrize(
    ("rule", "speed", "granted"),
    [(SWISS, 70, True), (GERMAN, 70, False), (GERMAN, 40, True), ([], 40, False)],
)
def test_a_crossing_25_m_into_the_risk_buffer(rule, speed, granted):
    lines = approach(sufficient_distances=rule)
    request = ("A", "one 100..2975", "one 2975..3025", speed)
    assert lines.request_mp(*request).granted is granted
    if not granted:
        lines.request_crossing()
        lines.crossing(**CLOSED)
        lines.grant(*request)
        assert codes(lines.request_crossing(LIMITED)) == ["DPS_IN_RISK_BUFFER"]


def test_a_report_from_before_a_deactivation_does_not_count_as_closed():
    lines = approach()
    lines.request_crossing()
    lines.crossing(**CLOSED)
    lines.request_crossing(LIMITED)
    lines.request_crossing()
    lines.crossing(**CLOSED)
    assert not over(lines).granted
    lines.crossing()
    lines.crossing(**CLOSED)
    assert over(lines).granted


def test_a_crossing_that_closed_itself_is_opened_once_its_tracks_are_known_to_be_clear():
    lines = Railway(double_track(), started=False)
    lines.crossing(**CLOSED)
    lines.vacate("one2")
    assert lines.commands == []
    lines.vacate("two2")
    assert lines.commands == [DEACTIVATE]


def test_after_a_lost_link_a_crossing_that_is_wanted_is_commanded_again():
    lines = secured()
    lines.see(m.CrossingObserved(element="LX"))
    lines.crossing()
    assert lines.commands == [ACTIVATE]


def test_a_crossing_that_never_heard_its_activation_or_deactivation_recovers():
    lines = approach()
    lines.request_crossing()
    lines.request_crossing(LIMITED)
    lines.wait(10)
    lines.request_crossing()
    lines.crossing(**CLOSED)
    assert over(lines).granted


def test_a_crossing_that_will_not_open_is_commanded_once_and_overruns_its_off_time():
    lines = secured(max_off_time=300)
    pass_road(lines)
    lines.wait(100)
    assert lines.commands == [DEACTIVATE]
    assert lines.told(m.DpsOfftimeExpiration)
