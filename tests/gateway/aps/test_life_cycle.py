"""The scenarios of RCA.Doc.63 6.7 and 6.8."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import LINE, YARD, Railway, codes


@pytest.fixture
def line():
    line = Railway(LINE)
    line.place("A", "line 100..200")
    line.grant("A", "line 100..2000", "line 2000..2050", {0: 80, 1000: 60})
    line.forget()
    return line


@pytest.fixture
def station():
    """A train with an MP through the loop, past the siding."""
    station = Railway(YARD)
    station.throw(W1="left")
    station.place("A", "west 1500..1600")
    station.grant("A", "west 1500.., loop, link, east ..500", "east 500..520")
    return station


def test_granting_locks_the_way_and_the_flank(station):
    (created,) = station.told(m.MpCreatedEvent)
    assert created.locked == ("D1", "W1", "W2", "W3")
    assert station.risk_paths_of("A") == {"W3.left": ["siding 50..60"]}
    assert not station.told(m.MpUpdatedEvent)


def test_the_rear_is_released_behind_the_train_with_its_points_and_risk_paths(station):
    station.move("A", "loop 100..200")
    assert station.extent_of("A") == "loop 100..800, link 0..120, east 0..500"
    assert station.told(m.MpUpdatedEvent)[-1].locked == ("D1", "W2", "W3")
    assert station.request_point("W1", "right").granted
    assert not station.request_point("D1", "left").granted

    station.move("A", "east 100..200")
    assert station.risk_paths_of("A") == {}
    assert station.request_point("D1", "left").granted
    assert station.violations == []


def test_profiles_keep_their_place_as_the_rear_is_released(line):
    line.move("A", "line 600..700")
    steps = line.aps.permission("A").permission.speed_profile
    assert [(step.at, step.speed) for step in steps] == [(0, 80), (500_000, 60)]


def test_removal_at_standstill_leaves_only_the_train(station):
    assert isinstance(station.remove("A"), m.MpRemovalEvent)
    assert len(station.told(m.MpRemovalEvent)) == 1
    assert station.aps.permission("A") is None
    assert station.mob("A") == "west 1500..1600"
    assert station.request_point("W1", "right").granted


def test_a_train_that_sets_off_as_its_mp_is_removed_keeps_the_point_before_it():
    station = Railway()
    station.place("A", "west 1899..1999")
    station.grant("A", "west 1899.., main ..500", "main 500..520")
    assert station.remove("A").granted
    assert codes(station.request_point("W1", "left")) == ["DPS_OCCUPIED"]
    station.wait(3)
    assert station.request_point("W1", "left").granted


def test_end_of_mission_removes_the_mp_of_a_standing_train(line):
    line.see(m.EndOfMission(train="A"))
    assert line.told(m.MpRemovalEvent) == [m.MpRemovalEvent(train="A", mp_id="mp-A")]
    assert not line.aps.train("A").reporting


def test_end_of_mission_keeps_the_mp_of_a_moving_train(line):
    line.move("A", "line 600..700")
    line.see(m.EndOfMission(train="A"))
    assert line.stop_of("A") == "line 600 up"


def test_a_train_leaves_at_the_border_without_a_risk_buffer():
    line = Railway(LINE)
    line.place("A", "line 4600..4700")
    line.grant("A", "line 4600..")
    line.move("A", "line 4960..")
    line.see(m.TrainLeft(train="A"))
    line.vacate("T9")
    assert line.told(m.MpRemovalEvent) and line.told(m.MobRemovalEvent)
    state = line.aps.snapshot()
    assert (state.trains, state.permissions, state.uras, line.violations) == ({}, {}, {}, [])


def test_extension_replaces_the_risk_buffer_and_may_start_behind_the_train(line):
    line.move("A", "line 600..700")
    line.place("B", "line 100..200")
    answer = line.extend("A", "line 100..3000", "line 3000..3050", {0: 80, 1000: 60, 1900: 100})
    assert isinstance(answer, m.MpUpdatedEvent)
    assert answer.permission.path == line.path("line 600..3000")
    assert m.as_path(answer.permission.risk_buffer) == line.path("line 3000..3050")


def test_a_refused_extension_leaves_the_mp_as_it_was(line):
    before = line.aps.snapshot()
    assert not line.extend("A", "line 100..3000", "", {0: 80, 1000: 60}).granted
    assert line.aps.snapshot() == before


def test_upgrade_raises_the_speed(line):
    answer = line.upgrade("A", "line 100..2000", "line 2000..2050", {0: 80, 1000: 100})
    assert [step.speed for step in answer.permission.speed_profile] == [80, 100]


def test_a_refused_upgrade_says_upgrade_conflict_and_then_why(line):
    answer = line.upgrade("A", "line 100..2000", "line 2000..2050", 120)
    assert codes(answer) == ["UPGRADE_CONFLICT", "SPEED_PROFILE_VIOLATION"]
    answer = line.upgrade("A", "line 100..2100", "line 2100..2150", 100)
    assert codes(answer) == ["UPGRADE_CONFLICT"]


def test_shortening_at_the_front_frees_points_and_risk_paths(station):
    station.move("A", "west 1600..1700")
    answer = station.shorten("A", "west 1500.., loop ..400", "loop 400..420")
    assert answer.locked == ("W1",)
    assert station.risk_paths_of("A") == {}


@pytest.mark.parametrize(("end", "granted"), [(1230, False), (1245, True)])
def test_shortening_needs_room_for_the_service_brake(line, end, granted):
    # At the permitted 80 km/h: 2 s of delay are 44 m, and 0.5 m/s² takes 494 m more.
    line.move("A", "line 600..700", 80)
    answer = line.shorten("A", f"line 600..{end}", f"line {end}..{end + 50}", {0: 80, 500: 60})
    assert answer.granted is granted


def test_a_falling_gradient_lengthens_the_braking_distance():
    line = Railway({**LINE, "gradients": {"hill": {"track": "line 800..", "gradient": -10}}})
    line.place("A", "line 100..200")
    line.grant("A", "line 100..2000", "line 2000..2050", 80)
    line.move("A", "line 600..700", 80)
    answer = line.shorten("A", "line 600..1300", "line 1300..1350", 80)
    assert codes(answer) == ["SHORTENING_CONFLICT"]


def test_the_risk_buffer_is_given_up_once_the_train_stands_at_the_end(line):
    assert codes(line.shorten("A", "line 100..2000", "", {0: 80, 1000: 60})) == [
        "RISK_BUFFER_TOO_SHORT"
    ]
    line.move("A", "line 1899..1999", 0)
    assert line.shorten("A", "line 1899..2000", "", 60).permission.risk_buffer == ()


def test_a_second_train_follows_within_the_same_section(line):
    line.move("A", "line 900..1000")
    line.place("B", "line 100..200")
    line.grant("B", "line 100..880", "line 880..900")
    line.move("A", "line 1100..1200", after=10)
    line.wait(20)
    assert line.violations == []
