"""The columns of a wiring list, and the headings by which people know them."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum


class Column(StrEnum):
    KIND = "Kind"
    SUBSYSTEM = "Subsystem"
    SIGNAL = "Signal"
    BOARD = "Board"
    TERMINAL = "Terminal"
    OPTIONS = "Options"
    ADDRESS = "Board address"
    COMMENT = "Comment"
    INVERTED = "Inverted"
    DIRECTION = "Direction"


REQUIRED = (Column.SUBSYSTEM, Column.SIGNAL, Column.TERMINAL)
_OTHER_HEADINGS = {
    Column.KIND: "type art",
    Column.SUBSYSTEM: "element equipment teilsystem",
    Column.SIGNAL: "signalname function funktion",
    Column.BOARD: "ioboard module modul baugruppe",
    Column.TERMINAL: "channel pin klemme kanal",
    Column.OPTIONS: "option optionen",
    Column.ADDRESS: "boardurl url",
    Column.COMMENT: "comments note notes remark remarks bemerkung kommentar",
    Column.INVERTED: "invert invertiert",
    Column.DIRECTION: "io richtung",
}


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", folded(heading))


def columns_in(row: Sequence[str]) -> dict[Column, list[int]]:
    """Where each column may be. Its own heading wins over another word for it."""
    headings = [_bare(cell) for cell in row]
    places = {}
    for column, others in _OTHER_HEADINGS.items():
        for names in [_bare(column)], others.split():
            if found := [place for place, heading in enumerate(headings) if heading in names]:
                places[column] = found
                break
    return places


def is_header(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) >= len(REQUIRED) and set(REQUIRED) <= columns_in(row).keys()
