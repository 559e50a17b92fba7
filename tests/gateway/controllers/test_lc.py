import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_stubs.plant.lc import CrossingModel, CrossingModelSettings
from gateway.controllers.base import NotPermitted, Service
from gateway.controllers.lc import CrossingController, CrossingSettings
from protocols.sci import lc
from tests.gateway.controllers.tapped import Tapped

ACTIVATE, DEACTIVATE = lc.CdActivation(), lc.CdDeactivation()
PRE_ACTIVATE = lc.CdActivation(lc.Activation.PRE_ACTIVATION)
ISOLATE, RELEASE = lc.CdIsolateLc(lc.Isolation.ENABLE), lc.CdIsolateLc(lc.Isolation.DISABLE)
OPEN, CLOSING, CLOSED = "deactivated_unprotected", "activated_unprotected", "activated_protected"
HEALTHY = lc.MsgLcFailureStatus(non_critical=False, critical=False)
MINOR = lc.MsgLcFailureStatus(non_critical=True, critical=False)
CRITICAL = lc.MsgLcFailureStatus(non_critical=False, critical=True)


def booted(**options):
    """Warns for 4 s; a barrier takes 6 s."""
    configured = CrossingSettings(**options)
    model = CrossingModel(configured, CrossingModelSettings())
    return Tapped(CrossingController("LC1", configured), model)


def crossing(*commands, **options):
    rig = booted(**options)
    for command in (DEACTIVATE, *commands):
        rig.command(command)
        rig.wait(20)
    rig.sent()
    return rig


def only(kind, payloads):
    return [payload for payload in payloads if isinstance(payload, kind)]


def states(rig):
    return [payload.status for payload in only(lc.MsgLcFunctionalStatus, rig.sent())]


def state(rig):
    return rig.status()[0].status


def test_it_boots_activated_unless_told_otherwise():
    rig = booted()
    assert state(rig) == CLOSING
    rig.wait(10)
    assert (states(rig), rig.model.road_closed) == ([CLOSED], True)
    rig = booted(initial_activation=False)
    rig.wait(10)
    assert (state(rig), rig.model.lights_on) == (OPEN, False)


def test_the_handshake_has_a_status_for_each_fitted_feature():
    always = ["Msg_LC_Functional_Status", "Msg_LC_Monitoring_Status", "Msg_LC_Failure_Status"]
    assert [each.NAME for each in crossing().status()] == always
    assert crossing(obstacle_detector=True, detection_elements=2).status()[3:] == [
        lc.MsgDetectionElementStatus(("vacant", "vacant")),
        lc.MsgObstacleDetectionStatus(False),
    ]
    assert crossing(monitoring=[]).status()[1] == lc.MsgLcMonitoringStatus(*["not_applicable"] * 7)


@pytest.mark.parametrize(("barriers", "takes"), [("none", 4), ("half", 10), ("full", 16)])
def test_protected_only_at_the_end_of_the_sequence_and_deactivated_at_once(barriers, takes):
    rig = crossing(barriers=barriers)
    rig.command(ACTIVATE)
    rig.wait(takes - 0.01)
    assert states(rig) == [CLOSING]
    rig.wait(0.02)
    assert states(rig) == [CLOSED]
    assert rig.controller.deadline() is rig.model.deadline() is None
    rig.command(DEACTIVATE)
    assert states(rig) == [OPEN]


def test_each_change_of_barriers_and_lights_is_reported():
    rig = crossing()
    for command in (ACTIVATE, DEACTIVATE):
        rig.command(command)
        rig.wait(20)
    assert [
        (each.barrier_position, each.barrier_movement, each.road_lights)
        for each in only(lc.MsgLcMonitoringStatus, rig.sent())
    ] == [
        ("up", "stopped", "on"),
        ("intermediate", "lowering", "on"),
        ("down", "stopped", "on"),
        ("intermediate", "raising", "on"),
        ("up", "stopped", "off"),
    ]


REACHED_BY = {
    OPEN: (),
    "pre_activated": (PRE_ACTIVATE,),
    CLOSED: (ACTIVATE,),
    "isolated": (ISOLATE,),
}
TRANSITIONS = {
    (OPEN, ACTIVATE): CLOSING,
    (OPEN, PRE_ACTIVATE): "pre_activated",
    (OPEN, ISOLATE): "isolated",
    ("pre_activated", ACTIVATE): CLOSING,
    ("pre_activated", DEACTIVATE): OPEN,
    (CLOSED, DEACTIVATE): OPEN,
    ("isolated", RELEASE): OPEN,
}


