from pathlib import Path

import pytest

import bench_configs
from gateway.aps.map import DOWN, UP, build_map, load_map

JUNCTION = load_map(Path(bench_configs.__file__).parent / "maps" / "junction.yaml")


def four_legs(**node):
    legs = ("a_left", "a_right", "b_left", "b_right")
    return build_map(
        {
            "speed": 60,
            "nodes": {"X": node, **{f"end_{leg}": {"type": "border"} for leg in legs}},
            "edges": {leg: {"from": f"X.{leg}", "to": f"end_{leg}", "length": 200} for leg in legs},
        }
    )


def ways_on(track, edge, direction):
    return {location.edge for location in track.onward(edge, direction)}


def test_a_point_joins_its_tip_to_each_leg_and_not_leg_to_leg():
    assert ways_on(JUNCTION, "west", UP) == {"main", "loop"}
    assert ways_on(JUNCTION, "main", DOWN) == {"west"}
    assert ways_on(JUNCTION, "siding", UP) == set()
    with pytest.raises(ValueError, match="no vehicle can run"):
        JUNCTION.path("siding", "link")


@pytest.mark.parametrize(
    ("node", "from_a_left", "from_a_right", "groups"),
    [
        ({"type": "diamond"}, {"b_left"}, {"b_right"}, []),
        (
            {"type": "single_slip", "curve": "a_left"},
            {"b_left", "b_right"},
            {"b_right"},
            ["Xa", "Xb"],
        ),
        (
            {"type": "double_slip", "points": ["W7", "W8"]},
            {"b_left", "b_right"},
            {"b_left", "b_right"},
            ["W7", "W8"],
        ),
    ],
)
def test_diamonds_and_slips(node, from_a_left, from_a_right, groups):
    track = four_legs(**node)
    assert ways_on(track, "a_left", DOWN) == from_a_left
    assert ways_on(track, "a_right", DOWN) == from_a_right
    assert list(track.groups) == groups
    assert track.allocation_sections["X.b_left"].conflicts == ("X.b_right",)


def test_a_single_slip_protects_only_the_legs_that_its_blades_can_shut_off():
    track = four_legs(type="single_slip", curve="a_left")
    assert {dps.span.edge for dps in track.dps.values() if dps.ends_search} == {"a_right", "b_left"}


def test_dps_are_derived_on_each_leg():
    left, right = JUNCTION.groups["W2"].dps
    assert (str(left.span), left.position, left.ends_search) == ("main 900..875", "left", (UP,))
    assert (str(right.span), right.position) == ("link 125..100", "right")


def test_a_derailer_ends_a_search_that_meets_the_vehicles_it_derails():
    (dps,) = JUNCTION.groups["D1"].dps
    assert (dps.position, dps.ends_search) == ("left", (UP,))


def test_an_allocation_section_reaches_the_fouling_point():
    section = JUNCTION.allocation_sections["W2.left"]
    assert section.area == JUNCTION.area("main 850..900")
    assert section.ends == (JUNCTION.location("main 850 down"),)
    assert section.conflicts == ("W2.right",)


def test_an_allocation_section_runs_on_over_a_point_that_is_nearer_than_its_end():
    ends = {name: {"type": "buffer_stop"} for name in "ABCD"}
    track = build_map(
        {
            "speed": 40,
            "nodes": {"W1": {"type": "point"}, "W2": {"type": "point"}, **ends},
            "edges": {
                "a": {"from": "A", "to": "W1.tip", "length": 100},
                "b": {"from": "W1.right", "to": "B", "length": 100},
                "short": {"from": "W1.left", "to": "W2.tip", "length": 30},
                "c": {"from": "W2.left", "to": "C", "length": 100},
                "d": {"from": "D", "to": "W2.right", "length": 100},
            },
            "allocation_sections": {"narrow": ["b 70..", "d ..20"]},
        }
    )
    section = track.allocation_sections["W1.left"]
    assert section.area == track.area("short", "c ..20", "d 80..")
    assert set(section.ends) == {track.location("c 20"), track.location("d 80 down")}
    narrow = track.allocation_sections["narrow.1"]
    assert (narrow.conflicts, narrow.ends) == (("narrow.2",), (track.location("b 70 down"),))


def test_paths_are_turned_to_fit_and_checked():
    path = JUNCTION.path("east ..600", "link", "loop 300..")
    assert list(map(str, path)) == ["east 600..0", "link 125..0", "loop 780..300"]
    assert JUNCTION.path_fault(path) is None
    gap = JUNCTION.path("west ..1499") + JUNCTION.path("main")
    assert JUNCTION.path_fault(gap) == "west 0..1499 does not lead to main 0..900"
    back = JUNCTION.path("main ..200") + JUNCTION.path("main 200..100")
    assert "does not lead" in JUNCTION.path_fault(back)
    assert "not a stretch" in JUNCTION.span_fault([JUNCTION.span("main")._replace(end=900_001)])


def test_a_path_round_a_ring_may_not_run_over_itself():
    ring = build_map(
        {"speed": 40, "nodes": {"J": {}}, "edges": {"o": {"from": "J", "to": "J", "length": 100}}}
    )
    assert ring.path_fault(ring.path("o 50..", "o ..50")) is None
    assert ring.path_fault(ring.path("o 50..") + ring.path("o ..51")) == "the path runs over itself"


def test_profiles_follow_the_direction_of_travel():
    path = JUNCTION.path("east ..600", "link")
    assert JUNCTION.speed_profile(path) == [
        (0, 80_000, 100),
        (80_000, 200_000, 80),
        (200_000, 600_000, 100),
        (600_000, 725_000, 60),
    ]
    assert JUNCTION.gradient_profile(JUNCTION.path("main ..10", "west -5..")) == [
        (0, 10_000, 0),
        (10_000, 15_000, -2),
    ]


def test_sections_beyond_a_place():
    assert [s.name for s in JUNCTION.sections_beyond(JUNCTION.location("main 60"))] == ["TM1"]
    assert [s.name for s in JUNCTION.sections_beyond(JUNCTION.location("west end"))] == ["T1"]
    assert JUNCTION.sections_beyond(JUNCTION.location("west 0 down")) == []


@pytest.mark.parametrize(("speed", "metres"), [(40, 10), (41, 30), (70, 30), (80, 30), (81, 50)])
def test_the_german_sufficient_distances_of_doc_79(speed, metres):
    assert JUNCTION.groups["LX1"].crossing.sufficient_distance(speed) == metres * 1000


@pytest.mark.parametrize(
    ("section", "entries", "exits"),
    [("TW1", ["A1"], ["A2"]), ("T2", ["A10", "A6"], ["A12"]), ("TS", ["A11"], [])],
)
def test_the_sensors_around_a_section(section, entries, exits):
    assert JUNCTION.sensors_around(section) == (entries, exits)
