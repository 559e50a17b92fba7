"""Pydantic's complaints, in an engineer's words."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from gateway.text import suggestion

_EXPECTED = {
    "model_type": "keys and values",
    "dataclass_type": "keys and values",
    "dict_type": "keys and values",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "frozen_set_type": "a list, such as [a, b]",
    "string_type": "one value",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number, with a point for decimals",
}


def explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given = error["type"], error["input"]
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        *parents, key = error["loc"]
        return f"unknown key; {suggestion(str(key), _keys_at(model, parents))}"
    if kind == "missing":
        return "this is required"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if given == {}:
        return "has no value"
    if kind in ("enum", "literal_error"):
        expected = error["ctx"]["expected"]
        choices = re.findall(r"'([^']*)'", expected) or [expected]
        return f"{_shown(given)} is not known; {suggestion(_shown(given).strip(chr(39)), choices)}"
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, not {_shown(given)}"
    return f"{re.sub(r'^(Input|Value|String|Data|List|Tuple) ', '', error['msg'])}: {_shown(given)}"


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "keys and values"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _fields(annotation: Any) -> Mapping[str, Any] | None:
    if get_origin(annotation) or not isinstance(annotation, type):
        return None
    if issubclass(annotation, BaseModel):
        return {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}
    return get_type_hints(annotation) if dataclasses.is_dataclass(annotation) else None


def _keys_at(annotation: Any, place: Sequence[str | int]) -> list[str]:
    """The keys that the model allows at a place."""
    if (fields := _fields(annotation)) is not None:
        if not place:
            return list(fields)
        # A place inside a union starts with the member's tag, which is no field.
        return _keys_at(fields.get(str(place[0]), annotation), place[1:])
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _keys_at(members[0], place)
    if isinstance(origin, type) and issubclass(origin, Mapping):
        return _keys_at(members[1], place[1:])
    if isinstance(origin, type) and issubclass(origin, Sequence):
        return _keys_at(members[0], place[1:])
    return [key for member in members for key in _keys_at(member, place)]
