"""Keeps two programs on this computer from taking the same board."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

from gateway.boards.base import BoardError


class BoardBusy(BoardError):
    """Someone else has the port or the unit."""


class Claim:
    """A lock on a file, which the operating system lifts when the process ends in any way."""

    def __init__(self, what: str) -> None:
        digest = hashlib.sha256(what.encode()).hexdigest()[:24]
        path = Path(tempfile.gettempdir()) / f"railrig-{digest}.lock"
        try:
            # Linux may refuse O_CREAT on another user's file, even though it can be read.
            self._file = os.open(path, os.O_RDONLY | (0 if path.exists() else os.O_CREAT), 0o644)
        except OSError as error:
            raise BoardError(f"cannot lock {what} through {path}: {error.strerror}") from None
        try:
            _lock(self._file)
        except OSError:
            self.release()
            raise BoardBusy(f"{what} is already in use by railrig on this computer") from None

    def release(self) -> None:
        os.close(self._file)


if sys.platform == "win32":
    import msvcrt

    def _lock(file: int) -> None:
        msvcrt.locking(file, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(file: int) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
