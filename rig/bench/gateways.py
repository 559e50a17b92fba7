"""One bench file for several machines: which part of it each process runs."""

from dataclasses import replace

from gateway.errors import BadInput
from gateway.text import printable, suggestion
from rig.bench.plan import BenchPlan, SubsystemPlan


def check_gateways(plan: BenchPlan) -> None:
    """A subsystem, a link or a board belongs to one process."""
    owners: dict[str, str] = {}
    for gateway, names in plan.file.mqtt.gateways.items():
        for index, name in enumerate(names):
            place = ("mqtt", "gateways", gateway, index)
            if name not in plan.subsystems:
                advice = suggestion(name, plan.subsystems)
                raise plan.document.problem(place, f"there is no subsystem {name!r}; {advice}")
            if (other := owners.setdefault(name, gateway)) != gateway:
                raise plan.document.problem(place, f"{name} also belongs to gateway {other}")
    users: dict[str, str] = {}
    for name, subsystem in plan.subsystems.items() if owners else ():
        for part in (f"link {subsystem.link}", *(f"board {b}" for b in _boards(subsystem))):
            if owners.get(other := users.setdefault(part, name)) != owners.get(name):
                message = f"{name} and {other} share {part}, so they need the same gateway"
                raise plan.document.problem(("mqtt", "gateways"), message)


def share_of(plan: BenchPlan, gateway: str | None) -> BenchPlan:
    """What this gateway owns; for None, what no gateway owns."""
    gateways = plan.file.mqtt.gateways
    if gateway is not None and gateway not in gateways:
        advice = suggestion(gateway, gateways)
        raise BadInput(printable(f"{plan.name} has no gateway {gateway!r}; {advice}"))
    owners = {name: owner for owner, names in gateways.items() for name in names}
    subsystems = {n: each for n, each in plan.subsystems.items() if owners.get(n) == gateway}
    links = {each.link for each in subsystems.values()}
    boards = {board for each in subsystems.values() for board in _boards(each)}
    return replace(
        plan,
        subsystems=subsystems,
        links={name: link for name, link in plan.links.items() if name in links},
        boards={name: board for name, board in plan.boards.items() if name in boards},
    )


def _boards(subsystem: SubsystemPlan) -> list[str]:
    wires = (*subsystem.wiring.values(), *subsystem.as_built.values())
    return list(dict.fromkeys(wire.board for wire in wires if wire.board))
