"""Capture files that rotate, and that end on a whole packet whatever happens to the disk."""

import contextlib
from collections import deque
from pathlib import Path

from rig.recording.pcapng import file_header


class CaptureFiles:
    """`capture.pcapng`, then `capture.0002.pcapng` and so on. The oldest beyond `keep` go."""

    def __init__(self, path: Path, rotate_bytes: int, keep: int) -> None:
        self._first = path
        self._rotate_bytes = rotate_bytes
        self._keep = keep
        self._number = 1
        self.paths: deque[Path] = deque()
        path.parent.mkdir(parents=True, exist_ok=True)
        self._open(path)

    def write(self, blocks: bytes) -> None:
        """All or nothing."""
        if self._size + len(blocks) > self._rotate_bytes and self._size > len(file_header()):
            self._rotate()
        self._append(blocks)

    def close(self) -> None:
        self._file.close()

    def _open(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._size = 0
        self.paths.append(path)
        self._append(b"")

    def _rotate(self) -> None:
        while len(self.paths) >= self._keep:
            self.paths.popleft().unlink(missing_ok=True)
        full = self._file
        self._number += 1
        try:
            self._open(self._first.with_stem(f"{self._first.stem}.{self._number:04}"))
        finally:
            if self._file is not full:
                full.close()

    def _append(self, blocks: bytes) -> None:
        rest = memoryview(blocks if self._size else file_header() + blocks)
        size = self._size + len(rest)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
                self._file.seek(self._size)
            raise
        self._size = size
