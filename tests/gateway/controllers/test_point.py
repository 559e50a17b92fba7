import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from firmware_stubs.plant.point import PointModel, PointModelSettings
from gateway.controllers.base import NotPermitted, Service
from gateway.controllers.point import PointController, PointSettings
from protocols.equipment.point import CONTACTS
from protocols.sci import Dialect
from protocols.sci.point import (
    Ability,
    CdMovePoint,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
    Position,
)
from tests.gateway.controllers.tapped import Tapped

LEFT, RIGHT = MsgPointPosition("left"), MsgPointPosition("right")
NO_END, UNINTENDED = MsgPointPosition("no_end_position"), MsgPointPosition("unintended")
ABLE, UNABLE = MsgAbilityToMovePoint(Ability.ABLE), MsgAbilityToMovePoint(Ability.UNABLE)
FAILED = MsgMovementFailed()
TO_LEFT, TO_RIGHT = CdMovePoint(Position.LEFT), CdMovePoint(Position.RIGHT)
PLAIN = "non-4-wire"
either_interface = pytest.mark.parametrize("interface", ["4-wire", PLAIN])

# The table of Baseline 4 Release 1, column by column: end position, no end position, trailed.
PATTERNS = {
    "left": (
        "1010",
        "0000 0010 0011 0110 1000 1100",
        "0001 0100 0101 0111 1001 1011 1101 1110 1111",
    ),
    "right": (
        "0101",
        "0000 0001 0011 0100 0110 1100",
        "0010 0111 1000 1001 1010 1011 1101 1110 1111",
    ),
}


def point(dialect="bl4r2", known="right", **options):
    """Lies at right; a throw takes 4 s, and 12 s are allowed."""
    configured = PointSettings(**options)
    controller = PointController("W1", configured, Dialect(dialect), known)
    return Tapped(controller, PointModel(configured, PointModelSettings()))


def drives(rig):
    return {name for name in rig.on() if "drive" in name}


def contacts(pattern):
    return {name: digit == "1" for name, digit in zip(CONTACTS, pattern, strict=True)}


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("side", PATTERNS)
def test_all_sixteen_patterns(side, mirrored):
    target = {"left": "right", "right": "left"}[side] if mirrored else side
    rig = point(known=target, right_pattern="1010" if mirrored else "0101")
    meanings = (MsgPointPosition(target), NO_END, UNINTENDED)
    expected = {
        pattern: meaning
        for column, meaning in zip(PATTERNS[side], meanings, strict=True)
        for pattern in column.split()
    }
    assert len(expected) == 16
    for pattern, meaning in expected.items():
        rig.override(contacts(pattern))
        assert rig.status()[0] == meaning, pattern


def test_no_pattern_is_an_end_position_until_the_first_command():
    rig = point(known=None)
    for number in range(16):
        rig.override(contacts(f"{number:04b}"))
        assert rig.status()[0] == NO_END
    rig.override({})
    rig.command(TO_RIGHT)
    assert rig.sent() == [RIGHT]
    assert not drives(rig)


@pytest.mark.parametrize(("saved", "expected"), [(None, LEFT), ("rubbish", NO_END)])
def test_the_last_target_is_retained_from_the_start_of_the_throw(saved, expected):
    rig = point()
    rig.command(TO_LEFT)
    retained = dict(rig.controller.retained)
    assert retained == {"last_target": "left"}
    again = PointController("W1", PointSettings(), known_target="right")
    again.retained = {"last_target": saved} if saved else retained
    again.inputs.update(contacts("1010"), drive_voltage=True)
    again.start(0)
    assert again.status(0)[0].payload == expected
    assert again.outputs == {"drive_left": False, "drive_right": False, "detection": True}


@either_interface
def test_a_throw(interface):
    rig = point(interface=interface)
    assert rig.controller.deadline() is None
    rig.command(TO_LEFT)
    assert (rig.sent(), rig.on()) == ([NO_END], {"drive_left"})
    rig.wait(3.99)
    assert rig.sent() == []
    rig.wait(0.02)
    assert rig.sent() == [LEFT]
    assert rig.on() == ({"detection"} if interface == "4-wire" else set())
    assert rig.controller.deadline() is rig.model.deadline() is None


@pytest.mark.parametrize(
    ("dialect", "observed", "expected"),
    [
        ("bl4r2", True, [RIGHT, ABLE]),
        ("bl4r2", False, [RIGHT]),
        ("bl4r1", False, [RIGHT, ABLE]),
        ("bl3", True, [RIGHT]),
    ],
)
def test_status_of_the_handshake(dialect, observed, expected):
    assert point(dialect, observe_ability=observed).status() == expected


