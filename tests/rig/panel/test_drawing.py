import math
from itertools import combinations, pairwise

import pytest

from gateway.aps.map import build_map
from rig.bench.loading import load_bench
from rig.panel.drawing.schematic import schematic
from rig.traffic.generator import generate_bench


def drawn(nodes, **edges):
    ends = {name: text.split() for name, text in edges.items()}
    edges = {name: {"from": a, "to": b, "length": 500} for name, (a, b) in ends.items()}
    track = build_map({"speed": 80, "nodes": nodes, "edges": edges})
    return track, schematic(track)


def assert_readable(track, drawing):
    """Edges meet at their nodes, no two nodes share a spot, and no track hides another."""
    spots, level = {}, []
    for name, edge in track.edges.items():
        line = drawing["edges"][name]["line"]
        assert spots.setdefault(edge.from_node, line[0]) == line[0]
        assert spots.setdefault(edge.to_node, line[-1]) == line[-1]
        assert sum(math.dist(*pair) for pair in pairwise(line)) > 0.5
        level += [(a[1], *sorted((a[0], b[0])), name) for a, b in pairwise(line) if a[1] == b[1]]
        shares = [share for _, share in drawing["edges"][name]["scale"]]
        assert shares == sorted(set(shares))
        assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(map(tuple, spots.values()))) == len(track.nodes)
    for one, other in combinations(level, 2):
        overlap = min(one[2], other[2]) - max(one[1], other[1])
        assert one[0] != other[0] or overlap < 0.01, (one, other)
    return spots


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("placed", [True, False])
def test_generated_maps_are_readable(seed, placed):
    data = generate_bench(seed, points=60, crossings=4).map
    for node in () if placed else data["nodes"].values():
        del node["x"], node["y"]
    track = build_map(data)
    assert_readable(track, schematic(track))


POINT, END = {"type": "point"}, {"type": "border"}


def test_a_left_leg_lies_to_the_left():
    nodes = {"A": END, "W": POINT, "L": END, "R": END}
    spots = assert_readable(*drawn(nodes, a="A W.tip", l="W.left L", r="W.right R"))
    assert spots["A"][0] < spots["W"][0] < spots["L"][0]
    assert spots["L"][1] > spots["R"][1]


def test_an_oval_a_reversing_loop_and_separate_networks():
    nodes = {"J": {}, "K": {}, "M": {}, "A": END, "W": POINT, "B": END, "C": END}
    oval = {"j": "J K", "k": "K M", "m": "M J"}
    assert_readable(*drawn(nodes, **oval, a="A W.tip", loop="W.left W.right", b="B C"))


def test_places_that_are_given_stay_when_others_are_not():
    nodes = {"A": END | {"x": 10, "y": 0}, "W": POINT | {"x": 20, "y": 0}, "L": END, "R": END}
    spots = assert_readable(*drawn(nodes, a="A W.tip", l="W.left L", r="W.right R"))
    assert (spots["A"], spots["W"]) == ([10, 0], [20, 0])
    assert spots["L"][0] > 20


def test_a_short_section_is_drawn_large_enough_to_see():
    scale = dict(schematic(load_bench("junction").track)["edges"]["west"]["scale"])
    assert 1 - scale[1_480_000] > 0.07  # 20 m of 1,500
