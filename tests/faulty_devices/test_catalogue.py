"""A device that silently failed to differ would prove nothing."""

import pytest

from gateway.controllers.point import PointController
from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from tests.faulty_devices.device import catalogue, describe
from tests.faulty_devices.setups import POINT, SIGNAL


def fit(device, setup):
    async def assemble():
        await device.fit(open_bench(setup.plan), setup)

    run_on_virtual_time(assemble())


def test_a_patch_of_a_step_that_does_not_exist_is_refused():
    class Misspelt(PointController):
        """Never moves."""

        def _mvoe(self, side, now):
            pass

    with pytest.raises(TypeError, match="PointController has no _mvoe"):
        describe(Misspelt, (POINT,))


def test_a_part_that_the_bench_lacks_is_refused():
    class Lazy(PointController):
        """Never moves."""

        def _move(self, side, now):
            pass

    with pytest.raises(LookupError, match="signal has no place"):
        fit(describe(Lazy, (SIGNAL,)), SIGNAL)


def test_every_device_has_a_name_of_its_own():
    ids = [device.id for device in catalogue("faulty") + catalogue("correct")]
    assert len(set(ids)) == len(ids)
