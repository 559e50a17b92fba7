"""Merges a wiring list into a bench file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from gateway.boards import parse_wire
from gateway.config import Document, read_bytes, read_text, write_atomically
from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.sci import Dialect
from rig.bench.file import FORMAT_VERSION, BenchFile
from rig.bench.kinds import KINDS
from rig.bench.loading import plan_bench
from rig.wiring_lists.columns import folded
from rig.wiring_lists.rows import Row, read_rows, refuse
from rig.wiring_lists.yaml_editing import Changes, Uneditable, Value, comments_in, with_changes

_TELLTALE_SIGNALS = {"drive_left": "point", "keep_open": "lc"}
_KINDS = (
    {word: kind.SECTION for kind in KINDS.values() for word in (kind.KIND, kind.SECTION)}
    | dict.fromkeys(("crossing", "level_crossing"), "crossings")
    | {"derailer": "points"}
)


def import_wiring(
    wiring_list: Path, bench: Path, *, sheet: str | None = None, dry_run: bool = False
) -> list[str]:
    """Returns lines that say what changed. Nothing is written unless the result is valid."""
    rows, passed_over = read_rows(wiring_list, sheet)
    exists = bench.exists()
    old = Document(read_text(bench) if exists else f"version: {FORMAT_VERSION}\n", str(bench))
    old.require_version(FORMAT_VERSION)
    merge = _Merge(old, rows)
    new = _edited(old, merge.changes)
    try:
        plan_bench(new, bench)
    except BadInput as error:
        raise merge.traced(error) from None
    lines = [*(f"Passed over {each}" for each in passed_over), *merge.lines()]
    if not merge.changes:
        return [*lines, f"{bench} has this wiring already."]
    if dry_run:
        return [*lines, f"{bench} would be valid; nothing was written."]
    _write(bench.resolve(), new.text, exists)
    return [*lines, f"Wrote {bench}."]


def _edited(old: Document, changes: Changes) -> Document:
    try:
        new = Document(with_changes(old.text, changes), old.source)
    except Uneditable as error:
        raise BadInput(f"{old.source}:{error.line}: cannot import here: {error}") from None
    except yaml.YAMLError:
        raise BadInput(f"{old.source}: indented with something other than spaces") from None
    if place := _first_difference(_merged(old.data, changes), new.data):
        message = "the import would change this too, through an anchor or '<<'; write it out first"
        raise old.problem(place, message)
    return new


def _merged(data: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    return dict(data) | {
        key: change.text if isinstance(change, Value) else _merged(data.get(key, {}), change)
        for key, change in changes.items()
    }


def _first_difference(wanted: Mapping[str, Any], found: Mapping[str, Any]) -> list[str]:
    for key in dict.fromkeys([*wanted, *found]):
        one, other = wanted.get(key), found.get(key)
        if one != other:
            deeper = isinstance(one, dict) and isinstance(other, dict)
            return [key, *(_first_difference(wanted[key], found[key]) if deeper else [])]
    return []


def _write(path: Path, text: str, exists: bool) -> None:
    if not exists:
        return write_atomically(path, text)
    mode = path.stat().st_mode
    windows = b"\r\n" in read_bytes(path).replace(b"\0", b"")
    write_atomically(path, text.replace("\n", "\r\n") if windows else text)
    return path.chmod(mode)


class _Names:
    """Finds a name whatever its letter case."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._spellings: dict[str, list[str]] = {}
        for name in names:
            self.add(name)

    def __iter__(self) -> Iterator[str]:
        return (name for names in self._spellings.values() for name in names)

    def add(self, name: str) -> str:
        self._spellings.setdefault(self._key(name), []).append(name)
        return name

    def find(self, name: str) -> str | None:
        spellings = self._spellings.get(self._key(name), [])
        if name in spellings or not spellings:
            return name if spellings else None
        if len(spellings) > 1:
            raise ValueError(f"{name!r} could be {' or '.join(spellings)}")
        return spellings[0]

    @staticmethod
    def _key(name: str) -> str:
        return folded(name).replace(" ", "_")


