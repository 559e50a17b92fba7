"""Bench plans from YAML text."""

from pathlib import Path
from textwrap import dedent

from gateway.config import Document
from rig.bench.loading import plan_bench


def bench_text(text):
    return "version: 1\n" + dedent(text).lstrip("\n")


def plan_of(text, folder=Path()):
    """The version is put on line 1, so `text` starts on line 2."""
    return plan_bench(Document(bench_text(text), "bench.yaml"), folder / "bench.yaml")
