"""Each faulty device fails the case that is about its defect, which the healthy device passes."""

from functools import cache

import pytest

from tests.faulty_devices.device import catalogue
from tests.faulty_devices.judging import judge
from tests.faulty_devices.steps_run import unused_steps

BINDING = ("passed", "failed")
ADVISORY = ("advisory met", "advisory miss")


@cache
def healthy(setup, case):
    [result] = judge(setup, only=[case])
    return result


def devices(unheard):
    chosen = [device for device in catalogue("faulty") if device.unheard == unheard]
    return pytest.mark.parametrize("device", chosen, ids=lambda device: device.id)


@devices(unheard=False)
def test_the_defect_is_found(device):
    sound, unsound = ADVISORY if device.unconfirmed else BINDING
    with unused_steps(device) as unused:
        for setup, case in device.cases.items():
            [result] = judge(setup, device, [case])
            assert result.verdict == unsound, f"on {setup.name}: {device.line} {result.message}"
            assert healthy(setup, case).verdict == sound, healthy(setup, case).message
    assert not unused


@devices(unheard=True)
def test_a_device_that_is_never_heard_passes_nothing(device):
    for setup, case in device.cases.items():
        results = {each.case: each for each in judge(setup, device)}
        assert {each.verdict for each in results.values()} == {"error", "skipped"}
        assert "Nothing arrived" in results[case].message
