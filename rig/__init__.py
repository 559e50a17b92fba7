"""What a person runs: commands, bench assembly, test tools and reports."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.errors import BadInput, RigError
    from gateway.virtual_time import run_on_virtual_time
    from rig.bench.running import Bench, open_bench

__all__ = ["BadInput", "Bench", "RigError", "open_bench", "run_on_virtual_time"]

_HOMES = {
    "BadInput": "gateway.errors",
    "RigError": "gateway.errors",
    "run_on_virtual_time": "gateway.virtual_time",
    "Bench": "rig.bench.running",
    "open_bench": "rig.bench.running",
}


def __getattr__(name: str) -> object:
    # Imported when first used, because every command and every pytest run imports this package.
    if name not in _HOMES:
        raise AttributeError(f"module 'rig' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
