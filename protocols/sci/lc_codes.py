"""Replaces the provisional SCI-LC codes with those of Eu.Doc.109."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from protocols.sci import generic, lc
from protocols.sci.layout import HEADER_LENGTH, MAX_LENGTH, Field, Layout

Place = tuple[str, ...]


@dataclass(frozen=True)
class FieldCodes:
    """What is None stays provisional."""

    offset: int | None = None
    values: Mapping[str, int] | None = None
    """Replaces the whole set: a value that is left out is not permitted."""
    absent: bool = False


@dataclass(frozen=True)
class TelegramCodes:
    type: int | None = None
    length: int | None = None
    fields: Mapping[str, FieldCodes] = field(default_factory=dict)


class LcCodesError(ValueError):
    def __init__(self, place: Place, message: str, known: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.place = place
        """The telegram's name, and the keys within it."""
        self.known = known
        """If the last key of `place` is unknown: those that are known there."""


def replace_lc_codes(codes: Mapping[str, TelegramCodes]) -> tuple[Layout, ...]:
    """A telegram stays provisional until its type and all of its offsets and values are given."""
    layouts = {layout.name: layout for layout in lc.LAYOUTS}
    for name, given in codes.items():
        if name not in layouts:
            raise LcCodesError((name,), "SCI-LC has no such telegram", tuple(layouts))
        layouts[name] = _replace_layout(layouts[name], given)
    # Those that the user gave come last, so that the complaint points into the file.
    typed = [name for name, given in codes.items() if given.type is not None]
    owners = {layout.type_code: layout for layout in generic.LAYOUTS}
    for name in [*(name for name in layouts if name not in typed), *typed]:
        code = layouts[name].type_code
        if other := owners.get(code):
            own = other.provisional and other.name not in typed
            advice = "; that one is provisional, so give its type too" if own else ""
            raise LcCodesError((name, "type"), f"0x{code:04X} is taken by {other.name}{advice}")
        owners[code] = layouts[name]
    return tuple(layouts.values())


def _replace_layout(layout: Layout, given: TelegramCodes) -> Layout:
    if given.type is not None and not 0 <= given.type <= 0xFFFF:
        raise LcCodesError((layout.name, "type"), "a message type is 0x0000 to 0xFFFF")
    fields = {each.name: each for each in layout.fields}
    for name, codes in given.fields.items():
        place = (layout.name, "fields", name)
        if name not in fields:
            raise LcCodesError(place, "this telegram has no such field", tuple(fields))
        if codes.absent:
            _check_absent(place, codes, layout)
            del fields[name]
        else:
            fields[name] = _replace_field(place, fields[name], codes)
    complete = given.type is not None and all(
        _is_complete(each, given.fields.get(name, FieldCodes())) for name, each in fields.items()
    )
    changed = replace(
        layout,
        type_code=layout.type_code if given.type is None else given.type,
        fields=tuple(sorted(fields.values(), key=lambda each: each.offset)),
        provisional=layout.provisional and not complete,
    )
    _check_overlaps(changed, given)
    if given.length is None:
        return changed
    if changed.variable:
        raise LcCodesError((layout.name, "length"), "the length follows from the count")
    if not changed.length <= given.length <= MAX_LENGTH:
        message = f"with these fields the length is {changed.length} to {MAX_LENGTH}"
        raise LcCodesError((layout.name, "length"), message)
    return replace(changed, filled_to=given.length)


def _is_complete(own: Field, codes: FieldCodes) -> bool:
    return codes.offset is not None and (codes.values is not None or not own.values)


def _check_absent(place: Place, codes: FieldCodes, layout: Layout) -> None:
    if codes.offset is not None or codes.values is not None:
        raise LcCodesError(place, "an absent field has no offset and no values")
    if place[-1] != "index" and layout.payload is not lc.MsgLcMonitoringStatus:
        raise LcCodesError(place, "only an index or a monitoring value can be absent")


def _replace_field(place: Place, own: Field, codes: FieldCodes) -> Field:
    if codes.offset is not None:
        last = MAX_LENGTH - 1 - (own.max_count if own.counted else 0)
        if not HEADER_LENGTH <= codes.offset <= last:
            message = f"offsets count from the protocol type byte: {HEADER_LENGTH} to {last}"
            raise LcCodesError((*place, "offset"), message)
        own = replace(own, offset=codes.offset)
    if codes.values is None:
        return own
    if not own.values:
        raise LcCodesError((*place, "values"), "this field is a plain number")
    if not codes.values:
        raise LcCodesError((*place, "values"), "give at least one value")
    known = {str(value).lower(): value for value in own.values.values()}
    values: dict[int, str | bool] = {}
    for name, code in codes.values.items():
        here = (*place, "values", name)
        if name.lower() not in known:
            raise LcCodesError(here, "this field has no such value", tuple(known))
        if not 0 <= code <= 0xFF:
            raise LcCodesError(here, "a value is one byte, 0x00 to 0xFF")
        if code in values:
            raise LcCodesError(here, f"0x{code:02X} is taken by {str(values[code]).lower()}")
        values[code] = known[name.lower()]
    return replace(own, values=values)


def _check_overlaps(layout: Layout, given: TelegramCodes) -> None:
    for first, second in zip(layout.fields, layout.fields[1:], strict=False):
        if first.offset == second.offset:
            if given.fields.get(second.name, FieldCodes()).offset is None:
                first, second = second, first
            place = (layout.name, "fields", second.name, "offset")
            raise LcCodesError(place, f"offset {first.offset} is taken by {first.name}")
