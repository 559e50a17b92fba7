"""Keeps a bench running in the foreground."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from gateway.errors import BadInput
from gateway.links.channel import Address, parse_address
from rig.bench.running import Bench
from rig.bench.stopping import run_until_stopped
from rig.cli.journal import Journal, follow, open_journal

_PANEL = ("127.0.0.1", 8720)


def panel_place(wanted: bool, address: str | None) -> Address | None:
    if address is None:
        return _PANEL if wanted else None
    try:
        return parse_address(address)
    except ValueError as error:
        raise BadInput(f"--panel-address: {error}") from None


def serve(
    bench: Bench,
    description: str,
    *,
    telegrams: bool,
    panel: Address | None = None,
    showcase: bool = False,
) -> None:
    ready = f"ready: {description}; Ctrl-C stops it"

    async def until_stopped(journal: Journal) -> None:
        await bench.assemble()
        if not showcase:  # its endless changes would scroll the panel's address away
            follow(bench, journal, telegrams=telegrams)
        if panel:
            await _serve_with_panel(bench, journal, ready, panel, showcase)
            return
        async with bench:
            journal.say(ready)
            await bench.wait_closed()

    with open_journal() as journal:
        run_until_stopped(until_stopped(journal))


async def _serve_with_panel(
    bench: Bench, journal: Journal, ready: str, address: Address, showcase: bool
) -> None:
    # Imported here, because aiohttp is slow to load.
    from rig.panel.server import Panel
    from rig.panel.showcase import run_showcase

    # The bench is left first, so that its outputs do not wait for a browser.
    async with Panel(bench, *address, lambda: journal.dropped) as panel, bench:
        panel.console.ended.subscribe(lambda entry: journal.note(f"panel: {entry}"))
        journal.say(f"panel: {panel.url}")
        journal.say(ready)
        try:
            if showcase:
                await _alongside(bench, run_showcase(bench, panel.console))
            await bench.wait_closed()
        finally:
            await panel.console.close()


async def _alongside(bench: Bench, work: Coroutine[Any, Any, None]) -> None:
    """Until the work is done, or the bench stops on an error."""
    tasks = [asyncio.create_task(work), asyncio.create_task(bench.wait_closed())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
