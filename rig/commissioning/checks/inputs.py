"""Whether what the equipment shows at rest can be true. Working it tells the causes apart."""

from collections.abc import Iterator, Mapping

from gateway.elements import Crossing, Element, Point, Section
from gateway.errors import RigError
from protocols.equipment.point import CONTACTS, SIDES, machine_signal
from protocols.sci.point import Position
from protocols.sci.tds import Disturbance, Pom
from protocols.signals import Level
from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.commissioning.findings import Fault, Finding, finding
from rig.commissioning.scope import boards_of
from rig.commissioning.steps import Check, Skipped

_NORMALLY_ON = ("drive_voltage", "healthy", "_ok", "intact", "_supply")
_CONTRADICTIONS = (("protected", "idle"), ("barriers_down", "barriers_up"))
_OPEN = (Fault.CORE_OPEN, "its wire is open")
_INVERTED = (Fault.INPUT_INVERTED, "the input is inverted")


async def plausible(check: Check) -> None:
    subsystem = check.bench.plan.subsystems[check.name]
    await check.site.settle(check.name)
    if (levels := check.site.inputs(check.name)) is None:
        if subsystem.plant == "none":
            raise Skipped("no plant is connected to the controller")
        if subsystem.plant == "model" and not check.bench.allow_motion:
            raise Skipped("the model reaches the controller only through the board's outputs")
        check.note("Judged by its SCI reports.")
        for name in subsystem.pdi.elements:
            _judge_reports(check, check.bench.elements[name])
        return
    for board in boards_of(subsystem):
        if not check.bench.boards[board].online:
            raise RigError(f"board {board} has stopped answering")
    check.note(f"Inputs read: {len(levels)}.")
    check.found(*_common(check, levels))
    if isinstance(subsystem.entry, PointSubsystem):
        _point(check, subsystem.entry, levels)
    elif isinstance(subsystem.entry, TdsSubsystem):
        check.found(*_wheel_sensors(check, subsystem.entry, levels))
    elif isinstance(subsystem.entry, CrossingSubsystem):
        check.found(*_crossing(check, levels))


def _common(check: Check, levels: Mapping[str, Level]) -> Iterator[Finding]:
    for signal, level in levels.items():
        where = f"{check.site.terminal(check.name, signal)} of {check.name}"
        if level is None:
            yield finding(
                f"{where} has no valid level",
                (Fault.CORE_OPEN, "one wire of its pair is open"),
                (Fault.INPUT_INVERTED, "one input of its pair is inverted"),
            )
        elif not level and signal.endswith(_NORMALLY_ON):
            real = (Fault.EQUIPMENT, "the supply or the part that it monitors has failed")
            yield finding(f"{where} is off", real, _OPEN, _INVERTED)


def _point(check: Check, entry: PointSubsystem, levels: Mapping[str, Level]) -> None:
    wiring = check.bench.plan.subsystems[check.name].wiring
    contacts = CONTACTS if entry.four_wire else ("end_left", "end_right")
    ends = [entry.end_pattern(side) for side in SIDES] if entry.four_wire else ["10", "01"]
    for number in range(1, len(entry.machines) + 1):
        signals = [machine_signal(number, contact) for contact in contacts]
        pattern = "".join("1" if levels[signal] else "0" for signal in signals)
        machine = f"machine {number} of {check.name}" if number > 1 else check.name
        order = "" if entry.four_wire else " (left, right)"
        shown = f"The contacts of {machine} read {pattern}{order}"
        supply = wiring.get(machine_signal(number, "detection"))
        if pattern in ends:
            check.note(f"{shown}.")
        elif (
            supply
            and "1" not in pattern
            and not check.bench.boards[supply.board or ""].allow_motion
        ):
            raise Skipped("its contacts read all open while the detection voltage is off")
        else:
            between = (Fault.EQUIPMENT, "the blades lie in no end position")
            crossed = (Fault.CORES_CROSSED, "two cores are crossed")
            causes = between, (Fault.CORE_OPEN, "a core is open"), crossed
            inverted = (Fault.INPUT_INVERTED, "an input is inverted")
            check.found(finding(f"{shown}, which is no end position", *causes, inverted))


def _wheel_sensors(
    check: Check, entry: TdsSubsystem, levels: Mapping[str, Level]
) -> Iterator[Finding]:
    for signal in (f"{sensor}.{line}" for sensor in entry.sensors_of(check.name) for line in "ab"):
        if levels[signal]:
            yield finding(
                f"{check.site.terminal(check.name, signal)} shows a wheel",
                _INVERTED,
                (Fault.CORE_SHORTED, "its wire is live"),
                (Fault.EQUIPMENT, "a wheel stands on the sensor"),
            )


def _crossing(check: Check, levels: Mapping[str, Level]) -> Iterator[Finding]:
    for pair in _CONTRADICTIONS:
        if all(levels.get(signal) for signal in pair):
            both = " and ".join(check.site.terminal(check.name, signal) for signal in pair)
            yield finding(
                f"{both} of {check.name} are both on",
                (Fault.INPUT_INVERTED, "one of them is inverted"),
                (Fault.CORE_SHORTED, "the wire of one is live"),
            )


def _judge_reports(check: Check, element: Element) -> None:
    if not element.connected:
        raise element.pdi.not_established(element.name)
    causes = (Fault.EQUIPMENT, "that is so"), (Fault.CORE_OPEN, "a wire to the controller is open")
    inverted = (Fault.INPUT_INVERTED, "an input is inverted")
    for complaint in _complaints(element):
        check.found(finding(f"{element.name} reports {complaint}", *causes, inverted))
    if isinstance(element, Point) and element.position is Position.NO_END_POSITION:
        entry = check.bench.plan.subsystems[check.name].entry
        if isinstance(entry, PointSubsystem) and entry.four_wire:
            raise Skipped("it has no end position, as a 4-wire point before its first command")
        check.found(finding(f"{element.name} reports no end position", *causes, inverted))


def _complaints(element: Element) -> list[str]:
    present: dict[str, object] = {}
    if isinstance(element, Point):
        present["an unintended position"] = element.position is Position.UNINTENDED
        present["that it cannot move"] = not element.able_to_move
    elif isinstance(element, Section):
        present["a technical disturbance"] = element.disturbance is Disturbance.TECHNICAL
        present["a lost supply"] = element.pom is Pom.NOT_OK
    elif isinstance(element, Crossing):
        present["a failure"] = element.critical_failure or element.non_critical_failure
    return [complaint for complaint, holds in present.items() if holds]