@pytest.mark.parametrize("before", REACHED_BY)
@pytest.mark.parametrize("command", [ACTIVATE, PRE_ACTIVATE, DEACTIVATE, ISOLATE, RELEASE], ids=str)
def test_every_command_in_every_state(before, command):
    rig = crossing(*REACHED_BY[before])
    assert state(rig) == before
    rig.command(command)
    after = TRANSITIONS.get((before, command))
    assert states(rig) == ([after] if after else [])
    assert rig.model.activated == ((after or before) in (CLOSING, CLOSED))
    assert rig.model.pre_warning == ((after or before) == "pre_activated")


def test_commands_for_features_that_are_not_configured_do_nothing():
    rig = crossing(pre_activation=False, isolation=False)
    for command in (PRE_ACTIVATE, ISOLATE, lc.CdLocalOperationHandover(lc.Handover.INITIATED)):
        rig.command(command)
    assert (rig.sent(), rig.on()) == ([], {"keep_open"})


def test_release_3_tells_deactivating_from_idle():
    rig = crossing(ACTIVATE, report_idle=True)
    rig.command(DEACTIVATE)
    rig.wait(5.9)
    assert states(rig) == ["deactivating_unprotected"]
    rig.wait(0.2)
    assert states(rig) == ["deactivated_idle"]


@pytest.mark.parametrize("service", [Service.LOST, Service.SUSPENDED])
@pytest.mark.parametrize("before", REACHED_BY)
def test_a_lost_connection_closes_the_road_unless_isolated(before, service):
    rig = crossing(*REACHED_BY[before])
    rig.serve(service)
    rig.wait(3600)
    rig.serve(Service.ESTABLISHED)
    assert state(rig) == ("isolated" if before == "isolated" else CLOSED)


def test_activation_on_loss_can_be_off():
    rig = crossing(activate_on_loss=False)
    rig.serve(Service.LOST)
    assert not rig.model.activated


def test_deactivation_after_loss():
    rig = crossing(deactivate_after_loss="1 min")
    rig.serve(Service.LOST)
    rig.wait(59.9)
    assert rig.model.road_closed
    rig.wait(0.2)
    rig.serve(Service.SUSPENDED)
    assert not rig.model.activated


def test_reconnection_cancels_the_deactivation():
    rig = crossing(deactivate_after_loss=60)
    rig.serve(Service.LOST)
    rig.wait(59)
    rig.serve(Service.ESTABLISHED)
    rig.wait(600)
    assert state(rig) == CLOSED


@pytest.mark.parametrize(
    ("failure", "reports"), [("non_critical", [MINOR]), ("critical", [CRITICAL]), ("none", [])]
)
def test_closure_overrun_is_reported_opens_nothing_and_ends_when_idle(failure, reports):
    rig = crossing(tmax_closure=60, failures={"closure_overrun": failure})
    rig.command(ACTIVATE)
    rig.wait(59.9)
    rig.command(ACTIVATE)
    rig.sent()
    rig.wait(0.2)
    monitoring, *failures = rig.sent()
    assert (monitoring.closure_time, failures, state(rig)) == ("overrun", reports, CLOSED)
    rig.command(DEACTIVATE)
    rig.wait(5.9)
    assert rig.status()[1].closure_time == "overrun"
    rig.wait(0.2)
    assert (rig.status()[1].closure_time, rig.status()[2]) == ("no_overrun", HEALTHY)


def test_the_closure_timer_starts_at_boot_and_outlasts_the_deactivation_command():
    rig = booted(tmax_closure=60)
    rig.wait(57)
    rig.command(DEACTIVATE)
    rig.wait(3.1)
    assert rig.status()[1].closure_time == "overrun"


@pytest.mark.parametrize(
    ("fault", "field", "value", "failure", "after"),
    [
        ("failed_lamp", "road_lights", "failed", CRITICAL, CLOSING),
        ("broken_barrier", "barrier_intact", "not_ok", CRITICAL, CLOSING),
        ("hardware_failure", "hardware", "not_ok", CRITICAL, CLOSED),
        ("power_failure", "power", "not_ok", MINOR, CLOSED),
    ],
)
def test_failures_come_and_go(fault, field, value, failure, after):
    rig = crossing(ACTIVATE)
    rig.inject(fault)
    sent = rig.sent()
    assert [getattr(each, field) for each in only(lc.MsgLcMonitoringStatus, sent)] == [value]
    assert (only(lc.MsgLcFailureStatus, sent), state(rig)) == ([failure], after)
    rig.repair(fault)
    assert (only(lc.MsgLcFailureStatus, rig.sent()), state(rig)) == ([HEALTHY], CLOSED)


