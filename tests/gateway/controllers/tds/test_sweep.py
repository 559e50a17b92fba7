import pytest

from protocols.sci.tds import CdCancel, MsgCommandRejected, MsgTvpsFcPAFailed, MsgTvpsFcPFailed
from tests.gateway.controllers.tds.track import Track

SECTION = {"S1": {"entry": "A", "exit": ["B", "C"], "sweep_sensors": ["A", "B"]}}
REJECTED = [MsgCommandRejected("operational")]


def sweeping(mode):
    track = Track(
        SECTION, cleared=False, min_sweep_time=5, max_sweep_time=60, maintainer_inputs=True
    )
    assert [each.occupancy for each in track.force(mode)] == ["waiting_for_sweeping_train"]
    return track


def sweep(track):
    track.wheels("A", 4)
    track.wait(6)
    track.wheels("B", 4)


def test_fc_p_clears_behind_the_sweeping_train_however_late_it_comes():
    track = sweeping("fc_p")
    track.wait(3600)
    sweep(track)
    assert [each.occupancy for each in track.sent()] == ["sweeping_train_detected", "vacant"]
    assert track.controller.deadline() is None


def test_fc_p_a_waits_for_the_acknowledgement():
    track = sweeping("fc_p_a")
    assert track.force("acknowledge_fc_p_a") == REJECTED
    sweep(track)
    track.wait(3600)
    assert track.occupancy() == "waiting_for_acknowledgement"
    assert [each.occupancy for each in track.force("acknowledge_fc_p_a")] == ["vacant"]


@pytest.mark.parametrize(
    ("mode", "result"), [("fc_p", "vacant"), ("fc_p_a", "waiting_for_acknowledgement")]
)
def test_confirmation_by_sight_counts_only_before_the_train(mode, result):
    track = sweeping(mode)
    track.press("S1.sweep_confirmed")
    assert (track.occupancy(), track.status().change_trigger) == (result, "command_from_maintainer")
    track = sweeping(mode)
    track.wheels("A")
    track.press("S1.sweep_confirmed")
    assert track.occupancy() == "sweeping_train_detected"


@pytest.mark.parametrize(
    ("mode", "message"), [("fc_p", MsgTvpsFcPFailed), ("fc_p_a", MsgTvpsFcPAFailed)]
)
@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("incorrect_count", lambda t: t.wheels("B")),
        ("incorrect_count", lambda t: t.show("A", "10 01 00")),
        ("timeout", lambda t: (t.wheels("A"), t.wait(60.1))),
        ("detection_point_not_permitted", lambda t: t.wheels("C", -1)),
        ("detection_point_not_permitted", lambda t: (t.wheels("A"), t.wait(6), t.wheels("C"))),
        ("outgoing_axle_before_min_time", lambda t: (t.wheels("A"), t.wait(4.9), t.wheels("B"))),
        ("cancelled", lambda t: t.controller.command("S1", CdCancel(), t.now)),
    ],
)
def test_failures(mode, message, reason, spoil):
    track = sweeping(mode)
    spoil(track)
    sent = track.sent()
    assert [each for each in sent if isinstance(each, message)] == [message(reason)]
    assert sent[-1].occupancy == "disturbed"


def test_an_axle_spoils_the_wait_for_the_acknowledgement():
    track = sweeping("fc_p_a")
    sweep(track)
    track.wheels("A")
    assert MsgTvpsFcPAFailed("incorrect_count") in track.sent()
    assert track.force("acknowledge_fc_p_a") == REJECTED


def test_a_critical_failure_ends_the_sweep_without_a_failure_message():
    track = sweeping("fc_p")
    track.set({"C.a": None})
    assert [each.disturbance for each in track.sent()] == ["technical"]


@pytest.mark.parametrize("mode", ["fc_u", "fc_c", "fc_p", "fc_p_a"])
def test_no_other_way_to_clear_is_open_meanwhile(mode):
    assert sweeping("fc_p").force(mode) == REJECTED


def test_nothing_to_cancel():
    assert Track(cleared=False).command(CdCancel()) == REJECTED
