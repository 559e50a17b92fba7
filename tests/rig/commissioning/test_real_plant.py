"""Our controllers on a Modbus board that railrig takes for a real one, over real sockets."""

import os
import socket
import subprocess
from types import SimpleNamespace

import pytest

from firmware_stubs.boards.modbus import ModbusUnit
from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from gateway.boards import LogicRunner, SignalPort
from gateway.boards.memory import LocalBoard
from rig.commissioning.command import Options, commission
from tests.rig.bench.benches import bench_text, plan_of
from tests.rig.commissioning.runs import Person, case, causes, elsewhere
from tests.support import RAILRIG, free_ports

BENCH = """
    links: {{L: {{channels: 1}}}}
    boards: {{io: {{url: "{url}", timeout: 10 s, watchdog: 60 s}}}}
    points:
      W1:
        link: L
        board: io
        section: T1
        redrive: true
        observe_ability: false
        model: {{throw_time: 0.3}}
        wiring: {{drive_left: DO0, drive_right: DO1, contact_13: DI0, contact_14: DI1,
                 contact_24: DI2, contact_23: DI3}}
    train_detection:
      TDS: {{link: L, sections: {{T1: {{track_circuit: C1}}}}, wiring: {{C1.vacant: io.DI4}}}}
    crossings:
      LX:
        link: L
        board: io
        initial_activation: false
        monitoring: []
        pre_activation: false
        model: {{warning_time: 0.1, barrier_time: 0.2}}
        wiring: {{keep_open: {keep_open}, protected: DI5, idle: DI6}}
"""
READS = {1, 2, 3}


class FieldSide(LocalBoard):
    def __init__(self, terminals):
        super().__init__("field", 8, 8)
        self.terminals = terminals
        terminals.output_listeners.append(self._receive)

    def _terminal_inputs(self):
        return list(self.terminals.outputs)

    def _emit(self, levels):
        self.terminals.set_inputs(levels)


@pytest.fixture
def yard(request, tmp_path, monkeypatch):
    functions, answer = set(), ModbusUnit.answer
    monkeypatch.setattr(ModbusUnit, "answer", lambda u, r: (functions.add(r[0]), answer(u, r))[1])
    terminals, switched, plants = Terminals(8, 8), [], {}
    terminals.output_listeners.append(lambda levels: switched.append(dict(levels)))

    async def build(there):
        server = VirtualBoard("modbus-tcp", {3: terminals})
        await server.start()
        there.stack.callback(server.close)
        text = BENCH.format(url=server.url(), keep_open=getattr(request, "param", "DO2"))
        field = FieldSide(terminals)
        await field.start()
        for name, subsystem in plan_of(text).subsystems.items():
            model = subsystem.entry.make_model(name)
            port = SignalPort({s: (field, w.mirrored()) for s, w in subsystem.wiring.items()})
            runner = LogicRunner(model, port)
            plants[name] = subsystem.entry.make_plant(name, model)
            plants[name].touched.subscribe(lambda _, runner=runner: runner.settle())
            runner.start()
        return text

    def run(text, operator=None, **options):
        options = Options(measuring_time=1, network="slow-radio", **options)
        return commission(plan_of(text, tmp_path), tmp_path / "out", options, operator)

    with elsewhere() as there:
        text = there.run(build(there))
        yield SimpleNamespace(
            there=there, text=text, run=run, plants=plants, functions=functions, switched=switched
        )


def test_unattended_it_writes_nothing_and_skips_correspondence(yard):
    record = yard.run(yard.text, allow_motion=True)
    assert yard.functions <= READS
    for each in record.cases:
        if each.suite in ("section", "point", "crossing"):
            assert (each.outcome, "unattended" in each.message) == ("skipped", True)
        else:
            assert each.outcome == "passed", each
    assert record.exit_status() == 2


def test_a_look_that_finds_nothing_wrong_exits_well_but_is_not_called_passed(yard):
    record = yard.run(yard.text)
    assert record.exit_status() == 0
    assert record.conclusion()[1].startswith("Incomplete")


@pytest.mark.parametrize("yard", ["DO2", "DO2 inverted safe on"], indirect=True)
def test_each_output_changes_only_after_its_confirmation(yard):
    changes = []

    def tally(question):
        asked = next((q for q in person.questions[-2::-1] if not q.startswith("Watch")), "")
        changes.extend(
            (channel, on, asked) for each in yard.switched for channel, on in each.items()
        )
        yard.switched.clear()

    person = Person(yard.there, yard.plants, tally)
    record = yard.run(yard.text, person, allow_motion=True)
    assert record.conclusion() == ("passed", "Passed"), record.cases
    drives = [(channel, asked[:16]) for channel, on, asked in changes if on and channel < 2]
    assert drives == [(0, "Throw W1 to left"), (1, "Throw W1 to righ")]
    first = next(asked for channel, _, asked in changes if channel == 2)
    assert first.startswith("Close LX?" if "safe on" in yard.text else "Open LX?")
    assert person.questions[0].startswith("Take over the outputs of io?")
    assert "Stand at the tip of W1, facing it. Which way does it lie?" in person.questions
    assert len(case(record, "point.throws[W1]").measurements) == 2
    assert not yard.plants["W1"].energised


def test_a_board_is_found_at_another_unit_by_reading_alone(yard):
    record = yard.run(yard.text.replace("unit=3", "unit=1"))
    (cause,) = causes(record, "board.reachable[io]")
    assert (cause.fault, "set to 3," in cause.text) == ("wrong_unit_address", True)
    assert yard.functions <= READS


def test_when_the_terminals_input_ends_the_rest_is_skipped(yard, tmp_path):
    pty = pytest.importorskip("pty")
    (tmp_path / "bench.yaml").write_text(bench_text(yard.text))
    keyboard, terminal = pty.openpty()
    command = [*RAILRIG, "commission", "bench.yaml", "--allow-motion", "--out", "out"]
    command += ["--measure", "1", "--network", "slow-radio"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, stdin=terminal, cwd=tmp_path, **pipes) as process:
        try:
            for prompt, keys in (b"Take over", b"\n"), (b"Take over", b"g\n"), (b"Look", b"\x04"):
                shown = b""
                while not (prompt in shown and shown.endswith(b"] ")):
                    shown += (more := process.stderr.read1())
                    assert more, shown
                os.write(keyboard, keys)
            said = process.communicate(timeout=120)[0].decode()
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)
    assert process.returncode == 2, said
    assert "Incomplete: nothing failed, but 4 checks were not made" in said
    assert not any(on for each in yard.switched for on in each.values())


def test_a_point_that_is_left_out_keeps_its_inverted_drive_off(yard):
    (port,) = free_ports(1, socket.SOCK_STREAM)
    gone = f'boards: {{gone: {{url: "modbus-tcp://127.0.0.1:{port}"}}, '
    text = yard.text.replace("boards: {", gone).replace("contact_23: DI3", "contact_23: gone.DI3")
    text = text.replace("drive_left: DO0", "drive_left: DO7 inverted")
    person = Person(yard.there, yard.plants, lambda question: "Close" in question and "skip")
    record = yard.run(text, person, allow_motion=True)
    assert case(record, "point.throws[W1]").message == "board gone does not answer"
    assert [each[7] for each in yard.switched if 7 in each] == [True]
