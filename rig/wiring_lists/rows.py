"""The rows of a wiring list that wire a signal."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gateway.boards import Wire, parse_wire
from gateway.errors import BadInput
from gateway.text import suggestion
from rig.wiring_lists.columns import REQUIRED, Column, columns_in, folded, is_header
from rig.wiring_lists.sheets import HEADER_WITHIN, UNCOMPUTED, Sheet, read_sheets

_MOST_PROBLEMS = 8
_YES = ("yes", "y", "x", "1", "true", "ja", "j", "wahr", "oui", "inverted")
_NO = ("", "no", "n", "0", "false", "nein", "falsch", "non", "-")
_DIRECTIONS = dict.fromkeys(("di", "in", "input", "i", "eingang"), "DI") | dict.fromkeys(
    ("do", "out", "output", "o", "ausgang"), "DO"
)
_UNUSED = ("", "-", "spare", "reserve", "free", "frei", "unused", "n/a")
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_SPACED_TERMINAL = re.compile(r"\b(D[IO])[ _-](?=\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    place: str
    kind: str
    subsystem: str
    signal: str
    wire: Wire
    board_above: str | None
    """Where the board is left blank: the one last named in the sheet."""
    address: str
    comment: str
    """With the cells of every column that railrig does not know."""

    def problem(self, message: str) -> BadInput:
        return BadInput(f"{self.place}: {message}")


def refuse(problems: list[str]) -> None:
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"and {len(problems) - _MOST_PROBLEMS} more"]
    if problems:
        raise BadInput("\n".join(problems))


def read_rows(path: Path, only_sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows, and a line on each thing that was passed over."""
    sheets = read_sheets(path)
    if only_sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name]
        sheets = [replace(s, hidden=False) for s in sheets if folded(s.name) == folded(only_sheet)]
        if not sheets:
            raise BadInput(f"{path}: no sheet {only_sheet!r}; {suggestion(only_sheet, names)}")
    rows: list[Row] = []
    passed_over: list[str] = []
    problems: list[str] = []
    for sheet in sheets:
        if sheet.hidden or not any(map(is_header, sheet.rows[:HEADER_WITHIN])):
            passed_over.append(f"{sheet.place}: {'hidden' if sheet.hidden else 'no header'}")
        else:
            rows += _SheetReader(sheet, passed_over, problems).rows()
    refuse(problems)
    if not rows:
        header = ", ".join(REQUIRED)
        raise BadInput(f"{path}: no wiring found; it needs a header with {header}, and rows below")
    return rows, passed_over


class _SheetReader:
    def __init__(self, sheet: Sheet, passed_over: list[str], problems: list[str]) -> None:
        self._sheet = sheet
        self._passed_over = passed_over
        self._problems = problems
        self._header: list[str] = []
        self._columns: dict[Column, int] = {}
        self._subsystem = ""
        self._board: str | None = None

    def rows(self) -> Iterator[Row]:
        for index, cells in enumerate(self._sheet.rows):
            place = f"{self._sheet.place}, row {index + 1}"
            try:
                if self._starts_a_table(cells):
                    self._take_header(cells, place)
                elif self._columns and any(cells) and (row := self._row(index, cells, place)):
                    yield row
            except ValueError as error:
                self._problems.append(f"{place}: {error}")

    def _starts_a_table(self, cells: list[str]) -> bool:
        """A header may be repeated on each page. No header has a terminal in it."""
        place = self._columns.get(Column.TERMINAL, len(cells))
        numbered = place < len(cells) and cells[place][-1:].isdigit()
        return not numbered and is_header(cells)

    def _take_header(self, cells: list[str], place: str) -> None:
        found = columns_in(cells)
        for column, places in found.items():
            if len(places) > 1 and column is not Column.COMMENT:
                both = " and ".join(repr(cells[each]) for each in places)
                raise BadInput(f"{place}: {both} could each be the {column}; rename one")
        self._header = cells
        self._columns = {column: places[0] for column, places in found.items()}

    def _row(self, index: int, cells: list[str], place: str) -> Row | None:
        given = {c: cells[at] if at < len(cells) else "" for c, at in self._columns.items()}
        if UNCOMPUTED in cells:
            raise ValueError("a formula has no saved result; open the workbook and save it")
        # A name is often written once, for all the rows below it.
        self._subsystem = given[Column.SUBSYSTEM] or self._subsystem
        self._board = given.get(Column.BOARD) or self._board
        signal, terminal = given[Column.SIGNAL], given[Column.TERMINAL]
        struck = any((index, self._columns[c]) in self._sheet.struck for c in REQUIRED[1:])
        if struck or folded(signal) in _UNUSED:
            why = "struck through" if struck else "no signal"
            self._passed_over.append(f"{place}: {why} ({', '.join(filter(None, cells))})")
            return None
        if odd := _NOT_TEXT.search("".join(cells)):
            raise ValueError(f"a cell holds the control character {odd[0]!a}; type it again")
        if not self._subsystem or not terminal:
            raise ValueError(f"{signal} has no {'terminal' if self._subsystem else 'subsystem'}")
        wire = _wire(given)
        self._board = wire.board or self._board
        kind, address = (given.get(column, "") for column in (Column.KIND, Column.ADDRESS))
        comment = self._comment(cells, given)
        return Row(place, kind, self._subsystem, signal, wire, self._board, address, comment)

    def _comment(self, cells: list[str], given: Mapping[Column, str]) -> str:
        headings = dict(enumerate(self._header))
        others = [
            f"{headings[at]}: {cell}" if headings.get(at) else cell
            for at, cell in enumerate(cells)
            if cell and at not in self._columns.values()
        ]
        return "; ".join(filter(None, [given.get(Column.COMMENT), *others]))


def _wire(given: Mapping[Column, str]) -> Wire:
    terminal, direction = given[Column.TERMINAL], given.get(Column.DIRECTION, "")
    kind = _DIRECTIONS.get(folded(direction))
    if terminal.isdecimal():
        if kind is None:
            raise ValueError(f"is {terminal} DI{terminal} or DO{terminal}? Write which")
        terminal = kind + terminal
    wire = parse_wire(_SPACED_TERMINAL.sub(r"\1", f"{terminal} {given.get(Column.OPTIONS, '')}"))
    if kind not in (None, wire.kind):
        raise ValueError(f"{terminal} contradicts the direction {direction!r}")
    board = given.get(Column.BOARD) or wire.board
    if folded(wire.board or board or "") != folded(board or ""):
        raise ValueError(f"{terminal} contradicts the board {board!r}")
    inverted = folded(given.get(Column.INVERTED, ""))
    if inverted not in (*_YES, *_NO):
        raise ValueError(f"Inverted is yes or no, not {given[Column.INVERTED]!r}")
    if wire.inverted and inverted and inverted in _NO:
        raise ValueError("the options say inverted, and the column Inverted says not")
    return replace(wire, board=board, inverted=wire.inverted or inverted in _YES)
