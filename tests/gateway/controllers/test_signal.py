import random

import pytest

from firmware_stubs.plant.signal import SignalModel
from gateway.controllers.base import NotPermitted
from gateway.controllers.signal import SignalController, SignalSettings
from protocols.sci.ls import CdIndicateSignalAspect as Indicate
from protocols.sci.ls import CdSetLuminosity, MsgSetLuminosity
from protocols.sci.ls import MsgIndicatedSignalAspect as Indicated
from tests.gateway.controllers.coupled import Coupled

STOP, CAUTION, PROCEED, NO_ASPECT = 0x01, 0x07, 0x04, 0xFF

# The tables of Eu.Doc.10 6.1.4 and 6.1.4.1.
SIMPLE = {
    "1": {"vector": "01", "lamps": "red"},
    "2": {"vector": "07", "lamps": "yellow", "degrades_to": "1"},
    "3": {"vector": "05 FF 09", "flashing": "green", "lamps": "nine", "degrades_to": "2"},
    "4": {"vector": "04", "lamps": "green", "degrades_to": "2"},
}
BY_LAMP = {
    "1": {"vector": "01", "lamps": "red"},
    "2": {"vector": "07 FF 06", "lamps": ["yellow", "six"], "degrades_to": "1"},
    "3": {"vector": "07 FF 09", "lamps": ["yellow", "nine"], "degrades_to": ["2", "1"]},
    "4": {"vector": "05 FF 06", "flashing": "green", "lamps": "six", "degrades_to": ["2", "1"]},
    "5": {"vector": "05 FF 09", "flashing": "green", "lamps": "nine", "degrades_to": ["3", "4"]},
}


def signal(**settings):
    settings = SignalSettings(**settings)
    return Coupled(SignalController("N1", settings), SignalModel(settings.lamps))


def vector(aspects, number):
    return bytes.fromhex(aspects[number]["vector"])


def test_it_boots_at_stop_and_returns_there_when_the_connection_is_lost():
    n1 = signal(default_luminosity="night")
    at_rest = [Indicated(STOP), MsgSetLuminosity("night")]
    assert (n1.status(), n1.model.lit_lamps) == (at_rest, ["red"])
    n1.command(Indicate(PROCEED))
    n1.command(CdSetLuminosity("day"))
    assert n1.sent() == [Indicated(PROCEED), MsgSetLuminosity("day")]
    assert (n1.model.lit_lamps, n1.model.luminosity) == (["green"], "day")
    assert n1.controller.deadline() is None
    n1.lose_connection()
    assert (n1.status(), n1.model.lit_lamps, n1.model.luminosity) == (at_rest, ["red"], "night")


def test_an_aspect_is_reported_only_once_its_lamps_burn():
    n1 = signal()
    n1.controller.command("N1", Indicate(PROCEED), 0)
    n1.controller.sense({"green.lit": True}, 0.1)
    assert n1.sent() == []
    n1.controller.sense({"red.lit": False}, 0.2)
    assert n1.sent() == [Indicated(PROCEED)]


@pytest.mark.parametrize("fault", ["failed_lamp", "broken_core"])
@pytest.mark.parametrize("fails_first", [True, False])
@pytest.mark.parametrize(
    ("aspects", "commanded", "failed", "shown"),
    [
        (SIMPLE, "2", "yellow", "1"),
        (SIMPLE, "3", "nine", "2"),
        (SIMPLE, "3", "green", "2"),
        (SIMPLE, "4", "green", "2"),
        (SIMPLE, "4", "green,yellow", "1"),
        (BY_LAMP, "2", "six", "1"),
        (BY_LAMP, "3", "nine", "2"),
        (BY_LAMP, "3", "yellow", "1"),
        (BY_LAMP, "4", "green", "2"),
        (BY_LAMP, "4", "six", "1"),
        (BY_LAMP, "5", "green", "3"),
        (BY_LAMP, "5", "nine", "4"),
        (BY_LAMP, "5", "green,nine", "2"),
    ],
)
def test_degradation_examples(aspects, commanded, failed, shown, fault, fails_first):
    n1 = signal(aspects=aspects)
    if fails_first:
        n1.inject(fault, lamp=failed)
    n1.command(Indicate(*vector(aspects, commanded)))
    n1.wait(2.7)
    n1.inject(fault, lamp=failed)
    n1.wait(3)
    expected = Indicated(*vector(aspects, shown))
    assert n1.status()[0] == expected
    if fails_first:
        assert n1.sent() == ([] if shown == "1" else [expected])


def test_degradation_information_chooses_the_alternative():
    aspects = {**SIMPLE, "4": {**SIMPLE["4"], "downgrade": {"2": "1"}}}
    for information, shown in ((0xFE, CAUTION), (1, CAUTION), (2, STOP)):
        n1 = signal(aspects=aspects)
        n1.command(Indicate(PROCEED, downgrade=information))
        n1.inject("failed_lamp", lamp="green")
        assert n1.sent() == [Indicated(PROCEED), Indicated(shown)]


@pytest.mark.parametrize("fault", ["failed_lamp", "broken_core"])
def test_no_message_without_a_change_and_no_clearing_without_a_command(fault):
    n1 = signal()
    n1.command(Indicate(CAUTION))
    n1.sent()
    n1.inject(fault, lamp="green")
    for command in (Indicate(CAUTION), CdSetLuminosity("day"), Indicate(PROCEED)):
        n1.command(command)
        n1.wait(1)
    n1.repair(fault)
    n1.wait(1)
    assert (n1.sent(), n1.model.lit_lamps) == ([], ["yellow"])
    n1.command(Indicate(PROCEED))
    assert n1.sent() == [Indicated(PROCEED)]


