"""Setting points and derailers: the scenarios of RCA.Doc.62 4.3."""

import pytest

from gateway.aps import messages as m
from gateway.errors import BadInput
from tests.gateway.aps.railway import Railway, codes

LEFT, RIGHT = ("READY", "FULL", "NONE"), ("READY", "NONE", "FULL")
MOVING, DISTURBED = ("PROCESSING", "NONE", "NONE"), ("DISTURBED", "NONE", "NONE")
TO_LEFT = m.MovePoint(element="W1", position="left")


@pytest.fixture
def station():
    return Railway()


def updates(station):
    return [(e.state, *e.drivability.values()) for e in station.told(m.DpsGroupUpdateEvent)]


def test_everything_is_restrictive_until_reported():
    station = Railway(started=False)
    state = station.aps.snapshot()
    assert {group.state for group in state.dps_groups.values()} == {"DISTURBED"}
    assert all(section.unresolved for section in state.sections.values())
    assert codes(station.request_point("W1", "left")) == ["DPS_OCCUPIED", "DPS_NETWORK_FAILURE"]


def test_main_success_scenario(station):
    assert station.request_point("W1", "left").granted
    station.lies("W1", None)
    station.lies("W1", "left")
    assert station.commands == [TO_LEFT]
    assert updates(station) == [MOVING, LEFT]
    assert station.aps.deadline is None


def test_two_points_finish_in_any_order(station):
    station.request_point("W1", "left")
    station.request_point("W2", "left")
    station.lies("W2", "left")
    assert (station.group("W1"), station.group("W2")) == (MOVING, LEFT)


def test_a_derailer_is_drivable_only_off_the_rail(station):
    assert station.group("D1") == ("READY", "NONE")
    station.throw(D1="left")
    assert station.group("D1") == ("READY", "FULL")
    assert station.ask(m.DpsGroupRequest, dps_group="D1", drivability={"D1.left": "NONE"}).granted
    assert station.commands[-1] == m.MovePoint(element="D1", position="right")


def test_1_already_in_the_requested_state_is_commanded_and_nothing_changes(station):
    assert station.request_point("W1", "right").granted
    station.wait(60)
    assert station.commands == [m.MovePoint(element="W1", position="right")]
    assert updates(station) == []


def test_2_a_rejected_request_changes_nothing(station):
    station.occupy("T1")
    answer = station.request_point("W1", "left")
    assert (answer.reason, answer.dps_group) == ("DPS_OCCUPIED", "W1")
    assert (station.commands, updates(station)) == ([], [])


def fail_a_throw(station):
    assert station.request_point("W1", "left").granted
    station.lies("W1", None)
    station.see(m.PointMovementFailed(element="W1"))


def test_3_timeout(station):
    fail_a_throw(station)
    assert updates(station) == [MOVING, DISTURBED]


def test_4_after_a_timeout_it_is_commanded_again(station):
    fail_a_throw(station)
    fail_a_throw(station)
    assert station.commands == [TO_LEFT, TO_LEFT]
    assert station.group("W1") == DISTURBED
    station.throw(W1="right")
    assert station.group("W1") == RIGHT


def test_5_communication_loss(station):
    station.see(m.PointObserved(element="W1", position="right"))
    assert updates(station) == [DISTURBED]
    station.lies("W1", "right")
    assert station.group("W1") == RIGHT


def test_6_a_request_without_a_connection(station):
    station.see(m.PointObserved(element="W1"))
    assert codes(station.request_point("W1", "left")) == ["DPS_NETWORK_FAILURE"]
    assert station.commands == []


def test_7_a_trailed_point_stays_disturbed_until_an_operator_resets_it(station):
    station.lies("W1", None, trailed=True)
    station.see(m.PointObserved(element="W1"))
    station.lies("W1", "left")
    assert set(updates(station)) == {DISTURBED}
    assert codes(station.request_point("W1", "right")) == ["DPS_GROUP_DISTURBED"]
    assert station.ask(m.DpsGroupResetRequest, dps_group="W1").granted
    assert station.group("W1") == LEFT


def test_a_point_that_reports_trailed_until_it_is_thrown_can_be_thrown_after_the_reset(station):
    station.lies("W1", None, trailed=True)
    station.ask(m.DpsGroupResetRequest, dps_group="W1")
    assert station.group("W1") == DISTURBED
    station.throw(W1="left")
    assert station.group("W1") == LEFT


def test_a_trailed_point_gets_a_closure_if_configured():
    station = Railway(restrict_trailed_points=True)
    station.lies("W1", None, trailed=True)
    assert station.aps.snapshot().uras["trailed-W1"].ura.kind == "closure"


def test_8_loss_of_supervision(station):
    station.lies("W1", None)
    assert updates(station) == [DISTURBED]
    assert station.request_point("W1", "right").granted


def test_a_controller_that_never_answers_is_disturbed_after_the_throw_timeout(station):
    station.request_point("W1", "left")
    station.wait(29)
    assert station.group("W1") == MOVING
    station.wait(1)
    assert station.group("W1") == DISTURBED


def test_reports_of_a_countermanded_throw_are_not_believed(station):
    for position in ("left", "right"):
        station.request_point("W1", position)
    assert station.group("W1") == MOVING
    station.wait(1)
    station.lies("W1", None)
    station.wait(5)
    assert station.group("W1") == MOVING
    station.lies("W1", "right")
    assert station.group("W1") == RIGHT


def test_a_throw_countermanded_before_it_began_settles_where_the_point_lies(station):
    for position in ("left", "right"):
        station.request_point("W1", position)
    station.wait(4)
    assert station.group("W1") == RIGHT


def test_a_degraded_position_is_not_drivable(station):
    station.lies("W1", None, degraded_position="right")
    assert station.group("W1") == DISTURBED


def test_news_of_an_element_that_is_not_on_the_map_is_an_error(station):
    with pytest.raises(BadInput, match="no section 'TE11'; did you mean 'TE1'"):
        station.occupy("TE11")
