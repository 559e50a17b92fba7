"""Throws that succeed."""

from protocols.equipment.point import Side
from protocols.sci import Dialect
from protocols.sci.point import MsgPointPosition
from rig.conformance.suites.elements import (
    BENCH_FILE,
    QUIET,
    Heard,
    Trace,
    always,
    measure_response,
    settle,
    shows,
)
from rig.conformance.suites.point.steps import (
    BOTH,
    BY_HAND,
    D36,
    MODEL,
    MOVING,
    NO_END,
    REPORT_TIME,
    START_TIME,
    arrival,
    check_positions,
    driven,
    drives_off,
    last_start,
    no_drive,
    patience,
    point,
    send,
    sides,
    slowest_factor,
    start_throw,
    suite,
    throw,
)
from rig.testing.trial import Trial

_RESPONSE_TIMES = f"{D36} Eu.P.3263-3265"


@suite.case("throw", cites=BOTH, needs=["motion"])
async def throw_both_ways(t: Trial) -> None:
    """A throw to either side reports no end position, then that side, and nothing else."""
    here, there = sides(t)
    heard = Heard(t)
    for side in (there, here):
        t.measure(f"throw to the {side}", await throw(t, side))
        await t.expect_silence(REPORT_TIME * 2)
    check_positions(t, heard, NO_END, there, NO_END, here)


@suite.case("sides", cites=f"Eu.DK.507-509; {BOTH}", needs=BY_HAND)
async def true_sides(t: Trial) -> None:
    """The blades lie at the side that was commanded and reported."""
    for side in reversed(sides(t)):
        await throw(t, side)
        seen = await t.ask(
            "Which position is the point in?",
            lambda: t.plant.position,
            ("left", "right", "neither"),
        )
        t.check(seen == side, f"{side} was commanded and reported, but the point lies {seen}")


@suite.case("throw-time", cites=f"{D36} Eu.P.2439", needs=["motion", BENCH_FILE])
async def throw_time(t: Trial) -> None:
    """A throw ends within Con_tmax_Point_Operation."""
    _, there = sides(t)
    limit = t.entry.tmax_point_operation + REPORT_TIME
    measure_response(t, "throw time", await throw(t, there), limit)


@suite.case("end-position-not-early", cites=f"Eu.DK.507-509; {BOTH}", needs=MOVING)
async def end_position_not_early(t: Trial) -> None:
    """The end position follows the blades and not the clock: a slow throw is reported late."""
    _, there = sides(t)
    t.plant.inject("slow_throw", factor=slowest_factor(t))
    await throw(t, there)
    t.check(t.plant.position == there, f"{there} was reported before the blades lay there")


@suite.case("drive-direction", cites=BOTH, needs=MOVING)
async def drive_direction(t: Trial) -> None:
    """Every machine is driven, and only towards the commanded side."""
    for side in reversed(sides(t)):
        drives = Trace(t, lambda: t.plant.energised)
        await throw(t, side)
        await drives_off(t)
        seen = sorted({drive for moment in drives.values for drive in moment})
        expected = [(machine, side) for machine in driven(t)]
        t.check(seen == expected, f"for a throw to the {side}, the drives were {seen}")


@suite.case("drive-stops", cites=f"{BOTH}; Eu.DK.565-569", needs=MOVING)
async def drive_stops(t: Trial) -> None:
    """The drive is switched off on arrival at either side, and stays off."""
    for side in reversed(sides(t)):
        await _stop_at(t, side)


async def _stop_at(t: Trial, side: Side) -> None:
    send(t, side)
    arrived = await t.until(lambda: t.plant.position == side, "arrival", within=patience(t))
    off = await t.until(lambda: not t.plant.energised, "the drive goes off", within=patience(t))
    measure_response(t, f"arrival at the {side} to drive off", off - arrived, START_TIME)
    await t.throughout(QUIET / 2, lambda: not t.plant.energised, "the drive stays off")


