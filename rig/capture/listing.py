"""Telegrams as lines, CSV rows or JSON, written while the capture is being read."""

import csv
import fnmatch
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TextIO

from gateway.errors import BadInput
from gateway.text import printable, spreadsheet_safe, suggestion
from protocols.sci import Codec, Dialect, Protocol, Telegram
from protocols.sci.codec import OTHER_PROTOCOLS
from rig.capture.findings import Finding
from rig.capture.interfaces import Sighting

_COLUMNS = "frame,time,connection,protocol,sender,receiver,telegram,fields,remark"


@dataclass(frozen=True)
class Selection:
    """Which telegrams to list. Names ignore case, and may hold * and ?."""

    elements: tuple[str, ...] = ()
    protocols: tuple[str, ...] = ()
    telegrams: tuple[str, ...] = ()
    since: float = -math.inf
    until: float = math.inf

    @classmethod
    def checked(
        cls,
        elements: Sequence[str],
        protocols: Sequence[str],
        telegrams: Sequence[str],
        since: float | None,
        until: float | None,
    ) -> Self:
        """A misspelt name would list nothing, which reads as "it was never sent"."""
        names = [*Protocol, *OTHER_PROTOCOLS.values()]
        _check("--protocol", protocols, [*(name.removeprefix("SCI-") for name in names), *names])
        if telegrams:
            layouts = (e for d in Dialect for p in Protocol for e in Codec(d).layouts(p))
            _check("--telegram", telegrams, sorted({layout.name for layout in layouts}))
        span = -math.inf if since is None else since, math.inf if until is None else until
        if not span[0] <= span[1]:
            raise BadInput("--since must not be later than --until")
        return cls(tuple(elements), tuple(protocols), tuple(telegrams), *span)

    def before(self, sink: Callable[[Sighting], None]) -> Callable[[Sighting], None]:
        if self == Selection():
            return sink
        return lambda sighting: sink(sighting) if self._takes(sighting) else None

    def _takes(self, sighting: Sighting) -> bool:
        protocol = sighting.reading.protocol
        return (
            self.since <= sighting.message.time <= self.until
            and _matches(self.protocols, protocol, protocol.removeprefix("SCI-"))
            and _matches(self.telegrams, sighting.reading.name)
            and _matches(self.elements, sighting.sender, sighting.receiver)
        )


def _check(option: str, patterns: Sequence[str], names: Sequence[str]) -> None:
    for pattern in patterns:
        if not _matches([pattern], *names):
            raise BadInput(f"{option} {pattern!r} is unknown; {suggestion(pattern, names)}")


def _matches(patterns: Sequence[str], *names: str) -> bool:
    return not patterns or any(
        name.lower() == pattern.lower() or fnmatch.fnmatchcase(name.lower(), pattern.lower())
        for name in names
        for pattern in patterns
    )


def fields_text(sighting: Sighting) -> str:
    if payload := sighting.reading.payload:
        return str(payload).removeprefix(payload.NAME).strip()
    return sighting.message.data[:96].hex()


def remark(sighting: Sighting) -> str:
    message, reading, command, delivered = sighting
    remarks = [reading.problem]
    if message.resent:
        remarks.append("resent")
    elif not delivered and not message.cut:
        remarks.append("not accepted")
    if command:
        remarks.append(f"answers frame {command.frame} after {message.time - command.time:.3f} s")
    return "; ".join(filter(None, remarks))


def line(sighting: Sighting) -> str:
    message, reading, *_ = sighting
    route = f"{sighting.sender} -> {sighting.receiver}"
    text = f"{message.frame:>7} {message.time:>11.3f}  {reading.protocol:<7}  {route:<18}  "
    text += f"{reading.name} {fields_text(sighting)}".strip()
    return printable(f"{text}  ({note})" if (note := remark(sighting)) else text)


def as_json(sighting: Sighting) -> dict[str, Any]:
    message, reading, command, _ = sighting
    fields = {}
    if reading.payload:
        fields = Telegram(Protocol(reading.protocol), "", "", reading.payload).to_json()["fields"]
    return {
        "frame": message.frame,
        "time": round(message.time, 6),
        "connection": message.sender.connection.index,
        "protocol": reading.protocol,
        "telegram": reading.name,
        "sender": sighting.sender,
        "receiver": sighting.receiver,
        "fields": fields,
        "resent": message.resent,
        "answers_frame": command.frame if command else None,
        "error": reading.problem or None,
    }


class JsonWriter:
    """One JSON object, whose `telegrams` are never all in memory."""

    def __init__(self, out: TextIO, with_telegrams: bool) -> None:
        self._out = out
        self._with_telegrams = with_telegrams
        self._started = False

    def add(self, sighting: Sighting) -> None:
        self._out.write(",\n    " if self._started else '{\n  "telegrams": [\n    ')
        self._out.write(json.dumps(as_json(sighting)))
        self._started = True

    def finish(self, result: dict[str, object]) -> None:
        if self._with_telegrams and not self._started:
            result = {"telegrams": [], **result}
        pieces = json.JSONEncoder(indent=2).iterencode(result)
        opening = next(pieces)
        self._out.write("\n  ]," if self._started else opening)
        self._out.writelines(pieces)
        self._out.write("\n")


class CsvWriter:
    def __init__(self, out: TextIO) -> None:
        self._rows = csv.writer(out)
        self._rows.writerow(_COLUMNS.split(","))

    def add(self, sighting: Sighting) -> None:
        message, reading, *_ = sighting
        texts = (
            message.sender.connection.name,
            reading.protocol,
            sighting.sender,
            sighting.receiver,
            reading.name,
            fields_text(sighting),
            remark(sighting),
        )
        self._rows.writerow([message.frame, f"{message.time:.6f}", *map(spreadsheet_safe, texts)])


def write_findings_csv(out: TextIO, findings: Iterable[Finding]) -> None:
    rows = csv.writer(out)
    rows.writerow(["frame", "time", "severity", "code", "message"])
    for each in findings:
        message = spreadsheet_safe(each.message)
        rows.writerow([each.frame, f"{each.time:.6f}", each.severity, each.code, message])
