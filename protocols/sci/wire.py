"""Turns a Layout into a construct, and checks the values that cross it."""

import dataclasses
from functools import lru_cache
from typing import Any

import construct

from protocols.sci.layout import HEADER_LENGTH, IDENTIFIER_LENGTH, Encoding, Field, Layout
from protocols.sci.telegram import ByteOrder, FormalError, Payload

_NIBBLES = (Encoding.HIGH_NIBBLE, Encoding.LOW_NIBBLE)
_BYTE_STRINGS = (Encoding.BYTES, Encoding.COUNTED_BYTES, Encoding.REST)
_SCALARS = (str, int, bytes, type(None))

HEADERS = {
    order: construct.Struct(
        "protocol" / construct.Byte,
        "type" / message_type,
        "sender" / construct.Bytes(IDENTIFIER_LENGTH),
        "receiver" / construct.Bytes(IDENTIFIER_LENGTH),
    )
    for order, message_type in (
        (ByteOrder.LITTLE, construct.Int16ul),
        (ByteOrder.BIG, construct.Int16ub),
    )
}


class Forbidden(Exception):
    """A value has no permitted bytes."""


def pack_identifier(name: str) -> bytes:
    if len(name) > IDENTIFIER_LENGTH or max(name, default="") > "\xff":
        raise FormalError(f"{name!r} is not an identifier: up to 20 characters of ISO 8859-1")
    return name.encode("latin-1").ljust(IDENTIFIER_LENGTH, b"_")


def unpack_identifier(raw: bytes) -> str:
    return raw.decode("latin-1").rstrip("_")


def expected_length(layout: Layout, data: bytes) -> int:
    """What the length of this telegram must be, given the count that it carries."""
    if not layout.variable or len(data) < layout.length:
        return layout.length
    last = layout.fields[-1]
    return layout.length + data[last.offset] if last.counted else len(data)


# Payloads are immutable, and a bench or a capture repeats few of them endlessly.
@lru_cache(maxsize=4096)
def parse(layout: Layout, body: bytes) -> tuple[Payload, str | None]:
    """The payload, and what is forbidden in it."""
    try:
        raw = _structure(layout).parse(body)
    except construct.ConstructError:
        raise FormalError(f"the count in this {layout.name} runs past its end") from None
    values: dict[str, Any] = dict.fromkeys(_optional_fields(layout.payload))
    problems = []
    for field in layout.fields:
        found = raw["nibbles"][field.name] if field.encoding in _NIBBLES else raw[field.name]
        values[field.name], problem = _read(field, found)
        if problem:
            problems.append(problem)
    payload = layout.payload(**values)
    return payload, "; ".join(problems) or payload.contradiction()


def build(layout: Layout, payload: Payload, strict: bool = True) -> bytes:
    values = vars(payload).values()
    if all(isinstance(value, _SCALARS) for value in values):
        return _build_once(layout, payload, strict, *values)
    return _build(layout, payload, strict)


@lru_cache(maxsize=4096, typed=True)
def _build_once(layout: Layout, payload: Payload, strict: bool, *_values: object) -> bytes:
    """The values are in the key for their types: 1 equals True, and only one is permitted."""
    return _build(layout, payload, strict)


def _build(layout: Layout, payload: Payload, strict: bool) -> bytes:
    raw: dict[str, Any] = {"nibbles": {}}
    for field in layout.fields:
        place = raw["nibbles"] if field.encoding in _NIBBLES else raw
        place[field.name] = _write(field, getattr(payload, field.name), strict)
    if strict and (contradiction := payload.contradiction()):
        raise Forbidden(contradiction)
    try:
        return bytes(_structure(layout).build(raw))
    except construct.ConstructError:
        raise Forbidden("it has more bytes than the telegram can hold") from None


def describe_ranges(ranges: tuple[range, ...]) -> str:
    return ", ".join(f"{each[0]:02X}-{each[-1]:02X}" for each in ranges)


