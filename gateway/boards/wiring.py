"""The one line that says how a signal is wired: `io2.DI3 inverted debounce 20 ms`."""

import re
from dataclasses import dataclass, replace
from typing import Any

from gateway.text import suggestion

_TERMINAL = re.compile(r"(?:(.+)\.)?(D[IO])([0-9]{1,5})", re.IGNORECASE)
_TIME = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?(ms|s)\b ?", re.IGNORECASE)
_WORDS = ("inverted", "debounce", "antivalent", "equivalent", "discrepancy", "safe", "resume")
_LONGEST_FILTER = 10.0
_LONGEST_LINE = 200


@dataclass(frozen=True, slots=True)
class Wire:
    is_output: bool
    channel: int
    board: str | None = None
    """None is the subsystem's own board."""
    inverted: bool = False
    debounce: float = 0.0
    partner: int | None = None
    """The second channel of a pair, on the same board."""
    antivalent: bool = False
    discrepancy: float = 0.05
    """How long the two inputs of a pair may disagree before the signal is unknown."""
    safe: bool = False
    """The value of the signal, before any inversion, when nothing commands it."""
    resume: bool = True
    """Whether an output takes up its last value when its board returns."""

    @property
    def kind(self) -> str:
        return "DO" if self.is_output else "DI"

    @property
    def channels(self) -> tuple[int, ...]:
        return (self.channel,) if self.partner is None else (self.channel, self.partner)

    def levels(self, value: bool) -> dict[int, bool]:
        """The terminal levels that stand for a value of the signal."""
        level = value != self.inverted
        if self.partner is None:
            return {self.channel: level}
        return {self.channel: level, self.partner: level != self.antivalent}

    def mirrored(self) -> "Wire":
        """The same wire from its other end, where a plant model sits behind a virtual board."""
        return replace(self, is_output=not self.is_output, debounce=0.0, safe=False, resume=True)

    def __str__(self) -> str:
        words = [f"{self.board + '.' if self.board else ''}{self.kind}{self.channel}"]
        if self.inverted:
            words.append("inverted")
        if self.partner is not None:
            pairing = "antivalent" if self.antivalent else "equivalent"
            words.append(f"{pairing} {self.kind}{self.partner}")
            if not self.is_output:
                words.append(f"discrepancy {self.discrepancy * 1000:g} ms")
        if self.debounce:
            words.append(f"debounce {self.debounce * 1000:g} ms")
        if self.safe:
            words.append("safe on")
        if not self.resume:
            words.append("resume off")
        return " ".join(words)


def parse_wire(text: str) -> Wire:
    """Raises ValueError, saying what is wrong."""
    if len(text) > _LONGEST_LINE:
        raise ValueError(f"the wiring of a signal has at most {_LONGEST_LINE} characters")
    first, _, rest = " ".join(text.replace(", ", " ").split()).partition(" ")
    wire = _terminal(first)
    fields: dict[str, Any] = {}
    while rest:
        word, _, rest = rest.partition(" ")
        more, rest = _option(word.lower(), rest, wire)
        if more.keys() & fields.keys():
            raise ValueError(f"{word!r} repeats or contradicts an earlier word")
        fields |= more
    if "discrepancy" in fields and "partner" not in fields:
        raise ValueError("'discrepancy' needs a pair: add 'antivalent' or 'equivalent'")
    return replace(wire, **fields) if fields else wire


def _terminal(text: str) -> Wire:
    if not (match := _TERMINAL.fullmatch(text)):
        raise ValueError(f"{text!r} is not a terminal, such as DI3, DO0 or io2.DI3")
    return Wire(match[2].upper() == "DO", int(match[3]), match[1])


def _option(word: str, rest: str, wire: Wire) -> tuple[dict[str, Any], str]:
    """The fields that one word sets, and the text after its argument."""
    if word == "inverted":
        return {"inverted": True}, rest
    if word in ("debounce", "discrepancy"):
        if wire.is_output:
            raise ValueError(f"{word!r} is for inputs, and DO{wire.channel} is an output")
        if not (match := _TIME.match(rest)):
            raise ValueError(f"{word!r} needs a time with its unit, such as '{word} 20 ms'")
        seconds = float(match[1]) / (1000 if match[2].lower() == "ms" else 1)
        if seconds > _LONGEST_FILTER:
            raise ValueError(f"{word!r} is at most {_LONGEST_FILTER:g} s")
        return {word: seconds}, rest[match.end() :]
    argument, _, rest = rest.partition(" ")
    if word in ("antivalent", "equivalent"):
        return {"partner": _partner(argument, wire), "antivalent": word == "antivalent"}, rest
    if word in ("safe", "resume"):
        if not wire.is_output:
            raise ValueError(f"{word!r} is for outputs, and DI{wire.channel} is an input")
        if argument.lower() not in ("on", "off"):
            raise ValueError(f"write '{word} on' or '{word} off'")
        return {word: argument.lower() == "on"}, rest
    raise ValueError(f"{word!r} is not a wiring word; {suggestion(word, _WORDS)}")


def _partner(text: str, wire: Wire) -> int:
    partner = _terminal(text)
    if partner.board not in (None, wire.board):
        raise ValueError("both terminals of a pair must be on one board, to be read together")
    if partner.is_output != wire.is_output:
        raise ValueError(f"{wire.kind}{wire.channel} needs another {wire.kind} as its partner")
    if partner.channel == wire.channel:
        raise ValueError(f"{text} cannot be paired with itself")
    return partner.channel
