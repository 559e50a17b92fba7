"""The settings of a light signal: its national part, in the words of Eu.Doc.10 6.1."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.controllers.names import Name, Names
from protocols.sci.ls import UNLIT
from protocols.settings import Integer, Seconds, Settings

VECTOR_BYTES = 6
_OTHER_SIGNALS = ("dimmed", "day_supply", "night_supply")


def _vector(value: object) -> object:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, list | tuple):
        return value
    if not 1 <= len(value) <= VECTOR_BYTES:
        raise ValueError(f"a signal vector has 1 to {VECTOR_BYTES} bytes, such as 05 FF 09")
    codes = [_hex_byte(each) if isinstance(each, str) else each for each in value]
    return (*codes, *[UNLIT] * (VECTOR_BYTES - len(codes)))


def _hex_byte(text: str) -> int:
    if not re.fullmatch(r"(0x)?[0-9a-f]{1,2}", text, re.IGNORECASE):
        raise ValueError(f"{text!r} is not a byte in hex; write a signal vector as 05 FF 09")
    return int(text, 16)


Vector = Annotated[tuple[Annotated[int, Field(ge=0, le=0xFF)], ...], BeforeValidator(_vector)]
"""Bytes in hex. Those left off at the end are FF."""


class AspectSettings(Settings):
    vector: Vector
    lamps: Names = ()
    flashing: Names = ()
    degrades_to: Names = ()
    """Aspects to try in turn. The most restrictive aspect is always the last resort."""
    downgrade: dict[Annotated[Integer, Field(ge=0x01, le=0x7F)], Names] = Field(
        default_factory=dict
    )
    """Replaces `degrades_to` where the command carries this degradation information."""

    @property
    def all_lamps(self) -> tuple[str, ...]:
        return self.lamps + self.flashing

    @model_validator(mode="after")
    def _lamps_are_usable(self) -> Self:
        if not self.all_lamps:
            raise ValueError("an aspect needs lamps, steady or flashing")
        for lamp in self.all_lamps:
            if self.all_lamps.count(lamp) > 1:
                raise ValueError(f"lamp {lamp} is named twice in this aspect")
            if lamp in _OTHER_SIGNALS or lamp.endswith((".lit", ".intact")):
                raise ValueError(f"{lamp} is the name of another signal; rename the lamp")
        return self


def _three_aspects() -> dict[str, AspectSettings]:
    return {
        "stop": AspectSettings(vector=(0x01,), lamps=("red",)),
        "caution": AspectSettings(vector=(0x07,), lamps=("yellow",)),
        "proceed": AspectSettings(vector=(0x04,), lamps=("green",), degrades_to=("caution",)),
    }


class SignalSettings(Settings):
    aspects: Annotated[dict[Name, AspectSettings], Field(min_length=1)] = Field(
        default_factory=_three_aspects
    )
    """From the most restrictive to the least."""
    no_aspect_vector: Vector = (UNLIT,) * VECTOR_BYTES
    dark_switching: bool = False
    default_luminosity: Literal["day", "night"] = "day"
    changeable_luminosity: bool = True
    proving_time: Annotated[Seconds, Field(gt=0)] = 0.4
    flash_period: Annotated[Seconds, Field(gt=0)] = 1.0

    @property
    def lamps(self) -> list[str]:
        return list(
            dict.fromkeys(lamp for each in self.aspects.values() for lamp in each.all_lamps)
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        meanings = {self.no_aspect_vector: "no_aspect_vector"}
        above: list[str] = []
        for name, aspect in self.aspects.items():
            if meanings.setdefault(aspect.vector, name) != name:
                raise ValueError(f"{name} has the same vector as {meanings[aspect.vector]}")
            for other in sum(aspect.downgrade.values(), aspect.degrades_to):
                if other not in above:
                    raise ValueError(
                        f"{name} cannot degrade to {other}, which is not listed above it; "
                        "list aspects from the most restrictive down"
                    )
            if aspect.flashing and self.proving_time >= self.flash_period / 2:
                raise ValueError("proving_time must be under half the flash_period")
            above.append(name)
        return self
