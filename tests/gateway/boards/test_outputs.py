from asyncio import all_tasks, sleep, timeout

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.boards import BoardError, MemoryBoard, SignalPort, parse_wire
from gateway.errors import BadInput
from tests.gateway.boards.fields import port_on, recorded
from tests.gateway.boards.scripted import ScriptedDriver
from tests.support import virtual_time

DRIVES = [{"left", "right"}]
ACTIONS = ["left", "right", "stop", "cut 0", "cut 1", "mend 0", "mend 1"]


@settings(max_examples=60)
@given(
    inverted=st.tuples(st.booleans(), st.booleans()),
    delays=st.tuples(*[st.sampled_from([0.001, 0.03])] * 2),
    same_board=st.booleans(),
    steps=st.lists(st.tuples(st.sampled_from(ACTIONS), st.sampled_from([0, 0.002, 0.04, 1]))),
)
@virtual_time
async def test_drives_are_never_on_together(inverted, delays, same_board, steps):
    drivers = [ScriptedDriver(delay) for delay in delays]
    boards = [driver.board() for driver in drivers]
    places = [0, 0 if same_board else 1]
    wires = {
        name: (boards[places[n]], parse_wire(f"DO{n} {'inverted' * inverted[n]}"))
        for n, name in enumerate(["left", "right"])
    }
    port = SignalPort(wires, DRIVES)
    seen = []

    def energised():
        return [drivers[places[n]].outputs[n] != inverted[n] for n in (0, 1)]

    for board in boards:
        await board.start()
    for driver in drivers:
        driver.on_write = lambda: seen.append(energised())
    for action, pause in [*steps, ("mend 0", 0), ("mend 1", 0), ("stop", 5), ("right", 5)]:
        if action[-1].isdigit():
            drivers[int(action[-1])].present = action.startswith("mend")
        else:
            port.drive({"left": action == "left", "right": action == "right"})
        await sleep(pause)
    assert energised() == [False, True]
    for board in boards:
        await board.close()
    assert [True, True] not in seen and energised() == [False, False]


@virtual_time
async def test_commanding_both_drives_is_an_error_that_stops_everything():
    near, _ = MemoryBoard.pair(0, 3)
    port = port_on(near, DRIVES, left="DO0", right="DO1", lamp="DO2")
    await near.start()
    port.drive({"left": True, "lamp": True, "not wired": True})
    assert near.outputs == [True, False, True]
    with pytest.raises(ValueError, match="never be on together"):
        port.drive({"right": True})
    assert near.outputs == [False] * 3


def test_a_drive_cannot_be_safe_when_on():
    near, _ = MemoryBoard.pair(0, 2)
    with pytest.raises(BadInput, match="left is a drive"):
        port_on(near, DRIVES, left="DO0 safe on", right="DO1")


@virtual_time
async def test_an_output_pair_drives_both_terminals():
    near, _ = MemoryBoard.pair(0, 4)
    port = port_on(near, a="DO0 antivalent DO1", b="DO2 equivalent DO3")
    await near.start()
    assert near.outputs == [False, True, False, False]
    port.drive({"a": True, "b": True})
    assert near.outputs == [True, False, True, True]


@virtual_time
async def test_a_mismatch_is_reported_and_mended_but_restarts_no_drive():
    driver = ScriptedDriver()
    async with driver.board() as board:
        port = port_on(board, DRIVES, left="DO0", right="DO1", lamp="DO2")
        reports = recorded(board.reports)
        port.drive({"left": True, "lamp": True})
        await sleep(1)
        driver.outputs = [False, False, False, True]
        await sleep(0.15)
        assert driver.outputs == [False, False, True, False]
        [report] = reports
        assert "DO0 is off, DO2 is off, DO3 is on" in report


@virtual_time
async def test_a_drive_stuck_on_keeps_its_rival_off_and_fails_the_close(caplog):
    driver = ScriptedDriver()
    board = driver.board()
    port = port_on(board, DRIVES, left="DO0", right="DO1")
    await board.start()
    port.drive({"right": True})
    await sleep(1)
    driver.stuck[0] = driver.outputs[0] = True
    await sleep(0.15)
    assert not driver.outputs[1]
    driver.on_write = lambda: driver.outputs[1] and pytest.fail("both drives are on")
    port.drive({"right": False})
    port.drive({"right": True})
    await sleep(5)
    assert len(caplog.records) == 1
    with pytest.raises(BoardError, match="DO0 MAY STILL BE ENERGISED"):
        await board.close()


@virtual_time
async def test_a_board_that_vanished_while_safe_closes_without_alarm():
    driver = ScriptedDriver()
    async with driver.board() as board:
        reports = recorded(board.reports)
        driver.present = False
        await sleep(60)
    assert len(reports) == 2 and "last seen safe" in reports[1]


@virtual_time
async def test_writes_that_outrun_the_board_are_a_fault_and_not_a_silent_loss():
    driver = ScriptedDriver()
    async with driver.board() as board:
        reports = recorded(board.reports)
        for edge in range(1001):
            board.set_outputs({0: edge % 2 == 0})
        await sleep(1)
        assert "faster than the board" in reports[0]
        assert board.online and not driver.outputs[0]


@virtual_time
async def test_a_port_made_after_the_start_disturbs_no_other():
    driver = ScriptedDriver()
    async with driver.board() as board:
        port_on(board, DRIVES, left="DO0", right="DO1").drive({"left": True})
        await sleep(1)
        port_on(board, relay="DO2 inverted")
        await sleep(1)
        assert driver.outputs == [True, False, True, False]
        assert "DO2 is high" in board.warnings[-1]
    assert driver.outputs == [False, False, True, False]


@virtual_time
async def test_a_loop_that_shuts_down_does_not_wait_for_ever_for_an_unreachable_board():
    driver, attempts = ScriptedDriver(), []

    async def dial_in_vain():
        attempts.append(1)
        assert len(attempts) < 10
        try:
            async with timeout(1):
                await sleep(2)
        except TimeoutError:
            raise BoardError("no answer") from None

    board = driver.board()
    await board.start()
    board.set_outputs({0: True})
    await sleep(1)
    driver.connect = dial_in_vain
    next(task for task in all_tasks() if task.get_name() == "board io").cancel()
    with pytest.raises(BoardError, match="DO0 MAY STILL BE ENERGISED"):
        await board.close()
