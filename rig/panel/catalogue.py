"""What a bench consists of. The page asks once, and again when the map changes."""

from typing import Any

from rig.bench.kinds.io import IoSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.signal import SignalSubsystem
from rig.bench.plan import SubsystemPlan
from rig.bench.running import Bench
from rig.bench.summary import PROVISIONAL_LC
from rig.panel.commands.faults import LINK_FAULTS
from rig.panel.commands.trains import Trains
from rig.panel.drawing.schematic import schematic


def catalogue(bench: Bench, trains: Trains) -> dict[str, Any]:
    plan = bench.plan
    track = bench.aps.logic.track if bench.aps else plan.track
    subsystems = plan.subsystems.values()
    provisional = any(s.pdi.provisional for s in subsystems)
    # Subsystems of one kind mostly share their faults, and a region has 1,400.
    fault_lists: dict[tuple[tuple[str, str], ...], int] = {}
    faults = {
        name: fault_lists.setdefault(tuple(plant.known_faults.items()), len(fault_lists))
        for name, plant in bench.plants.items()
    }
    return {
        "name": plan.name,
        "aps": bench.aps is not None,
        "interlocking": bool(bench.connections) or bench.aps is not None,
        "emulated": not plan.real_parts
        and set(bench.field.hosts) == set(bench.connections) != set(),
        "allow_motion": bench.allow_motion,
        "provisional": PROVISIONAL_LC if provisional else None,
        "no_trains": trains.impossible,
        "map": schematic(track) if track else None,
        "elements": {
            name: {"kind": handle.__name__, "subsystem": subsystem.name} | _options(subsystem, name)
            for subsystem in subsystems
            for name, handle in subsystem.entry.elements(subsystem.name).items()
        },
        "subsystems": {s.name: {"link": s.link, "faults": faults.get(s.name)} for s in subsystems},
        "plant_faults": [dict(each) for each in fault_lists],
        "link_faults": LINK_FAULTS,
    }


def _options(subsystem: SubsystemPlan, element: str) -> dict[str, Any]:
    match entry := subsystem.entry:
        case PointSubsystem():
            return {"derails_at": entry.derails_at}
        case SignalSubsystem():
            return {"aspects": {name: aspect.vector for name, aspect in entry.aspects.items()}}
        case IoSubsystem():
            system = entry.systems_of(subsystem.name)[element]
            outputs = [{"name": n, "flashing": o.flashing} for n, o in system.outputs.items()]
            return {"inputs": list(system.inputs), "outputs": outputs}
    return {}
