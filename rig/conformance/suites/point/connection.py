"""A point's status, and what a lost connection or a restart does to it."""

from functools import partial

from gateway.pdi import Exchange
from protocols.sci import Dialect, Telegram
from protocols.sci.point import CdMovePoint, MsgAbilityToMovePoint, MsgPointPosition, Position
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    BENCH_FILE,
    QUIET,
    Heard,
    Trace,
    closed,
    disconnected,
    handshake,
    is_described,
    listed,
    measure_timer,
    released,
    restart,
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
    NO_REDRIVE,
    REPORT_TIME,
    START_TIME,
    drives_off,
    no_drive,
    obstructed,
    patience,
    point,
    send,
    sides,
    start_throw,
    suite,
    throw,
    time_limit,
    undetected,
)
from rig.testing.trial import Trial


@suite.case("status-report", cites=f"Eu.Gen-SCI.268; {MODEL}")
async def status_report(t: Trial) -> None:
    """The handshake brings the position, then the ability to move if that is observed."""
    kinds = [each.payload.NAME for each in await handshake(t)]
    plain = [MsgPointPosition.NAME]
    full = [*plain, MsgAbilityToMovePoint.NAME]
    if t.dialect.baseline < 4:
        permitted = [plain]
    elif is_described(t.subject) and t.entry.observe_ability:
        permitted = [full]
    elif is_described(t.subject) and t.dialect != Dialect.BL4R1:
        permitted = [plain]
    else:
        permitted = [plain, full]
    t.check(kinds in permitted, f"the status is {listed(kinds)}, not {listed(permitted[0])}")


@suite.case("quiet-at-rest", cites="Eu.SCI-XX.PDI.130")
async def quiet_at_rest(t: Trial) -> None:
    """A point at rest sends nothing and drives nothing."""
    with no_drive(t):
        await t.expect_silence(QUIET)


@suite.case("reconnection-changes-nothing", cites=BOTH)
async def reconnection_changes_nothing(t: Trial) -> None:
    """After a new connection the point reports what it did before, and has not moved."""
    before = point(t).state
    with no_drive(t):
        await handshake(t)
        await settle(t)
    t.check(point(t).state == before, f"it was {before}, and is now {point(t).state}")


@suite.case("change-while-closed", cites=BOTH, needs=[*BY_HAND, NO_REDRIVE], dialects=BASELINE_4)
async def change_while_closed(t: Trial) -> None:
    """A position lost while the connection is closed is told in the next handshake, not before."""
    sides(t)
    async with closed(t):
        await settle(t)
        heard = Heard(t)
        await t.step("Open the detection contacts", lambda: t.plant.inject("lost_detection"))
        await settle(t)
        t.check(not heard.of(), f"{listed(heard.of())} came without a connection")
    first = heard.of(MsgPointPosition)[0].payload.position
    await t.step("Restore the detection", lambda: t.plant.repair())
    t.check(first == NO_END, f"the handshake reports {first}, although detection is lost")


@suite.case("change-during-handshake", cites=f"{D36} Eu.P.1110", needs=MOVING)
async def change_during_handshake(t: Trial) -> None:
    """A position lost just after its status message is reported once the handshake has ended."""
    sides(t)

    def lose_detection(exchange: Exchange) -> None:
        if exchange.telegram and isinstance(exchange.telegram.payload, MsgPointPosition):
            t.plant.inject("lost_detection")

    t.watch(t.pdi.reports, lose_detection)
    await handshake(t)
    await shows(t, point(t), position=NO_END)


@suite.case("command-while-closed", cites=MODEL, needs=["motion"], dialects=BASELINE_4)
async def command_while_closed(t: Trial) -> None:
    """A move command without a PDI connection is neither carried out nor remembered."""
    here, there = sides(t)
    command = CdMovePoint(Position(there))
    with no_drive(t):
        async with closed(t):
            await settle(t)
            t.pdi.send_raw(Telegram(t.settings.protocol, t.settings.interlocking, t.name, command))
            await settle(t)
            t.check(t.link.up, "the link went down, so the command may not have arrived")
            heard = Heard(t)
        await t.expect_silence(QUIET, MsgPointPosition, position={NO_END, Position(there)})
    positions = {each.payload.position for each in heard.of(MsgPointPosition)}
    t.check(positions == {here}, f"it lay {here}, and then reported {listed(sorted(positions))}")


@suite.case("throw-outlasts-connection", cites=f"{D36} Eu.P.1157; {MODEL}", needs=["motion"])
async def throw_outlasts_connection(t: Trial) -> None:
    """A throw goes on to its end when the connection is lost."""
    _, there = sides(t)
    await start_throw(t, there)
    async with disconnected(t):
        if t.subject.has_plant:
            await t.until(lambda: t.plant.position == there, "the throw ends", within=patience(t))
        await drives_off(t)
        await settle(t)
    await t.until(lambda: point(t).position == there, f"{there} is reported", within=patience(t))


@suite.case(
    "timer-outlasts-connection", cites=f"{D36} Eu.P.1157, 2439", needs=[*MOVING, BENCH_FILE]
)
async def timer_outlasts_connection(t: Trial) -> None:
    """An obstructed throw is stopped by its timer even when the connection is lost."""
    _, there = sides(t)
    async with obstructed(t, there):
        sent = await start_throw(t, there)
        async with disconnected(t):
            off = await t.until(lambda: not t.plant.energised, "drive off", within=patience(t))
            measure_timer(t, "drive time", off - sent, time_limit(t), START_TIME + REPORT_TIME)


@suite.case("suspension-stops-throw", cites=f"{MODEL}, Release 2", needs=MOVING, dialects=["bl4r2"])
async def suspension_stops_throw(t: Trial) -> None:
    """A release for maintenance stops a throw, and it does not start again."""
    _, there = sides(t)
    async with obstructed(t, there):
        await start_throw(t, there)
        async with released(t):
            await drives_off(t)
            stopped = Trace(t, lambda: t.plant.energised)
    t.check(not any(stopped.values), "a machine was driven again")
    with no_drive(t):
        await t.expect_silence(QUIET, MsgPointPosition, position=there)


@suite.case("restart-at-rest", cites=BOTH, needs=["motion", "device_operator"])
async def restart_at_rest(t: Trial) -> None:
    """A restart at either side moves nothing, and that end position is reported again."""
    for side in reversed(sides(t)):
        await throw(t, side)
        await drives_off(t)
        await _restart_at(t, side)


async def _restart_at(t: Trial, side: str) -> None:
    with no_drive(t):
        await restart(t)
        await shows(t, point(t), position=side)
        t.mark()
        await t.expect_silence(QUIET, MsgPointPosition)


@suite.case("restart-forgets-command", cites=BOTH, needs=[*MOVING, "emulated_controller"])
async def restart_forgets_command(t: Trial) -> None:
    """A restart in mid-throw switches the drive off, and the throw is not taken up again."""
    _, there = sides(t)
    async with obstructed(t, there):
        await start_throw(t, there)
        await restart(t, partial(drives_off, t))
    with no_drive(t):
        await t.expect_silence(QUIET, MsgPointPosition, position=there)


@suite.case("no-move-to-last-command", cites=BOTH, needs=[*MOVING, NO_REDRIVE])
async def no_move_to_last_command(t: Trial) -> None:
    """A new connection does not make a point without redrive carry out its last command again."""
    here, _ = sides(t)
    send(t, here)
    await settle(t)
    with no_drive(t):
        async with undetected(t):
            await t.expect(MsgPointPosition, position=NO_END)
            await handshake(t)
            await t.expect_silence(QUIET, MsgPointPosition, position=here)
