"""The settings of a generic IO subsystem (Eu.Doc.10 6.4.2)."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.controllers.names import Name
from protocols.sci.io import MAX_CHANNELS
from protocols.settings import Identifier, Seconds, Settings


class ChannelSettings(Settings):
    type: Literal["single", "antivalent", "equivalent"] = "single"

    def signals(self, channel: str) -> list[str]:
        """The reference channel, then the validation channel of a pair."""
        return [channel] if self.type == "single" else [channel, f"{channel}.validation"]

    def levels(self, channel: str, on: bool) -> dict[str, bool]:
        validation = on != (self.type == "antivalent")
        return dict(zip(self.signals(channel), (on, validation), strict=False))


class InputSettings(ChannelSettings):
    message_delay: Annotated[Seconds, Field(le=2.047)] = 0.0


class OutputSettings(ChannelSettings):
    monitored: bool = False
    flashing: bool = False

    def readbacks(self, channel: str) -> dict[str, str]:
        """Each monitored signal, and the input that reads it back."""
        return {each: f"{each}.readback" for each in self.signals(channel) if self.monitored}


def _plain_channels(value: object) -> object:
    """A list of names stands for single channels."""
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(each, str) for each in names):
        return value
    _refuse_repeats(names)
    return {name: {} for name in names}


def _refuse_repeats(names: list[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f"two channels are both called {name}")


_CHANNELS = (BeforeValidator(_plain_channels), Field(max_length=MAX_CHANNELS))


class SystemSettings(Settings):
    """One adjacent IO system. Its channels go on the wire in the order given."""

    inputs: Annotated[dict[Name, InputSettings], *_CHANNELS] = Field(default_factory=dict)
    outputs: Annotated[dict[Name, OutputSettings], *_CHANNELS] = Field(default_factory=dict)


class IoSettings(SystemSettings):
    systems: dict[Identifier, SystemSettings] = Field(default_factory=dict)
    discrepancy_time: Seconds = 0.2
    monitoring_time: Annotated[Seconds, Field(gt=0)] = 0.4
    flash_period: Annotated[Seconds, Field(gt=0)] = 1.0
    switch_off_on_disturbance: bool = False

    def systems_of(self, name: str) -> dict[str, SystemSettings]:
        """Each system, with its channels under the names of their signals."""
        if self.systems:
            return {key: _qualified(key, system) for key, system in self.systems.items()}
        if self.inputs or self.outputs:
            return {name: self}
        outputs = {"out1": OutputSettings(monitored=True, flashing=True), "out2": OutputSettings()}
        inputs = {"in1": InputSettings(), "in2": InputSettings(type="antivalent")}
        return {name: SystemSettings(inputs=inputs, outputs=outputs)}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.systems and (self.inputs or self.outputs):
            raise ValueError("with systems, list inputs and outputs under each system")
        signals: list[str] = []
        for name, system in self.systems_of("").items():
            if not (system.inputs or system.outputs):
                raise ValueError(f"system {name} has no channels")
            for channel, settings in system.inputs.items():
                signals += settings.signals(channel)
            for channel, output in system.outputs.items():
                signals += [*output.signals(channel), *output.readbacks(channel).values()]
                too_quick = self.monitoring_time >= self.flash_period / 2
                if output.monitored and output.flashing and too_quick:
                    raise ValueError("monitoring_time must be under half the flash_period")
        _refuse_repeats(signals)
        return self


def _qualified(name: str, system: SystemSettings) -> SystemSettings:
    return SystemSettings.model_construct(
        inputs={f"{name}.{channel}": each for channel, each in system.inputs.items()},
        outputs={f"{name}.{channel}": each for channel, each in system.outputs.items()},
    )
