"""The faults of `railrig proxy`: one line of text each, and their times."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gateway.errors import BadInput
from gateway.links.faults import Fault, Faults
from gateway.text import suggestion
from protocols.rasta import PduType

_DIRECTIONS = {"controller": "sent", "interlocking": "received"}
_OWN_KEYS = {"delay": ("by",), "corrupt": ("part",)}
_ACTIONS = ("drop", "cut", "delay", "duplicate", "reorder", "corrupt")
_KEYS = ("to", "channel", "type", "times", "probability", "after", "for", "every")


@dataclass
class ScheduledFault:
    text: str
    action: str
    make: Callable[[], Fault]
    after: float = 0.0
    duration: float | None = None
    period: float | None = None
    hits: int = 0

    async def run(self, tell: Callable[[str], object]) -> None:
        """Ends only if the fault does."""
        await asyncio.sleep(self.after)
        while True:
            with self.make() as fault:
                tell(f"begins: {self.text}")
                try:
                    await (asyncio.sleep(self.duration) if self.duration else asyncio.Future())
                finally:
                    self.hits += fault.hits
            tell(f"ends: {self.text} ({fault.hits} PDUs hit)")
            if self.period is None or self.duration is None:
                return
            await asyncio.sleep(self.period - self.duration)


def parse_fault(text: str, faults: Faults) -> ScheduledFault:
    """Such as "drop to=controller type=Data times=1 after=5"."""
    try:
        action, *words = text.lower().split() or [""]
        given = _settings(_choice(action, _ACTIONS), words)
        scheduled = ScheduledFault(text, action, _maker(action, given, faults))
        scheduled.after = _seconds(given.get("after", "0"))
        scheduled.duration = _seconds(given["for"]) if "for" in given else None
        scheduled.period = _seconds(given["every"]) if "every" in given else None
        if scheduled.duration == 0:
            raise ValueError("for= must be above 0")
        if scheduled.period is not None and not scheduled.period > (scheduled.duration or math.inf):
            raise ValueError("every= needs a shorter for=")
        scheduled.make()
    except ValueError as error:
        raise BadInput(f"--fault {text!r}: {error}") from None
    return scheduled


def _settings(action: str, words: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for word in words:
        key, _, value = word.partition("=")
        if _choice(key, _KEYS + _OWN_KEYS.get(action, ())) in given or not value:
            raise ValueError(f"give {key} once, as {key}=VALUE")
        given[key] = value
    if action == "delay" and "by" not in given:
        raise ValueError("say how long, as in by=200ms")
    return given


def _maker(action: str, given: dict[str, str], faults: Faults) -> Callable[[], Fault]:
    selection: dict[str, Any] = {}
    if "to" in given:
        selection["direction"] = _DIRECTIONS[_choice(given["to"], tuple(_DIRECTIONS))]
    if "channel" in given:
        numbers = tuple(str(index + 1) for index in range(faults.channels))
        selection["channel"] = int(_choice(given["channel"], numbers)) - 1
    if "type" in given:
        types = {kind.name.lower(): kind for kind in PduType}
        selection["when"] = {types[_choice(n, tuple(types))] for n in given["type"].split(",")}
    if "times" in given:
        if not given["times"].isdecimal():
            raise ValueError(f"times is a whole number, not {given['times']!r}")
        selection["times"] = int(given["times"])
    if "probability" in given:
        selection["probability"] = _number(given["probability"])
    if "part" in given:
        selection["part"] = _choice(given["part"], ("any", "body", "safety_code", "check_code"))
    if "by" in given:
        selection["seconds"] = _seconds(given["by"])
    method: Callable[..., Fault] = getattr(faults, "drop" if action == "cut" else action)
    return lambda: method(**selection)


def _choice(word: str, choices: tuple[str, ...]) -> str:
    if word not in choices:
        raise ValueError(f"{word!r} is not known here; {suggestion(word, choices)}")
    return word


def _seconds(text: str) -> float:
    return _number(text[:-2]) / 1000 if text.endswith("ms") else _number(text.removesuffix("s"))


def _number(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number of 0 or more")
