"""What every kind of board must do."""

import asyncio
import sys
import time

import pytest

from gateway.boards import BoardError, MotionRefused
from gateway.errors import BadInput
from tests.gateway.boards.fields import (
    CABLED,
    EVERY,
    SERIAL,
    WITH_WATCHDOG,
    port_on,
    recorded,
    until,
)

every = pytest.mark.parametrize("kind", EVERY)
cabled = pytest.mark.parametrize("kind", CABLED)
guarded = pytest.mark.parametrize("kind", WITH_WATCHDOG)
DRIVES = [{"left", "right"}]


@every
async def test_each_terminal_is_its_own_channel(field):
    board = field.board()
    assert board.inputs == [None] * 8
    await board.start()
    assert (board.online, board.inputs, board.outputs) == (True, [False] * 8, [False] * 8)
    for channel in range(8):
        only = [other == channel for other in range(8)]
        field.set_inputs(dict(enumerate(only)))
        board.set_outputs(dict(enumerate(only)))
        await until(
            lambda o=only, c=channel: board.inputs == board.outputs == o and field.high == {c}
        )
    with pytest.raises(BadInput, match="no DO8: it has DO0 to DO7"):
        board.set_outputs({8: True})


@every
async def test_inputs_that_change_together_arrive_together(field):
    board = field.board()
    port = port_on(board, a="DI0", b="DI7 inverted", c="DI3")
    await board.start()
    changes = recorded(port.changes)
    before = asyncio.get_running_loop().time()
    field.set_inputs({0: True, 7: True, 4: True})
    await until(lambda: changes)
    [(levels, when)] = changes
    assert levels == {"a": True, "b": False}
    assert before - 1 < when <= asyncio.get_running_loop().time()


@every
async def test_every_write_reaches_the_terminals_in_order(field):
    async with field.board() as board:
        for step in [{0: True}, {1: True}, {0: False}, {1: False}] * 3:
            board.set_outputs(step)
        await until(lambda: len(field.history) >= 13)
    assert field.history == [set(), *[{0}, {0, 1}, {1}, set()] * 3]


@every
@pytest.mark.parametrize("inversion", ["", "inverted"])
async def test_drives_break_before_they_make(field, inversion):
    board = field.board()
    port = port_on(board, DRIVES, left=f"DO5 {inversion}", right="DO2")
    await board.start()
    off, left, right = ({5}, set(), {2, 5}) if inversion else (set(), {5}, {2})
    await until(lambda: field.high == off)
    del field.history[:-1]
    for to_left in (True, False, True):
        port.drive({"left": to_left, "right": not to_left})
        await until(lambda to_left=to_left: field.high == (left if to_left else right))
    await board.close()
    await until(lambda: field.high == off)
    assert field.history == [off, left, off, right, off, left, off]


@every
async def test_close_leaves_the_safe_levels(field):
    board = field.board()
    port = port_on(board, motor="DO0", lamp="DO1 safe on", relay="DO2 inverted")
    await board.start()
    port.drive({"motor": True, "lamp": False, "relay": True})
    await until(lambda: field.high == {0})
    await board.close()
    await until(lambda: field.high == {1, 2})
    assert (board.online, board.inputs) == (False, [None] * 8)


@cabled
@pytest.mark.parametrize("every_task", [False, True], ids=["caller", "loop shutdown"])
async def test_close_survives_being_cancelled_again_and_again(field, every_task):
    board = field.board()
    await board.start()
    board.set_outputs({3: True})
    await until(lambda: field.high == {3})
    board.set_outputs({4: True})
    await asyncio.sleep(0)  # that write is now under way
    closing = asyncio.create_task(board.close())
    [worker] = [task for task in asyncio.all_tasks() if task.get_name() == "board io"]
    for _ in range(3):
        await asyncio.sleep(0)
        closing.cancel()
        if every_task:
            worker.cancel()
    with pytest.raises(asyncio.CancelledError):
        await closing
    assert worker.done()
    await until(lambda: not field.high)


@cabled
async def test_close_says_loudly_when_an_output_may_still_be_on(field, caplog):
    board = field.board()
    await board.start()
    board.set_outputs({3: True})
    await until(lambda: board.holds(3, True))
    await field.unplug()
    with pytest.raises(BoardError, match="DO3 MAY STILL BE ENERGISED"):
        await board.close()
    assert caplog.records[-1].levelname == "CRITICAL"


@cabled
async def test_without_permission_the_outputs_are_left_alone(field):
    board = field.board(allow_motion=False)
    port = port_on(board, relay="DO0 inverted", contact="DI1")
    await board.start()
    with pytest.raises(MotionRefused, match="--allow-motion"):
        port.drive({"relay": True})
    field.set_inputs({1: True})
    await until(lambda: port.levels["contact"])
    port.close()
    await board.close()
    assert field.history == [set()]


