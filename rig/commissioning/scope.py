"""Which part of a bench each stage of a run opens, and with what precautions."""

from collections.abc import Collection
from dataclasses import replace

from gateway.errors import BadInput
from gateway.text import suggestion
from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.plan import BenchPlan, SubsystemPlan


def require_commissionable(plan: BenchPlan, overridden: Collection[str]) -> None:
    if plan.file.interlocking.played_by == "device":
        message = "to commission an installation, railrig must play the interlocking"
        raise plan.document.problem(("interlocking", "played_by"), message)
    points = [n for n, each in plan.subsystems.items() if isinstance(each.entry, PointSubsystem)]
    for name in overridden:
        if name not in points:
            raise BadInput(f"--override: no point is called {name!r}; {suggestion(name, points)}")


def boards_of(subsystem: SubsystemPlan) -> list[str]:
    wires = [*subsystem.wiring.values(), *subsystem.as_built.values()]
    return list(dict.fromkeys(wire.board for wire in wires if wire.board))


def closes_when_left(subsystem: SubsystemPlan) -> bool:
    """A supplier's crossing activates when a connection ends, and nothing here can hold it."""
    entry = subsystem.entry
    real = entry.controller == "device" and subsystem.plant == "real"
    return real and isinstance(entry, CrossingSubsystem)


def for_looking(plan: BenchPlan, names: Collection[str]) -> BenchPlan:
    return replace(_narrowed(plan, [_lenient(plan.subsystems[n]) for n in names]), cautions=())


def for_moving(plan: BenchPlan, names: Collection[str]) -> BenchPlan:
    subsystems = [_obedient(plan.subsystems[name]) for name in names]
    used = {board for subsystem in subsystems for board in boards_of(subsystem)}
    boards = {name: board for name, board in plan.boards.items() if name in used}
    return replace(_narrowed(plan, subsystems), boards=boards)


def _narrowed(plan: BenchPlan, subsystems: list[SubsystemPlan]) -> BenchPlan:
    links = {subsystem.link: plan.links[subsystem.link] for subsystem in subsystems}
    return replace(plan, subsystems={each.name: each for each in subsystems}, links=links)


def _lenient(subsystem: SubsystemPlan) -> SubsystemPlan:
    """A wrong checksum, or a last version refused, would release a device for maintenance."""
    if subsystem.entry.controller == "railrig":
        return subsystem
    pdi = subsystem.pdi
    lenient = replace(pdi, checksum=None, other_versions=(*pdi.other_versions, pdi.version))
    return replace(subsystem, pdi=lenient)


def _obedient(subsystem: SubsystemPlan) -> SubsystemPlan:
    """Our controller then starts no movement by itself, except to close a crossing."""
    entry = subsystem.entry
    changes: dict[str, object] = {}
    if entry.controller == "railrig" and isinstance(entry, PointSubsystem):
        changes = {"redrive": False}
    elif entry.controller == "railrig" and isinstance(entry, CrossingSubsystem):
        changes = {"initial_activation": True, "deactivate_after_loss": None}
    return replace(subsystem, entry=entry.model_copy(update=changes))
