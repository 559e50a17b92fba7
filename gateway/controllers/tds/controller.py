"""Routes signals, commands and time to the sections and detection points that they concern."""

from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar

from gateway.controllers.base import Controller, Report, Service
from gateway.controllers.tds.axle_counter import AxleCounterSection
from gateway.controllers.tds.detection_point import TrainDetectionPoint
from gateway.controllers.tds.element import SensorElement, TdsElement
from gateway.controllers.tds.settings import SectionSettings, TdsSettings
from gateway.controllers.tds.track_circuit import TrackCircuitSection
from gateway.controllers.tds.wheel_sensor import Wheel, WheelSensor
from protocols.deadlines import Deadlines
from protocols.sci import Payload
from protocols.signals import Level


class TdsController(Controller):
    SENSOR: ClassVar[type[WheelSensor]] = WheelSensor
    AXLE_COUNTER: ClassVar[type[AxleCounterSection]] = AxleCounterSection
    TRACK_CIRCUIT: ClassVar[type[TrackCircuitSection]] = TrackCircuitSection
    DETECTION_POINT: ClassVar[type[TrainDetectionPoint]] = TrainDetectionPoint

    def __init__(self, name: str, settings: TdsSettings) -> None:
        sections = settings.sections_of(name)
        super().__init__([*sections, *settings.detection_points], (), ())
        self.settings = settings
        self.sensors = {
            sensor: self.SENSOR(settings.max_sample_gap, settings.max_touches)
            for sensor in settings.sensors_of(name)
        }
        self.parts: dict[str, TdsElement] = {}
        self._deadlines: Deadlines[TdsElement] = Deadlines()
        self._worked_by: dict[str, list[SensorElement]] = defaultdict(list)
        self._circuits_on: dict[str, list[TrackCircuitSection]] = defaultdict(list)
        for section, section_settings in sections.items():
            self._add_section(section, section_settings)
        for point, point_settings in settings.detection_points.items():
            self.parts[point] = part = self.DETECTION_POINT(point, point_settings)
            self._worked_by[point_settings.sensor].append(part)

        lines = ("a", "b", "healthy") if settings.health_inputs else ("a", "b")
        self._sensor_on = {f"{each}.{line}": each for each in self.sensors for line in lines}
        self._buttons: dict[str, Level] = dict.fromkeys(settings.maintainer_signals_of(name))
        self.inputs.update(dict.fromkeys([*self._sensor_on, *self._circuits_on, *self._buttons]))
        self.optional_signals = frozenset(self._buttons)
        self.max_sample_gap = {
            f"{each}.{line}": settings.max_sample_gap for each in self.sensors for line in "ab"
        }

    def _add_section(self, name: str, section: SectionSettings) -> None:
        if section.track_circuit:
            circuit = self.TRACK_CIRCUIT(name, section, self.settings.health_inputs, self.inputs)
            self.parts[name] = circuit
            for signal in circuit.signals:
                self._circuits_on[signal].append(circuit)
        else:
            rules = self.settings.rules_of(section)
            self.parts[name] = counter = self.AXLE_COUNTER(name, section, rules, self.sensors)
            for sensor in section.sensors:
                self._worked_by[sensor].append(counter)

    def start(self, now: float) -> None:
        self._react(self.inputs, now)
        self.reports.clear()

    def status(self, now: float) -> list[Report]:
        return [Report(name, part.status()) for name, part in self.parts.items()]

    def command(self, element: str, payload: Payload, now: float) -> None:
        self.tick(now)
        self.parts[element].command(payload, now)
        self._publish(self.parts[element])

    def service_changed(self, service: Service, now: float) -> None:
        """Counting goes on, whatever becomes of the connection."""

    def deadline(self) -> float | None:
        return self._deadlines.earliest()

    def tick(self, now: float) -> None:
        for part, due in self._deadlines.due(now):
            part.tick(due)
            self._publish(part)

    def sense(self, changes: Mapping[str, Level], now: float) -> None:
        self.tick(now)
        super().sense(changes, now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        sensors = dict.fromkeys(
            self._sensor_on[each] for each in changes if each in self._sensor_on
        )
        concerned: list[TdsElement] = [*self._follow_wheels(list(sensors), now)]
        for signal, level in changes.items():
            concerned += self._circuits_on.get(signal, ())
            if signal in self._buttons:
                concerned += self._follow_button(signal, level)
        for part in dict.fromkeys(concerned):
            self._publish(part)

    def _read(self, sensor: str, now: float) -> Wheel | None:
        if self.settings.health_inputs and not self.inputs[f"{sensor}.healthy"]:
            return self.sensors[sensor].read(None, None, now)
        return self.sensors[sensor].read(
            self.inputs[f"{sensor}.a"], self.inputs[f"{sensor}.b"], now
        )

    def _follow_wheels(self, sensors: list[str], now: float) -> list[SensorElement]:
        wheels = [(sensor, wheel) for sensor in sensors if (wheel := self._read(sensor, now))]
        events = [(part, *each) for each in wheels for part in self._worked_by[each[0]]]
        events.sort(key=lambda event: _restrictive_order(*event))
        for part, sensor, wheel in events:
            part.sensed(sensor, wheel, now)
        return [part for part, _, _ in events]

    def _follow_button(self, signal: str, level: Level) -> list[TdsElement]:
        """A button that is found pressed, at start or after an outage, commands nothing."""
        before, self._buttons[signal] = self._buttons[signal], level
        name, _, button = signal.rpartition(".")
        section = self.parts[name]
        if level and before is False and isinstance(section, AxleCounterSection):
            section.pressed(button)
        return [section]

    def _publish(self, part: TdsElement) -> None:
        part.announce()
        self.reports += [Report(part.name, message) for message in part.messages]
        part.messages.clear()
        self._deadlines.set(part, part.deadline())


def _restrictive_order(part: SensorElement, sensor: str, wheel: Wheel) -> tuple[bool, bool, bool]:
    """Edges in one sample have no known order. Take the one that is slowest to clear a section."""
    return wheel is Wheel.RESTORED, part.counts_in(sensor, wheel), wheel is not Wheel.UNDEFINED