def test_a_failure_is_revoked_only_when_all_of_its_class_have_gone():
    rig = crossing()
    rig.inject("failed_lamp")
    rig.inject("hardware_failure")
    rig.repair("failed_lamp")
    assert (only(lc.MsgLcFailureStatus, rig.sent()), state(rig)) == ([CRITICAL], OPEN)


def test_a_stuck_barrier_is_never_protected_even_with_a_live_protected_wire():
    rig = crossing()
    rig.inject("stuck_barrier", barrier=2)
    rig.inject("shorted_core", signal="protected")
    assert rig.status()[2] == CRITICAL
    rig.command(ACTIVATE)
    rig.wait(600)
    assert states(rig) == [CLOSING]


def test_unknown_inputs_are_restrictive():
    rig = crossing(ACTIVATE, obstacle_detector=True, detection_elements=1)
    rig.lose_board()
    functional, monitoring, failure, elements, obstacle = rig.sent()
    assert (functional.status, monitoring.barrier_position) == (CLOSING, "intermediate")
    assert failure.critical and obstacle.obstacle
    assert elements.elements == ("failed",)


def test_protected_left_over_from_the_last_activation_is_not_believed():
    rig = crossing(ACTIVATE)
    rig.override(dict(rig.model.outputs))  # as a polled board still shows them
    rig.command(DEACTIVATE)
    rig.wait(0.05)
    rig.command(ACTIVATE)
    assert states(rig) == [OPEN, CLOSING]
    rig.wait(1)  # a facility that never saw the short deactivation stays protected
    assert states(rig) == [CLOSED]


def test_obstacle_and_detection_elements_are_only_reported():
    rig = crossing(obstacle_detector=True, detection_elements=2)
    rig.inject("obstacle")
    rig.work("set_occupied", 2, True)
    rig.inject("failed_detection_element", element=1)
    assert rig.sent() == [
        lc.MsgObstacleDetectionStatus(True),
        lc.MsgDetectionElementStatus(("vacant", "occupied")),
        lc.MsgDetectionElementStatus(("failed", "occupied")),
    ]
    assert not rig.model.activated


def test_each_local_request_is_relayed_and_nothing_else():
    rig = crossing(local_request=True, local_panels=2)
    rig.work("press", "request_activation", 2)
    rig.work("press", "request_activation", 2)
    rig.work("press", "request_deactivation", 1)
    rig.wait(10)
    assert rig.sent() == [
        *[lc.MsgLocalRequest("activate", 2)] * 2,
        lc.MsgLocalRequest("deactivate"),
    ]
    assert not rig.model.activated


def test_a_button_found_pressed_when_the_board_returns_is_no_request():
    rig = crossing(local_request=True)
    rig.override({"local1.request_deactivation": None})
    rig.override({"local1.request_deactivation": True})
    assert rig.sent() == []


def test_local_handover():
    rig = crossing(local_handover=True, local_panels=2)
    for handover, button in (("initiated", "allow_handover"), ("established", "return_handover")):
        rig.command(lc.CdLocalOperationHandover(lc.Handover(handover), 2))
        assert [rig.model.handover_shown(index) for index in (1, 2)] == ["none", handover]
        rig.work("press", button, 2)
        rig.wait(2)
    assert rig.sent() == [lc.MsgLocalOperationHandover(action, 2) for action in ("allow", "return")]
    rig.command(lc.CdLocalOperationHandover(lc.Handover.NO_HANDOVER, 2))
    assert rig.model.handover_shown(2) == "none"
    with pytest.raises(NotPermitted, match="no local panel 3"):
        rig.command(lc.CdLocalOperationHandover(lc.Handover.INITIATED, 3))


STEPS = st.one_of(
    st.tuples(st.just("command"), st.sampled_from([ACTIVATE, PRE_ACTIVATE, DEACTIVATE, ISOLATE])),
    st.tuples(st.just("wait"), st.sampled_from([0.01, 2, 7, 20])),
    st.tuples(st.sampled_from(["inject", "repair"]), st.sampled_from(list(CrossingModel.FAULTS))),
    st.tuples(st.just("serve"), st.sampled_from(Service)),
)


@settings(max_examples=150)
@given(st.lists(STEPS, max_size=30))
def test_protected_is_reported_only_with_the_road_closed(steps):
    rig = crossing(ACTIVATE, barriers="full", obstacle_detector=True, detection_elements=1)
    for verb, argument in steps:
        if argument != "shorted_core":  # the one fault that makes the facility lie
            getattr(rig, verb)(argument)
        if state(rig) == CLOSED:
            assert rig.model.barriers == ["down"] * 4 and all(rig.model.lamps)
