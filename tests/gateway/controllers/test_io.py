import pytest

from gateway.controllers.base import NotPermitted
from protocols.sci import Dialect
from protocols.sci.io import CdSetOutputChannels, MsgStateOfInputChannels, MsgStateOfOutputChannels
from rig.bench.kinds.io import IoSubsystem
from tests.gateway.controllers.coupled import Coupled

OK, BAD = "not_disturbed", "disturbed"
TWO_OUTPUTS = {"lamp": {"monitored": True, "flashing": True}, "horn": {}}


def io(**settings):
    kind = IoSubsystem(**settings)
    return Coupled(kind.make_controller("IO1", Dialect.BL4R2), kind.make_model("IO1"))


def inputs(*states):
    return MsgStateOfInputChannels(states)


def outputs(*states):
    return MsgStateOfOutputChannels(states)


def switch(*commands):
    return CdSetOutputChannels(commands)


def test_the_status_is_outputs_then_inputs():
    system = io()
    assert system.status() == [outputs(OK, OK), inputs("off", "off")]
    assert system.controller.deadline() is None


@pytest.mark.parametrize(
    ("kind", "states"),
    [("antivalent", [BAD, "off", "on", BAD]), ("equivalent", ["off", BAD, BAD, "on"])],
)
def test_the_table_of_physical_and_logical_channels(kind, states):
    for pair, state in zip(["00", "01", "10", "11"], states, strict=True):
        controller = io(inputs={"key": {"type": kind}}).controller
        controller.sense({"key": pair[0] == "1", "key.validation": pair[1] == "1"}, 0)
        controller.tick(1)
        assert controller.status(1)[0].payload == inputs(state)


def test_a_pair_may_switch_one_after_the_other_but_unknown_is_disturbed_at_once():
    system = io(inputs={"key": {"type": "antivalent"}})
    system.controller.sense({"key.validation": False}, 0)
    system.controller.sense({"key": True}, 0.19)
    system.controller.sense({"key": None}, 0.3)
    assert system.sent() == [inputs("on"), inputs(BAD)]


def test_a_broken_core_disturbs_a_pair_when_it_should_switch():
    system = io()
    system.inject("broken_core", signal="in2")
    system.model.set_input("in2", True)
    system.wait(1)
    system.repair("broken_core")
    assert system.sent() == [inputs("off", BAD), inputs("off", "on")]


def test_only_off_to_on_is_delayed():
    system = io(inputs={"slide": {"message_delay": "2 s"}})
    for on, seconds in ((True, 1.9), (False, 1), (True, 1.9)):
        system.model.set_input("slide", on)
        system.wait(seconds)
    assert system.sent() == []
    system.wait(0.2)
    system.model.set_input("slide", False)
    system.settle()
    assert system.sent() == [inputs("on"), inputs("off")]


def test_output_pairs_and_their_end_with_the_connection():
    system = io(outputs={"a": {"type": "antivalent"}, "e": {"type": "equivalent"}})
    off = {"a": False, "a.validation": True, "e": False, "e.validation": False}
    assert system.controller.outputs == off
    system.command(switch("on", "on"))
    assert system.controller.outputs == {signal: not level for signal, level in off.items()}
    assert system.model.output("a") is True
    system.lose_connection()
    assert system.controller.outputs == off
    system.inject("shorted_core", signal="a")
    assert system.model.output("a") is None


def test_flashing_sends_nothing_and_stops_its_timer():
    system = io(outputs=TWO_OUTPUTS)
    system.command(switch("flashing", "on"))
    seen = []
    for _ in range(4):
        seen.append((system.model.output("lamp"), system.model.output("horn")))
        system.wait(0.51)
    assert seen == [(True, True), (False, True)] * 2
    system.command(switch("off", "on"))
    assert (system.sent(), system.controller.deadline()) == ([], None)


@pytest.mark.parametrize("fault", ["broken_core", "shorted_core"])
def test_a_failed_flashing_output_is_reported_once(fault):
    system = io(outputs=TWO_OUTPUTS)
    system.command(switch("flashing", "on"))
    system.inject(fault, signal="lamp")
    system.wait(5)
    assert (system.sent(), system.model.output("horn")) == ([outputs(BAD, OK)], True)
    system.repair(fault)
    system.wait(1)
    assert system.sent() == [outputs(OK, OK)]


def test_an_output_that_is_not_monitored_fails_unseen():
    system = io(outputs=TWO_OUTPUTS)
    system.inject("broken_core", signal="horn")
    system.command(switch("off", "on"))
    system.wait(5)
    assert (system.sent(), system.model.output("horn")) == ([], False)


@pytest.mark.parametrize(("fault", "command"), [("broken_core", "on"), ("shorted_core", "off")])
def test_one_disturbed_output_may_switch_off_all(fault, command):
    systems = {"A": {"outputs": TWO_OUTPUTS}, "B": {"outputs": ["bell"]}}
    system = io(systems=systems, switch_off_on_disturbance=True)
    system.command(switch("on"), "B")
    system.command(switch(command, "on"), "A")
    system.inject(fault, signal="A.lamp")
    system.wait(5)
    assert system.sent() == [outputs(BAD, OK)]
    system.command(switch("on"), "B")
    system.repair(fault)
    system.wait(5)
    assert not any(system.controller.outputs.values())
    system.command(switch(command, "off"), "A")
    assert system.sent() == [outputs(OK, OK)]
    system.command(switch("on"), "B")
    assert system.model.output("B.bell")


@pytest.mark.parametrize(
    ("command", "complaint"),
    [(switch("on"), "has 2 output channels, not 1"), (switch("on", "flashing"), "horn is not")],
)
def test_a_command_that_does_not_fit_switches_nothing(command, complaint):
    system = io(outputs=TWO_OUTPUTS)
    with pytest.raises(NotPermitted, match=complaint):
        system.command(command)
    system.wait(1)
    assert not any(system.controller.outputs.values())


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"inputs": ["a", "a"]}, "both called a"),
        ({"inputs": "a", "outputs": "a"}, "both called a"),
        ({"inputs": [f"i{n}" for n in range(52)]}, "at most 51"),
        ({"inputs": {"a": {"message_delay": "2048 ms"}}}, "2.047"),
        ({"systems": {"A": {}}}, "A has no channels"),
        ({"systems": {"A": {"inputs": "a"}}, "inputs": "b"}, "under each system"),
        ({"flash_period": "0.5 s"}, "under half"),
    ],
)
def test_impossible_settings(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        IoSubsystem(**settings)
