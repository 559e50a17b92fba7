import pytest

from gateway.boards import SignalPort, parse_wire
from gateway.errors import RigError
from rig.bench.virtual_boards import KINDS, open_virtual_board
from tests.gateway.boards.fields import recorded, until
from tests.support import virtual_time


@pytest.mark.parametrize("kind", KINDS)
async def test_signals_cross_both_ways_and_the_plant_sees_no_drive_at_power_up(kind):
    near, far, close = await open_virtual_board(kind, 2, 1)
    wires = {"drive": parse_wire("DO0 inverted"), "contact": parse_wire("DI0 antivalent DI1")}
    controller = SignalPort({name: (near, wire) for name, wire in wires.items()})
    plant = SignalPort({name: (far, wire.mirrored()) for name, wire in wires.items()})
    seen = recorded(plant.changes)
    try:
        await far.start()
        await near.start()
        assert controller.levels == {"contact": False}
        controller.drive({"drive": True})
        plant.drive({"contact": True})
        await until(lambda: controller.levels["contact"] and len(seen) == 2)
        assert [levels["drive"] for levels, _ in seen] == [False, True]
    finally:
        await close()


@virtual_time
async def test_sockets_are_refused_on_virtual_time():
    with pytest.raises(RigError, match="needs real time"):
        await open_virtual_board("modbus-tcp", 1, 1)
