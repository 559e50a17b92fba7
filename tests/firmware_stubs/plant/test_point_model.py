import pytest

from firmware_stubs.plant.point import PointModel, PointModelSettings
from protocols.equipment.point import CONTACTS, PointEquipment


def point(position="right", **equipment):
    """A throw takes 4 s."""
    model = PointModel(PointEquipment(**equipment), PointModelSettings(position=position))
    model.start(0)
    return model


def pattern(model, prefix=""):
    return "".join(str(int(model.outputs[prefix + contact])) for contact in CONTACTS)


def test_the_contacts_show_the_arrival_while_the_drive_is_still_on():
    model = point()
    assert (model.position, pattern(model), model.deadline()) == ("right", "0101", None)
    model.sense({"drive_left": True}, 10)
    assert (model.position, model.moving, pattern(model)) == (None, True, "0000")
    assert model.deadline() == 14
    model.tick(99)
    assert (model.position, model.moving, pattern(model)) == ("left", False, "1010")
    assert (model.energised, model.deadline()) == ([(1, "left")], None)


def test_the_other_mapping_of_patterns():
    assert pattern(point(right_pattern="1010")) == "1010"
    assert pattern(point("left", right_pattern="1010")) == "0101"


@pytest.mark.parametrize("level", [False, None])
def test_the_blades_stay_where_the_drive_ends(level):
    model = point()
    model.sense({"drive_left": True}, 0)
    model.sense({"drive_left": level}, 1)
    assert (model.position, model.moving, model.deadline()) == (None, False, None)
    model.sense({"drive_right": True}, 50)
    assert model.deadline() == 51


def test_both_drives_together_move_nothing_and_are_counted():
    model = point()
    model.sense({"drive_left": True, "drive_right": True}, 0)
    model.tick(5)
    assert (model.position, model.drive_conflicts) == ("right", 1)


def test_an_obstruction_holds_the_blades_until_it_is_removed():
    model = point()
    model.inject("obstruction", {"at": "0.75"}, 0)
    model.sense({"drive_left": True}, 0)
    model.tick(9)
    assert (model.position, model.moving) == (None, False)
    model.repair("obstruction", 10)
    assert model.deadline() == 11


def test_an_obstruction_in_mid_throw_lies_ahead_of_the_blades():
    model = point()
    model.sense({"drive_left": True}, 0)
    model.inject("obstruction", {}, 3)
    assert (model.moving, model.deadline()) == (False, None)
    model.sense({"drive_left": False, "drive_right": True}, 5)
    assert model.deadline() == 8


def test_a_throw_slows_from_the_moment_of_the_fault():
    model = point()
    model.sense({"drive_left": True}, 0)
    model.inject("slow_throw", {"factor": 3}, 2)
    assert model.deadline() == 8


@pytest.mark.parametrize("options", [{}, {"machine": 1}, {"machine": 2}])
def test_a_throw_mends_trailing(options):
    model = point(machines=[{}, {"detector": True}])
    model.inject("trailing", options, 0)
    assert (model.position, list(model.faults)) == (None, ["trailing"])
    assert "1001" in (pattern(model), pattern(model, "pm2."))
    model.sense({"drive_left": True}, 1)
    model.tick(5)
    assert (model.position, model.faults, pattern(model, "pm2.")) == ("left", {}, "1010")


def test_contacts_bounce_on_arrival_while_the_blades_lie_still():
    model = point()
    model.inject("contact_bounce", {"count": 2}, 0)
    model.sense({"drive_left": True}, 0)
    seen = []
    while (due := model.deadline()) is not None:
        model.tick(due)
        seen.append(pattern(model))
        assert model.position == "left"
    assert seen == ["1010", "0000", "1010", "0000", "1010"]


