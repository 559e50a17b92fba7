from pathlib import Path
from random import Random

import pytest

from tests.fuzz.targets import TARGETS
from tests.fuzz.words import mutate, vocabulary_of

FINDINGS = sorted((Path(__file__).parent / "findings").glob("*"))


@pytest.mark.parametrize("finding", FINDINGS, ids=lambda path: path.name)
def test_what_the_fuzzer_found_stays_mended(finding):
    TARGETS[finding.name.partition("-")[0]].run(finding.read_bytes())


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_their_near_misses_raise_only_the_parsers_own_errors(name):
    target, rng = TARGETS[name], Random(name)
    seeds = target.seeds()
    vocabulary = vocabulary_of(seeds)
    for seed in seeds:
        target.run(seed)
    for seed in rng.choices(seeds, k=150):
        noisy = bytes(byte if rng.random() > 0.03 else rng.randrange(256) for byte in seed)
        target.run(mutate(seed, rng, vocabulary) if target.text else noisy)
