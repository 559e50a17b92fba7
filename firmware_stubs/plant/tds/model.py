"""The track side of train detection: where the axles are, and what the sensors make of it."""

from collections import deque
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from firmware_stubs.plant.base import FaultOptions, FaultSite, PlacedFaults, PlantModel
from firmware_stubs.plant.fault_options import OptionReader
from firmware_stubs.plant.tds import wheels
from firmware_stubs.plant.tds.layout import TdsModelSettings, TrackLayout
from protocols.deadlines import Deadlines
from protocols.signals import Level

MAX_WAITING_WHEELS = 1000

# The option by which a fault names its place, where that is not "sensor".
_PLACES = {
    "broken_rail": "circuit",
    "loss_of_shunt": "circuit",
    "circuit_failure": "circuit",
    "power_off": "pom",
    "pom_failure": "pom",
}
_NEED_HEALTH_SIGNALS = ("sensor_failure", "circuit_failure")
_STUCK_AT = {"broken_core": False, "stuck_channel": True}


@dataclass
class _Fault:
    place: str
    channel: str = "a"
    axles: int = 0
    """Still to be missed."""


class TdsModel(PlantModel):
    FAULTS: ClassVar[Mapping[str, str]] = {
        "miscount": "The next wheels pass a sensor unseen (sensor, axles)",
        "missed_edge": "Wheels never cover both channels of a sensor at once (sensor)",
        "contact_bounce": "A sensor's first contact bounces under each wheel (sensor)",
        "broken_core": "One channel of a sensor stays off (sensor, channel)",
        "stuck_channel": "One channel of a sensor stays on (sensor, channel)",
        "shorted_core": "The two channels of a sensor are joined (sensor)",
        "reversed_sensor": "The two channels of a sensor are exchanged (sensor)",
        "sensor_failure": "A sensor reports that it has failed (sensor)",
        "broken_rail": "A track circuit shows occupied without a train (circuit)",
        "loss_of_shunt": "A track circuit shows vacant under a train (circuit)",
        "circuit_failure": "A track circuit reports that it has failed (circuit)",
        "power_off": "The supply behind a power off monitor is lost (pom)",
        "pom_failure": "A power off monitor reports a loss that has not happened (pom)",
    }

    def __init__(self, layout: TrackLayout, settings: TdsModelSettings | None = None) -> None:
        self.layout = layout
        self.dwell = (settings or TdsModelSettings()).dwell
        self._phases: dict[str, deque[wheels.Phase]] = {name: deque() for name in layout.sensors}
        self._shown: dict[str, wheels.Phase] = {}
        self._due: Deadlines[str] = Deadlines()
        self._counted = dict.fromkeys([*layout.entries, *layout.exits], 0)
        self._shunting = {circuit: 0 for each in layout.circuits.values() for circuit in each}
        self._bounded: dict[str, list[tuple[str, int]]] = {name: [] for name in layout.sensors}
        for sign, boundaries in ((1, layout.entries), (-1, layout.exits)):
            for section, sensors in boundaries.items():
                for sensor in sensors:
                    self._bounded[sensor].append((section, sign))
        self._supply = {each: pom for pom, fed in layout.supplies.items() for each in fed}
        self._active: PlacedFaults[_Fault] = PlacedFaults()
        super().__init__((), layout.buttons)
        self._show_all()

    # The physical truth

    def axles_in(self, section: str) -> int:
        _require("section", section, self._counted, self.layout.circuits)
        if section in self._counted:
            return self._counted[section]
        return sum(self._shunting[circuit] for circuit in self.layout.circuits[section])

    def busy(self, sensor: str | None = None) -> bool:
        """Whether wheels are still passing this sensor, or any."""
        return bool(self._shown) if sensor is None else sensor in self._shown

    # What trains and people do

    def pass_axle(self, sensor: str, reference: bool, now: float) -> None:
        """The wheel follows those that already wait at this sensor."""
        self._require_room(sensor)
        self._play(sensor, self._as_sensed(sensor, wheels.passing(reference, self.dwell)), now)

    def rock(self, sensor: str, reference: bool, depth: int, stand: float, now: float) -> None:
        self._require_room(sensor)
        if depth not in (1, 2, 3):
            raise ValueError(f"a wheel rocks 1, 2 or 3 phases deep, not {depth!r}")
        self._play(sensor, wheels.rocking(reference, depth, self.dwell, stand), now)

    def set_axles(self, circuit: str, axles: int) -> None:
        _require("track circuit", circuit, self._shunting)
        self._shunting[circuit] = max(axles, 0)
        self._show_circuit(circuit)

    def add_axles(self, circuit: str, axles: int) -> None:
        self.set_axles(circuit, self._shunting.get(circuit, 0) + axles)

    def set_button(self, button: str, pressed: bool) -> None:
        if not self.layout.buttons:
            raise ValueError("there are no maintainer's buttons; set maintainer_inputs: true")
        _require("button", button, self.layout.buttons)
        self.outputs[button] = pressed

    def lift_vehicles(self) -> None:
        """Take every axle off the track where it stands, without passing a sensor."""
        self._counted = dict.fromkeys(self._counted, 0)
        for circuit in self._shunting:
            self.set_axles(circuit, 0)

    # Time

    def start(self, now: float) -> None:
        pass

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        pass

    def deadline(self) -> float | None:
        return self._due.earliest()

    def tick(self, now: float) -> None:
        for sensor, _ in self._due.due(now):
            self._next_phase(sensor, now)

    def _require_room(self, sensor: str) -> None:
        _require("sensor", sensor, self._phases)
        if len(self._phases[sensor]) >= 4 * MAX_WAITING_WHEELS:
            raise ValueError(f"{MAX_WAITING_WHEELS} wheels wait at {sensor}; shorten the dwell")

    def _play(self, sensor: str, phases: list[wheels.Phase], now: float) -> None:
        self._phases[sensor].extend(phases)
        if sensor not in self._shown:
            self._next_phase(sensor, now)

    def _next_phase(self, sensor: str, now: float) -> None:
        if not self._phases[sensor]:
            del self._shown[sensor]
            return
        phase = self._shown[sensor] = self._phases[sensor].popleft()
        # From now, not from the deadline: a late tick must not shorten the next phase.
        self._due.set(sensor, now + phase.hold)
        self._show_sensor(sensor)
        if phase.crossed:
            for section, sign in self._bounded[sensor]:
                self._counted[section] = max(self._counted[section] + sign * phase.crossed, 0)

    # Signals

    def _show_all(self) -> None:
        for sensor in self._phases:
            self._show_sensor(sensor)
        for circuit in self._shunting:
            self._show_circuit(circuit)
        for pom in self.layout.supplies:
            lost = self._has("power_off", pom) or self._has("pom_failure", pom)
            self.outputs[f"{pom}.power_ok"] = not lost

    def _show_sensor(self, sensor: str) -> None:
        phase = self._shown.get(sensor)
        channels = {"a": phase.a, "b": phase.b} if phase else {"a": False, "b": False}
        if self._active:
            channels = self._through_cable(sensor, channels)
        for channel, level in channels.items():
            self.outputs[f"{sensor}.{channel}"] = level
        if self.layout.health_signals:
            self.outputs[f"{sensor}.healthy"] = not self._has("sensor_failure", sensor)

    def _show_circuit(self, circuit: str) -> None:
        shunted = self._shunting[circuit] > 0 and not self._has("loss_of_shunt", circuit)
        dead = self._has("broken_rail", circuit) or self._has(
            "power_off", self._supply.get(circuit)
        )
        self.outputs[f"{circuit}.vacant"] = not (shunted or dead)
        if self.layout.health_signals:
            self.outputs[f"{circuit}.healthy"] = not self._has("circuit_failure", circuit)

    # Faults

    def _as_sensed(self, sensor: str, wheel: list[wheels.Phase]) -> list[wheels.Phase]:
        if (miscount := self._active.at("miscount", sensor)) and miscount.axles:
            miscount.axles -= 1
            return wheels.unseen(wheel)
        if self._has("missed_edge", sensor):
            wheel = wheels.without_overlap(wheel)
        return wheels.bouncing(wheel) if self._has("contact_bounce", sensor) else wheel

    def _through_cable(self, sensor: str, channels: dict[str, bool]) -> dict[str, bool]:
        if self._has("reversed_sensor", sensor):
            channels = {"a": channels["b"], "b": channels["a"]}
        for fault, level in _STUCK_AT.items():
            for channel in channels:
                if self._active.at(fault, (sensor, channel)):
                    channels[channel] = level
        if self._has("shorted_core", sensor):
            channels = dict.fromkeys(channels, any(channels.values()))
        return channels

    def _places(self, fault: str) -> Collection[str]:
        places: dict[str, Collection[str]] = {
            "sensor": self._phases,
            "circuit": self._shunting,
            "pom": self.layout.supplies,
        }
        return places[_PLACES.get(fault, "sensor")]

    def _has(self, fault: str, place: str | None) -> bool:
        return self._active.at(fault, place) is not None

    def possible_faults(self) -> list[str]:
        """The faults for which this layout has the equipment."""
        return [
            fault
            for fault in self.FAULTS
            if self._places(fault)
            and (self.layout.health_signals or fault not in _NEED_HEALTH_SIGNALS)
        ]

    def _place_of(self, fault: str, options: FaultOptions) -> Hashable:
        read = self._read_options(fault, options)
        return (read.place, read.channel) if fault in _STUCK_AT else read.place

    def _read_options(self, fault: str, options: FaultOptions) -> _Fault:
        """A fault that names no place is at the first."""
        kind, places = _PLACES.get(fault, "sensor"), list(self._places(fault))
        if not places:
            raise ValueError(f"{fault} needs a {kind}, and this subsystem has none")
        if fault not in self.possible_faults():
            raise ValueError(f"{fault} needs a signal to show it; set health_inputs: true")
        reader = OptionReader(fault, options)
        read = _Fault(reader.word(kind, places[0], places))
        if fault in _STUCK_AT:
            read.channel = reader.word("channel", "a", ("a", "b"))
        if fault == "miscount":
            read.axles = reader.whole("axles", 1, MAX_WAITING_WHEELS)
        reader.finish()
        return read

    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        self._active.put(site, None if options is None else self._read_options(site.fault, options))
        self._show_all()


def _require(kind: str, name: object, *groups: Collection[str]) -> None:
    if not any(name in group for group in groups):
        names = [each for group in groups for each in group]
        listed = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        raise ValueError(f"no {kind} is called {name!r}; there are: {listed or 'none'}")
