"""The base and the value types of everything that users configure."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_DURATION = re.compile(r"(.*?)\s*(ms|s|min)")
_UNIT_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0}


class Settings(BaseModel):
    """Immutable, and refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _integer(value: object) -> object:
    if isinstance(value, str):
        try:
            return int(value, 16 if value.strip().lower().startswith("0x") else 10)
        except ValueError:
            raise ValueError(f"{value!r} is not a whole number, such as 97 or 0x61") from None
    return value


def _seconds(value: object) -> object:
    return _seconds_in(value) if isinstance(value, str) else value


def _seconds_in(value: str) -> float:
    match = _DURATION.fullmatch(value.strip())
    number, unit = match.groups() if match else (value, "s")
    try:
        return float(number) * _UNIT_SECONDS[unit]
    except ValueError:
        raise ValueError(f"{value!r} is not a time, such as 12 s, 0.5 s or 300 ms") from None


def milliseconds(value: object) -> object:
    """For RaSTA's timers, where a bare number is in milliseconds, as in its documents."""
    if not isinstance(value, str):
        return value
    text = value if _DURATION.fullmatch(value.strip()) else f"{value} ms"
    try:
        exact = round(_seconds_in(text) * 1000, 6)
        if exact == int(exact):
            return int(exact)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{value!r} is not a whole number of milliseconds, such as 1800 ms or 1.8 s")


def _identifier(name: str) -> str:
    if not 1 <= len(name) <= 20:
        raise ValueError(f"{name!r} has {len(name)} characters; an SCI identifier has 1 to 20")
    if not all(c.isprintable() and ord(c) < 256 for c in name):
        raise ValueError(f"{name!r} has a character that is not printable ISO 8859-1")
    if name.endswith("_"):
        raise ValueError(f"{name!r} ends with '_', which is padding on the wire; leave it off")
    return name


Integer = Annotated[int, BeforeValidator(_integer)]
"""Decimal or 0x. A leading zero never means octal."""

Seconds = Annotated[float, BeforeValidator(_seconds), Field(ge=0)]
"""A bare number of seconds, or a number with ms, s or min."""

Identifier = Annotated[str, AfterValidator(_identifier)]
"""A technical or operational SCI identifier."""
