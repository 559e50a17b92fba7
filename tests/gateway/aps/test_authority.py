"""Movement Authority, train characteristics and detectors."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps.railway import LINE, Railway, causes, codes
from tests.gateway.aps.scenes import LIMITS, SLOPE, on_line, running, with_train

THROUGH = ("A", "line 100..3000", "line 3000..3050")


def steps(profile):
    return [tuple(step.model_dump().values()) for step in profile]


def test_an_mp_is_translated_with_the_gradients_of_the_map_in_its_direction():
    hill = {**LINE, "gradients": {"hill": {"track": "line 990..2000", "gradient": 12}}}
    line = with_train(hill, "line 3000..2900")
    asked = ("A", "line 3000..1000", "line 1000..980", {0: 80, 1500: 30}, {0: "FS", 1500: "OS"})
    authority = line.grant(*asked).authority
    assert (authority.end_of_authority, authority.danger_point) == (2_000_000, 2_020_000)
    assert steps(authority.speed_profile) == [(0, 80), (1_500_000, 30)]
    assert steps(authority.gradient_profile) == [(0, 0), (1_000_000, -12), (2_010_000, 0)]
    assert steps(authority.mode_profile) == [(0, "FS"), (1_500_000, "OS")]
    assert not authority.open_end


def test_it_follows_supervision():
    line = running()
    line.restrict("speed_limit", "line 1000..1100", request=m.UraDemand, speed=30)
    line.restrict("closure", "line 1500..1600", request=m.UraDemand)
    authority = line.aps.permission("A").authority
    assert steps(authority.speed_profile) == [(0, 80), (400_000, 30), (500_000, 80)]
    assert authority.end_of_authority == authority.danger_point == 850_000


def test_only_an_extent_up_to_a_plain_border_is_open():
    assert on_line().grant("A", "line 100..").authority.open_end
    assert not on_line().grant("A", "line 100..4990", "line 4990..").authority.open_end


@pytest.mark.parametrize(
    ("name", "fits", "does_not"),
    [
        ("axle_load", 20, 20.1),
        ("length", 300_000, 300_001),
        ("deceleration", 0.6, 0.59),
        ("loading_gauge", "GA", "GC"),
        ("dangerous_goods", False, True),
    ],
)
def test_each_characteristic_is_checked_where_it_is_known(name, fits, does_not):
    for value, granted in ((None, True), (fits, True), (does_not, False)):
        line = on_line(LIMITS)
        line.report("A", "line 100..200", **{name: value})
        line.report("A", "line 100..200")
        answer = line.request_mp(*THROUGH)
        assert answer.granted is granted
    assert causes(answer, "MOB_SUITABILITY_FAILURE") == ["bridge"]
    assert line.request_mp("A", "line 100..2000", "line 2000..2050").granted
    restored = Railway(LIMITS, saved=line.aps.take_changes())
    assert getattr(restored.aps.train("A").characteristics, name) == does_not


def inputs(line, *levels):
    line.see(m.InputsObserved(element="IO1", inputs=levels))


def test_a_detector_closes_the_track_until_it_is_first_heard():
    line = on_line(SLOPE)
    inputs(line)
    assert codes(line.request_mp(*THROUGH)) == ["URA_CONFLICT"]
    assert "ura/avalanche" not in line.aps.take_changes()
    inputs(line, True, False)
    assert line.request_mp(*THROUGH).granted


@pytest.mark.parametrize("levels", [(False, True), (False, None), (False,), ()])
def test_a_tripped_disturbed_or_lost_input_stops_trains_until_an_operator_lifts_it(levels):
    line = on_line(SLOPE)
    inputs(line, False, False)
    line.grant(*THROUGH)
    inputs(line, *levels)
    assert line.stop_of("A") == "line 1480 up"
    line = Railway(SLOPE, saved=line.aps.take_changes())
    inputs(line, False, False)
    assert list(line.aps.snapshot().uras) == ["avalanche"]
    line.ask(m.UraRemovalRequest, ura_id="avalanche")
    assert line.ask(m.UraRemovalConfirmation, ura_id="avalanche", by="site").granted
    assert line.aps.snapshot().uras == {}
