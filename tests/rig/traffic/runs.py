"""A seeded run on a generated map, as the tests and the benchmark make it."""

import random
import tempfile
from pathlib import Path

from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.traffic import generate_bench, simulate

DURATION = 360


def seeded_run(seed, duration=DURATION, hostile=True, faults=True):
    rng = random.Random(seed)
    size = {"points": rng.randint(2, 6), "crossings": rng.randint(0, 1)}
    generated = generate_bench(seed, **size, shared_link=True)

    async def run(path):
        async with open_bench(path, seed=seed, aps=True) as bench:
            options = {"duration": duration, "hostile": hostile, "faults": faults}
            return await simulate(bench, seed=seed, **options)

    with tempfile.TemporaryDirectory() as folder:
        return run_on_virtual_time(run(generated.write(Path(folder))))
