"""Sequence numbers and timestamps wrap at 2^32."""

MASK = 0xFFFFFFFF
HALF_RANGE = 0x80000000


def timestamp(now: float) -> int:
    return int(now * 1000) & MASK