@cabled
async def test_a_board_absent_at_start_is_picked_up(field):
    await field.unplug()
    board = field.board()
    port = port_on(board, DRIVES, left="DO0", right="DO1", lamp="DO2")
    await board.start()
    assert (board.online, board.inputs) == (False, [None] * 8)
    assert board.problem.startswith("cannot")
    port.drive({"left": True, "lamp": True})
    await field.plug_in()
    await until(lambda: board.holds(2, True) and field.high)
    assert (board.inputs, field.history) == ([False] * 8, [set(), {2}])


@cabled
async def test_after_unplugging_inputs_are_unknown_and_a_drive_is_not_resumed(field):
    board = field.board()
    port = port_on(
        board, DRIVES, left="DO0", right="DO1", lamp="DO2", horn="DO3 resume off", i="DI0"
    )
    await board.start()
    reports = recorded(board.reports)
    field.set_inputs({0: True})
    port.drive({"left": True, "lamp": True, "horn": True})
    await until(lambda: field.high == {0, 2, 3} and port.levels["i"])
    await field.unplug()
    await until(lambda: not board.online)
    assert (port.levels, board.outputs) == ({"i": None}, [None] * 8)

    await field.plug_in()
    await until(lambda: board.holds(2, True) and 2 in field.high)
    port.drive({"left": True})
    assert field.high == {2} and board.holds(0, False) and port.levels["i"] is not None
    assert "offline" in reports[0] and "online again" in reports[-1]
    port.drive({"left": False})
    port.drive({"left": True})
    await until(lambda: field.high == {0, 2})


@guarded
async def test_a_drive_is_not_resumed_after_the_watchdog_fired(field):
    board = field.board(watchdog=0.3)
    port = port_on(board, DRIVES, left="DO0", right="DO1", lamp="DO2")
    await board.start()
    while field.high != {0, 2}:  # a stall of a loaded machine may get in first
        port.drive({"left": False})
        port.drive({"left": True, "lamp": True})
        await asyncio.sleep(0.05)
    reports = recorded(board.reports)
    time.sleep(0.35)  # this process stalls
    await until(lambda: reports and board.holds(2, True) and field.high == {2})
    assert "watchdog" in reports[0]
    assert board.holds(0, False)


HOLD_AN_OUTPUT = """
import asyncio, sys
from gateway.boards import open_board

async def main():
    async with open_board(sys.argv[1], allow_motion=True, watchdog=0.4, timeout=5) as board:
        while True:
            board.set_outputs({6: True})
            await asyncio.sleep(0.01)

asyncio.run(main())
"""


@guarded
async def test_the_board_drops_the_output_of_a_killed_process(field):
    child = await asyncio.create_subprocess_exec(sys.executable, "-c", HOLD_AN_OUTPUT, field.url)
    try:
        await until(lambda: field.high == {6}, 60)
    finally:
        child.kill()
        await child.wait()
    # The watchdog's 0.4 s, and room for a loaded machine. The benchmark measures it closely.
    await until(lambda: not field.high, 5)
    async with field.board() as successor:
        assert successor.online


@cabled
async def test_a_second_driver_is_refused_until_the_first_has_closed(field):
    first, second = field.board(), field.board()
    await first.start()
    first.set_outputs({1: True})
    await until(lambda: field.high == {1})
    with pytest.raises(BoardError, match="already in use"):
        await second.start()
    assert first.online and field.high == {1}
    await first.close()
    await second.start()
    assert second.online


@pytest.mark.parametrize("kind", SERIAL)
async def test_edges_between_two_polls_keep_their_order_and_spacing(field):
    board = field.board(poll=10)
    port = port_on(board, max_sample_gap={"a": 0.001, "b": 0.001}, a="DI0", b="DI6")
    await board.start()
    changes = recorded(port.changes)
    for step in [{0: True}, {6: True}, {0: False}, {6: False}] * 6:
        field.set_inputs(step)
        await asyncio.sleep(0.002)
    await _poll_until(board, lambda: len(changes) >= 24)
    axle = [{"a": True}, {"b": True}, {"a": False}, {"b": False}]
    assert [levels for levels, _ in changes] == axle * 6
    times = [when for _, when in changes]
    assert times == sorted(times) and times[0] < times[15]


@pytest.mark.parametrize("kind", SERIAL)
async def test_more_edges_than_the_board_can_keep_make_its_inputs_unknown(field):
    board = field.board(poll=10)
    await board.start()
    changes = recorded(board.changes)
    for edge in range(200):
        field.set_inputs({0: edge % 2 == 0})
    field.set_inputs({1: True})
    if field.kind != "serial":
        await until(field.has_read_its_inputs)
    await _poll_until(board, lambda: board.inputs[1])
    assert any(change.levels.get(0, False) is None for change in changes)
    assert board.inputs[:2] == [False, True]


async def _poll_until(board, condition):
    """A write is always followed by a poll."""
    async with asyncio.timeout(30):
        while not condition():
            level = not board.outputs[7]
            board.set_outputs({7: level})
            await until(lambda level=level: board.holds(7, level))