@pytest.mark.parametrize("fault", ["failed_lamp", "broken_core"])
def test_after_no_aspect_comes_stop(fault):
    n1 = signal()
    n1.command(Indicate(CAUTION))
    n1.inject(fault, lamp="yellow,red")
    n1.wait(0.81)
    assert (n1.sent()[1:], n1.model.lit_lamps) == ([Indicated(NO_ASPECT)], [])
    assert n1.controller.deadline() is None
    n1.repair(fault)
    assert (n1.sent(), n1.model.lit_lamps) == ([Indicated(STOP)], ["red"])


def test_a_stray_light_is_no_aspect():
    n1 = signal()
    n1.inject("shorted_core", lamp="green")
    n1.wait(1)
    n1.command(Indicate(CAUTION))
    assert (n1.sent(), n1.model.lit_lamps) == ([Indicated(NO_ASPECT)], ["red", "green"])
    n1.repair("shorted_core")
    assert n1.sent() == [Indicated(STOP)]


def test_unknown_inputs_are_no_aspect_and_then_stop():
    n1 = signal()
    n1.command(Indicate(PROCEED))
    n1.controller.sense(dict.fromkeys(n1.controller.inputs), 0)
    assert not n1.controller.outputs["green"]
    n1.wait(1)
    assert n1.sent()[1:] == [Indicated(NO_ASPECT), Indicated(STOP)]


def test_flashing():
    n1 = signal(aspects=SIMPLE)
    n1.command(Indicate(0x05, speed=9))
    seen = []
    for _ in range(4):
        seen.append(sorted(n1.model.lit_lamps))
        n1.wait(0.51)
    assert seen == [["green", "nine"], ["nine"]] * 2
    assert n1.sent() == [Indicated(0x05, speed=9)]


def test_dark_switching():
    n1 = signal(dark_switching=True)
    for aspect in (PROCEED, CAUTION):
        n1.command(Indicate(aspect, dark="dark"))
        assert (n1.sent(), n1.model.lit_lamps) == ([Indicated(aspect, dark="dark")], [])
    n1.command(Indicate(CAUTION, dark="lit"))
    assert (n1.sent(), n1.model.lit_lamps) == ([Indicated(CAUTION)], ["yellow"])


def test_what_is_not_configured_is_ignored():
    n1 = signal(changeable_luminosity=False)
    n1.command(Indicate(STOP, dark="dark"))
    n1.command(CdSetLuminosity("night"))
    assert (n1.sent(), n1.model.lit_lamps, n1.model.luminosity) == ([], ["red"], "day")


def test_failing_luminosities():
    n1 = signal()
    n1.command(Indicate(PROCEED))
    n1.inject("failed_supply", luminosity="day")
    n1.command(CdSetLuminosity("day"))
    n1.wait(1)
    assert (n1.sent()[1:], n1.model.lit_lamps) == ([MsgSetLuminosity("night")], ["green"])
    n1.inject("failed_supply", luminosity="day,night")
    n1.wait(1)
    n1.repair("failed_supply")
    assert n1.sent() == [Indicated(NO_ASPECT), Indicated(STOP)]


def test_an_aspect_that_the_signal_lacks_is_not_permitted():
    with pytest.raises(NotPermitted, match="N1 has no aspect 04 FF 09 FF FF FF"):
        signal().command(Indicate(PROCEED, speed=9))


def test_whatever_fails_the_report_is_what_burns_and_no_more_than_was_commanded():
    rng = random.Random(1)
    n1 = signal()
    lamps = {STOP: "red", CAUTION: "yellow", PROCEED: "green"}
    commanded = STOP
    for _ in range(2000):
        fault, choice = rng.choice(["failed_lamp", "broken_core", "shorted_core"]), rng.random()
        if choice < 0.4:
            commanded = rng.choice(list(lamps))
            n1.command(Indicate(commanded))
        elif choice < 0.6:
            n1.inject(fault, lamp=rng.choice(n1.model.lamps))
        else:
            n1.repair(fault)
        n1.wait(2)
        shown = n1.status()[0].basic_aspect
        if shown != NO_ASPECT:
            assert n1.model.lit_lamps == [lamps[shown]]
            assert list(lamps).index(shown) <= list(lamps).index(commanded)
        assert shown != NO_ASPECT or n1.model.faults


@pytest.mark.parametrize(
    ("aspect", "complaint"),
    [
        ({"vector": "01 FF", "lamps": "x"}, "same vector as 1"),
        ({"vector": "FF", "lamps": "x"}, "same vector as no_aspect_vector"),
        ({"vector": "0G", "lamps": "x"}, "not a byte in hex"),
        ({"vector": "1 2 3 4 5 6 7", "lamps": "x"}, "1 to 6 bytes"),
        ({"vector": "04"}, "needs lamps"),
        ({"vector": "04", "lamps": "dimmed"}, "another signal"),
        ({"vector": "04", "lamps": "x", "degrades_to": "2"}, "not listed above"),
    ],
)
def test_impossible_aspects(aspect, complaint):
    with pytest.raises(ValueError, match=complaint):
        SignalSettings(aspects={"1": SIMPLE["1"], "2": aspect})


@pytest.mark.parametrize("options", [{"lamp": "blue"}, {"lamp": "red,"}, {"colour": "red"}])
def test_fault_options_are_checked(options):
    with pytest.raises(ValueError, match="failed_lamp"):
        signal().inject("failed_lamp", **options)
