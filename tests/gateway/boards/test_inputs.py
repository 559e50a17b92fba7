from asyncio import get_running_loop, sleep

import pytest

from gateway.boards import MemoryBoard
from tests.gateway.boards.fields import port_on, recorded
from tests.gateway.boards.scripted import ScriptedDriver
from tests.support import virtual_time


async def wired(levels=None, **wires):
    """At time 1: the field's side, and the changes that the port reports from then on."""
    near, far = MemoryBoard.pair(4, 4)
    port = port_on(near, **wires)
    await far.start()
    far.set_outputs(levels or {})
    await near.start()
    await sleep(1)
    return near, far, port, recorded(port.changes)


async def play(far, *steps):
    for levels, seconds in steps:
        far.set_outputs(levels)
        await sleep(seconds)


def at(time):
    return pytest.approx(time, abs=1e-6)


@virtual_time
async def test_debounce_swallows_a_glitch_and_delays_a_bouncing_edge():
    _, far, _, changes = await wired(a="DI0 debounce 20 ms", b="DI1 debounce 20 ms")
    await play(far, ({0: True}, 0.019), ({0: False}, 0.981))
    await play(far, ({0: True}, 0.005), ({0: False}, 0.005), ({0: True, 1: True}, 1))
    assert changes == [({"a": True, "b": True}, at(2.03))]


@virtual_time
async def test_a_contact_that_never_rests_becomes_unknown():
    _, far, _, changes = await wired({0: True}, a="DI0 debounce 20 ms")
    await play(far, *[({0: False}, 0.015), ({0: True}, 0.015)] * 20, ({}, 1))
    assert changes == [({"a": None}, at(1.21)), ({"a": True}, at(1.605))]


@virtual_time
async def test_a_lost_board_is_unknown_at_once_whatever_the_filters():
    near, _, _, changes = await wired(a="DI0 debounce 1 s", b="DI1 equivalent DI2")
    await sleep(1)
    await near.close()
    assert changes[-1] == ({"a": None, "b": None}, at(2))


@pytest.mark.parametrize(
    ("pairing", "values"),
    [("antivalent", [None, False, True, None]), ("equivalent", [False, None, None, True])],
)
@virtual_time
async def test_the_truth_table_of_a_pair(pairing, values):
    _, far, port, _ = await wired(a=f"DI0 {pairing} DI1", b=f"DI0 inverted {pairing} DI1")
    for levels, value in zip([(0, 0), (0, 1), (1, 0), (1, 1)], values, strict=True):
        await play(far, (dict(enumerate(map(bool, levels))), 1))
        assert port.levels == {"a": value, "b": None if value is None else not value}


@virtual_time
async def test_a_pair_may_disagree_for_its_discrepancy_time_and_no_longer():
    _, far, _, changes = await wired({1: True}, a="DI0 antivalent DI1")
    await play(far, ({1: False}, 0.049), ({0: True}, 0.951))
    await play(far, ({1: True}, 0.03), ({0: False, 1: False}, 1))
    assert changes == [({"a": True}, at(1.049)), ({"a": None}, at(2.05))]


@virtual_time
async def test_edges_of_one_instant_keep_their_order():
    _, far, _, changes = await wired(a="DI0", b="DI1")
    for step in ({0: True}, {1: True}, {0: False}):
        far.set_outputs(step)
    await sleep(1)
    assert changes == [({"a": True}, at(1)), ({"b": True}, at(1)), ({"a": False}, at(1))]


@virtual_time
async def test_two_ports_can_share_an_input_and_leave_it_singly():
    near, far, first, _ = await wired(a="DI0")
    second = port_on(near, b="DI0 inverted")
    assert second.levels == {"b": True}
    first.close()
    await play(far, ({0: True}, 1))
    assert (first.levels, second.levels) == ({"a": False}, {"b": False})


@virtual_time
async def test_a_counted_input_that_went_unread_is_unknown_before_its_next_value():
    driver = ScriptedDriver()
    async with driver.board() as board:
        port = port_on(board, max_sample_gap={"wheel": 0.05}, wheel="DI0", contact="DI1")
        changes = recorded(port.changes)
        await sleep(1)
        assert not changes
        driver.delay = 0.06
        await sleep(0.02)
        driver.delay = 0.001
        await sleep(1)
        assert {"wheel": None} in [levels for levels, _ in changes[:1]]
        assert changes[-1][0] == {"wheel": False}
        assert all("contact" not in levels for levels, _ in changes)


@virtual_time
async def test_one_sample_before_a_stall_does_not_pass_the_debounce():
    driver = ScriptedDriver()
    async with driver.board() as board:
        port = port_on(board, a="DI0 debounce 20 ms")
        await sleep(1)
        changes = recorded(port.changes)

        def stall_and_release(_):
            driver.inputs[0], driver.delay = False, 0.1

        board.changes.subscribe(stall_and_release)
        driver.inputs[0] = True
        await sleep(1)
        assert get_running_loop().time() > 2 and not changes