@lru_cache(maxsize=1024)
def _structure(layout: Layout) -> Any:
    parts, position = [], HEADER_LENGTH
    for field in layout.fields:
        if field.encoding is Encoding.LOW_NIBBLE:
            continue
        if field.offset > position:
            parts.append(construct.Padding(field.offset - position))
        if field.encoding is Encoding.HIGH_NIBBLE:
            halves = (f.name / construct.Nibble for f in layout.fields if f.encoding in _NIBBLES)
            parts.append("nibbles" / construct.BitStruct(*halves))
        else:
            parts.append(field.name / _construct_of(field))
        position = field.offset + field.size
    whole = construct.Struct(*parts)
    if layout.filled_to:
        return construct.Padded(layout.filled_to - HEADER_LENGTH, whole)
    return whole


def _construct_of(field: Field) -> Any:
    if field.counted:
        return construct.Prefixed(construct.Byte, construct.GreedyBytes)
    if field.encoding is Encoding.REST:
        return construct.GreedyBytes
    if field.encoding is Encoding.BYTES:
        return construct.Bytes(field.size)
    return construct.BytesInteger(field.size, swapped=field.byte_order == ByteOrder.LITTLE)


def _optional_fields(payload: type[Payload]) -> tuple[str, ...]:
    return tuple(f.name for f in dataclasses.fields(payload) if "None" in str(f.type))


def _read(field: Field, raw: Any) -> tuple[Any, str | None]:
    """A forbidden value is kept as a number."""
    problem = _problem(field, raw)
    if field.encoding is Encoding.CHOICE:
        return field.values.get(raw, raw), problem
    if field.encoding is Encoding.COUNTED_CHOICES:
        return tuple(field.values.get(code, code) for code in raw), problem
    if field.encoding is Encoding.BCD and not problem:
        return int(f"{raw:x}"), None
    # A code with a meaning of its own, such as FFFF for "not applicable", is not a negative number.
    if field.signed and raw >= 256**field.size // 2 and raw not in field.labels:
        return raw - 256**field.size, problem
    return raw, problem


def _problem(field: Field, raw: Any) -> str | None:
    if field.counted and len(raw) > field.max_count:
        return f"{field.name} has {len(raw)} entries, and at most {field.max_count} are permitted"
    if field.encoding is Encoding.BCD and not f"{raw:x}".isdecimal():
        return f"{field.name} is {raw:04X}, which is not BCD"
    for code in raw if isinstance(raw, bytes) else (raw,):
        if field.values and code not in field.values:
            permitted = ", ".join(f"{c:02X} {str(v).lower()}" for c, v in field.values.items())
        elif field.permitted and not any(code in each for each in field.permitted):
            permitted = describe_ranges(field.permitted)
        else:
            continue
        return f"{field.name} has the forbidden value {code:02X} (permitted: {permitted})"
    return None


def _write(field: Field, value: Any, strict: bool) -> int | bytes:
    raw: int | bytes
    if field.encoding is Encoding.CHOICE:
        raw = _code(field, value, strict)
    elif field.encoding is Encoding.COUNTED_CHOICES:
        raw = bytes(_code(field, item, strict) for item in value)
    elif field.encoding in _BYTE_STRINGS:
        if not isinstance(value, bytes):
            raise Forbidden(f"{field.name} must be bytes, not {value!r}")
        if field.size != len(value) and field.encoding is Encoding.BYTES:
            raise Forbidden(f"{field.name} has {field.size} bytes, not {len(value)}")
        raw = value
    else:
        raw = _number(field, value)
    if strict and (problem := _problem(field, raw)):
        raise Forbidden(problem)
    return raw


def _code(field: Field, value: object, strict: bool) -> int:
    if not strict and type(value) is int and 0 <= value <= 0xFF:
        return value
    for code, known in field.values.items():
        if known == value and isinstance(known, bool) == isinstance(value, bool):
            return code
    permitted = ", ".join(str(known).lower() for known in field.values.values())
    raise Forbidden(f"{field.name} cannot be {value} (permitted: {permitted})")


def _number(field: Field, value: object) -> int:
    span: int = 16 if field.encoding in _NIBBLES else 256**field.size
    if field.encoding is Encoding.BCD:
        fits = range(100**field.size)
    else:
        fits = range(-span // 2, span // 2) if field.signed else range(span)
    if not isinstance(value, int) or not (value in fits or value in field.labels):
        raise Forbidden(f"{field.name} cannot be {value!r} (it holds {fits[0]} to {fits[-1]})")
    return int(f"{value:d}", 16) if field.encoding is Encoding.BCD else value % span
