"""Points with several machines."""

from protocols.equipment.point import SIDES
from protocols.sci.point import MsgPointPosition
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    BENCH_FILE,
    QUIET,
    Heard,
    Trace,
    always,
    fitted,
    measure_timer,
    settle,
    soon,
)
from rig.conformance.suites.point.steps import (
    BY_HAND,
    DETECTS_TRAILING,
    MODEL,
    MOVING,
    NO_END,
    NO_REDRIVE,
    NON_FOUR_WIRE,
    check_positions,
    driven,
    drives_off,
    last_start,
    obstructed,
    patience,
    point,
    send,
    sides,
    slowest_factor,
    suite,
    throw,
    trailed,
    undetected,
)
from rig.testing.trial import Trial

_POSITION = f"Eu.DK.507-509; {MODEL}"
_DEGRADED = f"Eu.DK.482, 484; {MODEL}"

_SEVERAL = fitted("several machines", lambda entry: len(entry.machines) > 1)
_SEVERAL_DRIVEN = fitted(
    "several driven machines", lambda entry: sum(not m.detector for m in entry.machines) > 1
)
_NON_CRUCIAL = fitted(
    "a machine that is not crucial", lambda entry: not all(m.crucial for m in entry.machines)
)
_OWN_DRIVES = fitted("a point without common_drive", lambda entry: not entry.common_drive)
_COMMON_DRIVE = fitted("common_drive", lambda entry: entry.common_drive)


def _machines(t: Trial, crucial: bool | None = None) -> list[int]:
    return [n for n, each in enumerate(t.entry.machines, 1) if crucial in (None, each.crucial)]


def _running(t: Trial) -> set[int]:
    return {machine for machine, _ in t.plant.energised}


@suite.case("machines.all-must-agree", cites=_POSITION, needs=[*BY_HAND, _SEVERAL])
async def all_must_agree(t: Trial) -> None:
    """Any one machine or detector without its end position takes the point's away."""
    here, _ = sides(t)
    for machine in _machines(t):
        async with undetected(t, machine):
            await t.expect_next(MsgPointPosition, position=NO_END)
        await t.expect(MsgPointPosition, position=here, within=patience(t))
        await drives_off(t)


@suite.case(
    "machines.any-unintended",
    cites=_POSITION,
    needs=[*BY_HAND, _SEVERAL, DETECTS_TRAILING, NO_REDRIVE],
)
async def any_unintended(t: Trial) -> None:
    """Any one machine in an unintended position makes the point's so."""
    here, _ = sides(t)
    for machine in _machines(t):
        async with trailed(t, machine=machine):
            await t.expect(MsgPointPosition, position="unintended")
        await t.expect(MsgPointPosition, position=here)


@suite.case("machines.waits-for-slowest", cites=_POSITION, needs=[*MOVING, _SEVERAL_DRIVEN])
async def waits_for_slowest(t: Trial) -> None:
    """The end position is reported when the slowest machine has arrived, whichever that is."""
    for machine in driven(t):
        _, there = sides(t)
        with t.plant.fault("slow_throw", factor=slowest_factor(t), machine=machine):
            await throw(t, there)
            t.check(t.plant.position == there, f"{there} came before machine {machine} arrived")
        await drives_off(t)


@suite.case("machines.one-obstructed", cites=MODEL, needs=[*MOVING, _SEVERAL_DRIVEN])
async def one_obstructed(t: Trial) -> None:
    """One obstructed machine fails the whole throw, and every drive goes off."""
    _, there = sides(t)
    async with obstructed(t, there, machine=driven(t)[-1]):
        heard = Heard(t)
        send(t, there)
        await soon(t, lambda: driven(t)[-1] in _running(t), "it is driven", last_start(t))
        await drives_off(t, patience(t))
        await settle(t)
        check_positions(t, heard, NO_END)


async def _outrun(t: Trial) -> tuple[int, int]:
    """Start a throw in which one machine arrives and another cannot. Returns those two."""
    _, there = sides(t)
    quick, held = driven(t)[0], driven(t)[-1]
    t.plant.inject("obstruction", side=there, machine=held)
    send(t, there)
    blades = t.plant.model.machines[quick - 1]
    await t.until(lambda: blades.position == there, f"machine {quick} arrives", within=patience(t))
    await settle(t)
    await soon(t, lambda: held in _running(t), f"machine {held} is driven", last_start(t))
    return quick, held


@suite.case("machines.each-stops", cites=MODEL, needs=[*MOVING, _SEVERAL_DRIVEN, _OWN_DRIVES])
async def each_stops(t: Trial) -> None:
    """A machine stops when it has arrived, while the others go on."""
    quick, _ = await _outrun(t)
    t.check(quick not in _running(t), f"machine {quick} is still driven after its arrival")


