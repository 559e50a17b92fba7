"""EULYNX SCI telegrams. Their payloads are in the modules generic, point, tds, lc, ls and io."""

from protocols.sci.telegram import (
    ContentError,
    Dialect,
    FormalError,
    Payload,
    Protocol,
    Telegram,
    TelegramError,
)

__all__ = [
    "ContentError",
    "Dialect",
    "FormalError",
    "Payload",
    "Protocol",
    "Telegram",
    "TelegramError",
]
