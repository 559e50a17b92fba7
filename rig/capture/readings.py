"""Decodes telegrams, each form only once, and works out their dialect."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

from protocols.sci import Codec, ContentError, Dialect, FormalError, Payload, Protocol
from protocols.sci.codec import OTHER_PROTOCOLS, PROTOCOLS
from protocols.sci.generic import GenericPayload
from protocols.sci.layout import HEADER_LENGTH, MAX_LENGTH
from rig.capture.meanings import Meaning, meaning_of

SENDER, RECEIVER = slice(3, 23), slice(23, HEADER_LENGTH)

# Where several fit, the first is shown.
CODECS = tuple(Codec(dialect) for dialect in dict.fromkeys([Dialect.BL4R2, *Dialect]))
_NO_NAMES = bytes(HEADER_LENGTH - 3)
_SILENT = ("=not_applicable", "=255", "=65535", "_nibble=15", "=" + "fe" * 9)
_ANY = (1 << len(CODECS)) - 1


@dataclass(frozen=True, slots=True)
class Reading:
    """A telegram apart from its two identifiers."""

    protocol: str
    name: str
    payload: Payload | None = None
    problem: str = ""
    meaning: Meaning = field(default_factory=Meaning)
    is_command: bool = False
    is_generic: bool = False

    def __str__(self) -> str:
        return brief(self.payload) if self.payload else self.name


def brief(payload: Payload) -> str:
    """Without the fields that say nothing."""
    name, *values = str(payload).split()
    return " ".join([name, *values[:1], *(v for v in values[1:] if not v.endswith(_SILENT))])


def form_of(data: bytes) -> bytes:
    """A telegram without its identifiers. A capture has few forms, however many elements."""
    if not HEADER_LENGTH <= len(data) <= MAX_LENGTH:
        return data[:3] + bytes(min(max(len(data) - 3, 0), MAX_LENGTH))
    return data[:3] + _NO_NAMES + data[HEADER_LENGTH:]


@lru_cache(maxsize=4096)
def read(form: bytes, codec: Codec) -> Reading:
    protocol = protocol_name(form)
    try:
        payload, problem = codec.decode(form).payload, ""
    except ContentError as error:
        payload, problem = error.telegram.payload, str(error)
    except FormalError as error:
        kind = codec.kind_of(form)
        return Reading(protocol, kind.NAME if kind else f"type {form[1:3].hex()}", None, str(error))
    meaning = Meaning() if problem else meaning_of(payload)
    is_generic = isinstance(payload, GenericPayload)
    return Reading(
        protocol, payload.NAME, payload, problem, meaning, payload.is_command(), is_generic
    )


def protocol_name(data: bytes) -> str:
    code = data[0] if data else -1
    return str(PROTOCOLS.get(code) or OTHER_PROTOCOLS.get(code, "unknown"))


@lru_cache(maxsize=4096)
def _fitting(form: bytes) -> int:
    """The dialects, a bit each, that have this type with this length."""
    protocol: Protocol | None = PROTOCOLS.get(form[0]) if form else None
    return sum(
        1 << place
        for place, codec in enumerate(CODECS)
        if protocol and codec.supports(protocol) and read(form, codec).payload
    )


def _codecs(dialects: int) -> list[Codec]:
    return [codec for place, codec in enumerate(CODECS) if dialects >> place & 1]


class Reader:
    """Reads the telegrams of one protocol on one connection, in a given or an inferred dialect."""

    def __init__(self, given: Codec | None) -> None:
        self.codec = given or CODECS[0]
        self.is_given = given is not None
        self._possible = _ANY
        self._votes: Counter[int] = Counter()
        self._known: dict[bytes, tuple[Reading, int]] = {}

    @property
    def dialects(self) -> list[str]:
        """All that fit what has been read; none before anything has."""
        if self.is_given:
            return [str(self.codec.dialect)]
        return [str(codec.dialect) for codec in _codecs(self._possible) if self._votes]

    def read(self, data: bytes) -> Reading:
        form = form_of(data)
        if known := self._known.get(form):
            self._votes[known[1]] += 1
            return known[0]
        fitting = 0 if self.is_given else _fitting(form)
        if fitting:
            self._votes[fitting] += 1
            self._narrow(fitting)
        reading = read(form, self.codec)
        if not reading.problem and len(self._known) < 64:
            self._known[form] = reading, fitting
        return reading

    def peek(self, data: bytes) -> Reading:
        """Read without learning from it."""
        form = form_of(data)
        fitting = 0 if self.is_given else _fitting(form) & self._possible
        return read(form, _codecs(fitting)[0] if fitting else self.codec)

    def _narrow(self, fitting: int) -> None:
        if fitting & self._possible:
            possible = fitting & self._possible
        else:
            # One odd telegram is malformed. When the odd ones are more, the earlier ones were.
            against = sum(count for bits, count in self._votes.items() if not bits & fitting)
            possible = fitting if self._votes[fitting] > against else self._possible
        if possible != self._possible:
            self._possible, self.codec, self._known = possible, _codecs(possible)[0], {}
