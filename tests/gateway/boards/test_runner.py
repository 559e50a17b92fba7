from asyncio import sleep

import pytest

from gateway.boards import LogicRunner, MemoryBoard
from protocols.signals import SignalLogic
from tests.gateway.boards.fields import port_on, recorded
from tests.support import virtual_time


class StairLight(SignalLogic):
    """On for five seconds after the button is pressed."""

    def __init__(self):
        super().__init__(["button"], ["light"])
        self.calls = []
        self.off_at = None

    def start(self, now):
        self.calls.append(("start", self.inputs["button"], now))

    def _react(self, changes, now):
        self.calls.append(("sense", changes["button"], now))
        if changes["button"]:
            self.outputs["light"], self.off_at = True, now + 5

    def deadline(self):
        return self.off_at

    def tick(self, now):
        self.calls.append(("tick", None, now))
        self.outputs["light"], self.off_at = False, None


async def running(**options):
    near, far = MemoryBoard.pair(1, 1)
    await far.start()
    await near.start()
    runner = LogicRunner(StairLight(), port_on(near, button="DI0", light="DO0"), **options)
    runner.start()
    return runner, near, far


@virtual_time
async def test_logic_is_called_only_for_edges_and_deadlines():
    runner, _, far = await running()
    light, steps = recorded(far.changes), recorded(runner.stepped)
    await sleep(1)
    far.set_outputs({0: True})
    await sleep(100)
    assert runner.logic.calls == [("start", False, 0), ("sense", True, 1), ("tick", None, 6)]
    assert light[-2:] == [({0: True}, 1), ({0: False}, 6)] and steps == [1, 6]


@virtual_time
async def test_time_never_goes_back_and_what_is_due_comes_first():
    runner, _, _ = await running()
    await sleep(2)
    runner.settle()
    runner.port.changes.publish(({"button": True}, 1.5))
    runner.port.changes.publish(({"button": False}, 8))
    assert runner.logic.calls[1:] == [("sense", True, 2), ("tick", None, 8), ("sense", False, 8)]


@virtual_time
async def test_nothing_is_driven_before_the_hook_and_its_failure_stops_the_outputs():
    seen = []
    runner, near, _ = await running(before_drive=lambda: seen.append(1 / (2 - len(seen))))
    runner.logic.outputs["light"] = True
    runner.settle()
    assert near.outputs == [True]
    with pytest.raises(ZeroDivisionError):
        runner.settle()
    assert near.outputs == [False]
    runner.settle()
    assert near.outputs == [False]


@virtual_time
async def test_stop_rests_the_outputs_and_frees_the_port():
    runner, near, far = await running()
    far.set_outputs({0: True})
    await sleep(1)
    runner.stop()
    assert near.outputs == [False]
    successor = LogicRunner(StairLight(), runner.port)
    successor.start()
    await sleep(10)
    assert len(runner.logic.calls) == 2 and successor.logic.calls == [("start", True, 1)]