# Right joins cores 1+4 and 2+3. The digits are 1+3, 1+4, 2+4, 2+3.
@pytest.mark.parametrize(
    ("fault", "options", "expected"),
    [
        ("broken_core", {"core": 1}, "0001"),
        ("broken_core", {"core": 3.0}, "0100"),
        ("broken_core", {"signal": "contact_14"}, "0001"),
        ("shorted_core", {"core": 1, "to": 3}, "1111"),
        ("shorted_core", {"core": 1, "to": 4}, "0101"),
        ("shorted_core", {"signal": "contact_13"}, "1101"),
        ("crossed_cores", {"core": 1, "to": 2}, "1010"),
        ("crossed_cores", {"core": 1, "to": 3}, "0000"),
        ("swapped_sides", {}, "1010"),
        ("swapped_sides", {"part": "drive"}, "0101"),
        ("forced_pattern", {"pattern": "0011"}, "0011"),
        ("lost_detection", {}, "0000"),
    ],
)
def test_wiring_faults_change_the_pattern_and_not_the_blades(fault, options, expected):
    model = point()
    model.inject(fault, options, 0)
    assert (pattern(model), model.position) == (expected, "right")
    model.repair(fault, 1)
    assert pattern(model) == "0101"


@pytest.mark.parametrize(
    ("fault", "options", "voltage"),
    [
        ("lost_drive_power", {}, False),
        ("motor_failure", {}, True),
        ("broken_core", {}, True),
        ("broken_core", {"signal": "drive_left"}, True),
        ("swapped_sides", {"part": "drive"}, True),
    ],
)
def test_faults_that_keep_the_blades_from_leaving(fault, options, voltage):
    model = point()
    model.inject(fault, options, 0)
    model.sense({"drive_left": True}, 0)
    model.tick(9)
    assert (model.position, model.outputs["drive_voltage"]) == ("right", voltage)


def test_a_crank_cuts_the_power_and_cannot_pass_an_obstruction():
    model = point()
    model.set_crank_inserted(True, 0)
    model.sense({"drive_left": True}, 0)
    assert (model.moving, model.outputs["drive_voltage"]) == (False, False)
    model.crank("left", 1)
    assert model.position == "left"
    model.inject("obstruction", {}, 2)
    model.crank("right", 3)
    assert model.position is None


def test_reset():
    model = point()
    model.inject("obstruction", {}, 0)
    model.sense({"drive_left": True}, 0)
    model.sense({"drive_left": False}, 12)
    model.set_crank_inserted(True, 13)
    model.reset(14)
    assert (model.position, model.faults, model.outputs["drive_voltage"]) == ("left", {}, True)
    model.reset(15, "right")
    assert pattern(model) == "0101"


@pytest.mark.parametrize(
    ("fault", "options", "words"),
    [
        ("rust", {}, "no fault is called"),
        ("obstruction", {"machine": 3}, "machine must be a number from 1 to 2"),
        ("obstruction", {"machine": 1.5}, "whole number"),
        ("obstruction", {"sid": "left"}, "no option 'sid'.*side"),
        ("obstruction", {"at": "nan"}, "at must be"),
        ("slow_throw", {"machine": 2}, "is a detector"),
        ("broken_core", {"core": 5}, "one of 1, 2, 3, 4"),
        ("broken_core", {"core": 1, "signal": "drive_left"}, "no option 'core'"),
        ("shorted_core", {"core": 2, "to": 2}, "one of 1, 3, 4"),
        ("forced_pattern", {"pattern": 101}, "pattern must be"),
    ],
)
def test_bad_options_are_refused_and_change_nothing(fault, options, words):
    model = point(machines=[{}, {"detector": True}])
    with pytest.raises(ValueError, match=words):
        model.inject(fault, options, 0)
    assert (model.faults, pattern(model)) == ({}, "0101")


def test_faults_of_four_cores_need_a_four_wire_machine():
    with pytest.raises(ValueError, match="4-wire"):
        point(interface="non-4-wire").inject("crossed_cores", {}, 0)
