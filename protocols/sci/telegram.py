"""What all SCI telegrams share, whatever their interface and dialect."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar


class Protocol(StrEnum):
    P = "SCI-P"
    TDS = "SCI-TDS"
    LC = "SCI-LC"
    LS = "SCI-LS"
    IO = "SCI-IO"

    @property
    def code(self) -> int:
        """The protocol type byte (Eu.SCI-XX.PDI.53)."""
        return _PROTOCOL_CODES[self]


_PROTOCOL_CODES = {
    Protocol.TDS: 0x20,
    Protocol.LS: 0x30,
    Protocol.P: 0x40,
    Protocol.LC: 0x60,
    Protocol.IO: 0x90,
}


class Dialect(StrEnum):
    BL4R1 = "bl4r1"
    BL4R2 = "bl4r2"
    BL3 = "bl3"
    CCS = "ccs"
    NEUPRO = "neupro"

    @property
    def baseline(self) -> int:
        """Whose PDI machines it uses: those of Baseline 4, or of Baseline 3."""
        return 4 if self in (Dialect.BL4R1, Dialect.BL4R2) else 3

    @property
    def type_byte_order(self) -> "ByteOrder":
        return ByteOrder.BIG if self is Dialect.CCS else ByteOrder.LITTLE


class ByteOrder(StrEnum):
    LITTLE = "little"
    BIG = "big"


@dataclass(frozen=True)
class Payload:
    """The content of one telegram. A field that the dialect lacks is None.

    Only a subclass that adds fields needs the decorator, which is slow at import.
    """

    NAME: ClassVar[str]

    @classmethod
    def is_command(cls) -> bool:
        """Whether it goes from the interlocking to the element."""
        return cls.NAME.startswith("Cd_")

    @property
    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def synonyms(self) -> tuple["Payload", ...]:
        """The same statement in the words of other dialects."""
        return ()

    def contradiction(self) -> str | None:
        """Why these values are not permitted together."""
        return None

    def __str__(self) -> str:
        shown = (f"{name}={_as_text(value)}" for name, value in self.fields.items())
        return " ".join([self.NAME, *shown])


@dataclass(frozen=True)
class UninterpretedPayload(Payload):
    """No source gives more of this telegram than its name and message type."""

    data: bytes


@dataclass(frozen=True, slots=True)
class Telegram:
    protocol: Protocol
    sender: str
    receiver: str
    payload: Payload

    @property
    def name(self) -> str:
        return self.payload.NAME

    @property
    def fields(self) -> dict[str, Any]:
        return self.payload.fields

    def to_json(self) -> dict[str, Any]:
        return {
            "protocol": str(self.protocol),
            "telegram": self.name,
            "sender": self.sender,
            "receiver": self.receiver,
            "fields": {name: _as_json(value) for name, value in self.fields.items()},
        }

    def __str__(self) -> str:
        return f"{self.protocol} {self.sender} -> {self.receiver}: {self.payload}"


class TelegramError(ValueError):
    """Bytes that are not a permitted telegram, or a telegram that has no permitted bytes."""


class FormalError(TelegramError):
    """A wrong protocol type, message type, length or identifier."""


class ContentError(TelegramError):
    """A forbidden value. `telegram` is there for display, with that value as a number."""

    def __init__(self, message: str, telegram: Telegram) -> None:
        super().__init__(message)
        self.telegram = telegram


def _as_json(value: object) -> object:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    return str(value) if isinstance(value, StrEnum) else value


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_text, value))
    return str(value).lower() if isinstance(value, bool) else str(_as_json(value))
