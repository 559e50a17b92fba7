"""Lost edges give "disturbed": never a wrong count, and never a false "vacant"."""

import random
from collections import Counter

import pytest

from protocols.sci.tds import CdUpdateFillingLevel
from tests.gateway.controllers.tds.track import BACKWARD, FORWARD, Track

GAP = 0.02
SECTION = {"S1": {"entry": "A", "exit": "B"}}
MOVES = {("A", FORWARD): 1, ("B", BACKWARD): 1, ("A", BACKWARD): -1, ("B", FORWARD): -1}


@pytest.mark.parametrize("patterns", ["10 00", "10 11 10 00", "10 11 01 11 10 00", "01 00"])
def test_a_wheel_that_goes_back_counts_nothing(patterns):
    track = Track()
    track.show("A", patterns, dwell=1)
    assert [each.occupancy for each in track.sent()] == ["occupied", "vacant"]


def test_a_wheel_that_hesitates_counts_once():
    track = Track()
    track.show("A", "10 11 10 11 01 11 01 00", dwell=1)
    track.wait(2)
    assert track.command(CdUpdateFillingLevel())[0].filling_level == 1


@pytest.mark.parametrize(
    "seen", ["11 01 00", "10 01 00", "10 11 00", "11 00", "10 00", "01 00", "10 11 10 11 01 00"]
)
def test_phases_lost_from_a_passing_wheel(seen):
    track = Track()
    track.show("A", seen)
    assert (track.occupancy(), track.status().disturbance) == ("disturbed", "operational")


def test_a_slow_vehicle_on_a_sensor_with_a_dead_channel_is_not_taken_for_rocking():
    track = Track()
    track.show("A", "10 00 10 00", dwell=5)
    assert track.occupancy() == "disturbed"


def test_a_wheel_found_on_the_sensor_after_an_outage_is_not_counted():
    track = Track(variant="B")
    track.set({"B.a": None})
    track.show("B", "11 01 00")
    track.wait(2)
    assert not track.status().able_to_be_forced_to_clear


def journey(rng, shortest_phase):
    """Rows of (until, sensor, pattern, axles wholly inside)."""
    rows, time, inside = [], 0.0, 0
    for _ in range(rng.randint(2, 12)):
        sensor, wheel = rng.choice([move for move, step in MOVES.items() if inside + step >= 0])
        step = MOVES[sensor, wheel]
        for pattern in wheel.split()[:3]:
            time += shortest_phase * rng.uniform(1, 1.3)
            rows.append((time, sensor, pattern, min(inside, inside + step)))
        inside += step
        time += GAP * rng.uniform(1, 6)
        rows.append((time, sensor, "00", inside))
    return rows


def poll(rng, rows, outages):
    """Samples at most GAP apart. Returns the occupancy at the end."""
    track = Track(SECTION, max_sample_gap=GAP, inhibition_time=0)
    for until, sensor, pattern, inside in rows:
        while track.now < until:
            levels = dict.fromkeys(track.controller.inputs, False)
            levels |= {f"{sensor}.a": pattern[0] == "1", f"{sensor}.b": pattern[1] == "1"}
            if rng.random() < outages:
                levels[rng.choice(list(levels))] = None
            track.set(levels)
            if track.occupancy() == "vacant":
                assert (inside, pattern) == (0, "00")
            elif track.occupancy() == "occupied" and pattern == "00":
                assert track.command(CdUpdateFillingLevel())[0].filling_level == inside
            track.wait(GAP * rng.uniform(0.5, 1))
    return track.occupancy()


def test_phases_as_long_as_the_gap_are_always_counted():
    for seed in range(100):
        rng = random.Random(seed)
        rows = journey(rng, GAP)
        assert poll(rng, rows, outages=0) == ("occupied" if rows[-1][3] else "vacant"), seed


def test_up_to_three_times_that_speed_the_count_is_right_or_the_section_disturbed():
    outcomes = Counter()
    for seed in range(600):
        rng = random.Random(seed)
        rows = journey(rng, GAP * rng.uniform(1 / 3, 1))
        outcomes[poll(rng, rows, outages=rng.choice([0, 0.02]))] += 1
    assert min(outcomes[each] for each in ("vacant", "occupied", "disturbed")) > 10
