"""Takes datagrams from the links at once, and writes them when the disk is ready."""

import asyncio
import logging
import threading
import time
from collections import deque
from pathlib import Path

from gateway.errors import BadInput
from gateway.links import Datagram
from gateway.virtual_time import on_virtual_time
from rig.recording.files import CaptureFiles
from rig.recording.pcapng import packet_block

_log = logging.getLogger(__name__)

_QUEUE_LIMIT = 100_000
_BATCH = 200
_WRITE_EVERY = 0.1
_CLOSE_WITHIN = 10.0


class Recorder:
    def __init__(self, path: Path, *, rotate_bytes: int = 100 * 2**20, keep: int = 20) -> None:
        self.path = path
        try:
            self._files = CaptureFiles(path, rotate_bytes, keep)
        except OSError as error:
            raise BadInput(f"{path}: cannot record there: {error.strerror}") from None
        self.problem: str | None = None
        self._overflowed = self._unwritten = self._announced = 0
        self._queue: deque[Datagram] = deque()
        # Fixed once, so that a step of the wall clock cannot reorder a capture.
        self._epoch = time.time() - asyncio.get_running_loop().time()
        self._closing = threading.Event()
        self._writer: threading.Thread | None = None
        if not on_virtual_time():
            self._writer = threading.Thread(target=self._write_until_closed, daemon=True)
            self._writer.start()

    @property
    def dropped(self) -> int:
        """Datagrams that are missing from the capture."""
        return self._overflowed + self._unwritten

    @property
    def paths(self) -> list[Path]:
        return list(self._files.paths)

    def record(self, datagram: Datagram) -> None:
        if len(self._queue) >= _QUEUE_LIMIT:
            self._overflowed += 1
            return
        self._queue.append(datagram)
        if self._writer is None and len(self._queue) >= _BATCH:
            self._write_queued()

    def close(self) -> None:
        if self._writer is None:
            self._write_queued()
            self._files.close()
        else:
            self._closing.set()
            self._writer.join(_CLOSE_WITHIN)
        if missing := self.dropped + len(self._queue):
            cause = self.problem or "the disk was too slow"
            _log.warning("%s lacks %d datagrams: %s", self.path, missing, cause)

    def _write_until_closed(self) -> None:
        while not self._closing.wait(_WRITE_EVERY):
            self._write_queued()
        self._write_queued()
        self._files.close()

    def _write_queued(self) -> None:
        while count := min(len(self._queue), _BATCH):
            dropped = self.dropped
            gap = dropped - self._announced
            comment = f"{gap} datagrams are missing from the recording here" if gap else ""
            blocks = []
            for _ in range(count):
                data, _, _, source, destination, when = self._queue.popleft()
                blocks.append(packet_block(self._epoch + when, source, destination, data, comment))
                comment = ""
            try:
                self._files.write(b"".join(blocks))
                self._announced = dropped
            except OSError as error:
                self._unwritten += count
                if self.problem != error.strerror:
                    self.problem = error.strerror
                    _log.warning("%s: %s; the bench runs on unrecorded", self.path, self.problem)
