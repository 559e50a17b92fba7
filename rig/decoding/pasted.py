"""Hex as people paste it: from logs, source code, Wireshark, tcpdump, xxd or hexdump."""

import re
from collections.abc import Iterator, Sequence

from gateway.errors import BadInput

MAX_INPUT_BYTES = 4 * 2**20
# Shorter than any telegram or datagram, so it can only be a part of one.
_LONGEST_PIECE = 32

_SEPARATORS = re.compile(r"""[\s,;:.\-_'"`\[\]{}()\u200b\ufeff]+|\\x|(?<![0-9a-f])0x""", re.I)
_BYTES_PREFIX = re.compile(r"""\s*b(?=['"])""")
_DUMP_ROW = re.compile(r"\s*(?:0x)?([0-9a-f]{4,8})(?:(:)?\s+(.*))?", re.I)
_DUMP_START = re.compile(r"\s*(?:0x)?0{4,8}:?\s+[0-9a-f]{2}", re.I)


def read_arguments(arguments: Sequence[str]) -> list[bytes]:
    """One item for each argument, unless all of them are pieces that the shell has split."""
    if len(arguments) == 1 and "\n" in arguments[0].strip():
        return read_lines(arguments[0], "the argument, line")
    return _joined([_parse(text, f"argument {n}") for n, text in enumerate(arguments, start=1)])


def read_lines(text: str, source: str) -> list[bytes]:
    """One item for each line or hex dump. Short lines belong together up to an empty line."""
    items = []
    for block in _blocks(text, source):
        if _DUMP_START.match(block[0][0]):
            items.append(_parse_dump(block))
        else:
            items += _joined([_parse(line, place) for line, place in block])
    return items


def _blocks(text: str, source: str) -> Iterator[list[tuple[str, str]]]:
    block: list[tuple[str, str]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if line.lstrip().startswith("#"):
            continue
        in_dump = bool(block) and _DUMP_START.match(block[0][0])
        if block and (not line.strip() or (in_dump and _DUMP_START.match(line))):
            yield block
            block = []
        if line.strip():
            block.append((line, f"{source} {number}"))
    if block:
        yield block


def _parse_dump(rows: list[tuple[str, str]]) -> bytes:
    data = bytearray()
    for line, place in rows:
        row = _DUMP_ROW.fullmatch(line.rstrip())
        if row is None or int(row[1], 16) != len(data):
            raise BadInput(f"{place}: expected the row at offset {len(data):04x} of the hex dump")
        text_column = r"\s{2}" if row[2] else r"\s{3}|[|>]"
        data += _parse(re.split(text_column, row[3] or "", maxsplit=1)[0], place)
    return bytes(data)


def _joined(pieces: list[bytes]) -> list[bytes]:
    if all(len(piece) <= _LONGEST_PIECE for piece in pieces):
        pieces = [b"".join(pieces)]
    return [piece for piece in pieces if piece]


def _parse(text: str, place: str) -> bytes:
    if prefix := _BYTES_PREFIX.match(text):
        text = text[prefix.end() :]
    groups = [group for group in _SEPARATORS.split(text) if group]
    for group in groups:
        if wrong := re.search(r"[^0-9a-fA-F]", group):
            raise BadInput(f"{place}: {wrong[0]!r} in {group[:24]!r} is not a hex digit")
    # Byte by byte, a leading zero may be left out: 0x40, 0x1, 0x0.
    if all(len(group) <= 2 for group in groups):
        return bytes(int(group, 16) for group in groups)
    digits = "".join(groups)
    if len(digits) % 2:
        raise BadInput(f"{place}: {len(digits)} hex digits do not make whole bytes")
    return bytes.fromhex(digits)
