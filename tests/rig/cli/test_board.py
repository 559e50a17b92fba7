import asyncio
import json
import signal

import pytest

from tests.gateway.boards.fields import ProcessField, open_field, until
from tests.support import RAILRIG


async def start(*arguments):
    pipe = asyncio.subprocess.PIPE
    return await asyncio.create_subprocess_exec(*RAILRIG, *arguments, stdout=pipe, stderr=pipe)


async def railrig(*arguments):
    process = await start(*arguments)
    output, errors = await process.communicate()
    return process.returncode, output.decode(), errors.decode()


@pytest.fixture
async def field(tmp_path):
    async with open_field("modbus-tcp", tmp_path) as field:
        field.url += "&timeout=10&watchdog=30"
        yield field


async def test_reading_writes_nothing(field):
    field.set_inputs({1: True})
    field.terminals.set_outputs({7: True})
    status, output, errors = await railrig("board", field.url, "--json")
    assert (status, errors, field.high) == (0, "", {7})
    only = [[channel == high for channel in range(8)] for high in (1, 7)]
    assert json.loads(output) == {"inputs": only[0], "outputs": only[1]}


async def test_set_changes_only_its_outputs_which_stay(field):
    field.terminals.set_outputs({0: True, 7: True})
    setting = ["--set", "2=1", "--set", "0=0", "--allow-motion"]
    status, output, errors = await railrig("board", field.url, *setting)
    assert (status, field.history[1:]) == (0, [{0, 7}, {7}, {2, 7}])
    assert "DO0=0 DO1=0 DO2=1" in output and "DO2 will stay ON" in errors


async def test_hold_ends_by_itself(field):
    result = await railrig("board", field.url, "--set", "2=1", "--hold", "0.1", "--allow-motion")
    assert (result[0], field.history) == (0, [set(), {2}, set()])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
async def test_a_signal_ends_a_hold_and_meanwhile_no_other_process_may_drive(field, stop):
    process = await start("board", field.url, "--set", "2=1", "--hold", "200", "--allow-motion")
    try:
        await until(lambda: field.high == {2}, 60)
        status, _, errors = await railrig("board", field.url, "--set", "3=1", "--allow-motion")
        assert status == 2 and "already in use" in errors
    finally:
        process.send_signal(stop)
        await process.communicate()
    assert field.history == [set(), {2}, set()]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--set 2=1", "needs --allow-motion"),
        ("--set 8=1 --allow-motion", "has no DO8"),
        ("--set 2=on --allow-motion", "such as 3=1"),
        ("--hold 1", "--hold needs --set"),
    ],
)
async def test_a_bad_request_moves_nothing(field, arguments, complaint):
    status, output, errors = await railrig("board", field.url, *arguments.split())
    assert (status, output, field.history) == (2, "", [set()])
    assert complaint in errors and errors.count("\n") == 1


async def test_an_absent_board_is_one_line_of_error(tmp_path):
    status, output, errors = await railrig("board", f"modbus-rtu://{tmp_path}/absent", "--json")
    assert (status, output) == (2, "")
    assert "No such file" in errors and errors.count("\n") == 1


@pytest.mark.parametrize("kind", ["modbus-tcp", "serial"])
async def test_a_virtual_board_runs_alone(kind, tmp_path):
    place = ["--link", tmp_path / "port"] if kind == "serial" else []
    field = ProcessField([*RAILRIG, "virtual-board", kind, "--inputs", "3", *place])
    field.kind = kind
    await field.plug_in()
    try:
        async with field.board() as board:
            field.set_inputs({2: True})
            board.set_outputs({5: True})
            await until(lambda: board.inputs == [False, False, True] and field.high == {5})
    finally:
        await field.unplug()
    assert field.process.returncode == 0


async def test_watch_prints_each_change(field):
    process = await start("board", field.url, "--watch", "--json")
    try:
        assert not json.loads(await process.stdout.readline())["inputs"][4]
        field.set_inputs({4: True})
        assert json.loads(await process.stdout.readline())["inputs"][4]
    finally:
        process.terminate()
    assert await process.communicate() == (b"", b"")
