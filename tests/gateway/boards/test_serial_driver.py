import pytest

from firmware_stubs.boards.serial_board import SerialResponder
from firmware_stubs.boards.serving import PtyServer
from firmware_stubs.boards.terminals import Terminals
from gateway.boards import open_board
from gateway.boards.serial_driver import BoardClock
from protocols.serial_board import Frame, FrameReader
from tests.gateway.boards.fields import recorded, until


class Cable:
    def __init__(self, folder):
        self.terminals = Terminals(8, 8)
        self.respond = SerialResponder(self.terminals)
        self.carry = lambda request, reply: reply
        self.server = PtyServer(lambda: self._serve, folder / "port")
        self.board = open_board(f"serial://{folder}/port", poll=0.002, timeout=0.1)

    def _serve(self, request):
        return self.carry(request, self.respond(request))


@pytest.fixture
async def cable(tmp_path):
    cable = Cable(tmp_path)
    await cable.server.start()
    yield cable
    await cable.board.close()
    cable.server.close()


async def test_a_board_that_is_still_booting_or_echoes_is_found(cable):
    requests = []

    def boot_then_echo(request, reply):
        requests.append(request)
        return b"boot loader" if len(requests) < 2 else request + reply

    cable.carry = boot_then_echo
    await cable.board.start()
    await until(lambda: cable.board.online)


async def test_a_late_reply_is_never_taken_for_the_next_answer(cable):
    await cable.board.start()
    await until(lambda: cable.board.online)
    seen, held = recorded(cable.board.changes), []

    def hold_one_and_repeat_it(request, reply):
        if held:
            return held[0] + reply
        held.append(reply)
        cable.terminals.set_inputs({0: False, 1: True})
        return b""

    cable.terminals.set_inputs({0: True})
    cable.carry = hold_one_and_repeat_it
    await until(lambda: cable.board.inputs[1])
    assert not any(change.levels.get(0) for change in seen)


async def test_a_restart_between_two_polls_is_noticed(cable):
    await cable.board.start()
    await until(lambda: cable.board.online)
    reports = recorded(cable.board.reports)
    cable.respond = SerialResponder(cable.terminals)
    await until(lambda: reports)
    assert "it has restarted" in reports[0]


@pytest.mark.parametrize(
    ("identity", "complaint"), [(b"\2\10\10\0", "version 2"), (b"\1\4\10", "only 4 inputs")]
)
async def test_another_firmware_is_refused(cable, identity, complaint):
    def greet(request, _):
        frames = FrameReader().read(request)
        return b"".join(Frame(0x81, frame.sequence, identity).encode() for frame in frames)

    cable.carry = greet
    await cable.board.start()
    await until(lambda: complaint in cable.board.problem)


def test_the_boards_clock_gives_true_pulse_lengths_across_its_wrap_and_a_slow_answer():
    clock = BoardClock()
    clock.align(2**32 - 10_000, 100.0, 100.001)
    rise = clock.time_of(2**32 - 12_000)
    clock.align(10_000, 100.02, 100.5)
    assert clock.time_of(3_000) - rise == pytest.approx(0.015, abs=0.0003)
