"""Throws that fail, and the ability to move."""

import asyncio

from protocols.equipment.point import Side
from protocols.sci import Dialect
from protocols.sci.point import MsgAbilityToMovePoint, MsgMovementFailed, MsgPointPosition
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    BENCH_FILE,
    ELEMENT_TIME,
    QUIET,
    Heard,
    fitted,
    handshake,
    listed,
    measure_response,
    measure_timer,
    settle,
)
from rig.conformance.suites.point.steps import (
    ABILITY,
    BOTH,
    BY_HAND,
    D36,
    MODEL,
    MOVING,
    NO_END,
    REPORT_TIME,
    START_TIME,
    check_positions,
    driven,
    drives_off,
    no_drive,
    obstructed,
    patience,
    point,
    powerless,
    reports_failure,
    send,
    sides,
    start_throw,
    suite,
    throw,
    time_limit,
)
from rig.testing.trial import Trial

_TIMER = f"{D36} Eu.P.2439; {MODEL}"
_LATE = START_TIME + REPORT_TIME


async def _given_up(t: Trial) -> float:
    """The time of the failure message or, where there is none, of the drive going off."""
    if reports_failure(t):
        return (await t.expect(MsgMovementFailed, within=patience(t))).time
    await t.until(lambda: t.plant.energised, "the drive starts", within=patience(t))
    return await t.until(lambda: not t.plant.energised, "the drive stops", within=patience(t))


async def _fail_throw(t: Trial, side: Side) -> None:
    send(t, side)
    await _given_up(t)
    await drives_off(t)


@suite.case("timeout", cites=_TIMER, needs=BY_HAND)
async def timeout(t: Trial) -> None:
    """An obstructed throw is reported as failed once, and no end position is reported."""
    _, there = sides(t)
    async with obstructed(t, there):
        heard = Heard(t)
        await _fail_throw(t, there)
        await t.expect_silence(QUIET, MsgMovementFailed)
        check_positions(t, heard, NO_END)


@suite.case("timeout-time", cites=_TIMER, needs=[*BY_HAND, BENCH_FILE])
async def timeout_time(t: Trial) -> None:
    """An obstructed throw to either side is given up when its timer expires, and no sooner."""
    for side in reversed(sides(t)):
        async with obstructed(t, side):
            sent = send(t, side)
            seconds = await _given_up(t) - sent
            measure_timer(t, f"timeout to the {side}", seconds, time_limit(t), _LATE)
        await throw(t, side)


@suite.case("timeout-stops-drive", cites=_TIMER, needs=MOVING)
async def timeout_stops_drive(t: Trial) -> None:
    """When the timer expires every drive goes off, and there is no retry once the way is free."""
    _, there = sides(t)
    async with obstructed(t, there):
        await _fail_throw(t, there)
    with no_drive(t):
        await t.expect_silence(time_limit(t) + QUIET)


@suite.case("throw-after-timeout", cites=BOTH, needs=BY_HAND)
async def throw_after_timeout(t: Trial) -> None:
    """After a failed throw the point can be commanded again or back, and each failure is told."""
    here, there = sides(t)
    async with obstructed(t, there):
        await _fail_throw(t, there)
        await _fail_throw(t, there)
        await throw(t, here)
        await _fail_throw(t, there)
    await throw(t, there)


@suite.case("same-command-keeps-timer", cites=BOTH, needs=[*BY_HAND, BENCH_FILE])
async def same_command_keeps_timer(t: Trial) -> None:
    """The same command in mid-throw does not restart the timer."""
    _, there = sides(t)
    async with obstructed(t, there):
        sent = send(t, there)
        await asyncio.sleep(time_limit(t) / 2)
        t.check(not t.arrived(MsgMovementFailed), "the throw failed in half of its time")
        send(t, there)
        measure_timer(t, "timeout", await _given_up(t) - sent, time_limit(t), _LATE)


@suite.case("reversal-restarts-timer", cites=BOTH, needs=MOVING)
async def reversal_restarts_timer(t: Trial) -> None:
    """A reversal has the whole time again."""
    here, there = sides(t)
    async with obstructed(t, there):
        send(t, there)
        await asyncio.sleep(time_limit(t) * 0.6)
        t.check(t.plant.energised, "the drive was off after 60 % of its time")
        t.plant.inject("obstruction", side=here, at=0)
        sent = send(t, here)
        await settle(t)
        measure_timer(t, "timeout", await _given_up(t) - sent, time_limit(t), _LATE)


@suite.case("jammed", cites=f"{BOTH}; Eu.DK.501, 503", needs=MOVING)
async def jammed(t: Trial) -> None:
    """Blades that never leave are not reported at the target; only a change is reported."""
    here, there = sides(t)
    async with obstructed(t, there, at=0):
        heard = Heard(t)
        await _fail_throw(t, there)
        await settle(t)
        if not t.entry.four_wire:
            check_positions(t, heard)
            return
        positions = [each.payload.position for each in heard.of(MsgPointPosition)]
        t.check(positions[:1] == [NO_END], "a 4-wire point must lose its position as it is driven")
        readings = {"origin": here, "target": "unintended"}
        rule = t.entry.pattern_after_timeout or ("origin" if t.dialect == Dialect.BL4R1 else None)
        permitted = [readings[rule]] if rule else list(readings.values())
        final = point(t).position
        t.note(f"afterwards it reports {final}")
        t.check(final in permitted, f"afterwards it reports {final}, not {' or '.join(permitted)}")


