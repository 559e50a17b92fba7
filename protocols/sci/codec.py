"""Telegrams to and from bytes, strictly, in one dialect."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from protocols.sci import generic, io, lc, ls, neupro_lc, point, tds, wire
from protocols.sci.layout import HEADER_LENGTH, MAX_LENGTH, Encoding, Field, Layout
from protocols.sci.telegram import (
    ByteOrder,
    ContentError,
    Dialect,
    FormalError,
    Payload,
    Protocol,
    Telegram,
)

_INTERFACES = {
    Protocol.P: point.LAYOUTS,
    Protocol.TDS: tds.LAYOUTS,
    Protocol.LC: lc.LAYOUTS,
    Protocol.LS: ls.LAYOUTS,
    Protocol.IO: io.LAYOUTS,
}
PROTOCOLS = {protocol.code: protocol for protocol in Protocol}
OTHER_PROTOCOLS = {0x01: "SCI-ILS", 0x50: "SCI-RBC", 0x70: "SCI-CC", 0xC0: "SCI-LX"}


class Measurements(StrEnum):
    """How speed and wheel diameter are written. 120 is 01 20, 20 01 or 78 00."""

    BCD = "bcd"
    BCD_LITTLE = "bcd_little"
    BINARY = "binary"


class _Table(NamedTuple):
    layouts: tuple[Layout, ...]
    by_code: dict[int, list[Layout]]
    by_payload: dict[type[Payload], list[Layout]]


@dataclass(frozen=True)
class Codec:
    """Beside the dialect, its settings are the encodings on which the sources disagree."""

    dialect: Dialect = Dialect.BL4R2
    filling_level_order: ByteOrder | None = None
    """By default big-endian in NeuPro, and else little-endian (Eu.SCI.257)."""
    filling_level_signed: bool = False
    measurements: Measurements = Measurements.BCD
    lc_codes: tuple[Layout, ...] | None = None
    """Replaces the provisional SCI-LC table."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dialect", Dialect(self.dialect))
        object.__setattr__(self, "measurements", Measurements(self.measurements))
        if self.filling_level_order is not None:
            object.__setattr__(self, "filling_level_order", ByteOrder(self.filling_level_order))

    @property
    def provisional_lc_telegrams(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.layouts(Protocol.LC) if each.provisional)

    @property
    def lc_provisional(self) -> bool:
        """Whether any SCI-LC code is still railrig's own choice."""
        return bool(self.provisional_lc_telegrams)

    def layouts(self, protocol: Protocol) -> tuple[Layout, ...]:
        """Generic ones included. Forms with the same type code differ in length."""
        return self._tables[protocol].layouts

    def knows(self, protocol: Protocol, payload: type[Payload]) -> bool:
        return payload in self._tables[protocol].by_payload

    def supports(self, protocol: Protocol) -> bool:
        """Whether the dialect has more of this interface than the generic telegrams."""
        return any(
            not issubclass(e.payload, generic.GenericPayload) for e in self.layouts(protocol)
        )

    def kind_of(self, data: bytes) -> type[Payload] | None:
        """What the first three bytes say it is, however wrong the rest may be."""
        if len(data) < 3 or data[0] not in PROTOCOLS:
            return None
        code = int.from_bytes(data[1:3], self.dialect.type_byte_order.value)
        forms = self._tables[PROTOCOLS[data[0]]].by_code.get(code)
        return forms[0].payload if forms else None

    def decode(self, data: bytes) -> Telegram:
        if not HEADER_LENGTH <= len(data) <= MAX_LENGTH:
            raise FormalError(
                f"a telegram has {HEADER_LENGTH} to {MAX_LENGTH} bytes, not {len(data)}"
            )
        header = wire.HEADERS[self.dialect.type_byte_order].parse(data)
        protocol = _protocol(header["protocol"])
        layout = self._layout_for(protocol, header["type"], data)
        payload, problem = wire.parse(layout, bytes(data[HEADER_LENGTH:]))
        sender = wire.unpack_identifier(header["sender"])
        telegram = Telegram(protocol, sender, wire.unpack_identifier(header["receiver"]), payload)
        if problem:
            raise ContentError(f"{layout.name}: {problem}", telegram)
        return telegram

    def encode(self, telegram: Telegram, *, strict: bool = True) -> bytes:
        """Fields that the dialect lacks are left out.

        Without `strict`, forbidden values are written too; a number stands for its own code.
        """
        layout = self._layout_of(telegram.protocol, telegram.payload)
        header = {
            "protocol": Protocol(telegram.protocol).code,
            "type": layout.type_code,
            "sender": wire.pack_identifier(telegram.sender),
            "receiver": wire.pack_identifier(telegram.receiver),
        }
        try:
            body = wire.build(layout, telegram.payload, strict)
        except wire.Forbidden as error:
            raise ContentError(f"{layout.name}: {error}", telegram) from None
        if HEADER_LENGTH + len(body) > MAX_LENGTH:
            raise FormalError(f"{layout.name} would be longer than {MAX_LENGTH} bytes")
        return bytes(wire.HEADERS[self.dialect.type_byte_order].build(header)) + body

    def adapt(self, protocol: Protocol, payload: Payload) -> Payload | None:
        """The payload as a peer in this dialect reads it, or None if it has no such telegram."""
        refusal = None
        for wording in (payload, *payload.synonyms()):
            if self.knows(protocol, type(wording)):
                layout = self._layout_of(protocol, wording)
                try:
                    return wire.parse(layout, wire.build(layout, wording))[0]
                except wire.Forbidden as error:
                    refusal = refusal or f"{layout.name}: {error}"
        if refusal:
            raise ContentError(refusal, Telegram(protocol, "", "", payload))
        return None

    @cached_property
    def _tables(self) -> dict[Protocol, _Table]:
        return _tables(self)

    def _layout_for(self, protocol: Protocol, code: int, data: bytes) -> Layout:
        forms = self._tables[protocol].by_code.get(code)
        if not forms:
            raise FormalError(
                f"{protocol} has no message type 0x{code:04X} in dialect {self.dialect}"
            )
        for layout in forms:
            if wire.expected_length(layout, data) == len(data):
                return layout
        lengths = " or ".join(str(wire.expected_length(layout, data)) for layout in forms)
        raise FormalError(
            f"{forms[0].name} has {lengths} bytes in dialect {self.dialect}, not {len(data)}"
        )

    def _layout_of(self, protocol: Protocol, payload: Payload) -> Layout:
        forms = self._tables[protocol].by_payload.get(type(payload))
        if not forms:
            raise FormalError(f"{protocol} has no {payload.NAME} in dialect {self.dialect}")
        if len(forms) == 1:
            return forms[0]
        given = payload.fields
        return next((f for f in forms if all(each.name in given for each in f.fields)), forms[0])


