"""The faults of a point, and what their options mean."""

from dataclasses import dataclass, replace

from firmware_stubs.plant.base import FaultOptions
from firmware_stubs.plant.fault_options import OptionReader
from protocols.equipment.point import SIDES, PointEquipment, Side

FAULTS = {
    "obstruction": "The blades stop short of one end position",
    "trailing": "A train has forced the blades open; the next throw mends it",
    "slow_throw": "A throw takes longer",
    "lost_detection": "The position contacts stay open, wherever the blades lie",
    "contact_bounce": "The position contacts bounce on arrival",
    "lost_drive_power": "There is no drive voltage",
    "motor_failure": "The motor does not turn, although it has voltage",
    "broken_core": "A cable core, or the wire of one signal, is open",
    "shorted_core": "Two cable cores touch, or the wire of one signal is live",
    "crossed_cores": "Two cable cores are exchanged (4-wire)",
    "swapped_sides": "Left and right are exchanged in the drive, the detection or both",
    "forced_pattern": "The contacts show the given pattern (4-wire)",
}
_CORES = ("1", "2", "3", "4")
_PATTERNS = tuple(f"{number:04b}" for number in range(16))
_WIRE_FAULTS = ("broken_core", "shorted_core", "crossed_cores")


@dataclass(frozen=True)
class Fault:
    """A fault's checked options. Each fault reads only its own."""

    machine: int | None = None
    """None is every machine."""
    side: Side = "left"
    at: float = 0.0
    factor: float = 1.0
    count: int = 0
    interval: float = 0.0
    cores: tuple[str, ...] = ()
    signal: str | None = None
    pattern: str = ""
    part: str = ""


def read_fault(name: str, options: FaultOptions, point: PointEquipment, far_side: Side) -> Fault:
    """`far_side` is where the blades go next, which is where an obstruction lies by default."""
    if name in ("crossed_cores", "forced_pattern") and not point.four_wire:
        raise ValueError(f"{name} needs a 4-wire machine")
    reader = OptionReader(name, options)
    machine = None
    if reader.given("machine") or name in _WIRE_FAULTS:
        machine = reader.whole("machine", 1, len(point.machines))
        _require_drive(name, point, machine)
    if name in _WIRE_FAULTS:
        fault = _read_wire_fault(name, reader, point, machine or 1)
    else:
        fault = _read_details(name, reader, point, far_side)
    reader.finish()
    return replace(fault, machine=machine)


def _require_drive(name: str, point: PointEquipment, number: int) -> None:
    machine = point.machines[number - 1]
    powerless = name == "lost_drive_power" and not point.observes(machine)
    if machine.detector and (powerless or name in ("slow_throw", "motor_failure")):
        raise ValueError(f"{name}: machine {number} is a detector, and has no drive")


def _read_details(name: str, reader: OptionReader, point: PointEquipment, far_side: Side) -> Fault:
    match name:
        case "obstruction":
            side = reader.word("side", far_side, SIDES)
            return Fault(side=side, at=reader.number("at", 0.5, 0, 0.99))
        case "slow_throw":
            return Fault(factor=reader.number("factor", 2, 1, 1000))
        case "contact_bounce":
            count = reader.whole("count", 3, 100)
            return Fault(count=count, interval=reader.number("interval", 0.005, 0.0001, 10))
        case "swapped_sides":
            return Fault(part=reader.word("part", "both", ("both", "drive", "detection")))
        case "forced_pattern":
            return Fault(pattern=reader.word("pattern", "1111", _PATTERNS))
        case "trailing" if point.four_wire:
            # Unlike the other side's end pattern, this one is trailed whatever is commanded next.
            return Fault(pattern=reader.word("pattern", "1001", _PATTERNS))
    return Fault()


def _read_wire_fault(name: str, reader: OptionReader, point: PointEquipment, number: int) -> Fault:
    if name != "crossed_cores" and (reader.given("signal") or not point.four_wire):
        machine = point.machines[number - 1]
        signals = point.machine_indications(machine)
        signals += [each for each in point.machine_commands(machine) if each != "detection"]
        return Fault(signal=reader.word("signal", "end_right", signals))
    core = reader.word("core", "1", _CORES)
    if name == "broken_core":
        return Fault(cores=(core,))
    others = [other for other in _CORES if other != core]
    return Fault(cores=(core, reader.word("to", others[0], others)))
