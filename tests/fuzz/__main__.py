"""python -m tests.fuzz TARGET [SECONDS], with atheris installed. Findings go to findings/."""

import logging
import sys
import tempfile
from pathlib import Path
from random import Random

import atheris

from tests.fuzz.words import mutate, vocabulary_of

with atheris.instrument_imports(include=["protocols", "gateway", "firmware_stubs", "rig"]):
    from tests.fuzz.targets import TARGETS

name, seconds = sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "60"
target = TARGETS[name]
seeds = target.seeds()
vocabulary = vocabulary_of(seeds)


def mutate_text(data, longest, seed):
    rng = Random(seed)
    if rng.random() < 0.2:
        return atheris.Mutate(data, longest)
    return mutate(data, rng, vocabulary)[:longest]


logging.disable()
findings = Path(__file__).parent / "findings"
findings.mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as corpus:
    for number, seed in enumerate(seeds):
        Path(corpus, str(number)).write_bytes(seed)
    flags = [f"-max_total_time={seconds}", f"-artifact_prefix={findings}/{name}-", "-timeout=20"]
    options = {"custom_mutator": mutate_text} if target.text else {}
    atheris.Setup([sys.argv[0], corpus, "-max_len=12000", *flags], target.run, **options)
    atheris.Fuzz()
