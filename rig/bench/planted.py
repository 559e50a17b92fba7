"""A virtual board that was set to another unit number than the bench expects."""

from collections.abc import Awaitable, Callable, Mapping

from firmware_stubs.boards.terminals import Terminals
from gateway.boards import Board, MemoryBoard, open_board
from gateway.virtual_time import on_virtual_time
from rig.bench.plan import BoardPlan

EXPECTED_UNIT = 1
_TIMEOUT = 0.5


class _UnitInMemory(Board):
    """Stands in for a Modbus client on virtual time."""

    def __init__(self, plan: BoardPlan, unit: int) -> None:
        super().__init__(plan.name, plan.inputs, plan.outputs, allow_motion=False)
        self._unit = unit
        self._present = unit == plan.entry.unit_as_built

    async def start(self) -> None:
        self.online = self._present
        self.problem = None if self._present else f"no answer from unit {self._unit}"

    async def close(self) -> None:
        self.online = False

    def _write(self, levels: Mapping[int, bool]) -> None:
        self.require_motion()


async def open_misaddressed_line(
    plan: BoardPlan,
) -> tuple[Callable[[int], Board], Board, Callable[[], Awaitable[None]]]:
    """What makes a reader of any unit, the plant's side, and what closes the line."""
    _, plant_side = MemoryBoard.pair(plan.inputs, plan.outputs, plan.name)
    if on_virtual_time():
        return lambda unit: _UnitInMemory(plan, unit), plant_side, plant_side.close

    from firmware_stubs.boards.virtual import VirtualBoard  # imports pymodbus

    actual = plan.entry.unit_as_built or EXPECTED_UNIT
    server = VirtualBoard(str(plan.entry.virtual), {actual: Terminals(plan.inputs, plan.outputs)})
    await server.start()

    def reader(unit: int) -> Board:
        url = server.url().replace(f"unit={actual}&", f"unit={unit}&")
        return open_board(url, name=plan.name, timeout=_TIMEOUT)

    async def close() -> None:
        await plant_side.close()
        server.close()

    return reader, plant_side, close
