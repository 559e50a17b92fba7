"""Telegrams that a test waits for."""

import dataclasses
from collections.abc import Mapping
from enum import StrEnum
from functools import cache
from typing import Any, get_args, get_type_hints

from gateway.text import suggestion
from protocols.sci import Payload

Kind = type[Payload] | str | None


@dataclasses.dataclass
class Arrival:
    """A telegram from the side under test."""

    time: float
    element: str
    """The identifier on the subsystem's side."""
    payload: Any
    """None if the bytes have no readable form."""
    data: bytes
    passed: bool = False
    """Whether the test has moved on from it."""

    def __str__(self) -> str:
        return str(self.payload or f"{len(self.data)} unreadable bytes {self.data[:3].hex()}...")


class Pattern:
    """A misspelt name is refused, for it would make every test of silence pass."""

    def __init__(
        self,
        kind: Kind,
        element: str | None,
        fields: Mapping[str, Any],
        kinds: Mapping[str, type[Payload]],
    ) -> None:
        if isinstance(kind, str):
            if kind not in kinds:
                raise ValueError(f"{kind!r} is no telegram here; {suggestion(kind, kinds)}")
            kind = kinds[kind]
        if kind is None and fields:
            raise TypeError("name the telegram whose fields these are")
        self.kind = kind
        self.element = element
        self._fields = {name: _choices(kind, name, value) for name, value in fields.items()}

    def concerns(self, arrival: Arrival) -> bool:
        return not arrival.passed and self.element in (None, arrival.element)

    def fits(self, arrival: Arrival) -> bool:
        """Words of older dialects count too: trailed is unintended, a timeout a failed movement."""
        if not self.concerns(arrival):
            return False
        if self.kind is None:
            return True
        said = arrival.payload
        payloads = [said, *(s for s in said.synonyms() if said in s.synonyms())] if said else []
        return any(
            isinstance(payload, self.kind)
            and all(getattr(payload, name) in values for name, values in self._fields.items())
            for payload in payloads
        )

    def __str__(self) -> str:
        words = [getattr(self.kind, "NAME", "generic telegram") if self.kind else "telegram"]
        words += [f"{n}={'|'.join(sorted(map(str, values)))}" for n, values in self._fields.items()]
        return " ".join(words) + (f" of {self.element}" if self.element else "")


def _choices(kind: Any, name: str, value: Any) -> list[Any]:
    """A set stands for any one of its members."""
    types = _field_types(kind)
    if name not in types:
        raise TypeError(f"{kind.NAME} has no field {name!r}; {suggestion(name, types)}")
    values = list(value) if isinstance(value, set | frozenset) else [value]
    if not values:
        raise ValueError(f"{name} is never in an empty set")
    return [_checked(name, types[name], each) for each in values]


def _checked(name: str, types: tuple[Any, ...], value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_checked(name, types, each) for each in value)
    words = [str(word) for kind in types if issubclass(kind, StrEnum) for word in kind]
    if isinstance(value, str) and words:
        if value not in words:
            raise ValueError(f"{name} is never {value!r}; {suggestion(value, words)}")
    elif not isinstance(value, types):
        raise TypeError(f"{name} is of type {types[0].__name__}, so it is never {value!r}")
    return value


@cache
def _field_types(kind: Any) -> dict[str, tuple[type, ...]]:
    hints = get_type_hints(kind)
    return {field.name: _leaves(hints[field.name]) for field in dataclasses.fields(kind)}


def _leaves(hint: Any) -> tuple[type, ...]:
    if parts := get_args(hint):
        return tuple(leaf for part in parts for leaf in _leaves(part))
    return (hint,) if isinstance(hint, type) else ()
