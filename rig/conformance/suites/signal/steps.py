"""The light signal suite, its known state, and the steps that its cases share."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from functools import partial
from typing import Any

from gateway.elements import Signal
from protocols.sci.ls import CdIndicateSignalAspect, CdSetLuminosity, Dark, Luminosity
from rig.conformance.catalogue import Procedure, Suite
from rig.conformance.suites.elements import (
    BENCH_FILE,
    Trace,
    fault,
    fitted,
    is_described,
    listed,
    settle,
    soon,
)
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

REPORT_TIME = 0.8  # Eu.LS.734
STOP_TIME = 0.5  # Eu.LS.6120
SHOW_TIME = 1.0  # Eu.LS.735

SEVERAL_ASPECTS = fitted("two aspects", lambda entry: len(entry.aspects) > 1)
CHANGEABLE = fitted("changeable_luminosity", lambda entry: entry.changeable_luminosity)

suite = Suite("signal", kind="signal")


def case(
    name: str, cites: str, *needs: str | Need, **more: Any
) -> Callable[[Procedure], Procedure]:
    """Aspects are national, so a case that commands them needs the bench file's list."""
    return suite.case(
        name, cites=cites, needs=["motion", BENCH_FILE, SEVERAL_ASPECTS, *needs], **more
    )


@suite.known_state
async def at_stop(t: Trial) -> None:
    """If the signal does not get there, it is for the case to say so."""
    if t.subject.has_plant:
        await t.plant.reset()
        await settle(t)
    if t.subject.may_move and is_described(t.subject):
        vector = t.entry.aspects[stop(t)].vector
        command(t, stop(t))
        if signal(t).luminosity != t.entry.default_luminosity:
            set_luminosity(t, t.entry.default_luminosity)
        await t.timeline.wait(lambda: signal(t).vector == vector, RESPONSE_TIME + SHOW_TIME)
        await settle(t)


def signal(t: Trial) -> Signal:
    return t.bench.signals[t.name]


def stop(t: Trial) -> str:
    """The most restrictive aspect."""
    return str(next(iter(t.entry.aspects)))


def clearest(t: Trial) -> str:
    return str(list(t.entry.aspects)[-1])


def other_luminosity(t: Trial) -> str:
    return "night" if t.entry.default_luminosity == "day" else "day"


def command(t: Trial, aspect: str, *, dark: bool = False, **fields: int) -> float:
    vector = t.entry.aspects[aspect].vector
    flag = Dark.DARK if dark else Dark.LIT
    return t.send(CdIndicateSignalAspect(*vector, dark=flag, **fields))  # type: ignore[misc, arg-type]


def set_luminosity(t: Trial, luminosity: str) -> float:
    return t.send(CdSetLuminosity(Luminosity(luminosity)))


async def reports(t: Trial, aspect: str) -> float:
    vector = t.entry.aspects[aspect].vector
    return await soon(
        t,
        lambda: signal(t).vector == vector,
        f"{aspect} is reported",
        SHOW_TIME,
        instead=lambda: signal(t).aspect,
    )


async def reports_no_aspect(t: Trial) -> None:
    """Its bytes are not known, so anything but one of the signal's aspects passes."""
    vectors = [None, *(each.vector for each in t.entry.aspects.values())]
    await soon(
        t,
        lambda: signal(t).vector not in vectors,
        "no aspect is reported",
        SHOW_TIME,
        instead=lambda: signal(t).aspect,
    )


async def show(t: Trial, aspect: str) -> None:
    command(t, aspect)
    await reports(t, aspect)


def _shown(t: Trial, aspect: str | None) -> bool:
    """No other lamp burns than those of the aspect, and its steady ones do."""
    if aspect is None:
        return not t.plant.lit_lamps
    settings = t.entry.aspects[aspect]
    return set(settings.lamps) <= set(t.plant.lit_lamps) <= set(settings.all_lamps)


async def burns(t: Trial, aspect: str | None) -> None:
    """Just these lamps burn, and the flashing ones flash. None is a dark signal."""
    settings = t.entry.aspects[aspect] if aspect else None
    if not t.subject.has_plant:
        if t.subject.operator:
            await settle(t)
            seen = await t.ask(
                f"Is the signal showing {aspect or 'nothing'}?", partial(_shown, t, aspect)
            )
            t.check(seen == "yes", f"the signal does not show {aspect or 'nothing'}")
        return
    steady, every = (
        set(settings.lamps if settings else ()),
        set(settings.all_lamps if settings else ()),
    )
    await soon(
        t,
        partial(_shown, t, aspect),
        f"{aspect or 'nothing'} burns",
        instead=lambda: listed(t.plant.lit_lamps),
    )
    lamps = Trace(t, lambda: set(t.plant.lit_lamps))
    await asyncio.sleep(t.entry.flash_period * (1.5 if every - steady else 0.5))
    always_lit, ever_lit = set.intersection(*lamps.values), set.union(*lamps.values)
    t.check(ever_lit == every, f"for {aspect}, the lamps were {listed(sorted(ever_lit))}")
    t.check(always_lit == steady, f"for {aspect}, steady lamps were {listed(sorted(always_lit))}")


def lamps_out(t: Trial, *lamps: str) -> AbstractAsyncContextManager[float]:
    names = ",".join(lamps)
    return fault(t, "failed_lamp", f"Take out the lamps {names}", "Put them back", lamp=names)


def supply_out(t: Trial, luminosity: str) -> AbstractAsyncContextManager[float]:
    do = f"Switch off the lamp supply for: {luminosity}"
    return fault(t, "failed_supply", do, "Switch the supply on", luminosity=luminosity)
