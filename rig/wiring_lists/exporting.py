"""Writes a bench's wiring as a list that `import` reads back."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace as changed
from pathlib import Path

from gateway.config import write_atomically
from gateway.errors import BadInput
from gateway.text import printable, spreadsheet_safe
from rig.bench.plan import BenchPlan
from rig.wiring_lists.columns import Column
from rig.wiring_lists.yaml_editing import comments_in

_HEADER = (
    Column.KIND,
    Column.SUBSYSTEM,
    Column.SIGNAL,
    Column.BOARD,
    Column.TERMINAL,
    Column.OPTIONS,
    Column.ADDRESS,
    Column.COMMENT,
)
_WIDEST_COLUMN = 60


def export_wiring(plan: BenchPlan, path: Path, *, replace: bool = False) -> int:
    """Returns the number of signals."""
    writers = {".csv": _write_csv, ".xlsx": _write_workbook}
    if (write := writers.get(path.suffix.lower())) is None:
        raise BadInput(f"{path}: name the list .csv or .xlsx")
    if path.exists() and not replace:
        raise BadInput(f"{path}: exists already; --force replaces it")
    if not (rows := list(_rows(plan))):
        raise BadInput(f"{plan.name}: no signal is on a board that is named under 'boards'")
    write(path, [[str(column) for column in _HEADER], *rows])
    return len(rows)


def _rows(plan: BenchPlan) -> Iterator[list[str]]:
    comments = comments_in(plan.document.text)
    for name, subsystem in plan.subsystems.items():
        entry = subsystem.entry
        for signal, wire in subsystem.wiring.items():
            if wire.board is None or (board := plan.file.boards.get(wire.board)) is None:
                continue
            terminal, _, options = str(changed(wire, board=None)).partition(" ")
            address = board.url or f"virtual {board.virtual}"
            comment = comments.get((entry.SECTION, name, "wiring", signal), "")
            yield [entry.KIND, name, signal, wire.board, terminal, options, address, comment]


def _write_csv(path: Path, rows: list[list[str]]) -> None:
    text = io.StringIO()
    # Quoted, or a spreadsheet that splits at semicolons could find a formula inside a cell.
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(spreadsheet_safe, row) for row in rows)
    write_atomically(path, "\ufeff" + text.getvalue())  # the mark tells Excel that it is UTF-8


def _write_workbook(path: Path, rows: list[list[str]]) -> None:
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Wiring"
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            cell = sheet.cell(number, column, printable(text) or None)
            cell.data_type, cell.number_format = "s", "@"  # text, whatever it starts with
    for column, texts in enumerate(zip(*rows, strict=True), 1):
        sheet.cell(1, column).font = Font(bold=True)
        width = min(max(map(len, texts)) + 4, _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.page_setup.orientation = "landscape"
    content = io.BytesIO()
    book.save(content)
    write_atomically(path, content.getvalue())
