"""Keeps Python's garbage collector from holding up the links of a large bench."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = 10_000, 3  # a search is rare, and takes some milliseconds


@contextmanager
def short_pauses() -> Iterator[None]:
    """Within the block, what exists now is never searched, and the rest in small portions.

    One search of everything in a region takes longer than a reaction may.
    """
    threshold = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*threshold)
        gc.unfreeze()
