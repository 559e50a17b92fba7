"""Traffic for `railrig demo --panel`, until the engineer takes over the trains."""

import asyncio
import contextlib
from itertools import cycle

from rig.bench.running import Bench
from rig.panel.commands import forms
from rig.panel.commands.asking import Refused, desk_of
from rig.panel.commands.console import Console
from rig.panel.commands.elements import clear_empty_sections
from rig.panel.commands.routes import request_mp
from rig.panel.log import Entry

# On the map `junction`: the border, the approach, a platform, and the other border.
_JOURNEYS = (("West", "TW2", "TM2", "East"), ("East", "TE1", "TL2", "West"))
_PAUSE = 3.0


async def run_showcase(bench: Bench, console: Console) -> None:
    await bench.established()
    traffic = asyncio.create_task(_run_trains(bench, console))

    def hand_over(command: forms.Command) -> None:
        if isinstance(command, forms.TrainCommand) and traffic.cancel():
            console.log.add(Entry("note", "The demonstration leaves the trains to you"))

    console.given.subscribe(hand_over)
    try:
        await asyncio.wait([traffic])
    finally:
        traffic.cancel()
    if not traffic.cancelled():
        traffic.result()


async def _run_trains(bench: Bench, console: Console) -> None:
    for border, approach, platform, beyond in cycle(_JOURNEYS):
        train = await _bring_in(bench, console, border)
        await _send(bench, console, train, approach)
        await _send(bench, console, train, platform)
        await asyncio.sleep(_PAUSE)
        while (known := desk_of(bench).state.train(train)) and known.speed:
            await asyncio.sleep(_PAUSE)
        await _send(bench, console, train, beyond)
        while train in console.trains.names:
            await asyncio.sleep(_PAUSE)


async def _bring_in(bench: Bench, console: Console, border: str) -> str:
    while True:
        with contextlib.suppress(Refused):
            await clear_empty_sections(bench)
        with contextlib.suppress(Refused):
            return console.trains.place(border)
        await asyncio.sleep(_PAUSE)


async def _send(bench: Bench, console: Console, train: str, destination: str) -> None:
    """The engineer's faults and restrictions may be in the way, so it tries until they are gone."""
    told: Entry | None = None
    while train in console.trains.names:
        try:
            await request_mp(desk_of(bench).aps, train, destination)
            return
        except Refused as error:
            if told is None or told.reasons != error.reasons:
                told = Entry("refused", f"MP for {train} to {destination}", error.reasons)
                console.log.add(told)
        await asyncio.sleep(_PAUSE)
