"""YAML as dictionaries, lists and strings, with the line of every entry.

No scalar is interpreted here: only the field that receives `0101` or `NO` knows what it means.
"""

import re
from typing import Any

import yaml

from gateway.errors import BadInput

MAX_DEPTH = 40
MAX_VALUES = 4_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Text pasted from a web page or a word processor brings these, and they look like spaces.
_ODD_SPACES = re.compile("[\u00a0\u2007\u202f]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class YamlTree:
    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))
        self._lines: dict[int, dict[Any, int]] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._events = yaml.parse(self._text, Loader=_Loader)
        try:
            self.data: Any = self._document()
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.reader.ReaderError as error:
            line = self._text.encode().count(b"\n", 0, error.position) + 1
            raise BadInput(f"{source}:{line}: a control character; is this a text file?") from None

    def line(self, container: object, key: object) -> int | None:
        return self._lines.get(id(container), {}).get(key)

    def _document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if (value := self._value(next(self._events), 0)) != {}:
                    documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second YAML document; remove the line '---'")
        return documents[0] if documents else {}

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self._error(event, "YAML tags are not used here; put a text with '!' in quotes")
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH}")
        before = self._values
        self._count(event, 1)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            # `W1:` with nothing after it is an entry with all its defaults.
            value = event.value.strip() if event.value or event.style else {}
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(depth + 1)
        else:
            value = self._sequence(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} has no &{event.anchor} before it")
        value, size = self._anchors[event.anchor]
        self._count(event, size)
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values")

    def _sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        lines = self._lines[id(items)] = {}
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            lines[len(items)] = _line(event)
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines = self._lines[id(entries)] = {}
        merge = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be plain text")
            if key in lines:
                raise self._error(
                    event, f"{key!r} is already given on line {lines[key]}; remove or rename one"
                )
            lines[key] = _line(event)
            entries[key] = self._value(next(self._events), depth)
            if key == "<<":
                merge = event
        if merge is not None:
            self._merge(entries, merge)
        return entries

    def _merge(self, entries: dict[str, Any], event: Any) -> None:
        given = entries.pop("<<")
        for template in given if isinstance(given, list) else [given]:
            if not isinstance(template, dict):
                raise self._error(event, "'<<' takes a mapping, or a list of mappings")
            for key, value in template.items():
                if key not in entries:
                    entries[key] = value
                    self._lines[id(entries)][key] = _line(event)

    def _error(self, event: Any, message: str) -> BadInput:
        return BadInput(f"{self._source}:{_line(event)}: {message}")

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> BadInput:
        line = error.problem_mark.line if error.problem_mark else 0
        lines = self._text.split("\n")
        if line < len(lines) and lines[line].lstrip(" ").startswith("\t"):
            return BadInput(f"{self._source}:{line + 1}: indented with a tab; use spaces")
        advice = "check the indentation, colons, brackets and quotes"
        if error.context_mark and error.context_mark.line != line:
            advice += f" from line {error.context_mark.line + 1} on"
        return BadInput(f"{self._source}:{line + 1}: not valid YAML, {error.problem}; {advice}")
