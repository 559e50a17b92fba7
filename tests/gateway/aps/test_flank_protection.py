"""The Risk Path search: the methods and scenarios of RCA.Doc.62 5.6 and 5.8."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import STATION, YARD, codes, edge, nodes
from tests.gateway.aps.scenes import (
    FORK,
    PAST_THE_SPUR,
    THROUGH_MAIN,
    ZONED,
    at_fork,
    with_train,
)

PAST_THE_SIDING = ("loop 500.., link ..30", "link 30..50")
BOTH_SIDINGS = {"P1.left": ["one 0..300", "spur 50..200", "two 0..300"]}


def long_spur(length, **spur):
    return {
        **FORK,
        "edges": {**FORK["edges"], "spur": edge("P1.left", "P2.tip", length, **spur)},
    }


#   A --west--P1--east-- B
#               \ link
#   [--trap------P2--yard-- C
CROSSOVER = {
    "speed": 100,
    "nodes": nodes(border="A B C", point="P1 P2", buffer_stop="S"),
    "edges": {
        "west": edge("A", "P1.tip", 1000),
        "east": edge("P1.left", "B", 1000),
        "link": edge("P1.right", "P2.left", 150),
        "trap": edge("S", "P2.right", 100),
        "yard": edge("P2.tip", "C", 1000),
    },
    "uncontrolled_areas": {"yard": "yard 50.."},
}


def at_crossover(layout=CROSSOVER):
    crossover = at_fork(layout)
    crossover.throw(P1="left")
    return crossover


def test_all_risk_paths_in_the_controlled_area_need_no_risk_path():
    station = with_train()
    station.place("B", "loop 100..200")
    assert station.grant("A", *THROUGH_MAIN, risk_paths={}).locked == ("W1",)


def test_a_point_setting_can_be_waived_in_the_controlled_area_or_held_if_asked_for():
    layout = {**CROSSOVER, "uncontrolled_areas": {}}
    waived = at_crossover(layout)
    waived.lies("P2", None)
    assert waived.grant("A", *PAST_THE_SPUR).locked == ("P1",)
    held = at_crossover(layout)
    answer = held.grant("A", *PAST_THE_SPUR, risk_paths={"P1.right": ["link 50..125"]})
    assert answer.locked == ("P1", "P2")


def test_a_trap_point_ends_it_and_is_needed_however_it_lies():
    crossover = at_crossover()
    assert codes(crossover.request_mp("A", *PAST_THE_SPUR, risk_paths={})) == ["RISK_PATH_MISSING"]
    crossover.grant("A", *PAST_THE_SPUR)
    assert crossover.risk_paths_of("A") == {"P1.right": ["link 50..125"]}


def test_the_proposal_names_the_point_that_would_protect():
    crossover = at_crossover()
    crossover.throw(P2="left")
    proposal = crossover.aps.flank_protection("A", crossover.permission("A", *PAST_THE_SPUR))
    assert (proposal.sufficient, proposal.moves) == (False, {"P2": "right"})
    assert codes(crossover.request_mp("A", *PAST_THE_SPUR)) == ["UNPROTECTED_RISKPATH"]


@pytest.mark.parametrize("configured", [False, True])
def test_a_degraded_position_protects_only_if_configured(configured):
    point = {"type": "point", "protects_when_degraded": configured}
    crossover = at_crossover({**CROSSOVER, "nodes": {**CROSSOVER["nodes"], "P2": point}})
    crossover.lies("P2", None, degraded_position="right")
    assert crossover.request_mp("A", *PAST_THE_SPUR).granted is configured


def test_a_point_that_has_been_commanded_away_protects_no_longer():
    crossover = at_crossover()
    crossover.request_point("P2", "left")
    assert not crossover.request_mp("A", *PAST_THE_SPUR).granted


def test_remote_protection_passes_a_derailer_that_is_off_the_rail():
    station = with_train(YARD, "loop 500..600")
    station.throw(D1="left")
    station.grant("A", *PAST_THE_SIDING)
    assert station.risk_paths_of("A") == {"W3.left": ["siding 50..400"]}


def test_a_derailer_for_the_other_direction_does_not_protect():
    derailer = {**YARD["derailers"]["D1"], "derails": "up"}
    station = with_train({**YARD, "derailers": {"D1": derailer}}, "loop 500..600")
    station.occupy("TS")
    assert codes(station.request_mp("A", *PAST_THE_SIDING)) == ["RISK_PATH_OCCUPIED"]


def test_it_splits_at_a_facing_point_and_ends_at_buffer_stops():
    fork = at_fork()
    assert fork.grant("A", *PAST_THE_SPUR).locked == ("P1", "P2")
    assert fork.risk_paths_of("A") == BOTH_SIDINGS


def test_a_siding_without_train_detection_is_never_proved_empty():
    fork = at_fork({**FORK, "sections": {}})
    assert codes(fork.request_mp("A", *PAST_THE_SPUR)) == ["UNPROTECTED_RISKPATH"]


def test_an_active_prohibition_zone_ends_it():
    fork = at_fork({**ZONED, "sections": {}})
    assert codes(fork.request_mp("A", *PAST_THE_SPUR)) == ["PROHIBITION_ZONE_NOT_ACTIVATED"]
    assert fork.aps.flank_protection("A", fork.permission("A", *PAST_THE_SPUR)).zones == ("Z",)
    fork.ask(m.ProhibitionZoneRequest, zone="Z", active=True)
    fork.grant("A", *PAST_THE_SPUR)
    assert fork.risk_paths_of("A") == {"P1.left": ["one 0..100", "spur 50..200", "two 0..100"]}


@pytest.mark.parametrize(
    ("where", "integrity"),
    [("spur 120..180", "confirmed"), ("spur 180..120", "confirmed"), ("spur 180..120", "unknown")],
)
def test_a_standing_train_ends_it(where, integrity):
    fork = at_fork()
    fork.place("B", where, integrity=integrity)
    fork.grant("A", *PAST_THE_SPUR)
    assert fork.risk_paths_of("A") == {"P1.left": ["spur 50..120"]}


def test_the_risk_buffer_of_a_facing_mp_ends_it():
    fork = at_fork()
    fork.place("B", "spur 190..150")
    fork.grant("B", "spur 190..100", "spur 100..80")
    fork.grant("A", *PAST_THE_SPUR)
    assert fork.risk_paths_of("A") == {"P1.left": ["spur 50..80"]}


def test_a_train_in_an_uncontrolled_area_does_not_protect():
    fork = at_fork()
    fork.place("B", "one 250..150")
    assert codes(fork.request_mp("A", *PAST_THE_SPUR)) == ["RISK_PATH_OCCUPIED"]


@pytest.mark.parametrize(
    ("occupancy", "setting", "granted"),
    [("occupied", True, True), ("occupied", False, False), ("unknown", True, False)],
)
def test_a_detected_unresolved_object_ends_it(occupancy, setting, granted):
    fork = at_fork(unresolved_objects_protect=setting)
    fork.occupy("TS", occupancy=occupancy)
    assert fork.request_mp("A", *PAST_THE_SPUR).granted is granted
    assert fork.violations == []


@pytest.mark.parametrize(
    ("length", "gradient", "needed"),
    [(250, 0, False), (249, 0, True), (1000, -5, False), (1000, 1, True)],
)
def test_sufficient_distance_counts_unless_the_track_falls_towards_the_mp(length, gradient, needed):
    # The Risk Path starts 50 m along the spur, and the yard 100 m beyond its end.
    fork = at_fork(long_spur(length, gradient=gradient))
    assert fork.request_mp("A", *PAST_THE_SPUR, risk_paths={}).granted is not needed


def test_a_gradient_matters_only_where_an_uncontrolled_area_lies_beyond_it():
    fork = at_fork({**long_spur(9000, gradient=10), "uncontrolled_areas": {}})
    assert fork.request_mp("A", *PAST_THE_SPUR, risk_paths={}).granted


def test_the_search_is_limited_in_distance_too():
    fork = at_fork(long_spur(9000, gradient=10))
    assert codes(fork.request_mp("A", *PAST_THE_SPUR)) == ["SEARCH_LIMIT_REACHED"]


def test_branches_join_again():
    joined = {
        **FORK,
        "nodes": nodes(border="A B", point="P1 P2 P3", buffer_stop="S"),
        "edges": {
            **FORK["edges"],
            "one": edge("P2.left", "P3.right", 300),
            "two": edge("P2.right", "P3.left", 300),
            "tail": edge("P3.tip", "S", 100),
        },
        "sections": {**FORK["sections"], "TE": "tail"},
    }
    fork = at_fork(joined)
    fork.lies("P3", None)
    fork.grant("A", *PAST_THE_SPUR)
    assert fork.risk_paths_of("A") == {"P1.left": sorted([*BOTH_SIDINGS["P1.left"], "tail 0..100"])}


def test_a_reversing_loop_ends_it():
    balloon = {
        **FORK,
        "nodes": nodes(border="A B", point="P1 P2"),
        "edges": {
            **{name: FORK["edges"][name] for name in ("west", "east", "spur")},
            "ring": edge("P2.left", "P2.right", 400),
        },
        "sections": {"TR": "ring"},
        "uncontrolled_areas": {"yard": "ring 100..300"},
    }
    fork = at_fork(balloon)
    fork.lies("P2", None)
    fork.grant("A", *PAST_THE_SPUR)
    assert fork.risk_paths_of("A")["P1.left"][0] == "ring 0..400"


def test_a_point_in_the_mp_itself_is_never_asked_to_move():
    station = with_train({**STATION, "uncontrolled_areas": {"yard": "main 100..800"}})
    station.throw(W1="left")
    request = ("A", "west 1500.., loop, link, east ..500", "east 500..520")
    assert station.aps.flank_protection("A", station.permission(*request)).moves == {}
    station.grant(*request)
    assert station.risk_paths_of("A")["W1.right"] == ["main 50..875"]


def test_two_mps_share_a_protecting_element_until_the_last_lets_go():
    twin = {
        "speed": 100,
        "nodes": nodes(border="A B C D E", point="P1 P2 Q"),
        "edges": {
            "west": edge("A", "P1.tip", 1000),
            "east": edge("P1.right", "B", 1000),
            "north": edge("C", "P2.tip", 1000),
            "south": edge("P2.right", "D", 1000),
            "spur": edge("P1.left", "Q.left", 150),
            "link": edge("P2.left", "Q.right", 150),
            "lead": edge("Q.tip", "E", 500),
        },
        "derailers": {"D1": {"track": "lead 20..23", "derails": "down", "on_rail": "right"}},
        "uncontrolled_areas": {"yard": "lead 30.."},
    }
    lines = at_fork(twin)
    lines.lies("Q", None)
    lines.place("B", "north 500..600")
    lines.grant("A", *PAST_THE_SPUR)
    lines.grant("B", "north 500.., south ..500", "south 500..520")
    lines.remove("A")
    assert codes(lines.request_point("D1", "left")) == ["DPS_SECURING_RISKPATH"]
    lines.remove("B")
    assert lines.request_point("D1", "left").granted


def test_national_thresholds():
    def granted(speed, layout=FORK, given=None, **settings):
        fork = at_fork(layout, **settings)
        fork.place("B", "spur 120..180")
        return fork.request_mp("A", "west 500.., east", "", speed, risk_paths=given).granted

    assert granted(50, given={}, flank_protection_above=50)
    assert not granted(51, given={}, flank_protection_above=50)
    assert granted(80, track_enforced_above=80)
    assert not granted(81, track_enforced_above=80)
    assert not granted(81, {**FORK, "uncontrolled_areas": {}}, {}, track_enforced_above=80)


@pytest.mark.parametrize("checked", [True, False])
def test_flank_protection_in_the_risk_buffer_is_optional(checked):
    fork = at_fork(flank_protection_in_risk_buffer=checked)
    answer = fork.request_mp("A", "west 500..", "east ..20", risk_paths={})
    assert answer.granted is not checked