@pytest.mark.parametrize(("dialect", "expected"), [("bl4r2", []), ("bl4r1", []), ("bl3", [RIGHT])])
def test_command_to_the_present_position(dialect, expected):
    rig = point(dialect)
    rig.command(TO_RIGHT)
    assert rig.sent() == expected
    assert not drives(rig)


@either_interface
def test_timeout_is_reported_once_and_a_repeated_command_does_not_extend_it(interface):
    rig = point(interface=interface)
    rig.inject("obstruction")
    rig.command(TO_LEFT)
    rig.wait(11.9)
    rig.command(TO_LEFT)
    assert (rig.sent(), drives(rig)) == ([NO_END], {"drive_left"})
    rig.wait(0.2)
    assert (rig.sent(), drives(rig)) == ([FAILED], set())
    rig.wait(60)
    assert rig.sent() == []
    rig.command(TO_RIGHT)
    rig.wait(2.1)
    assert rig.sent() == [RIGHT]


@pytest.mark.parametrize(
    ("dialect", "options", "expected"),
    [
        ("bl4r2", {}, [NO_END, FAILED, UNINTENDED]),
        ("bl4r1", {}, [NO_END, FAILED, RIGHT]),
        ("bl4r2", {"pattern_after_timeout": "origin"}, [NO_END, FAILED, RIGHT]),
        ("bl4r2", {"interface": PLAIN}, [FAILED]),
        ("bl4r2", {"interface": PLAIN, "report_timeout": False}, [FAILED]),
        ("bl3", {"interface": PLAIN, "report_timeout": False}, []),
        ("bl3", {"interface": PLAIN}, [FAILED]),
    ],
)
def test_blades_that_never_leave(dialect, options, expected):
    rig = point(dialect, **options)
    rig.inject("obstruction", at=0)
    rig.command(TO_LEFT)
    rig.wait(13)
    assert rig.sent() == expected


@either_interface
def test_reversal_within_500_ms_restarts_the_timer(interface):
    rig = point(interface=interface)
    rig.command(TO_LEFT)
    rig.wait(3)
    rig.inject("obstruction", side="right")
    rig.command(TO_RIGHT)
    assert not drives(rig)
    rig.wait(0.5)
    assert drives(rig) == {"drive_right"}
    rig.wait(11.4)
    assert rig.sent() == [NO_END]
    rig.wait(0.2)
    assert rig.sent() == [FAILED]


def test_a_quick_reversal_does_not_take_the_old_pattern_for_an_arrival():
    rig = point()
    rig.override(contacts("0101"))  # as a polled board still shows it
    rig.command(TO_LEFT)
    rig.wait(0.02)
    rig.command(TO_RIGHT)
    rig.wait(0.02)
    rig.override({})
    assert rig.sent() == [NO_END]
    rig.wait(1)
    assert (rig.sent(), rig.model.position) == ([RIGHT], "right")


def test_a_command_while_unable_is_neither_answered_nor_remembered():
    rig = point()
    rig.inject("lost_drive_power")
    rig.command(TO_LEFT)
    assert not drives(rig)
    rig.repair("lost_drive_power")
    rig.wait(20)
    assert rig.sent() == [UNABLE, ABLE]


def test_becoming_unable_stops_the_throw_without_a_failure_message():
    rig = point()
    rig.command(TO_LEFT)
    rig.wait(1)
    rig.work("set_crank_inserted", True)
    assert not drives(rig)
    rig.wait(20)
    assert rig.sent() == [NO_END, UNABLE]


@pytest.mark.parametrize(("dialect", "observed"), [("bl4r2", False), ("bl3", True)])
def test_without_ability_lost_power_ends_in_a_timeout(dialect, observed):
    rig = point(dialect, interface=PLAIN, observe_ability=observed)
    rig.inject("lost_drive_power")
    rig.command(TO_LEFT)
    rig.wait(12)
    assert rig.sent() == [FAILED]


@pytest.mark.parametrize(("dialect", "expected"), [("bl4r2", [UNABLE]), ("bl3", [])])
def test_the_maintainers_switch_holds_the_point_in_every_baseline(dialect, expected):
    rig = point(dialect, enable_switch=True)
    rig.work("set_move_enabled", False)
    rig.command(TO_LEFT)
    assert (rig.sent(), drives(rig)) == (expected, set())


