"""Generated maps, the services planned on them, and bookings."""

import random

import pytest

from gateway.aps import ApsSettings
from gateway.aps.map import GroupKind, NodeKind, TrackArea, build_map
from gateway.errors import BadInput
from rig.bench.loading import load_bench
from rig.traffic import generate_bench
from rig.traffic.claims import Claims
from rig.traffic.services import plan_services, resources
from tests.support import virtual_time


def test_a_seed_gives_one_map():
    assert generate_bench(7, points=9, crossings=2) == generate_bench(7, points=9, crossings=2)
    assert generate_bench(7, points=9).map != generate_bench(8, points=9).map


def test_a_generated_bench_has_the_size_asked_for_and_loads(tmp_path):
    plan = load_bench(generate_bench(3, points=125, crossings=5, sections=330).write(tmp_path))
    track = plan.track
    crossings = [group for group in track.groups.values() if group.kind is GroupKind.CROSSING]
    assert (len(track.groups), len(crossings), len(track.sections)) == (130, 5, 330)
    assert len(plan.links) == len(plan.subsystems)
    detected = TrackArea(span for section in track.sections.values() for span in section.area)
    assert detected == TrackArea(edge.span() for edge in track.edges.values())
    assert {node.kind for node in track.nodes.values()} == set(NodeKind) - {NodeKind.JOINT}


@pytest.mark.parametrize("size", [{"crossings": 50}, {"sections": 1000}])
def test_what_does_not_fit_is_refused(size):
    with pytest.raises(BadInput, match="cannot generate"):
        generate_bench(1, points=2, **size)


def legs_of(track, service):
    """For each move, what the train books, and what it still holds when it has made it."""
    for run in service.runs:
        for start, end in zip([0, *run.stops], run.stops, strict=False):
            leaves = end == run.path.length
            yield (
                resources(track, run.path.part(start, end)),
                [] if leaves else [run.path.location_at(end).edge],
            )


@pytest.mark.parametrize("seed", range(12))
def test_trains_never_deadlock_in_whatever_order_they_move(seed):
    rng = random.Random(seed)
    track = build_map(generate_bench(seed, points=rng.choice((4, 12, 70)), crossings=1).map)
    services = plan_services(track, ApsSettings(), rng)
    to_go = {n: list(legs_of(track, rng.choice(services))) for n in range(150)}
    standing = {}
    while to_go:
        able = [n for n, legs in to_go.items() if all(standing.get(r, n) == n for r in legs[0][0])]
        assert able, f"deadlock: {standing}"
        # Trains that come in go first, which fills the railway as far as it will go.
        train = rng.choice([n for n in able if n not in standing.values()] or able)
        _, holds = to_go[train].pop(0)
        standing = {edge: n for edge, n in standing.items() if n != train}
        standing |= dict.fromkeys(holds, train)
        if not to_go[train]:
            del to_go[train]


def test_opposing_trains_cross_at_the_junction():
    track = load_bench("junction").track
    east, west, siding = plan_services(track, ApsSettings(), random.Random(1))
    waits = [
        run.path.location_at(run.stops[0]).edge for run in (*east.runs, *west.runs, *siding.runs)
    ]
    assert waits == ["main", "loop", "siding", "loop"]
    assert max(stock.axle_load for stock in siding.stock) <= 20


@virtual_time
async def test_a_booking_is_all_or_nothing():
    claims = Claims()
    assert claims.book("first", ["a", "b"]).done()
    given_up, second = claims.book("gone", ["b"]), claims.book("second", ["c", "b"])
    assert not second.done()
    assert claims.free(["c"])
    given_up.cancel()
    claims.keep_only("first", ["a"])
    assert second.done()
    assert not claims.free(["c"])
