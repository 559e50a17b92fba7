"""What the readers of files and interfaces hand on. Plain tuples, for speed."""

from typing import NamedTuple

LARGEST_RECORD = 262_144
"""Bytes; also the largest snap length of tcpdump and Wireshark."""

NO_FRAME = -1
"""In place of a link type: nothing was captured, but time has passed."""

Record = tuple[float, int, bytes, int]
"""Seconds since 1970, link type, captured bytes, and length on the wire."""

Datagram = tuple[int, float, bytes, bytes, int]
"""Frame number, time, flow, payload, and the payload's size before any snap length.

A flow is source address, destination address and the two ports as on the wire, with one more
byte for TCP. A datagram with no flow only says that time has passed.
"""


class Moment(NamedTuple):
    frame: int
    time: float
    """Seconds since the first frame."""


class CutShort(Exception):
    """The file ends within a record."""


class Damaged(Exception):
    """The file cannot be followed beyond this place. The message says why."""


def refuse_oversize(size: int, most: int = LARGEST_RECORD) -> None:
    if size > most:
        raise Damaged(f"a record claims {size:,} bytes, and the limit is {most:,}")
