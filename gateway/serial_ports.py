"""The names of serial ports."""

import re
from pathlib import Path

_NO_PATH = re.compile(r"COM[0-9]+|\\\\.*|.*://.*", re.IGNORECASE)


def locate_port(name: str, folder: Path | None) -> str:
    """A relative path, such as a link to a pty, starts at `folder`."""
    return name if folder is None or _NO_PATH.fullmatch(name) else str(folder / name)


def is_missing(port: str) -> bool:
    """False where only opening it could tell."""
    return not _NO_PATH.fullmatch(port) and not Path(port).exists()
