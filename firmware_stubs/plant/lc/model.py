"""The protection facility: it sequences lights and barriers by itself (Eu.Doc.10, 6.5.1)."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Literal

from pydantic import Field

from firmware_stubs.plant.base import FaultOptions, FaultSite, PlacedFaults, PlantModel
from firmware_stubs.plant.lc.buttons import Buttons
from firmware_stubs.plant.lc.faults import BARRIER_COUNT, FAULTS, Fault, read_fault
from firmware_stubs.plant.mechanics import Bounce, Travel, earliest
from protocols.equipment.lc import CrossingEquipment, element_signal, local_signal
from protocols.settings import Integer, Seconds, Settings
from protocols.signals import Level

BarrierState = Literal["up", "lowering", "down", "raising", "stopped"]
_UP, _DOWN = 0.0, 1.0
_ENTRY_BARRIERS = 2


class CrossingModelSettings(Settings):
    warning_time: Seconds = 4.0
    """From the lights coming on until the first barriers start down."""
    barrier_time: Annotated[Seconds, Field(gt=0)] = 6.0
    lamps: Annotated[Integer, Field(ge=1, le=32)] = 4
    press_time: Annotated[Seconds, Field(gt=0)] = 0.5


class CrossingModel(PlantModel):
    FAULTS = FAULTS

    def __init__(self, crossing: CrossingEquipment, settings: CrossingModelSettings) -> None:
        super().__init__(crossing.command_signals(), crossing.indication_signals())
        self.crossing = crossing
        self.settings = settings
        self.activated = False
        self.occupied_elements: set[int] = set()
        self._barriers = [Travel(_UP) for _ in range(BARRIER_COUNT[crossing.barriers])]
        self._warning_ends: float | None = None
        self._active: PlacedFaults[Fault] = PlacedFaults()
        self._buttons = Buttons(settings.press_time)
        self._button_signals = crossing.buttons()
        self._bounce = Bounce()
        self._was_closed = False
        self._indicate()

    @property
    def barriers(self) -> list[BarrierState]:
        """Barriers 1 and 2 bar the entry lanes; 3 and 4 of full barriers, the exit lanes."""
        return [_barrier_state(barrier) for barrier in self._barriers]

    @property
    def lights_on(self) -> bool:
        """Whether the road lights are switched on. They stay on until every barrier is up."""
        return self.activated or not self._all_at(_UP)

    @property
    def lamps(self) -> list[bool]:
        """Which road lamps really shine."""
        return [
            self.lights_on and not self._has("failed_lamp", number)
            for number in range(1, self.settings.lamps + 1)
        ]

    @property
    def pre_warning(self) -> bool:
        return self.crossing.pre_activation and self._commanded("pre_activate")

    @property
    def obstacle(self) -> bool:
        return "obstacle" in self._active

    @property
    def road_closed(self) -> bool:
        """Road users have had their warning, and every barrier is down and whole.

        Without barriers, the lamps are all that closes the road, so each must shine.
        """
        if not self.activated or self._warning_ends is not None:
            return False
        if not self._barriers:
            return all(self.lamps)
        return self._all_at(_DOWN) and "broken_barrier" not in self._active

    @property
    def protected(self) -> bool:
        return self.road_closed and all(self.lamps)

    def handover_shown(self, index: int) -> Literal["none", "initiated", "established"]:
        """What the lamps of a local panel tell the operator."""
        self._require_button(index, "allow_handover")
        if self._commanded(local_signal(index, "handover_established")):
            return "established"
        return "initiated" if self._commanded(local_signal(index, "handover_initiated")) else "none"

    def press(self, button: str, index: int, now: float) -> None:
        self._buttons.press(self._require_button(index, button), now)
        self.tick(now)

    def set_occupied(self, element: int, occupied: bool, now: float) -> None:
        if element not in self.crossing.element_indexes:
            count = self.crossing.detection_elements
            raise ValueError(f"no detection element {element!r}; this crossing has {count}")
        (self.occupied_elements.add if occupied else self.occupied_elements.discard)(element)
        self.tick(now)

    def reset(self, now: float) -> None:
        """Healthy and vacant again, at the end of the sequence that the signals ask for."""
        self.tick(now)
        self._injected.clear()
        self._active.clear()
        self.occupied_elements.clear()
        self._buttons.release_all()
        self._bounce.stop()
        self.activated, self._warning_ends = not self._commanded("keep_open"), None
        for barrier in self._barriers:
            barrier.put(_DOWN if self.activated else _UP)
        self._settle(now)

    def start(self, now: float) -> None:
        self.tick(now)

    def deadline(self) -> float | None:
        return earliest((self._next_step(), self._bounce.next_edge, self._buttons.next_change))

    def tick(self, now: float) -> None:
        # Each step of the sequence starts the next at its own time, however late the tick is.
        while (due := self._next_step()) is not None and due < now:
            self._settle(due)
        self._buttons.advance(now)
        self._follow_command(now)
        self._settle(now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        self.tick(now)

    def _next_step(self) -> float | None:
        return earliest((self._warning_ends, *(barrier.arrives for barrier in self._barriers)))

    def _follow_command(self, now: float) -> None:
        activated = not self._commanded("keep_open")
        if activated != self.activated:
            self.activated = activated
            self._warning_ends = now + self.settings.warning_time if activated else None

    def _settle(self, now: float) -> None:
        if self._warning_ends is not None and now >= self._warning_ends:
            self._warning_ends = None
        for barrier in self._barriers:
            barrier.advance(now)
        for number, barrier in enumerate(self._barriers, 1):
            self._drive_barrier(number, barrier, now)
        bounce = self._active.latest("contact_bounce")
        if bounce is None or not self.road_closed:
            self._bounce.stop()
        elif not self._was_closed:
            self._bounce.begin(bounce.count, bounce.interval, now)
        self._was_closed = self.road_closed
        self._bounce.advance(now)
        self._indicate()

    def _drive_barrier(self, number: int, barrier: Travel, now: float) -> None:
        stuck = self._has("stuck_barrier", number) or "lost_drive_power" in self._active
        if stuck or (self.activated and not self._may_lower(number)):
            barrier.stop()
            return
        factor = (self._active.at("slow_barrier", number) or Fault()).factor
        barrier.run(_DOWN if self.activated else _UP, self.settings.barrier_time * factor, now)

    def _may_lower(self, number: int) -> bool:
        if self._warning_ends is not None:
            return False
        if number <= _ENTRY_BARRIERS:
            return True
        # The way out stays open until the way in is barred and nothing is seen to be trapped.
        trapped = self.obstacle and self.crossing.obstacle_detector
        entry = self._barriers[:_ENTRY_BARRIERS]
        return not trapped and all(barrier.rests_at(_DOWN) for barrier in entry)

    def _indicate(self) -> None:
        levels = {
            "protected": self.protected and not self._bounce.open,
            "idle": not self.lights_on,
            "barriers_down": self._all_at(_DOWN) and not self._bounce.open,
            "barriers_up": self._all_at(_UP),
            "barriers_moving": any(barrier.moving for barrier in self._barriers),
            "barriers_intact": "broken_barrier" not in self._active,
            "lights_on": self.lights_on,
            "lights_ok": "failed_lamp" not in self._active,
            "hardware_ok": "hardware_failure" not in self._active,
            "power_ok": not ("power_failure" in self._active or "lost_drive_power" in self._active),
            "area_clear": not self.obstacle,
        }
        for index in self.crossing.element_indexes:
            working = not self._has("failed_detection_element", index)
            occupied = index in self.occupied_elements
            levels[element_signal(index, "vacant")] = working and not occupied
            levels[element_signal(index, "occupied")] = working and occupied
        levels.update({signal: signal == self._buttons.pressed for signal in self._button_signals})
        for signal in self.outputs:
            self.outputs[signal] = self._through_wire(signal, levels[signal])

    def _all_at(self, place: float) -> bool:
        return all(barrier.rests_at(place) for barrier in self._barriers)

    def _has(self, fault: str, number: int) -> bool:
        return self._active.at(fault, number) is not None

    def _commanded(self, signal: str) -> bool:
        return self._through_wire(signal, self.inputs[signal] is True)

    def _through_wire(self, signal: str, level: bool) -> bool:
        for name, stuck_at in (("broken_core", False), ("shorted_core", True)):
            if self._active.at(name, signal):
                return stuck_at
        return level

    def _require_button(self, index: int, button: str) -> str:
        signal = local_signal(index, button)
        if signal not in self._button_signals:
            raise ValueError(
                f"this crossing has no button {button} on local panel {index!r}; "
                "see local_request, local_handover and local_panels"
            )
        return signal

    def _read_fault(self, fault: str, options: FaultOptions) -> Fault:
        return read_fault(fault, options, self.crossing, self.settings.lamps)

    def _place_of(self, fault: str, options: FaultOptions) -> Hashable:
        details = self._read_fault(fault, options)
        return details.signal or details.number

    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        self._active.put(site, None if options is None else self._read_fault(site.fault, options))
        self.tick(now)


def _barrier_state(barrier: Travel) -> BarrierState:
    if barrier.moving:
        return "lowering" if barrier.goal == _DOWN else "raising"
    if barrier.place == _UP:
        return "up"
    return "down" if barrier.place == _DOWN else "stopped"
