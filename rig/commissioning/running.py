"""A run in two stages: one that only looks, and one that may move what has been confirmed."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import closing
from pathlib import Path

from gateway.errors import RigError
from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.commissioning import scope
from rig.commissioning.catalogue import Catalogue
from rig.commissioning.checks.identity import stop_after_planned_versions
from rig.commissioning.held_outputs import HeldPort
from rig.commissioning.logbook import SETTLED, Event, Logbook
from rig.commissioning.site import Site
from rig.commissioning.steps import Attendance, Check, Skipped, Step
from rig.evidence import CaseResult, Outcome
from rig.recording import Recorder

_CONNECTING_TIME = 30.0
_STEPS_AT_ONCE = 32


class Run:
    def __init__(
        self,
        plan: BenchPlan,
        catalogue: Catalogue,
        logbook: Logbook,
        attendance: Attendance,
        show: Callable[[CaseResult], None],
    ) -> None:
        self._plan = plan
        self._catalogue = catalogue
        self._logbook = logbook
        self._attendance = attendance
        self._show = show
        self._left_out: dict[str, str] = {}
        """Subsystems that are not in service, with the reason."""

    async def carry_out(self, capture: Path) -> None:
        with closing(Recorder(capture)) as recorder:
            await self._agree_to_connect()
            await self._stage(scope.for_looking(self._plan, self._in_service()), recorder, False)
            if not self._logbook.record.allow_motion:
                return await self._skip(self._catalogue.moving, "it needs --allow-motion")
            self._leave_out_the_unreachable()
            await self._agree_to_take_outputs()
            await self._stage(scope.for_moving(self._plan, self._in_service()), recorder, True)
            return None

    async def _stage(self, plan: BenchPlan, recorder: Recorder, moving: bool) -> None:
        bench = open_bench(plan, allow_motion=moving, wait=False, seed=self._seed())
        await bench.assemble()
        site = Site(bench, self._plan, self._attendance, self._logbook)
        for link in bench.links.values():
            link.traffic.subscribe(recorder.record)
        if moving:
            _hold_outputs(site)
            _keep_safe_levels(site)
        else:
            for name, connection in bench.connections.items():
                stop_after_planned_versions(connection, self._plan.subsystems[name].pdi)
        async with bench:
            await _unless_closed(bench, self._move(site) if moving else self._look(site))

    def _seed(self) -> int | None:
        return 1 if self._logbook.record.clock == "virtual" else None

    async def _look(self, site: Site) -> None:
        catalogue = self._catalogue
        await self._in_turn(site, catalogue.boards)
        await self._together(site, catalogue.identities)
        await self._together(site, catalogue.channels)
        self._leave_out_the_unreachable()
        await self._together(site, catalogue.inputs)

    async def _move(self, site: Site) -> None:
        catalogue = self._catalogue
        await _connected(site)
        await self._together(site, [step for step in catalogue.paths if step.modelled])
        for step in self._open([step for step in catalogue.paths if not step.modelled]):
            await self._in_turn(site, [step])
            await _connected(site)
        await _connected(site)
        await self._in_turn(site, catalogue.correspondence)
        # Some inputs say nothing until the outputs are on, or a point has had a command.
        await self._together(site, [s for s in catalogue.inputs if self._hindrance(s) is None])

    async def _in_turn(self, site: Site, steps: Sequence[Step]) -> None:
        for step in self._open(steps):
            await self._enter([await self._result(site, step)])

    async def _together(self, site: Site, steps: Sequence[Step]) -> None:
        """For steps that ask nobody."""
        turns = asyncio.Semaphore(_STEPS_AT_ONCE)
        saving = asyncio.Lock()
        done: list[CaseResult] = []

        async def run(step: Step) -> None:
            async with turns:
                done.append(await self._result(site, step))
            async with saving:
                results, done[:] = list(done), []
                await self._enter(results)

        tasks = [asyncio.ensure_future(run(step)) for step in self._open(steps)]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _result(self, site: Site, step: Step) -> CaseResult:
        if (reason := self._hindrance(step)) is not None:
            return step.result(Outcome.SKIPPED, reason)
        return await Check(step, site).run()

    def _hindrance(self, step: Step) -> str | None:
        if step.subsystems and all(name in self._left_out for name in step.subsystems):
            return self._left_out[step.subsystems[0]]
        return None

    def _open(self, steps: Sequence[Step]) -> list[Step]:
        return [step for step in steps if self._logbook.outcome(step.id) not in SETTLED]

    async def _skip(self, steps: Sequence[Step], reason: str) -> None:
        await self._enter([step.result(Outcome.SKIPPED, reason) for step in self._open(steps)])

    async def _enter(self, results: Sequence[CaseResult]) -> None:
        if results:
            await self._logbook.enter(results)
        for result in results:
            self._show(result)

    def _in_service(self) -> list[str]:
        return [name for name in self._plan.subsystems if name not in self._left_out]

    def _leave_out_the_unreachable(self) -> None:
        def failed(steps: Sequence[Step]) -> set[str]:
            return {s.subject for s in steps if self._logbook.outcome(s.id) is not Outcome.PASSED}

        boards, controllers = failed(self._catalogue.boards), failed(self._catalogue.identities)
        for name in self._in_service():
            if absent := [b for b in scope.boards_of(self._plan.subsystems[name]) if b in boards]:
                self._left_out[name] = f"board {absent[0]} does not answer"
            elif name in controllers:
                self._left_out[name] = f"the controller of {name} is not connected as planned"

    async def _agree_to_connect(self) -> None:
        names = [n for n, each in self._plan.subsystems.items() if scope.closes_when_left(each)]
        if names:
            await self._agree(
                names,
                f"Connect to {', '.join(names)}? A crossing activates whenever its connection "
                "ends, which happens several times in this run.",
                "a crossing activates when its connection ends",
            )

    async def _agree_to_take_outputs(self) -> None:
        """Opening a board for writing sets all its outputs, also those that nothing is wired to."""
        subsystems = [self._plan.subsystems[name] for name in self._in_service()]
        used = {board for each in subsystems for board in scope.boards_of(each)}
        real = [
            each
            for each in self._plan.subsystems.values()
            if each.plant == "real" and used & set(scope.boards_of(each))
        ]
        boards = sorted(used & {board for each in real for board in scope.boards_of(each)})
        if not boards:
            return
        crossings = [each.name for each in real if isinstance(each.entry, CrossingSubsystem)]
        warning = f" This can move the barriers of {', '.join(crossings)}." if crossings else ""
        await self._agree(
            [each.name for each in subsystems if set(scope.boards_of(each)) & set(boards)],
            f"Take over the outputs of {', '.join(boards)}? Every output goes to its safe value, "
            f"and the points get their detection voltage.{warning}",
            "no output was written",
        )

    async def _agree(self, names: Collection[str], question: str, otherwise: str) -> None:
        try:
            if await self._attendance.ask(question, ["go", "skip"]) != "go":
                raise Skipped("the operator did not confirm it")
        except Skipped as reason:
            self._left_out.update(dict.fromkeys(names, f"{reason}; {otherwise}"))
        else:
            event = Event(kind="outputs", subject=", ".join(names), text=f"Confirmed: {question}")
            await self._logbook.witness(event)


def _hold_outputs(site: Site) -> None:
    """A point waits for a command. Any other controller would drive its outputs as it starts."""
    for name, host in site.bench.field.hosts.items():
        if not isinstance(site.bench.plan.subsystems[name].entry, PointSubsystem):
            host.port = site.held[name] = HeldPort(host.port)


def _keep_safe_levels(site: Site) -> None:
    """A subsystem that is left out may share a board, on which its "off" can be a high level."""
    for subsystem in site.whole_plan.subsystems.values():
        for wire in subsystem.wiring.values():
            if wire.is_output and (board := site.bench.boards.get(wire.board or "")):
                for channel, level in wire.levels(wire.safe).items():
                    board.set_safe_level(channel, level)


async def _connected(site: Site) -> None:
    """One that stays away makes errors of its own steps."""
    deadline = asyncio.get_running_loop().time() + _CONNECTING_TIME
    for connection in site.bench.connections.values():
        left = deadline - asyncio.get_running_loop().time()
        await site.until(lambda: connection.is_established, left)  # noqa: B023


async def _unless_closed(bench: Bench, work: Awaitable[None]) -> None:
    """What a step sees of a bench that has stopped must not become a verdict."""
    tasks = [asyncio.ensure_future(work), asyncio.ensure_future(bench.wait_closed())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    if tasks[0].cancelled():
        raise RigError("the bench stopped in the middle of the run")
    tasks[0].result()
