"""The physical point: where its blades really lie, whatever the contacts say."""

from collections.abc import Hashable, Mapping
from typing import Annotated

from pydantic import Field

from firmware_stubs.plant.base import FaultOptions, FaultSite, PlantModel
from firmware_stubs.plant.mechanics import earliest
from firmware_stubs.plant.point.faults import FAULTS, Fault, read_fault
from firmware_stubs.plant.point.machine import MIDWAY, PLACE, MachineModel
from protocols.equipment.point import SIDES, PointEquipment, Side, opposite
from protocols.settings import Seconds, Settings
from protocols.signals import Level


class PointModelSettings(Settings):
    position: Side = "right"
    throw_time: Annotated[Seconds, Field(gt=0)] = 4.0


class PointModel(PlantModel):
    """Its contacts are dry: they show during a throw too, so a controller can see the arrival."""

    FAULTS = FAULTS

    def __init__(self, point: PointEquipment, settings: PointModelSettings) -> None:
        super().__init__(point.command_signals(), point.indication_signals())
        self.optional_signals = point.spare_signals()
        self.point = point
        self.settings = settings
        self.machines = [
            MachineModel(number, point, settings.position, settings.throw_time)
            for number in range(1, len(point.machines) + 1)
        ]
        self.last_driven: Side = settings.position
        self.crank_inserted = False
        self.move_enabled = True
        self.drive_conflicts = 0
        """How often a machine has had left and right on together."""
        self._driven = [machine for machine in self.machines if not machine.detector]
        self._in_conflict = False
        self._indicate()

    @property
    def position(self) -> Side | None:
        """The end position in which the blades guide a train; None anywhere between."""
        return _common_position(self.machines)

    @property
    def moving(self) -> bool:
        return any(machine.travel.moving for machine in self._driven)

    @property
    def energised(self) -> list[tuple[int, Side]]:
        """The machine number and side of each drive signal that is on."""
        return [(machine.number, side) for machine in self._driven for side in machine.energised]

    def start(self, now: float) -> None:
        self.tick(now)

    def deadline(self) -> float | None:
        return earliest(machine.deadline() for machine in self.machines)

    def tick(self, now: float) -> None:
        self._advance(now)
        self._settle(now)

    def crank(self, side: Side | None, now: float) -> None:
        """Wind the blades by hand to a side, as far as they will go, or to midway."""
        if side is not None:
            _require_side(side)
        self.tick(now)
        self.repair("trailing", now)
        for machine in self._driven:
            machine.travel.put(MIDWAY if side is None else machine.reach(side))
        self._settle(now)

    def set_crank_inserted(self, inserted: bool, now: float) -> None:
        """A crank handle cuts the drive power at the machine."""
        self.crank_inserted = inserted
        self.tick(now)

    def set_move_enabled(self, enabled: bool, now: float) -> None:
        if not self.point.enable_switch:
            raise ValueError("this point has no enable_switch")
        self.move_enabled = enabled
        self.tick(now)

    def reset(self, now: float, side: Side | None = None) -> None:
        """Healthy again, with the blades at `side` or where they were last driven."""
        self.last_driven = self.last_driven if side is None else _require_side(side)
        self._injected.clear()
        self.crank_inserted, self.move_enabled = False, True
        for machine in self.machines:
            machine.faults.clear()
            machine.travel.put(PLACE[self.last_driven])
        self.tick(now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        self.tick(now)

    def _advance(self, now: float) -> None:
        for machine in self.machines:
            machine.advance(now)

    def _settle(self, now: float) -> None:
        for machine in self._driven:
            pushed = machine.drive(self.inputs, self.crank_inserted, now)
            self.last_driven = pushed or self.last_driven
        side = _common_position(self._driven)
        trailed = any("trailing" in machine.faults for machine in self._driven)
        for machine in self.machines:
            # Under blades that are still forced open, a trailed detector stays as it is.
            if machine.detector and not (trailed and "trailing" in machine.faults):
                machine.follow(side, now)
        for site in [site for site in self._injected if site.fault == "trailing"]:
            if not any(machine.faults.at(*site) for machine in self.machines):
                del self._injected[site]
        conflict = any(len(machine.energised) > 1 for machine in self._driven)
        self.drive_conflicts += conflict and not self._in_conflict
        self._in_conflict = conflict
        self._indicate()

    def _indicate(self) -> None:
        for machine in self.machines:
            self.outputs.update(machine.indications(self.crank_inserted))
        if self.point.enable_switch:
            self.outputs["move_enabled"] = self.move_enabled
        if self.point.failure_input:
            self.outputs["drive_failure"] = any(
                machine.energised and "motor_failure" in machine.faults for machine in self._driven
            )

    def _read_fault(self, fault: str, options: FaultOptions) -> Fault:
        far_side = self.last_driven if self.position is None else opposite(self.position)
        return read_fault(fault, options, self.point, far_side)

    def _place_of(self, fault: str, options: FaultOptions) -> Hashable:
        details = self._read_fault(fault, options)
        return details.machine, details.side, frozenset(details.cores), details.signal

    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        details = None if options is None else self._read_fault(site.fault, options)
        for machine in self.machines:
            concerned = details is not None and details.machine in (None, machine.number)
            machine.faults.put(site, details if concerned else None)
        self._settle(now)


def _common_position(machines: list[MachineModel]) -> Side | None:
    first = machines[0].position
    return first if all(machine.position == first for machine in machines) else None


def _require_side(side: Side) -> Side:
    if side not in SIDES:
        raise ValueError(f"{side!r} is not a side; there are left and right")
    return side
