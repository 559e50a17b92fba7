"""One point machine or detector: its motor, its part of the blades and its contacts."""

from collections.abc import Mapping

from firmware_stubs.plant.base import PlacedFaults
from firmware_stubs.plant.mechanics import Bounce, Travel, earliest
from firmware_stubs.plant.point.cable import pattern_seen
from firmware_stubs.plant.point.faults import Fault
from protocols.equipment.point import (
    CONTACTS,
    SIDES,
    PointEquipment,
    Side,
    machine_signal,
    opposite,
)
from protocols.signals import Level

PLACE: Mapping[Side, float] = {"left": 0.0, "right": 1.0}
MIDWAY = 0.5


class MachineModel:
    def __init__(self, number: int, point: PointEquipment, side: Side, throw_time: float) -> None:
        self.number = number
        self.detector = point.machines[number - 1].detector
        self.travel = Travel(PLACE[side])
        self.energised: tuple[Side, ...] = ()
        """The drive signals that are on at the terminals."""
        self.faults: PlacedFaults[Fault] = PlacedFaults()
        self._point = point
        self._throw_time = throw_time
        self._bounce = Bounce()

    @property
    def position(self) -> Side | None:
        """Where its part of the blades lies locked, if anywhere."""
        if "trailing" in self.faults:
            return None
        return next((side for side in SIDES if self.travel.rests_at(PLACE[side])), None)

    def deadline(self) -> float | None:
        return earliest((self.travel.arrives, self._bounce.next_edge))

    def advance(self, now: float) -> None:
        arrival = self.travel.arrives
        if self.travel.advance(now) and arrival is not None:
            self._arrive(arrival)
        self._bounce.advance(now)

    def drive(self, inputs: Mapping[str, Level], isolated: bool, now: float) -> Side | None:
        """Run the motor as the terminals say. Returns the side that it pushes towards."""
        self.energised = tuple(
            side for side in SIDES if inputs[machine_signal(self.number, f"drive_{side}")]
        )
        side = None if isolated else self._motor_direction()
        if side is None:
            self.travel.stop()
            return None
        if self.faults.mend("trailing"):
            self.travel.put(MIDWAY)
        slow = self.faults.latest("slow_throw") or Fault()
        self.travel.run(self.reach(side), self._throw_time * slow.factor, now)
        return side

    def follow(self, side: Side | None, now: float) -> None:
        """A detector goes where the driven machines take the blades."""
        place = MIDWAY if side is None else self.reach(side)
        if place != self.travel.place:
            self.faults.mend("trailing")
            self.travel.put(place)
            self._arrive(now)

    def reach(self, side: Side) -> float:
        """How far the blades can go towards a side."""
        stops = [each.at for each in self.faults.all("obstruction") if each.side == side]
        if not stops:
            return PLACE[side]
        if side == "right":
            return max(self.travel.place, min(stops))
        return min(self.travel.place, 1 - min(stops))

    def indications(self, isolated: bool) -> dict[str, bool]:
        levels = self._pattern_contacts() if self._point.four_wire else self._end_contacts()
        if self._point.observes(self._point.machines[self.number - 1]):
            levels["drive_voltage"] = not isolated and "lost_drive_power" not in self.faults
        return {
            machine_signal(self.number, name): self._through_wire(name, level)
            for name, level in levels.items()
        }

    def _arrive(self, now: float) -> None:
        if bounce := self.faults.latest("contact_bounce"):
            self._bounce.begin(bounce.count, bounce.interval, now)

    def _motor_direction(self) -> Side | None:
        if "lost_drive_power" in self.faults or "motor_failure" in self.faults:
            return None
        if self._cores("broken_core"):  # the four cores also carry the motor supply
            return None
        live = [s for s in SIDES if self._through_wire(f"drive_{s}", s in self.energised)]
        return self._as_wired(live[0], "drive") if len(live) == 1 else None

    def _detected_side(self) -> Side | None:
        side = self.position
        if side is None or "lost_detection" in self.faults:
            return None
        if self._bounce.open and "contact_bounce" in self.faults:
            return None
        return self._as_wired(side, "detection")

    def _pattern_contacts(self) -> dict[str, bool]:
        side = self._detected_side()
        pattern = "0000" if side is None else self._point.end_pattern(side)
        if (trailing := self.faults.latest("trailing")) and "lost_detection" not in self.faults:
            pattern = trailing.pattern
        if forced := self.faults.latest("forced_pattern"):
            pattern = forced.pattern
        pattern = pattern_seen(
            pattern,
            broken=[core for (core,) in self._cores("broken_core")],
            shorted=self._cores("shorted_core"),
            crossed=self._cores("crossed_cores"),
        )
        return {name: digit == "1" for name, digit in zip(CONTACTS, pattern, strict=True)}

    def _end_contacts(self) -> dict[str, bool]:
        levels = {f"end_{side}": self._detected_side() == side for side in SIDES}
        if self._point.unintended_position:
            levels["unintended"] = "trailing" in self.faults and "lost_detection" not in self.faults
        return levels

    def _cores(self, fault: str) -> list[tuple[str, ...]]:
        return [each.cores for each in self.faults.all(fault) if each.cores]

    def _as_wired(self, side: Side, part: str) -> Side:
        swap = self.faults.latest("swapped_sides")
        return opposite(side) if swap and swap.part in (part, "both") else side

    def _through_wire(self, signal: str, level: bool) -> bool:
        for name, stuck_at in (("broken_core", False), ("shorted_core", True)):
            if any(each.signal == signal for each in self.faults.all(name)):
                return stuck_at
        return level
