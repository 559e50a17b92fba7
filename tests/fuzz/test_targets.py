from pathlib import Path
from random import Random

import pytest

from tests.fuzz.targets import TARGETS
from tests.fuzz.words import mutate, vocabulary_of

FINDINGS = Path(__file__).parent / "findings"


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_findings_and_near_misses_raise_only_the_parsers_own_errors(name):
    target, rng = TARGETS[name], Random(name)
    seeds = target.seeds()
    vocabulary = vocabulary_of(seeds)
    for seed in [*seeds, *map(Path.read_bytes, FINDINGS.glob(f"{name}-*"))]:
        target.run(seed)
    for seed in rng.choices(seeds, k=150):
        noisy = bytes(byte if rng.random() > 0.03 else rng.randrange(256) for byte in seed)
        target.run(mutate(seed, rng, vocabulary) if target.text else noisy)
