"""What a point at rest detects, and the 4-wire interface."""

import asyncio
from itertools import product

from protocols.equipment.point import SIDES, Side, machine_signal, opposite
from protocols.sci import Dialect
from protocols.sci.point import MsgPointPosition
from rig.conformance.suites.elements import (
    QUIET,
    Trace,
    listed,
    measure_response,
    restart,
    shows,
    soon,
)
from rig.conformance.suites.point.steps import (
    BOTH,
    BY_HAND,
    D36,
    DETECTS_TRAILING,
    FOUR_WIRE,
    MODEL,
    MOVING,
    NO_END,
    NO_REDRIVE,
    NON_FOUR_WIRE,
    REPORT_TIME,
    driven,
    drives_off,
    no_drive,
    patience,
    point,
    sides,
    suite,
    throw,
    trailed,
    undetected,
)
from rig.testing.needs import Need
from rig.testing.trial import Trial

_PATTERNS = ["".join(digits) for digits in product("01", repeat=4)]
_NO_END_PATTERNS = {
    "1010": ("0000", "0010", "0011", "0110", "1000", "1100"),
    "0101": ("0000", "0001", "0011", "0100", "0110", "1100"),
}
_DETECTION_WIRED = Need("the signal `detection` wired", lambda s: "detection" in s.subsystem.wiring)


@suite.case("detection-lost", cites=f"Eu.DK.507-509; {BOTH}", needs=BY_HAND)
async def detection_lost(t: Trial) -> None:
    """Detection that is lost at rest is reported, and so is its return."""
    here, _ = sides(t)
    async with undetected(t):
        await t.expect_next(MsgPointPosition, position=NO_END)
    await t.expect(MsgPointPosition, position=here, within=patience(t))


@suite.case("detection-report-time", cites=f"{D36} Eu.P.3263-3265", needs=MOVING)
async def detection_report_time(t: Trial) -> None:
    """A lost end position is reported within 250 ms."""
    sides(t)
    async with undetected(t) as lost:
        report = await t.expect(MsgPointPosition, position=NO_END, within=patience(t))
        measure_response(t, "report of the lost position", report.time - lost, REPORT_TIME)


@suite.case("no-redrive", cites=f"{D36} Eu.P.3136", needs=[*MOVING, NO_REDRIVE])
async def no_redrive(t: Trial) -> None:
    """Without the option, a point that loses its commanded position is not driven."""
    await throw(t, sides(t)[1])
    await drives_off(t)
    with no_drive(t):
        t.plant.crank(None)
        await t.expect(MsgPointPosition, position=NO_END)
        await t.expect_silence(QUIET, MsgPointPosition, position=set(SIDES))


@suite.case("trailed", cites="Eu.DK.503, 506-509", needs=[*BY_HAND, DETECTS_TRAILING, NO_REDRIVE])
async def trailed_point(t: Trial) -> None:
    """A trailed point reports an unintended position, and the report is not latched."""
    here, _ = sides(t)
    with no_drive(t):
        async with trailed(t):
            await t.expect(MsgPointPosition, position="unintended")
            await t.expect_silence(QUIET, MsgPointPosition, position=set(SIDES))
        await t.expect(MsgPointPosition, position=here)


@suite.case("throw-from-trailed", cites=BOTH, needs=[*MOVING, DETECTS_TRAILING, NO_REDRIVE])
async def throw_from_trailed(t: Trial) -> None:
    """A trailed point takes a command, even to the side that was commanded last."""
    _, there = sides(t)
    await throw(t, there)
    await drives_off(t)
    t.plant.inject("trailing")
    await t.expect(MsgPointPosition, position="unintended")
    await throw(t, there)


@suite.case("wound-over", cites=f"Eu.DK.501, 503; {MODEL}", needs=[*BY_HAND, NO_REDRIVE])
async def wound_over(t: Trial) -> None:
    """Wound to the other side by hand, a 4-wire point is unintended, and any other is there."""
    for side, other in (sides(t), sides(t)[::-1]):
        if point(t).position != side:
            await throw(t, side)
            await drives_off(t)
        with no_drive(t):
            await _wind(t, other, "unintended" if t.entry.four_wire else other)
            await _wind(t, side, side)


