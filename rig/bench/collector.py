"""Keeps Python's garbage collector from holding up the links of a large bench."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_OBJECTS = 2000


@contextmanager
def short_pauses() -> Iterator[None]:
    """Within the block, what exists now is never searched, and the rest in small portions.

    One search of everything in a region takes longer than a reaction may.
    """
    threshold = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*threshold)
        gc.unfreeze()
