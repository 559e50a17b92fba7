"""What is known to go wrong on Modbus lines, each over a pty or a socket."""

import asyncio
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from firmware_stubs.boards.modbus import ModbusUnit, RtuResponder, TcpResponder
from firmware_stubs.boards.serving import PtyServer, TcpServer
from firmware_stubs.boards.terminals import Terminals
from gateway.boards import BoardError, open_board
from gateway.boards.modbus.rtu_replies import ReplyMatcher
from tests.gateway.boards.fields import MODBUS, recorded, until

framings = pytest.mark.parametrize("kind", MODBUS)
rtu = pytest.mark.parametrize("kind", MODBUS[1:])
ALL_OFF = "0f 00 00 00 08 01 00"


def with_crc(content):
    return content + FramerRTU.compute_CRC(content).to_bytes(2, "big")


class Line:
    """Units 1 and 2, whose replies a test can alter (`answer`) or hold back (`carry`)."""

    def __init__(self, kind, folder):
        self.kind = kind
        self.terminals = {1: Terminals(8, 8), 2: Terminals(8, 8)}
        self.units = {number: ModbusUnit(each) for number, each in self.terminals.items()}
        self.requests = []
        self.boards = []
        self.answer = lambda request, reply: reply
        self.carry = lambda request, reply: reply
        for number, unit in self.units.items():
            unit.answer = lambda request, n=number, real=unit.answer: self._answer(n, request, real)
        on_pty = kind == "modbus-rtu"
        self.server = PtyServer(self._join, folder / "port") if on_pty else TcpServer(self._join)

    def _answer(self, number, request, real):
        self.requests.append((number, request))
        return self.answer(request, real(request))

    def _join(self):
        respond = (TcpResponder if self.kind == "modbus-tcp" else RtuResponder)(self.units)
        return lambda request: self.carry(request, respond(request))

    def board(self, query="", **options):
        url = f"{self.kind}://{self.server.address}?{query}"
        options = {"allow_motion": True, "poll": 0.002, "timeout": 5} | options
        self.boards.append(open_board(url, **options))
        return self.boards[-1]

    def writes(self):
        return [request.hex(" ") for _, request in self.requests if request[0] > 4]


@pytest.fixture
async def line(kind, tmp_path):
    line = Line(kind, tmp_path)
    await line.server.start()
    yield line
    line.answer = line.carry = lambda request, reply: reply
    await asyncio.gather(*(board.close() for board in line.boards), return_exceptions=True)
    line.server.close()


@framings
@pytest.mark.parametrize("lag", [1, 2, 3])
async def test_a_late_reply_is_never_taken_for_the_next_answer(line, lag):
    board = line.board(timeout=0.03, allow_motion=False)
    await board.start()
    await until(lambda: board.online)
    seen, held, late = recorded(board.changes), [], []

    def answer_an_older_request(request, reply):
        # Only late replies show DI0 on. Once they are all out, the line is sound again.
        held.append(reply)
        if len(held) <= lag:
            return b""
        late.append(held.pop(0))
        if len(late) < 2:
            return late[-1]
        line.carry = lambda request, reply: reply
        line.terminals[1].set_inputs({0: False, 1: True})
        return late[-1] + b"".join(held[:-1])

    line.terminals[1].set_inputs({0: True})
    line.carry = answer_an_older_request
    await until(lambda: board.inputs[1])
    assert len(late) == 2
    assert not any(change.levels.get(0) for change in seen)


@given(st.lists(st.tuples(st.sampled_from([1, 2]), st.booleans(), st.integers(0, 3)), max_size=30))
def test_whatever_is_lost_or_late_a_trusted_rtu_reply_is_the_requests_own(script):
    matcher, on_the_way = ReplyMatcher(), []
    for number, (function, lost, arriving) in enumerate(script):
        request = matcher.sent(with_crc(bytes([1, function, 0, 0, 0, 8])), 0)
        if not lost:
            on_the_way.append(with_crc(bytes([1, function, 1, number])))
        matcher.take(bytearray(b"".join(on_the_way[:arriving])))
        del on_the_way[:arriving]
        assert request.reply in (None, bytes([function, 1, number]))


@rtu
async def test_an_echoing_adapter_without_a_board_confirms_nothing(line):
    line.carry = lambda request, reply: request
    board = line.board(timeout=0.05)
    await board.start()
    board.set_outputs({0: True})
    assert not board.online and "no answer" in board.problem
    assert board.outputs == [None] * 8 and not line.writes()


