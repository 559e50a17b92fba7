import pytest

from gateway.controllers.base import NotPermitted
from protocols.sci.tds import CdDrfc, MsgCommandRejected, MsgTdpStatus, MsgTvpsOccupancyStatus
from tests.gateway.controllers.tds.track import Track

CIRCUITS = {
    "S1": {"track_circuit": ["T1", "T2"], "pom": "P"},
    "S2": {"track_circuit": "T3", "pom": "P"},
    "S3": {"track_circuit": "T4"},
}
NOT_PASSED = MsgTdpStatus("not_passed", "without_direction")
DISTURBED = MsgTdpStatus("disturbed", "without_direction")


@pytest.mark.parametrize(
    ("relay", "supply", "occupancy", "pom"),
    [
        (False, True, "occupied", "ok"),
        (True, False, "vacant", "not_ok"),
        (False, False, "occupied", "not_ok"),
        (True, None, "vacant", "not_ok"),
    ],
)
def test_power_off_monitoring(relay, supply, occupancy, pom):
    track = Track(CIRCUITS, cleared=False)
    assert track.status() == MsgTvpsOccupancyStatus("vacant", pom="ok")
    track.set({"T2.vacant": relay, "P.power_ok": supply})
    assert track.sent() == [MsgTvpsOccupancyStatus(occupancy, pom=pom)]
    assert [track.status(each).pom for each in ("S2", "S3")] == [pom, "not_applicable"]


@pytest.mark.parametrize(("signal", "level"), [("T4.vacant", None), ("T4.healthy", False)])
def test_a_failed_track_circuit_is_disturbed_and_clears_by_itself(signal, level):
    track = Track(CIRCUITS, cleared=False, health_inputs=True)
    assert track.force("fc_u", "S3") == [MsgCommandRejected("operational")]
    track.set({signal: level})
    failed = MsgTvpsOccupancyStatus("disturbed", change_trigger="technical_failure")
    assert track.sent("S3") == [failed]
    assert track.force("fc_u", "S3") == [MsgCommandRejected("technical")]
    track.set({signal: True})
    assert track.sent("S3") == [MsgTvpsOccupancyStatus("vacant")]


def detection_point(**settings):
    point = {"sensor": "A", "hold_time": 3, "undefined_delay": 1, **settings}
    return Track(detection_points={"P": point})


def test_passed_is_held_from_the_last_wheel_or_undefined_pattern():
    track = detection_point()
    assert track.status("P") == NOT_PASSED
    track.wheels("A", 2)
    track.wheels("A", -1)
    track.wait(2.9)
    track.show("A", "11 00")
    track.wait(2.9)
    assert track.sent("P") == [
        MsgTdpStatus("passed", "reference"),
        MsgTdpStatus("passed", "against_reference"),
    ]
    track.wait(0.2)
    assert track.sent("P") == [NOT_PASSED]


def test_a_detection_point_without_direction():
    track = detection_point(directional=False)
    track.wheels("A")
    track.wheels("A", -1)
    assert track.sent("P") == [MsgTdpStatus("passed", "without_direction")]


@pytest.mark.parametrize(("pause", "before"), [(0.8, []), (100, [DISTURBED])])
def test_an_undefined_pattern_disturbs_until_the_next_passing(pause, before):
    track = detection_point()
    track.show("A", "11 00")
    track.wait(pause)
    track.wheels("A")
    track.wait(2)
    assert track.sent("P") == [*before, MsgTdpStatus("passed", "reference")]


def test_a_failed_detection_point():
    track = detection_point()
    track.wheels("A")
    track.set({"A.a": None})
    track.wait(10)
    track.set({"A.a": False})
    assert track.sent("P")[1:] == [DISTURBED, NOT_PASSED]
    with pytest.raises(NotPermitted):
        track.command(CdDrfc(), "P")
