import asyncio
import random

import pytest

from firmware_stubs.boards.modbus import ModbusUnit, RtuResponder, TcpResponder
from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from tests.support import tool


@pytest.mark.parametrize("kind", ["modbus-tcp", "modbus-rtu"])
async def test_mbpoll_reads_and_writes_the_virtual_board(kind, tmp_path):
    terminals = Terminals(4, 6)
    terminals.set_inputs({1: True, 3: True})
    board = VirtualBoard(kind, {7: terminals}, link=tmp_path / "port")
    await board.start()
    host, _, port = board.url().split("//")[1].split("?")[0].rpartition(":")
    place = ["-p", port, host] if host else ["-m", "rtu", "-P", "none", port]

    async def mbpoll(options, *values):
        command = [tool("mbpoll"), "-0", "-1", "-o", "10", "-a", "7", *options.split(), *place]
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(*command, *values, stdout=pipe, stderr=pipe)
        return " ".join(b"".join(await process.communicate()).decode().split())

    try:
        assert "[0]: 0 [1]: 1 [2]: 0 [3]: 1" in await mbpoll("-t 1 -r 0 -c 4")
        await mbpoll("-t 0 -r 0", "1")
        await mbpoll("-t 0 -r 3", "1", "0", "1")
        assert terminals.outputs == [True, False, False, True, False, True]
        assert "[4]: 0 [5]: 1" in await mbpoll("-t 0 -r 4 -c 2")
        assert "Illegal data address" in await mbpoll("-t 0 -r 6 -c 1")
    finally:
        board.close()


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        ("01 0000 0007", "81 02"),
        ("02 0000 0000", "82 03"),
        ("02 00", "82 03"),
        ("04 0000 0001", "84 01"),
        ("05 0000 5500", "85 03"),
        ("05 0006 ff00", "85 02"),
        ("06 0000 0001", "86 02"),
        ("0f 0000 0009 01 ff", "8f 03"),
        ("0f 0005 0002 01 03", "8f 02"),
        ("0f 0000 0002 01 fc", "0f 0000 0002"),
        ("03 1000 0001", "03 02 0000"),
    ],
)
async def test_a_bad_request_gets_the_standards_exception_and_moves_nothing(asked, reply):
    terminals = Terminals(4, 6)
    assert ModbusUnit(terminals).answer(bytes.fromhex(asked)) == bytes.fromhex(reply)
    assert not any(terminals.outputs)


async def test_requests_in_pieces_or_after_noise_are_answered():
    terminals = Terminals(8, 8)
    terminals.set_inputs({0: True})
    units = {1: ModbusUnit(terminals)}
    tcp, rtu = TcpResponder(units), RtuResponder(units)
    request = bytes.fromhex("1234 0000 0006 01 02 0000 0008")
    assert tcp(request[:9]) + tcp(request[9:]) == bytes.fromhex("1234 0000 0004 01 02 01 01")
    assert tcp(request.replace(b"\x06\x01", b"\x06\x09")).endswith(b"\x82\x0b")
    assert rtu(random.Random(1).randbytes(2000)) == b""
    assert rtu(bytes.fromhex("01 02 0000 0008 79cc")) == bytes.fromhex("01 02 01 01 6048")
    assert rtu(bytes.fromhex("02 02 0000 0008 79ff")) == b""
