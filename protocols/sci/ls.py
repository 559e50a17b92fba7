"""SCI-LS: light signals (Eu.Doc.33)."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from protocols.sci.layout import BASELINE_4, Encoding, Field, Layout, choice, from_one
from protocols.sci.telegram import Dialect, Payload

UNLIT = 0xFF
"""A byte of the signal vector that shows nothing."""


class Luminosity(StrEnum):
    DAY = auto()
    NIGHT = auto()
    UNDEFINED = auto()
    """Reported in older dialects only."""


class Dark(StrEnum):
    LIT = auto()
    DARK = auto()
    NOT_APPLICABLE = auto()


@dataclass(frozen=True)
class AspectPayload(Payload):
    """The first six fields are the signal vector. Their codes are national, so any may pass."""

    basic_aspect: int
    extension: int = UNLIT
    speed: int = UNLIT
    speed_announcement: int = UNLIT
    direction: int = UNLIT
    direction_announcement: int = UNLIT
    downgrade: int | None = 0xFF
    route_high_nibble: int | None = 0xF
    route_low_nibble: int | None = 0xF
    dark: Dark = Dark.LIT
    national: bytes | None = b"\xfe" * 9

    @property
    def vector(self) -> tuple[int, ...]:
        return tuple(getattr(self, each.name) for each in _VECTOR)

    def synonyms(self) -> tuple[Payload, ...]:
        return (replace(self, dark=Dark.LIT),) if self.dark == Dark.NOT_APPLICABLE else ()

    def contradiction(self) -> str | None:
        if self.route_high_nibble == self.route_low_nibble == 0:
            return "the route byte 00 is not permitted"
        return None


class CdIndicateSignalAspect(AspectPayload):
    NAME = "Cd_Indicate_Signal_Aspect"


class MsgIndicatedSignalAspect(AspectPayload):
    NAME = "Msg_Indicated_Signal_Aspect"


@dataclass(frozen=True)
class CdSetLuminosity(Payload):
    NAME = "Cd_Set_Luminosity"
    luminosity: Luminosity


@dataclass(frozen=True)
class MsgSetLuminosity(Payload):
    NAME = "Msg_Set_Luminosity"
    luminosity: Luminosity


_UNLIT = {UNLIT: "dark"}
_BASIC_ASPECTS = {
    0x01: "stop",
    0x02: "shunting allowed",
    0x04: "proceed",
    0x05: "flashing clear 1",
    0x06: "flashing clear 2",
    0x07: "caution",
    0x08: "expect stop",
    0x0A: "ignore signal",
    0x0B: "expect limited speed",
    0x17: "staff responsible",
    0x18: "flashing yellow",
    0x21: "stop 2",
    0x28: "preliminary caution",
    0x47: "flashing double yellow",
    **{0xA0 + n: f"Hp{n}" for n in range(3)},
    **{0xB0 + n: f"Vr{n}" for n in range(3)},
}
_EXTENSIONS = {
    0x01: "substitution",
    0x02: "on sight",
    0x03: "pass at stop to opposite track",
    0x04: "route to opposite track",
    0x05: "expect early stop",
    0x13: "no overlap",
}
_SPEEDS = {code: f"{code * 10} km/h" for code in range(0x01, 0x11)}
_LETTERS = {code: chr(ord("A") + code - 1) for code in range(0x01, 0x1B)}
_VECTOR = (
    Field("basic_aspect", 43, labels=_BASIC_ASPECTS | _UNLIT),
    Field("extension", 44, labels=_EXTENSIONS | _UNLIT),
    Field("speed", 45, labels=_SPEEDS | _UNLIT),
    Field("speed_announcement", 46, labels=_SPEEDS | _UNLIT),
    Field("direction", 47, labels=_LETTERS | _UNLIT),
    Field("direction_announcement", 48, labels=_LETTERS | _UNLIT),
)
_DOWNGRADE = Field("downgrade", 49, labels={0xFE: "no information", 0xFF: "not applicable"})
_ROUTE = (
    Field("route_high_nibble", 50, Encoding.HIGH_NIBBLE),
    Field("route_low_nibble", 50, Encoding.LOW_NIBBLE),
)
_DARK = choice("dark", 51, {0x01: Dark.LIT, 0x0F: Dark.DARK, 0xFF: Dark.NOT_APPLICABLE})
_CCS_DARK = from_one(Dark.LIT, ff=Dark.DARK)
_NATIONAL = Field("national", 52, Encoding.BYTES, size=9)

_ASPECT = (
    *_VECTOR,
    replace(_DOWNGRADE, permitted=(range(0x01, 0x80), range(0xFE, 0x100))),
    *_ROUTE,
    _DARK,
    replace(_NATIONAL, permitted=(range(0x01, 0xFF),)),
)
_BL3_ASPECT = (*_VECTOR, _DOWNGRADE, *_ROUTE, _DARK, _NATIONAL)
_SHORT_COMMAND = (*_VECTOR, _DOWNGRADE, *_ROUTE, choice("dark", 51, _CCS_DARK))

_BL3 = frozenset({Dialect.BL3})
_CCS = frozenset({Dialect.CCS})


def _luminosity(undefined: int | None = None) -> tuple[Field]:
    values = from_one(Luminosity.DAY, Luminosity.NIGHT)
    if undefined is not None:
        values[undefined] = Luminosity.UNDEFINED
    return (choice("luminosity", 43, values),)


LAYOUTS = (
    Layout(CdIndicateSignalAspect, 0x0001, BASELINE_4, _ASPECT),
    Layout(CdIndicateSignalAspect, 0x0001, _BL3, _BL3_ASPECT),
    Layout(CdIndicateSignalAspect, 0x0001, _BL3 | _CCS, _SHORT_COMMAND),
    Layout(CdSetLuminosity, 0x0002, BASELINE_4 | _BL3 | _CCS, _luminosity()),
    Layout(MsgIndicatedSignalAspect, 0x0003, BASELINE_4, _ASPECT),
    Layout(MsgIndicatedSignalAspect, 0x0003, _BL3, _BL3_ASPECT),
    Layout(MsgIndicatedSignalAspect, 0x0003, _CCS, (*_VECTOR, choice("dark", 49, _CCS_DARK))),
    Layout(MsgSetLuminosity, 0x0004, BASELINE_4, _luminosity()),
    Layout(MsgSetLuminosity, 0x0004, _BL3, _luminosity(undefined=0xFE)),
    Layout(MsgSetLuminosity, 0x0004, _CCS, _luminosity(undefined=0xFF)),
)