@suite.case("machines.common-drive", cites=MODEL, needs=[*MOVING, _SEVERAL_DRIVEN, _COMMON_DRIVE])
async def common_drive(t: Trial) -> None:
    """With common drive, a machine that has arrived runs until the whole point has."""
    _, there = sides(t)
    quick, _ = await _outrun(t)
    t.check(quick in _running(t), f"machine {quick} stopped before the point had arrived")
    t.plant.repair()
    await t.expect(MsgPointPosition, position=there, within=patience(t))
    await drives_off(t)


@suite.case(
    "machines.not-started-if-there",
    cites=MODEL,
    needs=[*MOVING, _SEVERAL_DRIVEN, NON_FOUR_WIRE, _OWN_DRIVES],
)
async def not_started_if_there(t: Trial) -> None:
    """A machine that is at the target already is not started."""
    _, there = sides(t)
    quick, _ = await _outrun(t)
    await drives_off(t, patience(t))
    await settle(t)
    t.plant.repair()
    with always(t, lambda: quick not in _running(t), f"machine {quick} was started again"):
        await throw(t, there)


@suite.case(
    "machines.staggered-start",
    cites="Eu.DK.620",
    needs=[*MOVING, fitted("a start_delay", lambda e: any(m.start_delay for m in e.machines))],
)
async def staggered_start(t: Trial) -> None:
    """Each machine starts after its own delay."""
    running = Trace(t, lambda: _running(t))
    await throw(t, sides(t)[1])
    delays = {n: t.entry.machines[n - 1].start_delay for n in driven(t)}
    starts = {n: time for time, on in reversed(running.changes) for n in on}
    t.check(starts.keys() == delays.keys(), "not every machine was driven")
    first = min(delays, key=delays.__getitem__)
    for n in delays.keys() - {first}:
        name = f"start of machine {n} after machine {first}"
        measure_timer(t, name, starts[n] - starts[first], delays[n] - delays[first], late=0.1)


@suite.case("degraded.when-whole", cites=_DEGRADED, needs=[BENCH_FILE], dialects=BASELINE_4)
async def degraded_when_whole(t: Trial) -> None:
    """The degraded position is not applicable exactly if every machine is crucial."""
    position, degraded = point(t).position, point(t).degraded
    if not _machines(t, crucial=False):
        permitted = ["not_applicable"]
    elif position in SIDES:
        # Eu.DK.484 does not ask that a machine is out of position, and the model does.
        permitted = ["not_degraded", f"degraded_{position}"]
    else:
        permitted = ["not_degraded", "degraded_left", "degraded_right"]
    t.check(degraded in permitted, f"it is {degraded}, not {' or '.join(permitted)}")


@suite.case(
    "degraded.non-crucial-lost",
    cites=_DEGRADED,
    needs=[*BY_HAND, _NON_CRUCIAL],
    dialects=BASELINE_4,
)
async def non_crucial_lost(t: Trial) -> None:
    """Without a non-crucial machine the point is degraded, at the side of the crucial ones."""
    for side in reversed(sides(t)):
        await throw(t, side)
        async with undetected(t, _machines(t, crucial=False)[0]):
            await t.expect_next(MsgPointPosition, position=NO_END, degraded=f"degraded_{side}")
        await t.expect(MsgPointPosition, position=side, within=patience(t))


@suite.case(
    "degraded.crucial-lost",
    cites=_DEGRADED,
    needs=[*BY_HAND, _NON_CRUCIAL, NO_REDRIVE],
    dialects=BASELINE_4,
)
async def crucial_lost(t: Trial) -> None:
    """Without a crucial machine it is not degraded, and that change alone is reported."""
    here, _ = sides(t)
    async with undetected(t, _machines(t, crucial=False)[0]):
        await t.expect(MsgPointPosition, degraded=f"degraded_{here}")
        await t.step(
            "Open the detection contacts of every other machine too",
            lambda: t.plant.inject("lost_detection"),
        )
        await t.expect_next(MsgPointPosition, position=NO_END, degraded="not_degraded")
    await t.expect(MsgPointPosition, position=here)
    for machine in _machines(t, crucial=True):
        async with undetected(t, machine):
            await t.expect_next(MsgPointPosition, position=NO_END, degraded="not_degraded")
        await t.expect(MsgPointPosition, position=here)


@suite.case(
    "degraded.non-crucial-opposite",
    cites=_DEGRADED,
    needs=[*MOVING, _NON_CRUCIAL, NON_FOUR_WIRE, NO_REDRIVE],
    dialects=BASELINE_4,
)
async def non_crucial_opposite(t: Trial) -> None:
    """A non-crucial machine at the other side is not a degraded position."""
    sides(t)
    t.plant.inject("swapped_sides", part="detection", machine=_machines(t, crucial=False)[0])
    await t.expect(MsgPointPosition, position=NO_END, degraded="not_degraded")
    await t.expect_silence(QUIET)
