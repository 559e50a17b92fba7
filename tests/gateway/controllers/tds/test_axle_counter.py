import pytest

from gateway.controllers.base import NotPermitted, Service
from protocols.sci.tds import (
    CdCancel,
    CdDrfc,
    CdFc,
    CdTdpActivation,
    CdUpdateFillingLevel,
    MsgCommandRejected,
    MsgTvpsOccupancyStatus,
)
from tests.gateway.controllers.tds.track import Track

REJECTED = [MsgCommandRejected("operational")]
NONE = "not_applicable"


def status(occupancy, able, trigger, disturbance=NONE, level=0xFFFF):
    return MsgTvpsOccupancyStatus(occupancy, able, level, NONE, disturbance, trigger)


@pytest.mark.parametrize(("variant", "able"), [("A", True), ("B", False)])
def test_a_section_boots_disturbed(variant, able):
    track = Track(cleared=False, variant=variant)
    assert track.status() == status("disturbed", able, "initial_section_state", "operational")
    assert track.controller.deadline() is None


def test_a_train_gives_one_message_per_change_and_leaves_nothing_running():
    track = Track()
    track.wheels("A", 4)
    track.wheels("B", 4)
    assert track.sent() == [
        status("occupied", False, "passing_detected"),
        status("vacant", False, "passing_detected"),
    ]
    assert track.occupancy("S2") == "occupied"
    track.wheels("D", 4)
    assert track.occupancy("S2") == "vacant"
    assert track.controller.deadline() is None


def test_a_dead_end_is_left_the_way_it_was_entered():
    track = Track({"S1": {"exit": "B"}})
    track.wheels("B", -2)
    track.wheels("B", 1)
    assert track.occupancy() == "occupied"
    track.wheels("B", 1)
    assert track.occupancy() == "vacant"


EVENTS = {
    "i": lambda track: track.wheels("A"),
    "o": lambda track: track.wheels("B"),
    "u": lambda track: track.show("A", "11 00"),
}


@pytest.mark.parametrize(
    ("events", "occupancy", "able_in_a", "able_in_b"),
    [
        ("i", "occupied", False, False),
        ("o", "disturbed", True, True),
        ("u", "disturbed", True, False),
        ("iio", "occupied", True, True),
        ("iiioo", "occupied", True, True),
        ("iioi", "occupied", False, False),
        ("iu", "disturbed", True, False),
        ("iiou", "disturbed", True, False),
        ("ioi", "occupied", False, False),
        ("ioo", "disturbed", True, True),
        ("iou", "disturbed", True, False),
        ("ui", "disturbed", True, False),
        ("uio", "disturbed", True, True),
        ("oi", "disturbed", True, False),
        ("oo", "disturbed", True, True),
        ("ou", "disturbed", True, False),
        ("io", "vacant", False, False),
    ],
)
@pytest.mark.parametrize("delay", [0, 5])
def test_state_table(events, occupancy, able_in_a, able_in_b, delay):
    for variant, able in (("A", able_in_a), ("B", able_in_b)):
        track = Track(variant=variant, notification_delay=delay)
        for event in events:
            EVENTS[event](track)
        assert not track.status().able_to_be_forced_to_clear
        track.wait(10)
        assert (track.occupancy(), track.status().able_to_be_forced_to_clear) == (occupancy, able)
        cleared = [status("vacant", False, "command_from_eil")]
        assert track.force("fc_c") == (cleared if able else REJECTED)


def test_vacant_waits_for_the_notification_delay_of_its_own_section():
    track = Track({"S1": {"entry": "A", "exit": "B", "notification_delay": "3 s"}})
    track.wheels("A")
    track.wheels("B")
    track.wait(2.9)
    assert track.force("fc_u") == REJECTED
    assert track.occupancy() == "occupied"
    track.wait(0.2)
    assert track.sent() == [status("vacant", False, "passing_detected")]