async def _wind(t: Trial, side: str, report: str) -> None:
    await t.step(f"Wind the point to the {side} by hand", lambda: t.plant.crank(side))
    await shows(t, point(t), position=report)


@suite.case(
    "both-end-contacts",
    cites=MODEL,
    needs=[*MOVING, NON_FOUR_WIRE, NO_REDRIVE],
    advisory="the model takes a position that is already classified",
)
async def both_end_contacts(t: Trial) -> None:
    """A machine that shows both end positions at once has neither."""
    _, there = sides(t)
    t.plant.inject("shorted_core", signal=f"end_{there}")
    await t.expect_next(MsgPointPosition, position={NO_END, "unintended"})


async def _read_patterns(t: Trial) -> dict[tuple[str, str], str | None]:
    """What is reported for each other pattern, by the end pattern of the last target."""
    readings: dict[tuple[str, str], str | None] = {}
    for side in reversed(sides(t)):
        await throw(t, side)
        await drives_off(t)
        end = t.entry.end_pattern(side)
        for pattern in _PATTERNS:
            if pattern != end:
                t.mark()
                t.plant.inject("forced_pattern", pattern=pattern)
                await soon(t, lambda: point(t).position not in SIDES, f"{pattern} ends {side}")
                await asyncio.sleep(REPORT_TIME)  # the contacts need not all change at once
                readings[end, pattern] = point(t).position
                t.plant.repair()
                await t.expect(MsgPointPosition, position=side)
    return readings


@suite.case(
    "four-wire.one-end-pattern",
    cites=f"Eu.DK.473, 474, 501; {MODEL}",
    needs=[*MOVING, FOUR_WIRE, NO_REDRIVE],
)
async def one_end_pattern(t: Trial) -> None:
    """Of the 16 patterns, only that of the last target is an end position."""
    for (end, pattern), reading in (await _read_patterns(t)).items():
        t.check(reading not in SIDES, f"after {end}, the pattern {pattern} reads as {reading}")


@suite.case(
    "four-wire.pattern-table", cites=f"{MODEL}, Release 1", needs=[*MOVING, FOUR_WIRE, NO_REDRIVE]
)
async def pattern_table(t: Trial) -> None:
    """Each other pattern is no end position or unintended, as the table of Release 1 says."""
    if t.dialect != Dialect.BL4R1:
        t.advisory = "the pattern table is known for Baseline 4 Release 1 only"
    wrong = [
        f"{pattern} after {end} reads as {reading}"
        for (end, pattern), reading in (await _read_patterns(t)).items()
        if reading != (NO_END if pattern in _NO_END_PATTERNS[end] else "unintended")
    ]
    t.check(not wrong, listed(wrong))


@suite.case(
    "four-wire.detection-voltage", cites=MODEL, needs=[*MOVING, FOUR_WIRE, _DETECTION_WIRED]
)
async def detection_voltage(t: Trial) -> None:
    """The detection voltage is on at rest, and never together with a drive voltage."""
    _, there = sides(t)
    wired = t.subject.subsystem.wiring
    machines = [n for n in driven(t) if machine_signal(n, "detection") in wired]

    def detecting() -> set[int]:
        return {n for n in machines if t.plant.model.inputs[machine_signal(n, "detection")]}

    t.check(len(detecting()) == len(machines), "the detection voltage is off at rest")
    both = Trace(t, lambda: detecting() & {machine for machine, _ in t.plant.energised})
    await throw(t, there)
    t.check(not any(both.values), "the detection voltage and a drive voltage were on together")
    await soon(t, lambda: len(detecting()) == len(machines), "the detection voltage returns")


@suite.case(
    "four-wire.target-survives-restart",
    cites=f"Eu.DK.501, 503; {MODEL}",
    needs=[*BY_HAND, "device_operator", FOUR_WIRE, NO_REDRIVE],
)
async def target_survives_restart(t: Trial) -> None:
    """A point that was wound over is still not in an end position after a restart."""
    for side in reversed(sides(t)):
        await throw(t, side)
        await drives_off(t)
        await _restart_wound_over(t, side)


async def _restart_wound_over(t: Trial, there: Side) -> None:
    with no_drive(t):
        await _wind(t, opposite(there), "unintended")
        await restart(t)
        await shows(t, point(t), position="unintended")
        await _wind(t, there, there)