def test_the_failure_input_ends_a_throw_before_the_timer():
    rig = point(failure_input=True)
    rig.command(TO_LEFT)
    rig.wait(1)
    rig.inject("motor_failure")
    assert (rig.sent(), drives(rig)) == ([NO_END, FAILED], set())


@either_interface
@pytest.mark.parametrize(("observed", "message"), [(True, UNABLE), (False, FAILED)])
def test_unknown_inputs_stop_the_drive_for_good(interface, observed, message):
    rig = point(interface=interface, observe_ability=observed, redrive=True)
    rig.command(TO_LEFT)
    rig.wait(1)
    rig.lose_board()
    assert (rig.sent(), drives(rig)) == ([NO_END, message], set())
    rig.command(TO_RIGHT)
    assert not drives(rig)
    rig.override({})
    assert not drives(rig)


def test_one_unknown_contact_is_no_end_position():
    rig = point()
    rig.override({"contact_13": None})
    assert rig.sent() == [NO_END, UNABLE]


def test_both_end_contacts_closed_is_no_end_position():
    rig = point(interface=PLAIN)
    rig.inject("shorted_core", signal="end_left")
    assert rig.sent() == [NO_END]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, UNINTENDED),
        ({"interface": PLAIN}, NO_END),
        ({"interface": PLAIN, "unintended_position": True}, UNINTENDED),
    ],
)
def test_trailing_is_not_latched_and_a_command_is_accepted(options, expected):
    rig = point(**options)
    rig.inject("trailing")
    rig.repair("trailing")
    rig.inject("trailing")
    assert rig.sent() == [expected, RIGHT, expected]
    rig.command(TO_LEFT)
    rig.wait(4)
    assert rig.sent()[-1] == LEFT


def test_cranked_to_the_other_side_is_unintended_until_commanded_there():
    rig = point()
    rig.work("crank", "left")
    rig.command(TO_LEFT)
    assert (rig.sent(), drives(rig)) == ([UNINTENDED, LEFT], set())


@either_interface
def test_redrive_needs_a_command_since_booting(interface):
    rig = point(interface=interface, redrive=True)
    rig.work("crank", None)
    assert not drives(rig)
    rig.command(TO_RIGHT)
    rig.wait(3)
    rig.sent()
    rig.work("crank", None)
    assert drives(rig) == {"drive_right"}
    rig.wait(3)
    assert rig.sent() == [NO_END, RIGHT]


@pytest.mark.parametrize(
    ("dialect", "fault", "service", "redrives"),
    [
        ("bl4r2", "trailing", Service.ESTABLISHED, True),
        ("bl4r1", "trailing", Service.ESTABLISHED, False),
        ("bl3", "trailing", Service.ESTABLISHED, False),
        ("bl4r1", "lost_detection", Service.ESTABLISHED, True),
        ("bl4r1", "lost_detection", Service.LOST, False),
        ("bl4r2", "lost_detection", Service.LOST, True),
        ("bl4r2", "lost_detection", Service.SUSPENDED, False),
    ],
)
def test_what_starts_a_redrive(dialect, fault, service, redrives):
    rig = point(dialect, redrive=True)
    rig.command(TO_RIGHT)
    rig.serve(service)
    rig.inject(fault)
    assert bool(drives(rig)) == redrives


@pytest.mark.parametrize(("dialect", "expected"), [("bl4r2", [NO_END, FAILED]), ("bl3", [NO_END])])
def test_a_redrive_is_tried_once(dialect, expected):
    rig = point(dialect, redrive=True)
    rig.command(TO_RIGHT)
    rig.sent()
    rig.inject("lost_detection")
    rig.wait(60)
    assert (rig.sent(), drives(rig)) == (expected, set())


@pytest.mark.parametrize(
    ("dialect", "service", "lies"),
    [
        ("bl4r2", Service.LOST, "left"),
        ("bl4r2", Service.SUSPENDED, None),
        ("bl4r1", Service.SUSPENDED, "left"),
    ],
)
def test_connection_ends_in_mid_throw(dialect, service, lies):
    rig = point(dialect)
    rig.command(TO_LEFT)
    rig.wait(1)
    rig.serve(service)
    rig.wait(20)
    assert (rig.model.position, drives(rig)) == (lies, set())


