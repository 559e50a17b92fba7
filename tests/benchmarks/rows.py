"""What the benchmarks of the manual's table have in common."""

import multiprocessing
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from tests.support import RAILRIG, ROOT


@dataclass(frozen=True)
class Row:
    benchmark: str
    measured: str
    target: str
    verdict: str
    detail: str = ""


def verdict(met):
    return "met" if met else "missed"


def in_fresh_process(function, *arguments):
    """So that no measurement inherits another's heap."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def launch(*arguments, **options):
    return subprocess.Popen([*RAILRIG, *map(str, arguments)], cwd=ROOT, **options)


def seconds_taken(*arguments):
    """By a whole railrig process, which must succeed."""
    began = time.perf_counter()
    if launch(*arguments, stdout=subprocess.DEVNULL).wait():
        raise RuntimeError(f"railrig {arguments[0]} failed")
    return time.perf_counter() - began