class _Merge:
    def __init__(self, document: Document, rows: list[Row]) -> None:
        self.changes: dict[str, Any] = {}
        self._data = document.data
        self._file = document.validate(BenchFile)
        self._comments = comments_in(document.text)
        self._sections = {
            name: kind.SECTION
            for kind in KINDS.values()
            for name in self._data.get(kind.SECTION, {})
        }
        self._subsystems, self._boards = _Names(self._sections), _Names(self._file.boards)
        self._addresses = {folded(r.wire.board or ""): r.address for r in rows if r.address}
        self._rows: dict[tuple[str, str, str], Row] = {}
        self._news: list[str] = []
        self._counts = dict.fromkeys(("added", "changed", "unchanged"), 0)
        self._problems: list[str] = []
        groups: dict[str, list[Row]] = {}
        for row in rows:
            try:
                name = self._subsystems.find(row.subsystem) or self._subsystems.add(row.subsystem)
                groups.setdefault(name, []).append(row)
            except ValueError as error:
                self._problems.append(f"{row.place}: {error}")
        for name, own in groups.items():
            self._take_subsystem(name, own)
        refuse(self._problems)

    def lines(self) -> list[str]:
        counts = ", ".join(f"{count} {word}" for word, count in self._counts.items())
        return [*self._news, f"Signals: {counts}."]

    def traced(self, error: BadInput) -> BadInput:
        """Says which row a fault of the merged bench comes from."""
        _, _, message = str(error).partition(": ")
        for depth in (4, 3, 2):
            for (section, name, signal), row in self._rows.items():
                path = ".".join((section, name, "wiring", signal)[:depth])
                if message.startswith(f"{path}: "):
                    subject = f"{signal} of {name}" if depth == 4 else name
                    return row.problem(f"{subject}{message.removeprefix(path)}")
        return BadInput(f"with this list the bench would not be valid: {message or error}")

    def _take_subsystem(self, name: str, rows: list[Row]) -> None:
        row = rows[0]
        try:
            section = self._sections.get(name) or self._add_subsystem(name, rows)
        except ValueError as error:
            return self._problems.append(f"{row.place}: {error}")
        signals = self._signals(section, name)
        for row in rows:
            try:
                spelled = signals.find(row.signal) or _spelled(row.signal)
                self._take_row(section, name, spelled, row)
            except ValueError as error:
                self._problems.append(f"{row.place}: {error}")
        written = self._data.get(section, {}).get(name, {}).get("wiring", {})
        if kept := [signal for signal in written if (section, name, signal) not in self._rows]:
            self._news.append(f"Kept, though not in the list: {', '.join(kept)} of {name}")
        return None

    def _add_subsystem(self, name: str, rows: list[Row]) -> str:
        signals = [_spelled(row.signal) for row in rows]
        words = [_spelled(row.kind) for row in rows]
        if not self._sections:  # otherwise a misspelt name would become a new point
            words += [_TELLTALE_SIGNALS.get(signal, "") for signal in signals]
        if (section := next((_KINDS[word] for word in words if word in _KINDS), None)) is None:
            raise ValueError(
                f"the bench has no subsystem {name!r}; {suggestion(name, self._sections)} "
                "(a new one needs the column Kind)"
            )
        entry = self.changes.setdefault(section, {})[name] = {}
        if section == "points" and "end_left" in signals:
            entry["interface"] = Value("non-4-wire")
        if section == "points" and "drive_voltage" not in signals:
            entry["observe_ability"] = Value("false")
        self._news.append(f"New in {section}, with default settings: {name}")
        return section

    def _signals(self, section: str, name: str) -> _Names:
        entry = getattr(self._file, section).get(name)
        if entry is None:
            kind = next(kind for kind in KINDS.values() if section == kind.SECTION)
            entry = kind()
        logic = entry.make_controller(name, Dialect.BL4R2)
        return _Names([*logic.outputs, *logic.inputs])

    def _take_row(self, section: str, name: str, signal: str, row: Row) -> None:
        entry = self._data.get(section, {}).get(name, {})
        default = entry.get("board")
        wire = replace(row.wire, board=self._board(row, default))
        if (twin := self._rows.setdefault((section, name, signal), row)) is not row:
            raise ValueError(f"{signal} of {name} is also in {twin.place}; remove one")
        if " " in (wire.board or "") and wire.board != default:
            raise ValueError(f"give {name} 'board: {wire.board}', or rename that board")
        text = str(replace(wire, board=None) if wire.board == default else wire)
        old = entry.get("wiring", {}).get(signal)
        same = old is not None and _means(old, default) == wire
        self._counts["unchanged" if same else "added" if old is None else "changed"] += 1
        if old is not None and not same:
            self._news.append(f"Changed {signal} of {name}: {old} -> {text}")
        if not same or row.comment not in self._comments.get((section, name, "wiring", signal), ""):
            wiring = (
                self.changes.setdefault(section, {}).setdefault(name, {}).setdefault("wiring", {})
            )
            wiring[signal] = Value(old if same else text, row.comment)

    def _board(self, row: Row, default: str | None) -> str:
        named = row.wire.board or row.board_above or default
        if named is None:
            raise ValueError(f"{row.signal} is on no board; fill in the column Board")
        board = self._boards.find(named) or self._add_board(named)
        if row.wire.board is None and default not in (None, board):
            raise ValueError(f"is the board {board}, as above, or {default}? Fill it in")
        if (entry := self._file.boards.get(board)) and row.address:
            own = entry.url or f"virtual {entry.virtual}"
            caution = f"Kept {own} for board {board}; the list has {row.address}"
            if folded(own) != folded(row.address) and caution not in self._news:
                self._news.append(caution)
        return board

    def _add_board(self, name: str) -> str:
        if (address := self._addresses.get(folded(name))) is None:
            raise ValueError(
                f"the bench has no board {name!r}; {suggestion(name, self._boards)} "
                "(a new one needs the column Board address)"
            )
        virtual, _, kind = folded(address).partition(" ")
        keys = {"virtual": Value(kind)} if virtual == "virtual" else {"url": Value(address)}
        self.changes.setdefault("boards", {})[name] = keys
        self._news.append(f"New board: {name}")
        return self._boards.add(name)


def _spelled(word: str) -> str:
    """railrig's own words are in lower case; the name before a dot is the user's."""
    owner, dot, own = word.rpartition(".")
    return owner + dot + folded(own).replace(" ", "_")


def _means(line: str, default_board: str | None) -> object:
    try:
        wire = parse_wire(line)
    except ValueError:
        return None
    return replace(wire, board=wire.board or default_board)
