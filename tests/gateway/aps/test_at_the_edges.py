"""Borders, Warning Areas and map updates never permit more than is secured."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import FEASIBLE, LINE, Railway, codes, double_track, edge
from tests.gateway.aps.scenes import FORK, PAST_THE_SPUR, at_fork, at_work, on_line
from tests.gateway.aps.test_borders import EAST, Pair, cleared_signal

THROUGH = ("A", "line 100..3000", "line 3000..3050")
ROAD = {"LX": {"class": "c", "tracks": "line 100..110", "protect_time": 20}}


def test_a_joined_authority_has_the_risk_buffer_for_the_speed_before_the_border():
    pair = Pair()
    pair.west.grant("T", "line 4000..", "", 80)
    pair.talk()
    pair.east.grant("T", "line ..10", "line 10..30", 40)
    pair.talk()
    assert pair.ends == (-20, 30)
    assert pair.east.extend("T", "line ..300", "line 300..320", 40).granted
    pair.talk()
    assert pair.ends == (300, 320)


def test_a_silent_train_in_the_last_section_is_not_taken_to_be_over_the_border():
    pair = Pair().through()
    pair.west.move("T", "line 4500..4600", 20)
    pair.west.wait(11, reporting=False)
    pair.west.see(m.NeighbourObserved(border="X"))
    pair.west.report("T", "line 4550..4650", 20)
    assert pair.ends == (-50, 0)


def crawling_towards_a_crossing(where):
    pair = Pair({**EAST, "crossings": ROAD})
    pair.east.request_crossing(FEASIBLE)
    pair.west.grant("T", "line 4000..", "", 10)
    pair.west.move("T", where, 10, after=400)
    pair.talk()
    pair.east.grant("T", "line ..1500", "line 1500..1550", 60)
    return pair


def test_a_crossing_closes_sooner_when_the_announced_train_can_come_sooner():
    pair = crawling_towards_a_crossing("line 4100..4200")
    assert pair.west.upgrade("T", "line 4100..", "", 100).granted  # it crosses the acceptance
    pair.talk()
    pair.east.wait(20)  # 900 m take at least 40 s
    assert [command.type for command in pair.east.commands] == ["ActivateCrossing"]
    assert pair.ends == (1500, 1550)


def test_an_announced_train_that_can_now_come_too_soon_is_stopped():
    pair = crawling_towards_a_crossing("line 4800..4900")
    assert pair.west.upgrade("T", "line 4800..", "", 100).granted
    pair.talk()
    assert pair.ends[0] <= 50


def test_an_announced_train_that_can_now_outrun_its_warning_is_stopped():
    pair = Pair()
    pair.east.set_up_area("line 100..200")
    pair.east.activate_area()
    pair.west.grant("T", "line 4000..", "", 10)
    pair.west.move("T", "line 4800..4900", 10, after=400)
    pair.talk()
    pair.east.grant_warned("T", "line ..1500", "line 1500..1550", 60)
    assert pair.west.upgrade("T", "line 4800..", "", 100).granted
    pair.talk()
    assert pair.east.violations == [("WARNING_FAILED", "WA", "T")]
    assert pair.ends[0] <= 50


def test_a_shortening_does_not_put_the_danger_point_beyond_a_danger():
    line = on_line()
    line.grant(*THROUGH)
    line.restrict("closure", "line 2000..2100", request=m.UraDemand)
    authority = line.shorten("A", "line 100..1900", "line 1900..2500").authority
    assert authority.danger_point <= 1_900_000
    assert line.shorten("A", "line 100..1800", "line 1800..1820").stop_at is None


def aspects(line):
    return [command.basic_aspect for command in line.commands]


def test_stop_is_commanded_until_the_signal_shows_it():
    line = cleared_signal()
    line.occupy("T0")
    line.wait(9)
    assert aspects(line) == [4, 1, 1, 1]
    assert line.violations == [("BORDER_SIGNAL_LOST", "A", None)]
    line.signal(1)
    line.wait(60)
    assert aspects(line) == [4, 1, 1, 1]


@pytest.mark.parametrize("aspect", [4, None])
def test_approach_locking_runs_from_when_the_signal_shows_stop(aspect):
    line = cleared_signal()
    line.signal(aspect)
    line.see(m.TrainLeft(train="T"))
    line.wait(200)
    line.signal(1)
    line.wait(119)
    assert line.aps.permission("T")
    line.wait(2)
    assert line.aps.permission("T") is None


def test_a_repeated_announcement_does_not_clear_the_signal_behind_the_train():
    line = cleared_signal()
    line.occupy("T0")
    line.signal(1)
    line.vacate("T0")
    line.announce("T")
    assert aspects(line) == [4, 1]


def test_a_cancelled_train_that_passed_the_signal_all_the_same_keeps_its_mp():
    line = cleared_signal()
    line.see(m.TrainLeft(train="T"))
    line.signal(1)
    line.occupy("T0")
    line.vacate("T0")
    line.wait(130)
    assert line.aps.permission("T")
    line.see(m.TrainLeft(train="T"))
    line.wait(130)
    assert line.aps.permission("T") is None


def test_inside_the_warning_point_an_mp_needs_a_confirmed_warning():
    line = at_work(least=10)
    line.grant("A", "line 100..1900", "line 1900..1950", 100)
    line.move("A", "line 1300..1400", 100)  # 600 m: 21 s to warn, but 770 m to stop
    onward = ("A", "line 1300..3000", "line 3000..3050", 100)
    line.extend(*onward)
    line.acknowledge()
    assert codes(line.extend(*onward)) == ["WARNING_TOO_LATE"]
    line.acknowledge(sounding=True)
    assert line.extend(*onward).granted


def test_the_time_when_a_warning_system_was_not_heard_does_not_count_as_warning():
    line, permission = at_work("line 1850..1950"), ("A", "line 1850..3000", "line 3000..3050")
    line.request_mp(*permission)
    line.acknowledge(sounding=True)
    del line.reports["WS"]
    line.wait(20)
    line.acknowledge(sounding=True)
    assert codes(line.request_mp(*permission)) == ["WARNING_TOO_LATE"]


def test_an_answer_for_an_earlier_area_of_the_same_id_acknowledges_nothing():
    line = at_work()
    line.request_mp(*THROUGH)
    line.acknowledge()
    late = line.reports.pop("WS")
    line.activate_area(False)
    line.ask(m.WarningAreaRemovalRequest, area_id="WA", by="foreman")
    line.set_up_area()
    line.activate_area()
    line.request_mp(*THROUGH)
    line.see(late)
    assert codes(line.request_mp(*THROUGH)) == ["WARNING_NOT_ACKNOWLEDGED"]


def test_a_failed_warning_stops_a_train_before_a_further_part_of_the_area():
    line = on_line()
    extent = line.track.area("line 1000..1100", "line 2000..2100")
    times = {"min_warning_time": 20, "max_warning_time": 400}
    area = m.WarningArea(
        id="WA", extent=extent, warning_system="WS", responsible="foreman", **times
    )
    line.ask(m.WarningAreaRequest, area=area)
    line.activate_area()
    line.grant_warned(*THROUGH)
    line.report("A", "line 950..1050", 40)
    line.acknowledge(sounding=True)
    line.acknowledge(accepted=False)
    assert line.stop_of("A") == "line 1980 up"


def test_a_section_that_is_not_reported_can_go_if_another_takes_its_track():
    line = on_line()
    line.lose("T3")
    wider = {"sections": {"T4": "line 1500..2500"}}
    assert line.update_map(changed=wider, deleted={"sections": ["T3"]}).granted


def test_a_risk_path_that_was_never_checked_does_not_excuse_a_new_uncontrolled_area():
    fork = at_fork({**FORK, "uncontrolled_areas": {}})
    beside = next(n for n, a in fork.track.allocation_sections.items() if a.area.on("spur"))
    fork.grant("A", *PAST_THE_SPUR, risk_paths={beside: []})
    answer = fork.update_map(new={"uncontrolled_areas": {"yard": "one 10.."}})
    assert codes(answer) == ["MAP_IN_USE"]


def test_a_risk_path_grows_when_an_update_puts_a_yard_on_the_slope_beyond_it():
    layout = {
        **FORK,
        "edges": {**FORK["edges"], "two": edge("P2.right", "S2", 1000, gradient=5)},
        "uncontrolled_areas": {"yard": "one 100.."},
    }
    fork = at_fork(layout)
    fork.grant("A", *PAST_THE_SPUR)
    assert "two 0..1000" not in str(fork.risk_paths_of("A"))
    assert fork.update_map(new={"uncontrolled_areas": {"top": "two 900.."}}).granted
    assert "two 0..1000" in str(fork.risk_paths_of("A"))


def test_a_restart_after_an_update_does_not_activate_a_zone():
    layout = {**LINE, "prohibition_zones": {"Z": {"track": "line 100..200"}}}
    line = Railway(layout)
    active = {"prohibition_zones": {"Z": {"track": "line 100..200", "active": True}}}
    assert line.update_map(changed=active).granted
    for each in (line, Railway(layout, saved=line.aps.take_changes())):
        assert not each.aps.snapshot().prohibition_zones["Z"].active


def test_the_minimum_opening_time_outlasts_restarts():
    layout = double_track(min_open_time=10)
    lines = Railway(layout)
    lines.request_crossing()
    lines.crossing(activated=True, protected=True)
    lines.request_crossing(m.Drivability.LIMITED)
    lines.crossing()
    saved = lines.aps.take_changes()
    unheard = Railway(layout, saved=saved, started=False)
    unheard.aps.advance(0)
    assert unheard.aps.take_changes() == {}
    lines = Railway(layout, saved=saved)
    lines.wait(9)
    assert codes(lines.request_crossing()) == ["DPS_MINIMUM_OPENING_TIME"]
    lines.wait(1)
    assert lines.request_crossing().granted