@pytest.mark.parametrize(
    ("crucial", "other", "position", "degraded"),
    [
        ("right", "right", "right", "not_degraded"),
        ("right", None, "no_end_position", "degraded_right"),
        ("left", None, "no_end_position", "degraded_left"),
        ("left", "unintended", "unintended", "degraded_left"),
        ("left", "right", "no_end_position", "not_degraded"),
        (None, "right", "no_end_position", "not_degraded"),
        ("unintended", "right", "unintended", "not_degraded"),
    ],
)
def test_overall_and_degraded_position(crucial, other, position, degraded):
    rig = point(interface=PLAIN, unintended_position=True, machines=[{}, {"crucial": False}])
    rig.override(
        {
            prefix + contact: contact.removeprefix("end_") == detected
            for prefix, detected in (("", crucial), ("pm2.", other))
            for contact in ("end_left", "end_right", "unintended")
        }
    )
    assert rig.status()[0] == MsgPointPosition(position, degraded)


@either_interface
def test_staggered_machines_stop_one_by_one_and_a_detector_follows(interface):
    rig = point(interface=interface, machines=[{}, {"start_delay": "300 ms"}, {"detector": True}])
    rig.command(TO_LEFT)
    rig.wait(0.29)
    assert drives(rig) == {"drive_left"}
    rig.wait(0.02)
    assert drives(rig) == {"drive_left", "pm2.drive_left"}
    rig.wait(3.8)
    assert (rig.sent(), drives(rig)) == ([NO_END], {"pm2.drive_left"})
    rig.wait(0.2)
    assert (rig.sent(), drives(rig)) == ([LEFT], set())


def test_a_common_drive_runs_until_the_whole_point_has_arrived():
    rig = point(interface=PLAIN, common_drive=True, machines=[{}, {}])
    rig.inject("slow_throw", machine=2, factor=2)
    rig.command(TO_LEFT)
    rig.wait(7.9)
    assert drives(rig) == {"drive_left", "pm2.drive_left"}
    rig.wait(0.2)
    assert (rig.sent(), drives(rig)) == ([NO_END, LEFT], set())


@either_interface
def test_a_machine_that_is_already_there_does_not_start(interface):
    rig = point(interface=interface, machines=[{}, {}])
    rig.inject("obstruction", machine=2)
    rig.command(TO_LEFT)
    rig.wait(13)
    rig.command(TO_LEFT)
    assert drives(rig) == {"pm2.drive_left"}


def test_the_limit_of_one_machine_counts_from_its_own_start():
    rig = point(tmax_pm_operation=5, machines=[{}, {"start_delay": 2}])
    rig.inject("obstruction", machine=2)
    rig.command(TO_LEFT)
    rig.wait(6.9)
    assert rig.sent() == [NO_END]
    rig.wait(0.2)
    assert rig.sent() == [FAILED]


def test_only_a_move_to_an_end_position_is_permitted():
    for payload in (CdMovePoint(Position.NO_END_POSITION), FAILED):
        with pytest.raises(NotPermitted):
            point().command(payload)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"machines": [{"crucial": False}]}, "must be crucial"),
        ({"machines": [{"detector": True}]}, "must have a drive"),
        ({"machines": [{"start_delay": 12}]}, "must be longer"),
        ({"common_drive": True}, "non-4-wire"),
        ({"right_pattern": "1100"}, "0101"),
    ],
)
def test_impossible_settings(options, words):
    with pytest.raises(ValidationError, match=words):
        PointSettings(**options)


HONEST_FAULTS = [
    "obstruction",
    "trailing",
    "slow_throw",
    "lost_detection",
    "contact_bounce",
    "lost_drive_power",
    "motor_failure",
    "broken_core",
    "shorted_core",
]
STEPS = st.one_of(
    st.tuples(st.just("command"), st.sampled_from([TO_LEFT, TO_RIGHT])),
    st.tuples(st.just("wait"), st.sampled_from([0.01, 0.2, 2, 5, 13])),
    st.tuples(st.sampled_from(["inject", "repair"]), st.sampled_from(HONEST_FAULTS)),
    st.tuples(st.just("serve"), st.sampled_from(Service)),
    st.tuples(st.just("override"), st.sampled_from([{}, {"drive_voltage": None}])),
)


@settings(max_examples=150)
@given(st.lists(STEPS, max_size=30), st.sampled_from(["bl3", "bl4r1", "bl4r2"]), st.booleans())
def test_a_reported_end_position_is_true_and_no_drive_stays_on(steps, dialect, redrive):
    rig = point(dialect, redrive=redrive, machines=[{}, {"start_delay": 0.3}, {"detector": True}])
    for verb, argument in steps:
        getattr(rig, verb)(argument)
        reported = rig.status()[0].position
        assert reported not in ("left", "right") or reported == rig.model.position
        assert not (rig.on() >= {"detection", "drive_left"})
    rig.wait(30)
    assert (drives(rig), rig.model.drive_conflicts) == (set(), 0)
