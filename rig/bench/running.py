"""A bench that runs: the interlocking side, and the field side behind its links."""

import asyncio
import logging
from collections.abc import Coroutine, Mapping
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from gateway.aps_service import ApsService
from gateway.aps_service.field import motion_not_allowed
from gateway.boards import Board
from gateway.elements import (
    Crossing,
    DetectionPoint,
    Element,
    IoSystem,
    NotEstablished,
    Point,
    Section,
    Signal,
)
from gateway.errors import BadInput, RigError
from gateway.links import Link
from gateway.pdi import Command, InterlockingPdi, PdiRouter
from gateway.stopping import closed_on_signal
from gateway.text import suggestion
from gateway.virtual_time import on_virtual_time
from rig.bench.collector import short_pauses
from rig.bench.field import Field
from rig.bench.file import Side
from rig.bench.link_opening import make_links
from rig.bench.link_planning import SIDES
from rig.bench.loading import load_bench
from rig.bench.plan import LARGE, BenchPlan, SubsystemPlan
from rig.bench.plant import Plant
from rig.bench.services import Services
from rig.bench.stopping import to_the_end
from rig.bench.summary import PROVISIONAL_LC
from rig.bench.warning_system import WarningSystem
from rig.recording import Recorder

if TYPE_CHECKING:
    from gateway.mqtt.connection import Connection

Item = TypeVar("Item")

_log = logging.getLogger("railrig.bench")


class ByName(dict[str, Item]):
    def __missing__(self, name: str) -> Item:
        raise KeyError(f"the bench has no {name!r} of this kind; {suggestion(str(name), self)}")


