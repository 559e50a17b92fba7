"""APS's records on disk. SQLite makes each write whole or absent; a thread does the waiting."""

import asyncio
import json
import logging
import sqlite3
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gateway.aps.saving import Record
from gateway.errors import BadInput, RigError
from gateway.feed import Feed

FORMAT_VERSION = 1
Changes = Mapping[str, Record | None]

_RETRY_AFTER = 0.5
_CLOSE_WITHIN = 5.0

_log = logging.getLogger("railrig.aps")


class StateStore:
    """Changes to one record coalesce while they wait, so the backlog is bounded."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.latest = 0
        """Counts the calls of `put`."""
        self.durable = 0
        """How many of them have reached the disk."""
        self.failure: str | None = None
        self.written: Feed[int] = Feed()
        self._pending: dict[str, Record | None] = {}
        self._writing: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "aps-state")
        self._database, self.records = _open(path)

    def put(self, changes: Changes) -> None:
        if changes:
            self._pending.update(changes)
            self.latest += 1
            if self._writing is None or self._writing.done():
                self._writing = asyncio.create_task(self._write_pending())

    def release(self) -> None:
        """Give up a store that was never written to."""
        self._database.close()

    async def close(self) -> None:
        if self._writing is not None:
            await asyncio.wait([self._writing], timeout=0 if self.failure else _CLOSE_WITHIN)
            self._writing.cancel()
        closed = asyncio.wrap_future(self._thread.submit(self._database.close))
        await asyncio.wait([closed], timeout=_CLOSE_WITHIN)
        self._thread.shutdown(wait=False)

    async def _write_pending(self) -> None:
        loop = asyncio.get_running_loop()
        while self._pending:
            batch, mark, self._pending = self._pending, self.latest, {}
            try:
                await loop.run_in_executor(self._thread, self._write, batch)
            except sqlite3.Error as error:
                self._pending = batch | self._pending
                if self.failure is None:
                    _log.warning("%s: %s; APS grants nothing until it can save", self.path, error)
                self.failure = f"{self.path}: {error}"
                await asyncio.sleep(_RETRY_AFTER)
                continue
            if self.failure is not None:
                _log.warning("%s: APS saves its state again", self.path)
            self.failure, self.durable = None, mark
            self.written.publish(mark)

    def _write(self, changes: Changes) -> None:
        with self._database as database:
            for key, record in changes.items():
                if record is None:
                    database.execute("DELETE FROM records WHERE key = ?", (key,))
                else:
                    database.execute(
                        "REPLACE INTO records VALUES (?, ?)", (key, json.dumps(record))
                    )


def _open(path: Path) -> tuple[sqlite3.Connection, dict[str, Record]]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(path, timeout=0, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise RigError(f"{path}: APS cannot save its state: {error}") from None
    try:
        return database, _read(database, path)
    except BaseException as error:
        database.close()
        if isinstance(error, sqlite3.Error | ValueError):
            raise _explained(error, path) from None
        raise


def _read(database: sqlite3.Connection, path: Path) -> dict[str, Record]:
    # The lock lasts as long as the process, and keeps a second APS off the same bench.
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise BadInput(f"{path}: format {version} is too new; this railrig reads {FORMAT_VERSION}")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    if version == 0:
        database.executescript(
            "BEGIN; CREATE TABLE records (key TEXT PRIMARY KEY, record TEXT NOT NULL);"
            f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT"
        )
    rows = database.execute("SELECT key, record FROM records").fetchall()
    return {key: json.loads(record) for key, record in rows}


def _explained(error: Exception, path: Path) -> RigError:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith("SQLITE_BUSY"):
        return RigError(f"{path}: another APS is running on this bench")
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return RigError(f"{path}: APS cannot save its state: {error}")
    return BadInput(
        f"{path}: damaged ({error}); delete it to start without the saved permissions and "
        "restrictions"
    )
