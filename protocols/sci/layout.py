"""Where each value lies in a telegram. Codec, dissectors and manual all come from this data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from protocols.sci.telegram import ByteOrder, Dialect, Payload

HEADER_LENGTH = 43
IDENTIFIER_LENGTH = 20
MAX_LENGTH = 1024  # Eu.SCI-XX.PDI.52

BASELINE_4 = frozenset({Dialect.BL4R1, Dialect.BL4R2})


class Encoding(StrEnum):
    CHOICE = "choice"
    """One byte, which must be in `values`."""
    NUMBER = "number"
    BCD = "bcd"
    HIGH_NIBBLE = "high_nibble"
    LOW_NIBBLE = "low_nibble"
    BYTES = "bytes"
    COUNTED_BYTES = "counted_bytes"
    """A count at `offset`, then that many bytes."""
    COUNTED_CHOICES = "counted_choices"
    """A count at `offset`, then that many bytes, each of which must be in `values`."""
    REST = "rest"
    """All bytes from `offset` on, of a telegram whose layout is not known. `size` is 0."""


@dataclass(frozen=True)
class Field:
    name: str
    offset: int
    """From the protocol type byte."""
    encoding: Encoding = Encoding.NUMBER
    size: int = 1
    """In bytes. For a counted field, the size of the count."""
    values: Mapping[int, str | bool] = field(default_factory=dict)
    labels: Mapping[int, str] = field(default_factory=dict)
    """What well-known numbers mean, for display only."""
    permitted: tuple[range, ...] = ()
    """The permitted numbers, or values of each byte. Empty: all."""
    max_count: int = 255
    byte_order: ByteOrder = ByteOrder.LITTLE
    signed: bool = False

    @property
    def counted(self) -> bool:
        return self.encoding in (Encoding.COUNTED_BYTES, Encoding.COUNTED_CHOICES)


@dataclass(frozen=True, eq=False)
class Layout:
    """One form of one telegram. Bytes outside its fields are sent as 00 and not interpreted."""

    payload: type[Payload]
    type_code: int
    dialects: frozenset[Dialect]
    fields: tuple[Field, ...] = ()
    filled_to: int = 0
    """The telegram is filled with 00 up to this length."""
    provisional: bool = False
    """The codes are railrig's own choice."""

    @property
    def name(self) -> str:
        return self.payload.NAME

    @cached_property
    def length(self) -> int:
        """Of the whole telegram, or its least length if it is `variable`."""
        return max([HEADER_LENGTH, self.filled_to, *(f.offset + f.size for f in self.fields)])

    @cached_property
    def variable(self) -> bool:
        open_ended = any(each.counted or each.encoding is Encoding.REST for each in self.fields)
        return open_ended and not self.filled_to


UNINTERPRETED = (Field("data", HEADER_LENGTH, Encoding.REST, size=0),)


def choice(name: str, offset: int, values: Mapping[int, str | bool]) -> Field:
    return Field(name, offset, Encoding.CHOICE, values=values)


def choices(name: str, offset: int, values: Mapping[int, str | bool], max_count: int) -> Field:
    return Field(name, offset, Encoding.COUNTED_CHOICES, values=values, max_count=max_count)


def from_one(*values: str | bool, ff: str | None = None) -> dict[int, str | bool]:
    """Most value sets are coded 01, 02 and so on, some with one more value at FF."""
    return dict(enumerate(values, start=1)) | ({0xFF: ff} if ff else {})
