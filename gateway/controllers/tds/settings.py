"""The settings of a train detection system."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gateway.controllers.names import Name, Names
from protocols.settings import Identifier, Integer, Seconds, Settings

MAINTAINER_INPUTS = ("fc_u", "fc_c", "drfc", "sweep_confirmed", "internal_fc_u")


def _once_each(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


class CountingRules(Settings):
    """Set for a whole subsystem, or for one axle counter section."""

    variant: Literal["A", "B"] = "A"
    inhibition_time: Seconds = 1.0
    notification_delay: Seconds = 0.0
    min_sweep_time: Seconds = 0.0
    max_sweep_time: Annotated[Seconds, Field(gt=0)] = 300.0


class SectionSettings(CountingRules):
    entry: Names = ()
    """The wheel sensors at which the reference direction enters the section."""
    exit: Names = ()
    sweep_sensors: Names | None = None
    """The sensors that a sweeping train may pass; all, if not given."""
    track_circuit: Names = ()
    pom: Name | None = None

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.entry + self.exit

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.sensors) == bool(self.track_circuit):
            raise ValueError("a section has either wheel sensors (entry, exit) or a track_circuit")
        for name, times in Counter(self.sensors + self.track_circuit).items():
            if times > 1:
                raise ValueError(f"{name} is named twice in this section")
        if self.track_circuit:
            for key in (*CountingRules.model_fields, "sweep_sensors"):
                if key in self.model_fields_set:
                    raise ValueError(f"{key} is for axle counters, and this is a track circuit")
        elif self.pom:
            raise ValueError("pom is for track circuits, and this section counts axles")
        for name in self.sweep_sensors or ():
            if name not in self.sensors:
                raise ValueError(f"sweep_sensors names {name}, which does not bound this section")
        return self


class DetectionPointSettings(Settings):
    sensor: Name
    directional: bool = True
    hold_time: Annotated[Seconds, Field(gt=0)] = 2.0
    undefined_delay: Seconds = 2.0


class TdsSettings(CountingRules):
    sections: dict[Identifier, SectionSettings] = Field(default_factory=dict)
    detection_points: dict[Identifier, DetectionPointSettings] = Field(default_factory=dict)
    max_sample_gap: Annotated[Seconds, Field(gt=0)] = 0.25
    max_touches: Annotated[Integer, Field(ge=0)] = 1
    maintainer_inputs: bool = False
    health_inputs: bool = False

    def sections_of(self, name: str) -> dict[str, SectionSettings]:
        """A subsystem that lists nothing has one section, which takes its name."""
        if self.sections or self.detection_points:
            return self.sections
        return {name: SectionSettings(entry=("DP1",), exit=("DP2",))}

    def rules_of(self, section: SectionSettings) -> CountingRules:
        rules = {
            key: getattr(section if key in section.model_fields_set else self, key)
            for key in CountingRules.model_fields
        }
        return CountingRules(**rules)

    def sensors_of(self, name: str) -> list[str]:
        counting = [each for section in self.sections_of(name).values() for each in section.sensors]
        return _once_each(counting + [point.sensor for point in self.detection_points.values()])

    def maintainer_signals_of(self, name: str) -> list[str]:
        return [
            f"{section}.{button}"
            for section, settings in self.sections_of(name).items()
            if self.maintainer_inputs and settings.sensors
            for button in MAINTAINER_INPUTS
        ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, section in self.sections_of("the section").items():
            if name in self.detection_points:
                raise ValueError(f"{name} is both a section and a detection point")
            rules = self.rules_of(section)
            if rules.min_sweep_time >= rules.max_sweep_time:
                raise ValueError(f"min_sweep_time of {name} is not below its max_sweep_time")
        self._check_circuits()
        return self

    def _check_circuits(self) -> None:
        sensors = set(self.sensors_of(""))
        owners: dict[str, str] = {}
        for name, section in self.sections.items():
            for circuit in section.track_circuit:
                if circuit in sensors:
                    raise ValueError(f"{circuit} is both a wheel sensor and a track circuit")
                if owners.setdefault(circuit, name) != name:
                    raise ValueError(f"track circuit {circuit} is in {owners[circuit]} and {name}")