@rtu
async def test_an_echoing_adapter_works_with_a_board_until_that_dies(line):
    line.carry = lambda request, reply: request + reply
    line.terminals[1].set_inputs({2: True})
    board = line.board(timeout=0.2)
    await board.start()
    await until(lambda: board.set_outputs({0: True}) or board.holds(0, True))
    assert line.terminals[1].outputs[0] and board.inputs[2]

    unanswered = []

    def die_at_the_next_write(request, reply):
        if unanswered or request[1] == 5:
            unanswered.append(request[1])
            return request
        return request + reply

    line.carry = die_at_the_next_write
    board.changes.subscribe(lambda _: unanswered.append("offline"))
    await until(lambda: board.set_outputs({1: True}) or "offline" in unanswered)
    assert unanswered[:2] == [5, "offline"]


@framings
@pytest.mark.parametrize(
    ("function", "reply", "complaint"),
    [
        (2, "02 00", "reading discrete inputs 0 to 7 has the wrong length"),
        (2, "02 02 00 00", "has the wrong length"),
        (5, "05 00 63 00 00", "writing coil 0 was confirmed with another address or value"),
        (5, "05 00 00 ff 00", "another address or value"),
        (1, "81 02", "refuses reading coils 0 to 7: it has no such address"),
        (5, "85 04", "its watchdog has fired (exception 4)"),
        (2, "82 63", "Modbus does not define (exception 99)"),
    ],
)
async def test_a_reply_that_does_not_fit_is_an_error_in_words(line, function, reply, complaint):
    line.answer = lambda request, real: bytes.fromhex(reply) if request[0] == function else real
    board = line.board()
    await board.start()
    assert not board.online and complaint in board.problem
    assert board.inputs == [None] * 8


@framings
async def test_half_a_reply_is_an_error_from_which_the_line_recovers(line):
    line.carry = lambda request, reply: reply[:-2]
    board = line.board(timeout=0.1)
    await board.start()
    assert not board.online
    line.carry = lambda request, reply: reply
    await until(lambda: board.online)


@rtu
async def test_noise_before_a_reply_is_passed_over_and_noise_within_is_named(line):
    line.carry = lambda request, reply: reply[:3] + b"\xff" + reply[4:]
    board = line.board(timeout=0.2)
    await board.start()
    await until(lambda: "damaged answer" in board.problem)
    line.carry = lambda request, reply: b"\x00\x01\x02\xff" + reply
    await until(lambda: board.online)


@framings
async def test_an_unanswered_write_is_not_repeated(line):
    board = line.board(timeout=0.2)
    await board.start()
    switch_on = "05 00 03 ff 00"
    line.carry = lambda request, reply: b"" if switch_on in request.hex(" ") else reply
    await until(lambda: board.set_outputs({3: True}) or switch_on in line.writes())
    await until(lambda: board.online and not line.terminals[1].outputs[3])
    assert line.writes().count(switch_on) == 1


@rtu
async def test_a_dead_unit_does_not_disturb_the_others_and_is_picked_up(line):
    dead_unit = line.units.pop(2)
    alive, dead = line.board("unit=1"), line.board("unit=2", timeout=1.5)
    await alive.start()
    reports = recorded(alive.reports)
    await dead.start()
    assert "no answer from unit 2" in dead.problem

    # At each probe of the dead unit, note how long the line was then held.
    loop, times = asyncio.get_running_loop(), []
    line.carry = lambda request, reply: times.append((request[0], loop.time())) or reply
    await until(lambda: [unit for unit, _ in times[:-1]].count(2) >= 2)
    held = [after - at for (unit, at), (_, after) in itertools.pairwise(times) if unit == 2]
    assert min(held) < 1.5 / 2

    line.units[2] = dead_unit
    line.terminals[2].set_inputs({5: True})
    await until(lambda: dead.set_outputs({1: True}) or dead.holds(1, True))
    assert dead.inputs[5] and not alive.inputs[5] and not line.terminals[1].outputs[1]
    await dead.close()
    alive.set_outputs({4: True})
    await until(lambda: alive.holds(4, True))
    assert not reports


@pytest.mark.parametrize("kind", ["modbus-rtu"])
async def test_a_slow_unit_comes_back_beside_a_quick_one(line):
    slow_unit = line.units.pop(2)
    quick, slow = line.board("unit=1"), line.board("unit=2", timeout=0.3, inputs=0, outputs=1)
    await quick.start()
    await slow.start()

    def delay_unit_2(request, reply):
        if request[0] != 2:
            return reply
        asyncio.get_running_loop().call_later(0.06, line.server.send, reply)
        return b""

    line.carry = delay_unit_2
    line.units[2] = slow_unit
    await until(lambda: slow.online)
    assert quick.online


