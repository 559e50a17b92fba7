"""EULYNX SCI telegrams. Their payloads are in the modules generic, point, tds, lc, ls and io."""

from protocols.sci.codec import Codec, Measurements
from protocols.sci.telegram import (
    ByteOrder,
    ContentError,
    Dialect,
    FormalError,
    Payload,
    Protocol,
    Telegram,
    TelegramError,
)

__all__ = [
    "ByteOrder",
    "Codec",
    "ContentError",
    "Dialect",
    "FormalError",
    "Measurements",
    "Payload",
    "Protocol",
    "Telegram",
    "TelegramError",
]