@pytest.mark.parametrize("command", [CdFc("fc_u"), CdFc("fc_p"), CdDrfc(), CdUpdateFillingLevel()])
def test_each_wheel_restarts_the_inhibition_time(command):
    track = Track(inhibition_time=2)
    assert track.command(command) == REJECTED  # vacant
    for _ in range(2):
        track.wheels("A")
        track.wait(1.9)
        assert track.command(command) == REJECTED
    track.wait(0.2)
    assert isinstance(*track.command(command), MsgTvpsOccupancyStatus)


def test_drfc_opens_the_way_for_fc_c_and_clearing_resets_the_count():
    track = Track(inhibition_time=0)
    track.wheels("A", 3)
    assert track.command(CdDrfc()) == [status("occupied", True, "command_from_eil")]
    assert track.command(CdDrfc()) == REJECTED
    assert track.force("fc_c") == [status("vacant", False, "command_from_eil")]
    track.wheels("A")
    track.wheels("B")
    assert track.occupancy() == "vacant"


def test_only_the_answer_carries_the_filling_level():
    track = Track(inhibition_time=0)
    track.wheels("A", 5)
    track.wheels("B", 2)
    answer = status("occupied", True, "command_from_eil", level=3)
    assert track.command(CdUpdateFillingLevel()) == [answer]
    assert track.status().filling_level == 0xFFFF


@pytest.mark.parametrize("signal", ["A.a", "B.b", "B.healthy"])
def test_an_unknown_input_is_a_technical_disturbance_and_ends_as_a_boot(signal):
    track = Track(health_inputs=True)
    track.set({signal: None})
    assert track.sent() == [status("disturbed", False, "technical_failure", "technical")]
    for command in (CdFc("fc_u"), CdDrfc(), CdUpdateFillingLevel(), CdCancel()):
        assert track.command(command) == [MsgCommandRejected("technical")]
    track.set({signal: signal.endswith("healthy")})
    assert track.sent() == [status("disturbed", True, "initial_section_state", "operational")]


def test_a_wheel_standing_on_a_sensor_occupies_both_sides_and_blocks_clearing():
    track = Track()
    track.show("B", "10")
    track.wait(60)
    assert track.occupancy("S1") == track.occupancy("S2") == "occupied"
    assert track.force("fc_u") == REJECTED


def test_an_axle_out_of_a_vacant_section_is_not_hidden_by_one_entering_in_the_same_sample():
    track = Track()
    track.show("A", "10 11 01")
    track.show("B", "10 11 01")
    track.set({"A.b": False, "B.b": False})
    assert track.occupancy() == "disturbed"


def test_counting_goes_on_without_a_connection():
    track = Track()
    track.wheels("A")
    track.controller.service_changed(Service.LOST, track.now)
    track.wheels("B")
    assert track.occupancy() == "vacant"


def test_the_maintainer_is_bound_by_the_same_rules_and_refused_in_silence():
    track = Track(maintainer_inputs=True, inhibition_time=0)
    track.wheels("A")
    track.sent()
    track.press("S1.fc_c")
    assert track.sent() == []
    track.press("S1.drfc")
    track.press("S1.fc_c")
    assert track.sent() == [
        status("occupied", True, "command_from_maintainer"),
        status("vacant", False, "command_from_maintainer"),
    ]


@pytest.mark.parametrize(
    ("button", "trigger"),
    [("S1.fc_u", "command_from_maintainer"), ("S1.internal_fc_u", "internal_trigger")],
)
def test_only_a_fresh_press_clears(button, trigger):
    track = Track(maintainer_inputs=True, cleared=False)
    track.set({button: None})
    track.set({button: True})
    track.set({button: False})
    assert track.sent() == []
    track.press(button)
    assert track.sent() == [status("vacant", False, trigger)]


def test_a_command_for_a_detection_point_is_not_permitted():
    with pytest.raises(NotPermitted, match="S1 does not take Cd_TDP_Activation"):
        Track().command(CdTdpActivation("reference"))