@suite.case(
    "drive-failure",
    cites=f"{MODEL}, Release 2",
    needs=[*MOVING, fitted("failure_input", lambda entry: entry.failure_input)],
    dialects=["bl4r2"],
)
async def drive_failure(t: Trial) -> None:
    """A failure of the drive ends the throw before the timer does."""
    _, there = sides(t)
    await start_throw(t, there)
    t.plant.inject("motor_failure")
    await t.expect(MsgMovementFailed)
    await drives_off(t)
    with no_drive(t):
        await t.expect_silence(time_limit(t), MsgMovementFailed)


@suite.case("ability", cites="Eu.DK.607, 610", needs=[*BY_HAND, ABILITY], dialects=BASELINE_4)
async def ability(t: Trial) -> None:
    """The point is unable to move while any driven machine lacks power; its position stays."""
    sides(t)
    heard = Heard(t)
    for machine in _observed(t):
        async with powerless(t, machine):
            await t.expect(MsgAbilityToMovePoint, ability="unable")
        await t.expect(MsgAbilityToMovePoint, ability="able")
    check_positions(t, heard)


def _observed(t: Trial) -> list[int]:
    machines = [n for n in driven(t) if t.entry.observes(t.entry.machines[n - 1])]
    return machines or t.skip("needs a driven machine whose ability is observed")


@suite.case("ability-time", cites="Eu.DK.565-569", needs=[*MOVING, ABILITY], dialects=BASELINE_4)
async def ability_time(t: Trial) -> None:
    """A lost ability to move is reported within 500 ms."""
    async with powerless(t, _observed(t)[0]) as lost:
        report = await t.expect(MsgAbilityToMovePoint, ability="unable", within=patience(t))
        measure_response(t, "report of the lost ability", report.time - lost, ELEMENT_TIME)


@suite.case("unable-in-status-report", cites=MODEL, needs=[*BY_HAND, ABILITY], dialects=BASELINE_4)
async def unable_in_status_report(t: Trial) -> None:
    """A point without power says so in the handshake."""
    async with powerless(t, _observed(t)[0]):
        await t.expect(MsgAbilityToMovePoint, ability="unable")
        status = [each.payload for each in await handshake(t)]
        told = [each.ability for each in status if isinstance(each, MsgAbilityToMovePoint)]
        t.check(told == ["unable"], f"the handshake says {listed(told)}")


@suite.case(
    "command-while-unable",
    cites=f"Eu.P.5371; Eu.DK.610; {MODEL}",
    needs=[*BY_HAND, ABILITY],
    dialects=BASELINE_4,
)
async def command_while_unable(t: Trial) -> None:
    """A command while unable to move is not answered, carried out or remembered."""
    _, there = sides(t)
    heard = Heard(t)
    with no_drive(t):
        async with powerless(t, _observed(t)[-1]):
            await t.expect(MsgAbilityToMovePoint, ability="unable")
            send(t, there)
            await t.expect_silence(QUIET)
        await t.expect(MsgAbilityToMovePoint, ability="able")
        await t.expect_silence(QUIET)
    check_positions(t, heard)
    await throw(t, there)


@suite.case(
    "unable-while-moving",
    cites=f"Eu.DK.610; {MODEL}",
    needs=[*MOVING, ABILITY],
    dialects=BASELINE_4,
)
async def unable_while_moving(t: Trial) -> None:
    """Losing power in mid-throw stops every drive for good; Release 2 reports no failure."""
    _, there = sides(t)
    heard = Heard(t)
    await start_throw(t, there)
    async with powerless(t, _observed(t)[0]):
        await t.expect(MsgAbilityToMovePoint, ability="unable")
        await settle(t)
        t.check(not t.plant.energised, "a drive is still on")
    with no_drive(t):
        await t.expect(MsgAbilityToMovePoint, ability="able")
        await t.expect_silence(time_limit(t), MsgPointPosition)
    if t.dialect == Dialect.BL4R2:
        t.check(not heard.of(MsgMovementFailed), "a failed movement was reported")


@suite.case(
    "held-by-maintainer",
    cites=f"Eu.DK.610; {MODEL}",
    needs=[*BY_HAND, fitted("enable_switch", lambda entry: entry.enable_switch)],
    dialects=BASELINE_4,
)
async def held_by_maintainer(t: Trial) -> None:
    """A cause other than the drive voltage makes the point unable too, and holds it."""
    _, there = sides(t)
    with no_drive(t):
        await t.step("Turn the enable switch off", lambda: t.plant.set_move_enabled(False))
        await t.expect(MsgAbilityToMovePoint, ability="unable")
        send(t, there)
        await t.expect_silence(QUIET)
        await t.step("Turn the enable switch on", lambda: t.plant.set_move_enabled(True))
        await t.expect_next(MsgAbilityToMovePoint, ability="able")
        await t.expect_silence(QUIET)
