"""Keeps text from users or the wire from acting as anything but text."""

import difflib
from collections.abc import Iterable


def printable(text: str) -> str:
    """Spell out control characters, which a terminal or a log viewer would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(cell: str) -> str:
    """Keep a spreadsheet from running a CSV cell as a formula."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """The end of an error message: the closest choice, or else a list of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(wrong.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    names = list(by_lower_case.values())
    if not names:
        return "none is defined"
    return f"choose from {', '.join(names[:24])}{', ...' if len(names) > 24 else ''}"
