"""Two APS whose reports the test carries by hand, and the signal at a legacy border."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import FEASIBLE, LINE, Railway, codes
from tests.gateway.aps.scenes import LEGACY

WEST = {
    **LINE,
    "nodes": {"A": {"type": "border"}, "X": {"type": "border", "neighbour": "east"}},
    "edges": {"line": {"from": "A", "to": "X", "length": 5000}},
}
EAST = {
    **LINE,
    "nodes": {"X": {"type": "border", "neighbour": "west"}, "B": {"type": "border"}},
    "edges": {"line": {"from": "X", "to": "B", "length": 5000, "gradient": 3}},
}


class Pair:
    def __init__(self, east=EAST):
        self.west, self.east = Railway(WEST), Railway(east)
        self.west.place("T", "line 4000..4100", axle_load=22)

    def talk(self):
        for _ in range(2):
            self.east.see(self.from_west())
            self.west.see(self.from_east())

    def from_west(self):
        return m.NeighbourObserved(border="X", report=self.west.aps.border_reports("east")["X"])

    def from_east(self):
        return m.NeighbourObserved(border="X", report=self.east.aps.border_reports("west")["X"])

    def through(self):
        self.west.grant("T", "line 4000..", "", 80)
        self.talk()
        self.east.grant("T", "line ..1500", "line 1500..1550", 60)
        self.talk()
        return self

    @property
    def ends(self):
        """End of Authority and danger point, in metres beyond the border."""
        held = self.west.aps.permission("T")
        start = held.permission.extent[0].start - 5_000_000
        ends = held.authority.end_of_authority, held.authority.danger_point
        return tuple(round((start + end) / 1000) for end in ends)


def test_the_authority_ends_short_of_the_border_until_the_neighbour_grants():
    pair = Pair()
    pair.west.grant("T", "line 4000..", "", 80)
    pair.talk()
    assert pair.ends == (-50, 0)
    announced = pair.east.aps.train("T")
    assert announced.announced and not announced.claim
    assert announced.characteristics.axle_load == 22


def test_the_two_authorities_are_joined():
    pair = Pair().through()
    authority = pair.west.told(m.MpUpdatedEvent)[-1].authority
    assert pair.ends == (1500, 1550)
    assert [(s.at, s.speed) for s in authority.speed_profile] == [(0, 80), (1_000_000, 60)]
    assert [(s.at, s.gradient) for s in authority.gradient_profile] == [(0, 0), (1_000_000, 3)]


def test_arrival_removes_the_train_from_the_first_aps_and_a_late_report_is_dropped():
    pair = Pair().through()
    pair.west.move("T", "line 4950..", 60, after=60)
    pair.east.report("T", "line ..50", 60)
    pair.talk()
    assert pair.west.aps.train("T")
    pair.east.report("T", "line 10..110", 60)
    pair.talk()
    pair.west.report("T", "line 4990..", 60)
    assert (pair.west.aps.train("T"), pair.west.aps.permission("T")) == (None, None)
    assert pair.west.violations == pair.east.violations == []
    assert pair.east.aps.snapshot().borders["X"].entering == ()


def test_a_namesake_does_not_make_the_train_vanish():
    pair = Pair().through()
    pair.east.report("T", "line 3000..3100")
    pair.talk()
    assert pair.ends == (-50, 0)


def test_a_risk_buffer_alone_reaches_over_the_border():
    pair = Pair()
    pair.west.grant("T", "line 4000..4990", "line 4990..", 80)
    assert pair.ends == (-50, 0)
    pair.talk()
    assert pair.ends == (-10, 40)
    pair.east.place("U", "line 900..800")
    assert "EXTENT_CONFLICT" in codes(pair.east.request_mp("U", "line 900..30", "line 30..10"))
    pair.east.occupy("T0")
    pair.talk()
    assert pair.ends == (-50, 0)
    pair.east.vacate("T0")
    pair.talk()
    assert pair.ends == (-10, 40)
    assert pair.west.shorten("T", "line 4000..4500", "line 4500..4550", 80).granted
    pair.talk()
    assert pair.east.aps.train("T") is None
    assert pair.west.aps.border_reports("east")["X"].withdrawn == ()


def test_a_risk_buffer_grows_into_a_handover():
    pair = Pair()
    pair.west.grant("T", "line 4000..4990", "line 4990..", 80)
    pair.talk()
    assert pair.west.extend("T", "line 4000..", "", 80).granted
    pair.talk()
    assert pair.ends == (-10, 40)
    assert pair.east.extend("T", "line ..900", "line 900..950", 80, id="risk-buffer-T").granted
    pair.talk()
    assert pair.ends == (900, 950)


def test_opposing_requests_at_once_stop_both_short_until_one_gives_way():
    pair = Pair()
    pair.east.place("U", "line 1000..900")
    pair.west.grant("T", "line 4000..", "", 80)
    assert pair.east.grant("U", "line 1000..0", "", 80).authority.end_of_authority == 950_000
    pair.talk()
    assert not pair.east.request_mp("T", "line ..300", "line 300..320").granted
    assert not pair.west.request_mp("U", "line 5000..4700", "line 4700..4680").granted
    assert pair.ends == (-50, 0)
    assert pair.east.shorten("U", "line 1000..800", "line 800..750", 80).granted
    pair.talk()
    pair.east.grant("T", "line ..300", "line 300..320")
    pair.talk()
    assert pair.ends == (300, 320)
    assert pair.west.aps.train("U") is None


def test_an_answer_to_an_earlier_announcement_grants_nothing():
    pair = Pair().through()
    late = pair.from_east()
    assert pair.west.shorten("T", "line 4000..4500", "line 4500..4550", 80).granted
    pair.east.see(pair.from_west())
    assert pair.west.extend("T", "line 4000..", "", 80).granted
    pair.west.see(late)
    assert pair.ends == (-50, 0)


def test_the_accepting_aps_keeps_its_mp_unless_the_train_is_withdrawn():
    pair = Pair().through()
    pair.east.see(m.TrainLeft(train="T"))
    assert codes(pair.east.remove("T"))[-1] == "BORDER_CONFLICT"
    pair.west = Railway(WEST)  # it has forgotten the train
    pair.talk()
    assert pair.east.aps.permission("T")
    pair.east.see(m.TrainLeft(train="T"))
    assert pair.east.aps.permission("T") is None


def test_a_lost_neighbour_cuts_the_authority_back():
    pair = Pair().through()
    pair.west.move("T", "line 4700..4800", 80)
    pair.west.see(m.NeighbourObserved(border="X"))
    assert pair.ends == (-50, 0)
    assert pair.west.violations == [("NEIGHBOUR_LOST", "X", "T")]
    assert pair.west.told(m.EmergencyStopEvent)


def test_occupancy_is_not_put_down_to_a_train_that_cannot_be_there_yet():
    pair = Pair().through()
    pair.east.occupy("T0")
    pair.talk()
    assert pair.east.aps.section("T0").unresolved
    assert pair.ends == (-50, 0)
    assert pair.west.violations == [("NEIGHBOUR_STOP", "X", "T")]


def test_a_crossing_beyond_the_border_closes_in_time_even_if_the_neighbour_is_lost():
    road = {"LX": {"class": "c", "tracks": "line 100..110", "protect_time": 20}}
    pair = Pair({**EAST, "crossings": road})
    pair.east.request_crossing(FEASIBLE)
    pair.through().east.see(m.NeighbourObserved(border="X"))
    # From a stand, 900 m at up to 80 km/h take 49 s, and 100 m more 4.5 s. It needs 20 + 3 + 1 s.
    pair.east.wait(28)
    assert pair.east.commands == []
    pair.east.wait(2)
    assert [command.type for command in pair.east.commands] == ["ActivateCrossing"]


def cleared_signal():
    line = Railway(LEGACY)
    line.signal(1)
    assert line.announce("T").granted
    assert line.commands == []
    line.grant("T", "line ..900", "line 900..920")
    line.signal(4)
    return line


@pytest.mark.parametrize(
    "cause",
    [
        lambda line: line.occupy("T0"),
        lambda line: line.report("T", "line ..30", 40),
        lambda line: line.lose("T1"),
        lambda line: line.see(m.TrainLeft(train="T")),
    ],
)
def test_the_signal_clears_for_an_mp_and_returns_to_stop(cause):
    line = cleared_signal()
    cause(line)
    line.vacate("T0", "T1")
    assert [command.basic_aspect for command in line.commands] == [4, 1]


def test_a_cancelled_train_keeps_its_mp_for_the_approach_locking_time():
    line = cleared_signal()
    line.see(m.TrainLeft(train="T"))
    line.signal(1)
    line.wait(119)
    assert line.aps.permission("T")
    line.wait(2)
    assert line.aps.train("T") is None
    assert line.announce("U").granted


def test_the_signal_is_put_to_stop_after_a_restart_and_whenever_it_shows_otherwise():
    line = Railway(LEGACY, saved=cleared_signal().aps.take_changes())
    for aspect in (4, 1, 7):
        line.signal(aspect)
    assert [command.basic_aspect for command in line.commands] == [1, 1]