def _protocol(code: int) -> Protocol:
    if code in PROTOCOLS:
        return PROTOCOLS[code]
    if code in OTHER_PROTOCOLS:
        raise FormalError(f"protocol type 0x{code:02X}, {OTHER_PROTOCOLS[code]}, is not supported")
    raise FormalError(f"protocol type 0x{code:02X} is unknown")


# Equal codecs share their tables, since a bench has one codec for each of its many connections.
@lru_cache(maxsize=64)
def _tables(codec: Codec) -> dict[Protocol, _Table]:
    tables = {}
    for protocol, specific in _INTERFACES.items():
        candidates = generic.LAYOUTS + specific
        if protocol is Protocol.LC and codec.dialect is Dialect.NEUPRO:
            candidates = neupro_lc.LAYOUTS
        elif protocol is Protocol.LC and codec.lc_codes:
            candidates = generic.LAYOUTS + codec.lc_codes
        layouts = tuple(
            replace(layout, fields=tuple(_with_settings(each, codec) for each in layout.fields))
            for layout in candidates
            if codec.dialect in layout.dialects
        )
        table = tables[protocol] = _Table(layouts, {}, {})
        for layout in layouts:
            table.by_code.setdefault(layout.type_code, []).append(layout)
            table.by_payload.setdefault(layout.payload, []).append(layout)
    return tables


def _with_settings(field: Field, codec: Codec) -> Field:
    if field.name == "filling_level":
        order = codec.filling_level_order or field.byte_order
        return replace(field, byte_order=order, signed=codec.filling_level_signed)
    if field.encoding is Encoding.BCD and codec.measurements is not Measurements.BCD:
        binary = codec.measurements is Measurements.BINARY
        encoding = Encoding.NUMBER if binary else Encoding.BCD
        return replace(field, encoding=encoding, byte_order=ByteOrder.LITTLE)
    return field
