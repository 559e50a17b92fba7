"""CSV and xlsx files as rows of text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from gateway.config import read_bytes
from gateway.config.files import decode_text
from gateway.errors import BadInput
from rig.wiring_lists.columns import is_header

MAX_ROWS = 100_000
MAX_COLUMNS = 100
HEADER_WITHIN = 50
UNCOMPUTED = "#FORMULA"
"""Stands for a formula whose result was never saved."""
_MAX_UNPACKED = 200 * 2**20
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_INVISIBLE = re.compile("[\u200b\u2060\ufeff\u00ad]")
_DEFUSED = re.compile(r"^'(?=\s*[=+\-@])")


@dataclass(frozen=True)
class Sheet:
    place: str
    """How a message names it."""
    name: str
    rows: list[list[str]]
    hidden: bool = False
    struck: frozenset[tuple[int, int]] = frozenset()
    """Row and column, from 0, of each cell that is struck through."""


def read_sheets(path: Path) -> list[Sheet]:
    raw = read_bytes(path)
    if raw.startswith(_OLD_EXCEL):
        raise BadInput(f"{path}: an old or encrypted workbook; save it as plain xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, path)
    return [Sheet(str(path), "", _read_csv(decode_text(raw, str(path)), path))]


def _cleaned(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", "" if cell is None else str(cell)))
    return _DEFUSED.sub("", " ".join(text.split()))


def _within_limits(rows: Iterable[list[str]], place: str) -> Iterator[list[str]]:
    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS and any(row):
            raise BadInput(f"{place}: more than the limit of {MAX_ROWS:,} rows")
        if any(row[MAX_COLUMNS:]):
            raise BadInput(f"{place}, row {number}: more than the limit of {MAX_COLUMNS} columns")
        if number <= MAX_ROWS:
            yield row[:MAX_COLUMNS]


def _read_csv(text: str, path: Path) -> list[list[str]]:
    """The delimiter is the one that yields a header; a title would mislead any other guess."""

    def rows(delimiter: str, *, strict: bool) -> Iterator[list[str]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for number, row in enumerate(reader, 1):
            # An unclosed quote swallows the rows below it.
            if strict and any("\n" in cell and cell.count(delimiter) > 3 for cell in row):
                raise BadInput(f"{path}, row {number}: a quotation mark is not closed")
            yield [_cleaned(cell) for cell in row]

    try:
        for delimiter in _DELIMITERS:
            if any(map(is_header, islice(rows(delimiter, strict=False), HEADER_WITHIN))):
                return list(_within_limits(rows(delimiter, strict=True), str(path)))
    except csv.Error as error:
        raise BadInput(f"{path}: not a CSV file: {error}") from None
    return []


def _read_workbook(raw: bytes, path: Path) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise BadInput(f"{path}: unpacks to more than {_MAX_UNPACKED // 2**20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw))
    except BadInput:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise BadInput(f"{path}: not an xlsx workbook that can be read ({error})") from None
    return [_sheet(each, formulas[each.title], path) for each in book.worksheets]


def _sheet(values: Any, formulas: Any, path: Path) -> Sheet:
    place = f"{path}, sheet {values.title!r}"
    # Formatting can stretch a sheet to a million rows, so only the cells that exist are visited.
    cells = {at: cell for at, cell in values._cells.items() if cell.value is not None}
    uncomputed = [at for at, c in formulas._cells.items() if c.data_type == "f" and at not in cells]
    texts = {at: _cleaned(cell.value) for at, cell in cells.items()}
    texts |= {at: UNCOMPUTED for at in uncomputed if values._cells[at].data_type == "n"}
    height, width = (max((at[axis] for at in texts), default=0) for axis in range(2))
    if height > MAX_ROWS or width > MAX_COLUMNS:
        raise BadInput(f"{place}: past the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns")
    for merged in values.merged_cells.ranges:
        for row in range(merged.min_row + 1, min(merged.max_row, height) + 1):
            texts[row, merged.min_col] = texts.get((merged.min_row, merged.min_col), "")
    rows = [[texts.get((r, c), "") for c in range(1, width + 1)] for r in range(1, height + 1)]
    struck = frozenset((r - 1, c - 1) for (r, c), cell in cells.items() if cell.font.strike)
    return Sheet(place, values.title, rows, values.sheet_state != "visible", struck)
