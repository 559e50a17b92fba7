"""The option redrive."""

from protocols.equipment.point import Side
from protocols.sci import Dialect
from protocols.sci.point import MsgAbilityToMovePoint, MsgMovementFailed, MsgPointPosition
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    disconnected,
    fitted,
    measure_response,
    measure_timer,
    restart,
    settle,
    soon,
)
from rig.conformance.suites.point.steps import (
    ABILITY,
    D36,
    DETECTS_TRAILING,
    MODEL,
    MOVING,
    NO_END,
    REPORT_TIME,
    START_TIME,
    arrival,
    check_positions,
    drives_off,
    last_start,
    no_drive,
    patience,
    sides,
    suite,
    throw,
    time_limit,
)
from rig.testing.trial import Trial

_SOURCE = f"{D36} Eu.P.3136; {MODEL}"
_NEEDS = (*MOVING, fitted("redrive", lambda entry: entry.redrive))


async def _commanded(t: Trial) -> Side:
    _, there = sides(t)
    await throw(t, there)
    await drives_off(t)
    return there


@suite.case("redrive.drives-back", cites=_SOURCE, needs=_NEEDS)
async def drives_back(t: Trial) -> None:
    """Each time the commanded position is lost, that is reported and the point is driven back."""
    side = await _commanded(t)
    heard = Heard(t)
    for _ in range(2):
        t.plant.crank(None)
        await arrival(t, side)
        await drives_off(t)
    check_positions(t, heard, NO_END, side, NO_END, side)


@suite.case("redrive.start-time", cites=f"{D36} Eu.P.3263-3265", needs=_NEEDS)
async def start_time(t: Trial) -> None:
    """A redrive starts within 500 ms."""
    await _commanded(t)
    lost = t.now
    t.plant.crank(None)
    started = await t.until(lambda: t.plant.energised, "the redrive starts", within=patience(t))
    measure_response(t, "start of the redrive", started - lost, START_TIME + last_start(t))


@suite.case("redrive.one-attempt", cites=f"{D36} Eu.P.3226; {MODEL}", needs=_NEEDS)
async def one_attempt(t: Trial) -> None:
    """A redrive is stopped by the timer and not repeated; Baseline 4 reports the failure."""
    side = await _commanded(t)
    t.plant.inject("obstruction", side=side)
    t.plant.crank(None)
    started = await soon(t, lambda: t.plant.energised, "the redrive starts", last_start(t))
    off = await t.until(lambda: not t.plant.energised, "the drive stops", within=patience(t))
    measure_timer(t, "drive time", off - started, time_limit(t), START_TIME + REPORT_TIME)
    if t.dialect.baseline == 4:
        await t.expect(MsgMovementFailed)
    with no_drive(t):
        await t.expect_silence(time_limit(t), MsgMovementFailed)


@suite.case("redrive.trigger", cites=_SOURCE, needs=[*_NEEDS, DETECTS_TRAILING])
async def trigger(t: Trial) -> None:
    """A trailed point is driven back from Release 2 on, and left alone before."""
    side = await _commanded(t)
    if t.dialect == Dialect.BL4R2:
        t.plant.inject("trailing")
        await arrival(t, side)
        return
    with no_drive(t):
        t.plant.inject("trailing")
        await t.expect(MsgPointPosition, position="unintended")
        await t.expect_silence(QUIET)


@suite.case("redrive.needs-command", cites=_SOURCE, needs=[*_NEEDS, "device_operator"])
async def needs_command(t: Trial) -> None:
    """There is no redrive until a command has come since booting."""
    await _commanded(t)
    with no_drive(t):
        await restart(t)
        t.mark()
        t.plant.crank(None)
        await t.expect(MsgPointPosition, position=NO_END)
        await t.expect_silence(QUIET)


@suite.case("redrive.needs-ability", cites=_SOURCE, needs=[*_NEEDS, ABILITY], dialects=BASELINE_4)
async def needs_ability(t: Trial) -> None:
    """There is no redrive while the point is unable to move, as under a crank handle."""
    await _commanded(t)
    with no_drive(t):
        t.plant.insert_crank()
        await t.expect(MsgAbilityToMovePoint, ability="unable")
        t.plant.crank(None)
        await t.expect(MsgPointPosition, position=NO_END)
        await t.expect_silence(QUIET)


@suite.case(
    "redrive.not-unconnected", cites=f"{MODEL}, Release 1", needs=_NEEDS, dialects=["bl4r1"]
)
async def not_unconnected(t: Trial) -> None:
    """In Release 1 there is no redrive without a connection."""
    await _commanded(t)
    async with disconnected(t):
        await settle(t)
        t.plant.crank(None)
        await t.throughout(QUIET, lambda: not t.plant.energised, "no machine is driven")
