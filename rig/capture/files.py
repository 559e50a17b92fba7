"""Opens capture files, compressed or not, and reads a set of them as one capture."""

import glob
import gzip
import heapq
import io
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from scapy.utils import RawPcapReader

from gateway.errors import BadInput
from rig.capture import pcapng
from rig.capture.records import LARGEST_RECORD, CutShort, Damaged, Record, refuse_oversize

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

STANDARD_INPUT = "-"

_PCAP_MAGICS = (b"\xa1\xb2\xc3\xd4", b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x4d\x3c\xb2\xa1")
_GZIP_MAGIC = b"\x1f\x8b"
_ARCHIVES = {b"PK": "zip", b"\xfd7": "xz", b"BZ": "bzip2", b"(\xb5": "zstd", b"7z": "7-Zip"}
_FILE_HEAD, _RECORD_HEAD = 24, 16

Trouble = Callable[[str, CutShort | Damaged], None]


class CaptureFiles:
    """Files, folders of files, patterns, or `-` for standard input, in the order of their times."""

    def __init__(self, names: Sequence[str | Path]) -> None:
        self.names = list(dict.fromkeys(found for name in names for found in _expand(str(name))))
        if STANDARD_INPUT in self.names and len(self.names) > 1:
            raise BadInput("standard input (-) cannot be read together with files")
        self._sources: dict[str, _Source] = {}
        self._starts = {n: self._first_time(n) if self.names[1:] else 0.0 for n in self.names}
        # By time, because a ring of files wraps round and name10 sorts before name2.
        self.names.sort(key=self._starts.__getitem__)
        self.size = sum(Path(name).stat().st_size for name in self.names if name != STANDARD_INPUT)
        self._sources.clear()

    @property
    def title(self) -> str:
        first = "standard input" if self.names == [STANDARD_INPUT] else Path(self.names[0]).name
        return first if len(self.names) == 1 else f"{first} and {len(self.names) - 1} more"

    @property
    def bytes_read(self) -> int:
        return sum(source.count for source in self._sources.values())

    def records(self, on_trouble: Trouble) -> Iterator[Record]:
        """All that can be read. `on_trouble` hears of each file that ends badly.

        Files that overlap in time, such as one for each channel, are merged.
        """
        running = self._read(self.names[0], on_trouble)
        for name in self.names[1:]:
            start, following = self._starts[name], self._read(name, on_trouble)
            for record in running:
                if record[0] > start:
                    both = chain([record], running), following
                    running = iter(heapq.merge(*both, key=itemgetter(0)))
                    break
                yield record
            else:
                running = following
        yield from running

    def _read(self, name: str, on_trouble: Trouble) -> Iterator[Record]:
        with ExitStack() as stack:
            try:
                yield from self._open(name, stack)
            except (CutShort, Damaged) as trouble:
                on_trouble(name, trouble)

    def _first_time(self, name: str) -> float:
        with ExitStack() as stack:
            try:
                return next(self._open(name, stack))[0]
            except (StopIteration, CutShort, Damaged):
                return float("inf")

    def _open(self, name: str, stack: ExitStack) -> Iterator[Record]:
        try:
            file = sys.stdin.buffer if name == STANDARD_INPUT else Path(name).open("rb")  # noqa: SIM115
        except OSError as error:
            raise BadInput(f"{name}: {error.strerror}") from None
        source = self._sources[name] = _Source(stack.enter_context(file))
        if source.start.startswith(_GZIP_MAGIC):
            source = _Source(gzip.GzipFile(fileobj=io.BufferedReader(source)))
        if source.start == pcapng.MAGIC:
            return source.then_check(pcapng.read_pcapng(io.BufferedReader(source, 2**18)))
        if source.start in _PCAP_MAGICS:
            return source.then_check(_read_pcap(source))
        if not source.start and len(self.names) > 1:
            raise CutShort  # The newest file of a ring may not have been written yet.
        raise BadInput(f"{'standard input' if name == STANDARD_INPUT else name}: {_what(source)}")


class _Source(io.RawIOBase):
    """Counts bytes, and notes a broken gzip stream, both of which scapy keeps to itself."""

    def __init__(self, file: BinaryIO | gzip.GzipFile) -> None:
        self.count = 0
        self.trouble: CutShort | Damaged | None = None
        self._file = file
        self.start = b""
        while len(self.start) < 4 and (more := self._read(4 - len(self.start))):
            self.start += more
        self._unread = self.start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data, self._unread = self._unread or self._read(len(view)), b""
        view[: len(data)] = data
        self.count += len(data)
        return len(data)

    def then_check(self, records: Iterator[Record]) -> Iterator[Record]:
        try:
            yield from records
        except CutShort:
            if not self.trouble:
                raise
        if self.trouble:
            raise self.trouble

    def _read(self, most: int) -> bytes:
        if self.trouble:
            return b""
        try:
            # read1 does not wait for a full buffer, so a pipe from tcpdump is followed as it flows.
            return self._file.read1(most)  # type: ignore[union-attr]
        except EOFError:
            self.trouble = CutShort()
        except (zlib.error, OSError) as error:
            self.trouble = Damaged(str(error))
        return b""


def _read_pcap(source: _Source) -> Iterator[Record]:
    stream = io.BufferedReader(source, 2**18)
    head = stream.read(_FILE_HEAD)
    if len(head) < _FILE_HEAD:
        raise CutShort
    reader = RawPcapReader(io.BytesIO(head))  # type: ignore[arg-type]
    reader.f = stream
    # The upper bits of the link type announce a frame check sequence.
    link_type, tick = reader.linktype & 0xFFFF, 1e-9 if reader.nano else 1e-6
    whole = _FILE_HEAD
    for data, (seconds, ticks, wire, captured) in reader:
        if captured > len(data):
            refuse_oversize(captured, LARGEST_RECORD)
            if source.count < whole + _RECORD_HEAD + captured:
                raise CutShort
        whole += _RECORD_HEAD + captured
        yield seconds + ticks * tick, link_type, data, wire
    if whole < source.count:
        raise CutShort


def _expand(name: str) -> list[str]:
    path = Path(name)
    if name == STANDARD_INPUT or (path.exists() and not path.is_dir()):
        return [name]
    if path.is_dir():
        found = [str(file) for file in path.iterdir() if file.is_file() and "cap" in file.name]
        if not found:
            raise BadInput(f"{name}: this folder holds no .pcap or .pcapng file")
    # Windows shells leave patterns to the program.
    elif not (found := glob.glob(name)):  # noqa: PTH207
        raise BadInput(f"{name}: no such file")
    return sorted(found)


def _what(source: _Source) -> str:
    if not source.start:
        return "the gzip data is cut off or damaged" if source.trouble else "it is empty"
    if archive := _ARCHIVES.get(source.start[:2]):
        return f"this is a {archive} archive; unpack it first"
    return f"not a pcap or pcapng capture (it starts with {source.start.hex(' ')})"
