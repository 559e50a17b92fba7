"""Reading a fault's options, which come from tests as numbers and from forms as text."""

import math
from collections.abc import Sequence
from typing import TypeVar

from firmware_stubs.plant.base import FaultOptions

Word = TypeVar("Word", bound=str)


class OptionReader:
    """Raises ValueError for a bad value and, in `finish`, for an option that nobody read."""

    def __init__(self, fault: str, options: FaultOptions) -> None:
        self._fault = fault
        self._options = options
        self._read: list[str] = []

    def number(self, name: str, default: float, least: float, most: float) -> float:
        given = self._take(name, default)
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not least <= value <= most:
            raise self._refusal(name, given, f"a number from {least:g} to {most:g}")
        return value

    def whole(self, name: str, default: int, most: int) -> int:
        """A count, or the number of a part, from 1."""
        value = self.number(name, default, 1, most)
        if value != int(value):
            raise self._refusal(name, value, "a whole number")
        return int(value)

    def word(self, name: str, default: str, choices: Sequence[Word]) -> Word:
        given = self._take(name, default)
        text = f"{given:g}" if isinstance(given, float) else str(given)
        for choice in choices:
            if text == choice:
                return choice
        raise self._refusal(name, given, f"one of {', '.join(choices)}")

    def given(self, name: str) -> bool:
        self._read.append(name)
        return name in self._options

    def finish(self) -> None:
        for name in self._options:
            if name not in self._read:
                known = ", ".join(dict.fromkeys(self._read)) or "none"
                raise ValueError(f"{self._fault} has no option {name!r} here; it has {known}")

    def _take(self, name: str, default: str | float) -> str | float:
        self._read.append(name)
        return self._options.get(name, default)

    def _refusal(self, name: str, given: object, wanted: str) -> ValueError:
        return ValueError(f"{self._fault}: {name} must be {wanted}, not {given!r}")
