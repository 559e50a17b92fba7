"""What a controller must still know after a restart, such as a point's last target."""

import json
from collections.abc import Mapping
from pathlib import Path

from gateway.config import read_text, write_atomically
from gateway.errors import BadInput

_VERSION = 1


class RetainedStore:
    """Keeps the values for as long as the process runs."""

    def __init__(self, values: Mapping[str, str] | None = None) -> None:
        self.values = dict(values or {})

    def save(self, values: Mapping[str, str]) -> None:
        self.values = dict(values)


class RetainedFile(RetainedStore):
    """Keeps the values of one controller on disk."""

    def __init__(self, path: Path | str) -> None:
        self._path = Path(path)
        super().__init__(self._read() if self._path.exists() else None)

    def save(self, values: Mapping[str, str]) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        content = {"format_version": _VERSION, "retained": dict(values)}
        write_atomically(self._path, json.dumps(content, indent=2) + "\n")
        super().save(values)

    def _read(self) -> dict[str, str]:
        try:
            content = json.loads(read_text(self._path))
        except (ValueError, RecursionError):
            content = None
        match content:
            case {"format_version": int(version)} if version > _VERSION:
                raise BadInput(
                    f"{self._path}: format {version} is too new; this railrig reads {_VERSION}"
                )
            case {"format_version": 1, "retained": dict(values)} if all(
                isinstance(value, str) for value in values.values()
            ):
                return values
        raise BadInput(f"{self._path}: damaged; delete it to start without the retained state")