@pytest.mark.parametrize("kind", ["modbus-rtu"])
async def test_units_on_one_line_must_agree_on_its_speed(line):
    await line.board("unit=1&baud=19200").start()
    with pytest.raises(BoardError, match="another baud rate"):
        await line.board("unit=2&baud=9600").start()


@framings
async def test_without_permission_not_one_write_is_sent(line):
    line.terminals[1].set_outputs({2: True})
    async with line.board(allow_motion=False, profile="railrig-virtual") as board:
        assert board.outputs[2] and not board.warnings
    assert line.requests and not line.writes()


@pytest.mark.parametrize("kind", ["modbus-tcp"])
async def test_a_tcp_unit_has_one_driver_under_any_name_but_many_readers(line):
    await line.board().start()
    for other in (line.board(allow_motion=False), line.board("unit=2")):
        await other.start()
        assert other.online
    by_name = open_board(f"modbus-tcp://localhost:{line.server.port}", allow_motion=True)
    with pytest.raises(BoardError, match=r"Modbus unit 1 at .* already in use"):
        await by_name.start()


@pytest.mark.parametrize("kind", ["modbus-tcp"])
async def test_another_kind_of_server_is_named_as_such(line):
    line.carry = lambda request, reply: b"HTTP/1.1 400 Bad Request\r\n\r\n"
    board = line.board()
    await board.start()
    assert "does not speak Modbus TCP" in board.problem


@pytest.mark.parametrize("kind", ["modbus-tcp"])
async def test_an_output_that_is_on_is_never_written_in_passing(line):
    async with line.board(profile="railrig-virtual", watchdog=60) as board:
        line.requests.clear()
        board.set_outputs({0: True, 2: True})
        board.set_outputs({1: True, 4: True})
        await until(lambda: board.holds(4, True))
        assert line.writes() == ["0f 00 00 00 03 01 05", "05 00 01 ff 00", "05 00 04 ff 00"]


def accept_anything(request, _):
    size = (int.from_bytes(request[3:5]) + 7) // 8
    return bytes([request[0], size, *[0] * size]) if request[0] <= 2 else request[:5]


@pytest.mark.parametrize("kind", ["modbus-tcp"])
@pytest.mark.parametrize(
    ("profile", "reads", "write"),
    [
        ("adam-6050", {"02 00 00 00 0c", "01 00 10 00 06"}, "05 00 12 ff 00"),
        ("adam-6060", {"02 00 00 00 06", "01 00 10 00 06"}, "05 00 12 ff 00"),
        ("moxa-e1212", {"02 00 00 00 08", "01 00 00 00 08"}, "05 00 02 ff 00"),
        ("moxa-e1214", {"02 00 00 00 06", "01 00 00 00 06"}, "05 00 02 ff 00"),
        ("waveshare-io-8ch", {"02 00 00 00 08", "01 00 00 00 08"}, "05 00 02 ff 00"),
        ("waveshare-relay", {"01 00 00 00 08"}, "05 00 02 ff 00"),
        ("wago-750", {"02 00 00 00 08", "01 02 00 00 08"}, "05 00 02 ff 00"),
    ],
)
async def test_a_profile_uses_its_boards_addresses(line, profile, reads, write):
    line.answer = accept_anything
    async with line.board(profile=profile) as board:
        await until(lambda: board.set_outputs({2: True}) or write in line.writes())
    assert {request.hex(" ") for _, request in line.requests if request[0] <= 2} == reads
    assert any("unconfirmed" in warning for warning in board.warnings)
    assert any("no watchdog" in warning for warning in board.warnings) == (profile != "wago-750")


@pytest.mark.parametrize("kind", ["modbus-tcp"])
async def test_the_wago_watchdog_is_armed_and_stopped_only_once_outputs_are_safe(line):
    line.answer = accept_anything
    async with line.board(profile="wago-750", watchdog=30):
        arming = ["06 10 08 aa 55", "06 10 00 01 2c", "06 10 0a 00 01"]
        assert line.writes()[:4] == [ALL_OFF, *arming]
        line.requests.clear()
    assert line.writes()[0] == ALL_OFF
    assert line.writes()[-2:] == ["06 10 0a 00 00", "06 10 08 aa 55"]


@pytest.mark.parametrize("kind", ["modbus-tcp"])
async def test_a_board_locked_by_its_watchdog_is_taken_over(line):
    def refuse_until_cleared(request, real):
        cleared = "06 10 08 aa 55" in line.writes()
        return accept_anything(request, real) if cleared else bytes([request[0] | 0x80, 4])

    line.answer = refuse_until_cleared
    async with line.board(profile="wago-750", watchdog=30) as board:
        assert board.online and line.writes()[-1] == ALL_OFF
