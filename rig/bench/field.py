"""The field side of a running bench: boards, plant models and object controllers."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import quote

from gateway.boards import Board, LogicRunner, SignalPort, Wire
from gateway.controllers.base import Controller
from gateway.controllers.host import ControllerHost
from gateway.controllers.retained import RetainedFile, RetainedStore
from gateway.links import Link
from gateway.pdi import PdiRouter
from gateway.virtual_time import on_virtual_time
from protocols.signals import SignalLogic
from rig.bench.board_opening import real_board, real_board_at_unit
from rig.bench.plan import BenchPlan, BoardPlan, SubsystemPlan
from rig.bench.plant import Plant
from rig.bench.planted import EXPECTED_UNIT, open_misaddressed_line
from rig.bench.virtual_boards import open_virtual_board


class Field:
    def __init__(self, plan: BenchPlan, *, allow_motion: bool) -> None:
        self._plan = plan
        self._allow_motion = allow_motion
        self.boards: dict[str, Board] = {}
        self.plants: dict[str, Plant[Any]] = {}
        self.hosts: dict[str, ControllerHost] = {}
        self.links: dict[str, Link] = {}
        """The controllers' ends."""
        self.ports: dict[str, SignalPort] = {}
        """By subsystem: the signals that its `wiring` describes."""
        self._routers: dict[str, PdiRouter] = {}
        self._plant_sides: dict[str, Board] = {}
        self._readers: dict[str, Callable[[int], Board]] = {}
        self._plant_runners: list[LogicRunner] = []
        self._closers: list[Callable[[], Awaitable[None]]] = []

    async def assemble(self, links: Mapping[str, Link]) -> None:
        self.links.update(links)
        for board in self._plan.boards.values():
            await self._add_board(board)
        self._routers = {name: PdiRouter(link) for name, link in links.items()}
        for subsystem in self._plan.subsystems.values():
            if subsystem.plant == "model":
                self._add_plant(subsystem)
            if subsystem.entry.controller == "railrig":
                self._add_controller(subsystem, self._routers[subsystem.link])

    async def start(self) -> None:
        for board in self._plant_sides.values():
            await board.start()
        for runner in self._plant_runners:
            runner.start()
        for name, plant in self.plants.items():
            for fault, places in self._plan.subsystems[name].entry.faults.items():
                for options in places:
                    plant.inject(fault, **options)
        await _all_of([board.start for board in self.boards.values()])
        # Edges in memory take a turn of the loop; the controllers should boot with them known.
        await asyncio.sleep(0)
        for host in self.hosts.values():
            host.start()

    def stop(self) -> None:
        """Command every output to its safe value."""
        for router in self._routers.values():
            router.close()
        for host in self.hosts.values():
            host.stop()
        for runner in self._plant_runners:
            runner.stop()

    async def close_boards(self) -> None:
        await _all_of(self._closers)

    def make_controller(self, subsystem: SubsystemPlan) -> Controller:
        return subsystem.entry.make_controller(subsystem.name, subsystem.dialect)

    def board_at_unit(self, name: str, unit: int) -> Board | None:
        """A reader of another unit on a board's line. None where the bench has that unit."""
        if name in self._readers:
            return None if unit == EXPECTED_UNIT else self._readers[name](unit)
        return real_board_at_unit(self._plan, name, unit)

    @contextmanager
    def cable_pulled(self, link: str, channel: int) -> Iterator[None]:
        """As if somebody pulled that channel's cable at our controller."""
        entry = self._plan.file.links.get(link)
        with self.links[link].faults.cut(None if entry and entry.one_path_as_built else channel):
            yield

    async def _add_board(self, plan: BoardPlan) -> None:
        name, entry = plan.name, plan.entry
        if entry.virtual is None:
            board = real_board(name, entry, self._plan.folder, allow_motion=self._allow_motion)
            self.boards[name] = board
            self._closers.append(board.close)
            return
        if entry.unit_as_built not in (None, EXPECTED_UNIT):
            self._readers[name], self._plant_sides[name], close = await open_misaddressed_line(plan)
            self.boards[name] = self._readers[name](EXPECTED_UNIT)
            self._closers += [self.boards[name].close, close]
            return
        kind = "memory" if on_virtual_time() else entry.virtual
        options = {} if entry.poll is None else {"poll": entry.poll}
        self.boards[name], self._plant_sides[name], close = await open_virtual_board(
            kind, plan.inputs, plan.outputs, name=name, **options
        )
        self._closers.append(close)

    def _add_plant(self, subsystem: SubsystemPlan) -> None:
        model = subsystem.entry.make_model(subsystem.name)
        if subsystem.entry.controller == "device":
            port = self.ports[subsystem.name] = _port(model, subsystem.wiring, self.boards)
        else:
            wires = {
                signal: wire.mirrored()
                for signal, wire in subsystem.as_built.items()
                if signal in model.inputs or signal in model.outputs
            }
            port = _port(model, wires, self._plant_sides)
        runner = LogicRunner(model, port)
        plant = self.plants[subsystem.name] = subsystem.entry.make_plant(subsystem.name, model)
        plant.touched.subscribe(lambda _: runner.settle())
        runner.stepped.subscribe(plant.stepped.publish)
        self._plant_runners.append(runner)

    def _add_controller(self, subsystem: SubsystemPlan, router: PdiRouter) -> None:
        make = partial(self.make_controller, subsystem)
        port = self.ports[subsystem.name] = _port(make(), subsystem.wiring, self.boards)
        # A model starts afresh with every run, so what its controller remembered would be wrong.
        path = self._plan.state_folder / f"{quote(subsystem.name, safe='')}.json"
        retained: RetainedStore | None = RetainedFile(path) if subsystem.plant == "real" else None
        if retained is not None and not self._allow_motion:
            retained = RetainedStore(retained.values)  # a command that moves nothing is no target
        self.hosts[subsystem.name] = ControllerHost(router, subsystem.pdi, make, port, retained)


def _port(logic: SignalLogic, wires: Mapping[str, Wire], boards: Mapping[str, Board]) -> SignalPort:
    """On a board that may only be read, the outputs stay unwired."""
    ends = {signal: (boards[wire.board or ""], wire) for signal, wire in wires.items()}
    return SignalPort(
        {s: (board, w) for s, (board, w) in ends.items() if board.allow_motion or not w.is_output},
        logic.exclusive_outputs,
        logic.max_sample_gap,
    )


async def _all_of(steps: list[Callable[[], Awaitable[None]]]) -> None:
    """One board's trouble must neither delay nor abandon the others."""
    results = await asyncio.gather(*(step() for step in steps), return_exceptions=True)
    errors = [result for result in results if isinstance(result, BaseException)]
    if errors:
        errors[0].args = ("\n".join(map(str, errors)),)
        raise errors[0]
