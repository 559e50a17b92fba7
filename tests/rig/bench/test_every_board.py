"""One scenario gives the same telegrams, whatever carries the signals."""

import contextlib
from functools import partial

import pytest

from gateway.boards import LogicRunner, MemoryBoard, SignalPort
from rig import open_bench
from tests.gateway.boards.fields import CABLED, open_field, until
from tests.rig.bench.benches import plan_of

BENCH = """
    boards: {{io: {board}}}
    points:
      W1:
        board: io
        observe_ability: false
        model: {{throw_time: 1}}
        wiring: {{drive_left: DO0, drive_right: DO1, detection: DO2,
                 contact_13: DI0, contact_14: DI1, contact_24: DI2, contact_23: DI3}}
    train_detection:
      TDS:
        board: io
        sections: {{G1: {{entry: DP1}}}}
        inhibition_time: 0
        max_sample_gap: 20 s
        model: {{dwell: 200 ms}}
        wiring: {{DP1.a: DI4, DP1.b: DI5 inverted}}
    crossings:
      LX1:
        board: io
        monitoring: []
        pre_activation: false
        model: {{warning_time: 0.3, barrier_time: 0.3}}
        wiring: {{keep_open: DO3, protected: DI6, idle: DI7}}
"""

EXPECTED = [
    ("Cd_Move_Point", "left"),
    ("Msg_Point_Position", "no_end_position"),
    ("Msg_Point_Position", "left"),
    ("Cd_FC", "fc_u"),
    ("Msg_TVPS_Occupancy_Status", "vacant"),
    ("Msg_TVPS_Occupancy_Status", "occupied"),
    ("Cd_Update_Filling_Level", None),
    ("Msg_TVPS_Occupancy_Status", "occupied"),
    ("Msg_TVPS_Occupancy_Status", "vacant"),
    ("Cd_Activation", "activation"),
    ("Msg_LC_Functional_Status", "activated_unprotected"),
    ("Msg_LC_Functional_Status", "activated_protected"),
]


async def scenario(bench, plants):
    point, section, crossing = bench.points["W1"], bench.sections["G1"], bench.crossings["LX1"]
    await point.move("right")
    await crossing.wait_for(protected=True)
    await crossing.deactivate()
    await until(lambda: bench.field.ports["LX1"].levels["idle"])
    seen = []
    for connection in bench.connections.values():
        connection.telegrams.subscribe(lambda exchange: seen.append(exchange.telegram))

    await point.move("left")
    await section.force_clear()
    await plants["TDS"].pass_axles("DP1", 1, "reference")
    await until(lambda: bench.field.ports["TDS"].levels == {"DP1.a": False, "DP1.b": False})
    assert await section.update_filling_level() == 1
    await plants["TDS"].pass_axles("DP1", 1, "against_reference")
    await section.wait_for(vacant=True)
    await crossing.activate()
    return [(t.name, next(iter(t.fields.values()), None)) for t in seen]


@contextlib.asynccontextmanager
async def plants_behind(field, plan):
    """Runs the bench's plant models on the terminals of a board in another process."""
    terminals, far = MemoryBoard.pair(8, 8)
    terminals.changes.subscribe(lambda change: field.set_inputs(change.levels))
    note = field._outputs_changed
    field._outputs_changed = lambda levels: (note(levels), terminals.set_outputs(levels))
    plants, runners = {}, []
    for name, subsystem in plan.subsystems.items():
        model = subsystem.entry.make_model(name)
        wires = {signal: (far, wire.mirrored()) for signal, wire in subsystem.wiring.items()}
        runners.append(runner := LogicRunner(model, SignalPort(wires)))
        plants[name] = subsystem.entry.make_plant(name, model)
        plants[name].touched.subscribe(partial(lambda runner, _: runner.settle(), runner))
        runner.stepped.subscribe(plants[name].stepped.publish)
    async with far, terminals:
        for runner in runners:
            runner.start()
        yield plants
        for runner in runners:
            runner.stop()


@pytest.mark.parametrize("kind", ["memory", "modbus-tcp", "modbus-rtu", "modbus-rtu-tcp", "serial"])
async def test_behind_a_virtual_board(kind):
    async with open_bench(plan_of(BENCH.format(board=f"{{virtual: {kind}}}"))) as bench:
        assert await scenario(bench, bench.plants) == EXPECTED


@pytest.mark.parametrize("kind", [kind for kind in CABLED if kind.startswith("firmware")])
async def test_behind_the_firmware(kind, tmp_path):
    async with open_field(kind, tmp_path) as field:
        board = f"{{url: '{field.url}', timeout: 5, watchdog: 30}}"
        plan = plan_of(BENCH.format(board=board), tmp_path)
        async with (
            plants_behind(field, plan) as plants,
            open_bench(plan, allow_motion=True) as bench,
        ):
            assert await scenario(bench, plants) == EXPECTED
