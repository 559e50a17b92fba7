"""How long the panel keeps the event loop from the links, on a region, in CPU milliseconds.

Run it with: python -m tests.benchmarks.panel
"""

import json
import tempfile
import time
from pathlib import Path

from gateway.virtual_time import run_on_virtual_time
from rig.bench.running import open_bench
from rig.panel.commands.console import Console
from rig.panel.watching import Question, Watcher
from rig.traffic.generator import generate_bench

_CHANGES = 100_000


def timed(work):
    start = time.process_time()
    result = work()
    return result, round((time.process_time() - start) * 1000, 2)


def ask(watcher, cursor):
    answer = watcher.answer(Question(**cursor))
    json.dumps(answer)
    return answer


async def measure(path):
    bench = open_bench(path, aps=True, seed=1)
    await bench.assemble()
    watcher = Watcher(bench, Console(bench))
    async with bench:
        answer, pages = {"next": {}, "complete": False}, []
        while not answer["complete"]:
            answer, took = timed(lambda cursor=answer["next"]: ask(watcher, cursor))
            pages.append(took)
        _, quiet = timed(lambda: ask(watcher, answer["next"]))
        _, noting = timed(lambda: [watcher.changes.note(("links", "W1")) for _ in range(_CHANGES)])
    return {
        "answers_to_load": len(pages),
        "median_answer_ms": sorted(pages)[len(pages) // 2],
        "longest_answer_ms": max(pages),
        "quiet_answer_ms": quiet,
        "noting_a_change_us": round(noting * 1000 / _CHANGES, 2),
    }


if __name__ == "__main__":
    region = generate_bench(1, points=1250, crossings=50, sections=3000, name="region")
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(run_on_virtual_time(measure(region.write(Path(folder)))), indent=2))
