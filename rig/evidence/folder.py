"""The folder that a run leaves behind."""

import asyncio
import json
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError

from gateway.config import read_text, write_atomically
from gateway.errors import BadInput
from gateway.virtual_time import on_virtual_time
from rig.evidence.junit import junit_xml
from rig.evidence.record import FORMAT_VERSION, Record, wall_clock
from rig.evidence.report import report_html

_VIEWS = ("junit.xml", "report.html")


class Evidence:
    """Keeps `record` in `folder`. `report` makes the HTML page from the record."""

    def __init__(
        self, folder: Path, record: Record, report: Callable[[Record], str] = report_html
    ) -> None:
        self.folder = folder
        self.record = record
        self.capture = folder / "capture.pcapng"
        self._report = report
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # If this run is killed, an earlier run's verdict must not lie beside its record.
            for name in _VIEWS:
                (folder / name).unlink(missing_ok=True)
            self.save()
        except OSError as error:
            raise BadInput(f"{folder}: cannot keep the evidence there: {error.strerror}") from None

    def save(self) -> None:
        self._write_record(self.record.model_dump_json(indent=1))

    async def save_aside(self) -> None:
        """Like `save`, but a slow disk does not hold up the links."""
        if on_virtual_time():
            return self.save()
        writing = asyncio.get_running_loop().run_in_executor(
            None, self._write_record, self.record.model_dump_json(indent=1)
        )
        try:
            return await asyncio.shield(writing)
        except asyncio.CancelledError:
            await writing  # or it could overwrite the final record
            raise

    def finish(self, *, aborted: bool) -> None:
        """Save the record, and write its views."""
        self.record.aborted = aborted
        self.record.finished = wall_clock()
        self.save()
        write_atomically(self.folder / "junit.xml", junit_xml(self.record))
        write_atomically(self.folder / "report.html", self._report(self.record))

    def _write_record(self, text: str) -> None:
        write_atomically(self.folder / "record.json", text + "\n")


def read_record(path: Path) -> Record:
    """`path` is a record.json, or the folder that holds one."""
    if path.is_dir():
        path /= "record.json"
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise BadInput(f"{path}:{error.lineno}: not a record: {error.msg}") from None
    found = data.get("format_version") if isinstance(data, dict) else None
    if not isinstance(found, int):
        raise BadInput(f"{path}: not a record: it has no format_version")
    if found > FORMAT_VERSION:
        raise BadInput(
            f"{path}: format_version {found} needs a newer railrig; this one reads {FORMAT_VERSION}"
        )
    try:
        return Record.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise BadInput(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
