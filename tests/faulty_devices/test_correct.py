"""No case fails a device that is only different."""

from functools import cache

import pytest

from rig.conformance.catalogue import all_suites
from tests.faulty_devices import setups
from tests.faulty_devices.device import catalogue
from tests.faulty_devices.judging import judge
from tests.faulty_devices.steps_run import unused_steps


def suites_for(device):
    """Those of its own layer. tests/benchmarks/faulty_devices.py runs them all."""
    match device.id.partition("/")[0]:
        case "rasta":
            return ("rasta",)
        case "pdi":
            return ("pdi", "interlocking")
    return tuple(suite.name for suite in all_suites() if suite.kind)


def run(setup, device, suites):
    traffic = []
    return judge(setup, device, suites, listen=traffic.append), hash(tuple(traffic))


def wrongs(results):
    assert any(each.verdict == "passed" for each in results)
    return {each.id: each.message for each in results if each.outcome in ("failed", "error")}


@cache
def healthy_traffic(setup, suites):
    return run(setup, None, suites)[1]


@pytest.mark.parametrize("device", catalogue("correct"), ids=lambda device: device.id)
def test_nothing_fails(device):
    suites = suites_for(device)
    with unused_steps(device) as unused:
        for setup in device.setups:
            results, traffic = run(setup, device, suites)
            assert not wrongs(results), f"on {setup.name}: {device.line}"
            assert traffic != healthy_traffic(setup, suites), f"on {setup.name} it does not differ"
    assert not unused


@pytest.mark.parametrize("setup", setups.WITHOUT_OPTIONS, ids=lambda setup: setup.name)
def test_nothing_fails_for_want_of_an_option(setup):
    assert not wrongs(judge(setup))
