"""The faults of a crossing, and what their options mean."""

from dataclasses import dataclass

from firmware_stubs.plant.base import FaultOptions
from firmware_stubs.plant.fault_options import OptionReader
from protocols.equipment.lc import CrossingEquipment

FAULTS = {
    "stuck_barrier": "A barrier stays where it is",
    "slow_barrier": "A barrier takes longer",
    "broken_barrier": "A boom is broken off",
    "failed_lamp": "A road lamp stays dark",
    "obstacle": "A vehicle stands on the crossing",
    "lost_drive_power": "No barrier can move",
    "power_failure": "The mains have failed, and the facility runs on its battery",
    "hardware_failure": "The facility finds a fault in itself, and goes on working",
    "failed_detection_element": "A detection element shows neither vacant nor occupied",
    "contact_bounce": "The protected and barriers_down contacts bounce on closing",
    "broken_core": "The wire of one signal is open",
    "shorted_core": "The wire of one signal is live",
}
BARRIER_COUNT = {"none": 0, "half": 2, "full": 4}


@dataclass(frozen=True)
class Fault:
    """A fault's checked options. Each fault reads only its own."""

    number: int = 0
    """Of the barrier, lamp or detection element."""
    factor: float = 1.0
    count: int = 0
    interval: float = 0.0
    signal: str = ""


def read_fault(name: str, options: FaultOptions, crossing: CrossingEquipment, lamps: int) -> Fault:
    barriers = BARRIER_COUNT[crossing.barriers]
    if not barriers and (name.endswith("_barrier") or name == "lost_drive_power"):
        raise ValueError(f"{name}: this crossing has no barriers")
    if name == "failed_detection_element" and not crossing.detection_elements:
        raise ValueError(f"{name}: this crossing has no detection_elements")
    reader = OptionReader(name, options)
    match name:
        case "stuck_barrier" | "broken_barrier":
            fault = Fault(reader.whole("barrier", 1, barriers))
        case "slow_barrier":
            fault = Fault(reader.whole("barrier", 1, barriers), reader.number("factor", 2, 1, 1000))
        case "failed_lamp":
            fault = Fault(reader.whole("lamp", 1, lamps))
        case "failed_detection_element":
            fault = Fault(reader.whole("element", 1, crossing.detection_elements))
        case "contact_bounce":
            count = reader.whole("count", 3, 100)
            fault = Fault(count=count, interval=reader.number("interval", 0.005, 0.0001, 10))
        case "broken_core" | "shorted_core":
            signals = crossing.command_signals() + crossing.indication_signals()
            fault = Fault(signal=reader.word("signal", "protected", signals))
        case _:
            fault = Fault()
    reader.finish()
    return fault
