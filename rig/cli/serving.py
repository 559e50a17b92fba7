"""Keeps a bench running in the foreground."""

from rig.bench.running import Bench
from rig.bench.stopping import run_until_stopped
from rig.cli.journal import Journal, follow, open_journal


def serve(bench: Bench, description: str, *, telegrams: bool) -> None:
    async def until_stopped(journal: Journal) -> None:
        await bench.assemble()
        follow(bench, journal, telegrams=telegrams)
        async with bench:
            journal.say(f"ready: {description}; Ctrl-C stops it")
            await bench.wait_closed()

    with open_journal() as journal:
        run_until_stopped(until_stopped(journal))