@suite.case("throw-report-times", cites=_RESPONSE_TIMES, needs=MOVING)
async def throw_report_times(t: Trial) -> None:
    """Leaving and reaching an end position are each reported within 250 ms."""
    here, there = sides(t)
    blades = Trace(t, lambda: t.plant.position)
    send(t, there)
    left = await t.expect(MsgPointPosition, position=NO_END, within=patience(t))
    reached = await arrival(t, there)
    leaving, reaching = blades.first(lambda at: at != here), blades.first(lambda at: at == there)
    if leaving is None or reaching is None:
        t.fail("the blades did not make the throw that was reported")
    measure_response(t, "report of leaving", max(0.0, left.time - leaving), REPORT_TIME)
    measure_response(t, "report of arrival", reached - reaching, REPORT_TIME)


@suite.case("answer-time", cites="Eu.DK.565-569", needs=["motion"])
async def answer_time(t: Trial) -> None:
    """A move command is acted on within 500 ms, and that is reported within 500 ms more.

    The longest stagger is added, since a point may keep its position until a machine starts.
    """
    _, there = sides(t)
    sent = send(t, there)
    left = await t.expect(MsgPointPosition, position=NO_END, within=patience(t))
    await arrival(t, there)
    limit = 2 * START_TIME + last_start(t)
    if not t.subject.has_plant and not (BENCH_FILE.met(t.subject) and t.entry.four_wire):
        # Only a 4-wire point loses its position as the drive starts; others unlock first.
        limit += 2 * START_TIME
    measure_response(t, "command to no end position", left.time - sent, limit)


@suite.case("command-to-present-position", cites=f"{D36} Eu.P.1469; {MODEL}", needs=["motion"])
async def command_to_present_position(t: Trial) -> None:
    """A command to the present position moves nothing; only Baseline 3 repeats the position."""
    here, _ = sides(t)
    heard = Heard(t)
    with no_drive(t):
        send(t, here)
        if t.dialect == Dialect.BL3:
            await t.expect_next(MsgPointPosition, position=here)
        elif t.dialect.baseline < 4:
            await settle(t)
            t.note(f"the position was {'repeated' if heard.of() else 'not repeated'}")
            if heard.of():
                await t.expect_next(MsgPointPosition, position=here)
        await t.expect_silence(QUIET)


@suite.case("same-command-while-moving", cites=BOTH, needs=["motion"])
async def same_command_while_moving(t: Trial) -> None:
    """The same command in mid-throw is ignored."""
    _, there = sides(t)
    heard = Heard(t)
    await start_throw(t, there)

    def under_way() -> bool:
        return bool(t.plant.moving or t.plant.position == there or last_start(t))

    with always(t, under_way, "the throw was interrupted"):
        send(t, there)
        await arrival(t, there)
    await t.expect_silence(REPORT_TIME * 2)
    check_positions(t, heard, NO_END, there)


@suite.case("reversal", cites=BOTH, needs=["motion"])
async def reversal(t: Trial) -> None:
    """The opposite command in mid-throw takes the point back, with no further position message."""
    here, there = sides(t)
    heard = Heard(t)
    await start_throw(t, there)
    with always(t, lambda: t.plant.position != there, "it finished the throw before it reversed"):
        await throw(t, here)
    await drives_off(t)
    await t.expect_silence(REPORT_TIME * 2)
    check_positions(t, heard, NO_END, here)


@suite.case("reversal-time", cites=_RESPONSE_TIMES, needs=MOVING)
async def reversal_time(t: Trial) -> None:
    """A reversal starts within 500 ms."""
    here, there = sides(t)
    await start_throw(t, there)
    sent = send(t, here)
    back = await t.until(
        lambda: any(side == here for _, side in t.plant.energised),
        "the drive reverses",
        within=patience(t),
    )
    first_start = min(t.entry.machines[n - 1].start_delay for n in driven(t))
    measure_response(t, "start of the reversal", back - sent, START_TIME + first_start)


@suite.case("throw-from-no-end-position", cites=BOTH, needs=MOVING)
async def throw_from_no_end_position(t: Trial) -> None:
    """A point that was wound to midway is thrown, and does not report no end position again."""
    _, there = sides(t)
    heard = Heard(t)
    t.plant.crank(None)
    await shows(t, point(t), position=NO_END)
    await throw(t, there)
    check_positions(t, heard, NO_END, there)
