"""Sets values in YAML text, and leaves every other character as its author wrote it."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import yaml

from gateway.text import printable

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_PLAIN = re.compile(r"\w(?:[\w. -]*\w)?")
_STEP = 2


class Value(NamedTuple):
    text: str
    comment: str = ""


Changes: TypeAlias = Mapping[str, "Changes | Value"]


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


class Uneditable(ValueError):
    def __init__(self, line: int, why: str) -> None:
        super().__init__(why)
        self.line = line


def with_changes(text: str, changes: Changes) -> str:
    text += "" if text.endswith("\n") else "\n"
    while edits := list((source := _Source(text)).unfoldings(source.root, changes)):
        text = _applied(text, edits)
    return _applied(text, list(source.edits(source.root, changes)))


def comments_in(text: str) -> dict[tuple[str, ...], str]:
    """By the keys that lead to a value: the comment at the end of its line."""
    try:
        source = _Source(text)
    except yaml.YAMLError:  # odd spaces, which only the bench reader mends
        return {}
    return source.comments(source.root, ())


def _applied(text: str, edits: list[_Edit]) -> str:
    pieces, done = [], 0
    for edit in sorted(edits, key=lambda edit: edit.start):
        pieces += [text[done : edit.start], edit.text]
        done = edit.end
    return "".join([*pieces, text[done:]])


def _scalar(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _block(changes: Changes, indent: int) -> Iterator[str]:
    for key, change in changes.items():
        line = f"{' ' * indent}{_scalar(key)}:"
        if isinstance(change, Value):
            comment = f"  # {printable(change.comment)}" if change.comment else ""
            yield f"{line} {_scalar(change.text)}{comment}\n"
        else:
            yield f"{line}\n"
            yield from _block(change, indent + _STEP)


class _Source:
    def __init__(self, text: str) -> None:
        self._text = text
        self._line_starts = [0, *(m.end() for m in re.finditer("[\n\x85\u2028\u2029]", text))]
        self.root: Any = yaml.compose(text, Loader=_Loader)

    def comments(self, node: Any, path: tuple[str, ...]) -> dict[tuple[str, ...], str]:
        found: dict[tuple[str, ...], str] = {}
        for key, value in node.value if _is_block(node) else ():
            if _is_block(value) and self._owns(key, value):
                found |= self.comments(value, (*path, key.value))
            elif isinstance(value, yaml.ScalarNode) and self._owns(key, value):
                found[*path, key.value] = self._rest_of_line(value).strip().lstrip("#").strip()
        return found

    def unfoldings(self, node: Any, changes: Changes) -> Iterator[_Edit]:
        """Turns each `{...}` that is to change into lines, one level at a time."""
        if not _is_block(node):
            raise Uneditable(1, "write its keys on lines of their own, without the outer braces")
        for key, value in node.value:
            if (change := changes.get(key.value.strip())) is None:
                continue
            if not self._owns(key, value):
                raise Uneditable(key.start_mark.line + 1, "this is an alias; write it out first")
            if isinstance(change, Value):
                continue
            if _is_block(value):
                yield from self.unfoldings(value, change)
            elif isinstance(value, yaml.MappingNode):
                yield self._unfolded(key, value)

    def edits(self, node: Any, changes: Changes) -> Iterator[_Edit]:
        new = dict(changes)
        for key, value in node.value:
            change = new.pop(key.value.strip(), None)
            if isinstance(change, Value):
                yield self._replaced(key, value, change)
            elif change is not None and _is_block(value):
                yield from self.edits(value, change)
            elif change is not None:
                yield self._after(key.end_mark.line, change, key.start_mark.column + _STEP)
        if new:
            yield self._after(self._last_line(node), new, node.value[0][0].start_mark.column)

    def _at(self, mark: Any) -> int:
        return int(self._line_starts[mark.line] + mark.column)

    def _owns(self, key: Any, value: Any) -> bool:
        """The value of an alias lies at its anchor, further up."""
        return self._at(value.start_mark) >= self._at(key.end_mark)

    def _rest_of_line(self, node: Any) -> str:
        start = self._at(node.end_mark)
        return self._text[start : max(self._text.find("\n", start), start)]

    def _last_line(self, node: Any) -> int:
        if _is_block(node):
            key, value = node.value[-1]
            return max(int(key.end_mark.line), self._last_line(value))
        if isinstance(node, yaml.SequenceNode) and not node.flow_style:
            return self._last_line(node.value[-1])
        return int(node.end_mark.line - (node.end_mark.column == 0))

    def _after(self, line: int, changes: Changes, indent: int) -> _Edit:
        place = self._line_starts[line + 1]
        return _Edit(place, place, "".join(_block(changes, indent)))

    def _replaced(self, key: Any, value: Any, change: Value) -> _Edit:
        rest = self._rest_of_line(value)
        end = self._at(value.end_mark) + len(rest)
        if (comment := printable(change.comment)) not in rest:
            old = rest.strip().lstrip("#").strip()
            rest = f"  # {comment}" if old in comment else f"{rest.rstrip()}; {comment}"
        return _Edit(self._at(key.end_mark), end, f": {_scalar(change.text)}{rest}")

    def _unfolded(self, key: Any, value: Any) -> _Edit:
        line, start, end = key.start_mark.line + 1, self._at(key.end_mark), self._at(value.end_mark)
        if not all(self._owns(*pair) for pair in value.value):
            raise Uneditable(line, "these braces hold an alias; write the keys on lines first")
        spans = [(self._at(k.start_mark), self._at(v.end_mark)) for k, v in value.value]
        bounds = [start, *(bound for span in spans for bound in span), end]
        gaps = "\n".join(self._text[a:b] for a, b in zip(bounds[::2], bounds[1::2], strict=True))
        anchor = re.match(r"\s*:\s*(&\S+)", gaps)
        indent = " " * (key.start_mark.column + _STEP)
        rest = self._rest_of_line(value)
        lines = [f":{' ' + anchor[1] if anchor else ''}{rest}"]
        lines += [indent + comment for comment in re.findall("#.*", gaps)]
        lines += [indent + self._text[a:b].replace("\n", f"\n{indent}") for a, b in spans]
        return _Edit(start, end + len(rest), "\n".join(lines))


def _is_block(node: Any) -> bool:
    return isinstance(node, yaml.MappingNode) and not node.flow_style