class Bench:
    """Use it with `async with`; see `open_bench`."""

    def __init__(
        self,
        plan: BenchPlan,
        *,
        allow_motion: bool = False,
        capture: Path | str | None = None,
        seed: int | None = None,
        side: Side | None = None,
        wait: bool = True,
        aps: bool = False,
        mqtt: bool | str = False,
        gateway: str | None = None,
    ) -> None:
        self._services = Services(plan, side, aps, mqtt, gateway)
        self.plan = plan = self._services.plan
        self.allow_motion = allow_motion
        self.elements: ByName[Element] = ByName()
        self.points: ByName[Point] = ByName()
        self.sections: ByName[Section] = ByName()
        self.detection_points: ByName[DetectionPoint] = ByName()
        self.crossings: ByName[Crossing] = ByName()
        self.signals: ByName[Signal] = ByName()
        self.io: ByName[IoSystem] = ByName()
        self.connections: ByName[InterlockingPdi] = ByName()
        self.links: ByName[Link] = ByName()
        """The interlocking's ends; where a device or another process has those, the others."""
        self.field = Field(plan, allow_motion=allow_motion)
        self.recorder: Recorder | None = None
        self._read_only: list[str] = []
        self._capture = capture
        self._seed = seed
        self._sides = SIDES if side is None else (side,)
        self._wait = wait
        self._assembled = False
        self._hooks = ExitStack()
        self._starting: asyncio.Task[None] | None = None
        self._closing: asyncio.Task[None] | None = None
        self._closed = asyncio.Event()
        self._failure: BaseException | None = None

    @property
    def aps(self) -> ApsService | None:
        return self._services.aps

    @property
    def warning_systems(self) -> Mapping[str, WarningSystem]:
        return self._services.warning_systems

    @property
    def mqtt(self) -> "Connection | None":
        return self._services.mqtt

    @property
    def plants(self) -> Mapping[str, Plant[Any]]:
        return self.field.plants

    @property
    def boards(self) -> Mapping[str, Board]:
        return self.field.boards

    async def __aenter__(self) -> Self:
        try:
            await self.assemble()
            await self._unless_closing(self._start())
            if self._wait:
                await self._unless_closing(self.established())
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await to_the_end(self._until_closed())
        if self._failure is not None:
            cause = f"{type(self._failure).__name__}: {self._failure}"
            raise RigError(f"the bench stopped on an error: {cause}") from self._failure

    async def _unless_closing(self, step: Coroutine[Any, Any, None]) -> None:
        """An error or a signal during the start must not let the rest of it go on."""
        self._starting = task = asyncio.ensure_future(step)
        if self._closing is not None:
            task.cancel()
        try:
            await task
        except asyncio.CancelledError:
            caller = asyncio.current_task()
            if self._closing is None or (caller is not None and caller.cancelling()):
                raise
            raise RigError("the bench was stopped while it started") from None

    async def established(self, within: float = 30.0) -> None:
        """Wait for every PDI connection. The error says what to check."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + within
        for connection in self.connections.values():
            try:
                await connection.established(max(0.0, deadline - loop.time()))
            except NotEstablished as error:
                link = connection.router.link
                advice = [] if link.up else link.health().advice()
                raise NotEstablished("\n".join([str(error), *advice])) from None

    async def wait_closed(self) -> None:
        """A bench closes by itself only after an error."""
        await self._closed.wait()

    async def assemble(self) -> None:
        """Make every part, and start none."""
        if self._assembled:
            return
        self._assembled = True
        self._check_playable()
        ends = await make_links(self.plan, self._sides, self._seed)
        self.links.update(ends["controller"] | ends["interlocking"])
        if "controller" in self._sides:
            await self.field.assemble(ends["controller"])
        routers = {name: PdiRouter(link) for name, link in ends["interlocking"].items()}
        for subsystem in self.plan.subsystems.values():
            if subsystem.link in routers:
                self._add_connection(subsystem, routers[subsystem.link])
        self._services.assemble(self.elements, self._read_only)

    def _check_playable(self) -> None:
        name = self.plan.name
        if on_virtual_time() and (real := self.plan.real_parts):
            raise BadInput(f"{name} cannot run on virtual time, because {real[0]} is real")
        if len(self._sides) == 1:
            if on_virtual_time():
                raise BadInput(f"on virtual time, one process plays both sides of {name}")
            for link in self.plan.links.values():
                if not link.addressed:
                    message = "give both ends their addresses, so that two processes can meet"
                    raise self.plan.document.problem(("links", link.name), message)

    def _add_connection(self, subsystem: SubsystemPlan, router: PdiRouter) -> None:
        connection = self.connections[subsystem.name] = InterlockingPdi(router, subsystem.pdi)
        # What answers in another process may be anything, whatever the file says.
        if not self.allow_motion and not (subsystem.emulated and "controller" in self._sides):
            connection.add_guard(_refuse_motion)
            self._read_only += subsystem.pdi.elements
        by_class: dict[type[Element], dict[str, Any]] = {
            Point: self.points,
            Section: self.sections,
            DetectionPoint: self.detection_points,
            Crossing: self.crossings,
            Signal: self.signals,
            IoSystem: self.io,
        }
        for name, handle in subsystem.entry.elements(subsystem.name).items():
            self.elements[name] = by_class[handle][name] = handle(name, connection)

    async def _start(self) -> None:
        self._watch_callbacks()
        if self.allow_motion:
            self._hooks.enter_context(closed_on_signal(self._begin_closing))
        if self._capture is not None:
            self.recorder = Recorder(Path(self._capture))
            for link in self.links.values():
                link.traffic.subscribe(self.recorder.record)
        for warning in self._warnings():
            _log.warning("%s", warning)
        self._services.start()
        await self.field.start()
        for connection in self.connections.values():
            connection.enable()
        if len(self.plan.subsystems) >= LARGE and not on_virtual_time():
            self._hooks.enter_context(short_pauses())
        # Servers first: a connection request that nobody hears costs twice Tmax.
        for link in sorted(self._all_links(), key=lambda link: link.client):
            await link.start()

    def _warnings(self) -> list[str]:
        warnings = [*self.plan.cautions]
        crossings = (each for each in self.plan.subsystems.values() if each.pdi.provisional)
        if any(len(self.plan.links[each.link].played) == 1 for each in crossings):
            warnings.append(PROVISIONAL_LC)
        for name, board in self.boards.items():
            if self.plan.boards[name].real:
                read_only = f"board {name} is only read; its outputs need --allow-motion"
                warnings += board.warnings if self.allow_motion else [read_only]
        return warnings

    def _all_links(self) -> list[Link]:
        return list(dict.fromkeys([*self.links.values(), *self.field.links.values()]))

    def _watch_callbacks(self) -> None:
        """Logic that has raised cannot be trusted to end a throw, so the whole bench stops."""
        loop = asyncio.get_running_loop()
        previous = loop.get_exception_handler()

        def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
            if context["message"].startswith("Exception in ") and self._closing is None:
                self._failure = context.get("exception")
                self._begin_closing()
            if previous is None:
                loop.default_exception_handler(context)
            else:
                previous(loop, context)

        def restore() -> None:
            if loop.get_exception_handler() is handle:
                loop.set_exception_handler(previous)

        loop.set_exception_handler(handle)
        self._hooks.callback(restore)

    def _begin_closing(self) -> asyncio.Task[None]:
        if self._closing is None:
            if self._starting is not None:
                self._starting.cancel()
            self._closing = asyncio.create_task(self._close())
        return self._closing

    async def _until_closed(self) -> None:
        await self._begin_closing()

    async def _close(self) -> None:
        # In reverse order, and each step even if an earlier one fails: outputs come first.
        async with AsyncExitStack() as steps:
            steps.callback(self._finish)
            for link in reversed(self._all_links()):
                steps.push_async_callback(link.close)
            steps.push_async_callback(self._services.close)
            steps.push_async_callback(self.field.close_boards)
            for connection in self.connections.values():
                steps.callback(connection.disable)
            steps.callback(self.field.stop)

    def _finish(self) -> None:
        if self.recorder is not None:
            self.recorder.close()
        self._closed.set()
        self._hooks.close()  # last, because a signal that has waited now takes its course


def _refuse_motion(command: Command) -> None:
    raise motion_not_allowed(command.connection.name)


def open_bench(
    bench: BenchPlan | Path | str,
    *,
    allow_motion: bool = False,
    capture: Path | str | None = None,
    seed: int | None = None,
    side: Side | None = None,
    wait: bool = True,
    aps: bool = False,
    mqtt: bool | str = False,
    gateway: str | None = None,
) -> Bench:
    """`async with open_bench("demo") as bench` runs it, and leaves its outputs safe at the end.

    With `wait`, the block begins when every PDI connection is established. With `aps`, APS is in
    charge of the elements on the map. `mqtt` is True for the file's broker, or a broker's URL.
    """
    plan = bench if isinstance(bench, BenchPlan) else load_bench(bench)
    return Bench(
        plan,
        allow_motion=allow_motion,
        capture=capture,
        seed=seed,
        side=side,
        wait=wait,
        aps=aps,
        mqtt=mqtt,
        gateway=gateway,
    )
