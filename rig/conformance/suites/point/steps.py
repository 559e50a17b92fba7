"""The point suite, its known state, and the steps that its cases share."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from itertools import groupby, pairwise

from gateway.elements import Point
from gateway.pdi import Exchange
from protocols.equipment.point import SIDES, Side, opposite
from protocols.sci.point import CdMovePoint, MsgMovementFailed, MsgPointPosition, Position
from rig.conformance.suites.elements import (
    Heard,
    Trace,
    WitnessedSuite,
    always,
    fault,
    fitted,
    is_described,
    listed,
    settle,
    soon,
)
from rig.testing.trial import RESPONSE_TIME, Trial

D36 = "Eu.Doc.36 v2.7"
MODEL = "EULYNX point model"
BOTH = f"{D36} and the {MODEL}"

REPORT_TIME = 0.25  # Eu.P.3263-3265
START_TIME = 0.5
_LONGEST_THROW = 30.0
_INTO_AN_UNKNOWN_THROW = 0.5

NO_END = Position.NO_END_POSITION
MOVING = ("motion", "plant")
BY_HAND = ("motion", "operator")
NO_REDRIVE = fitted("a point without redrive", lambda entry: not entry.redrive)
FOUR_WIRE = fitted("a 4-wire point", lambda entry: entry.four_wire)
NON_FOUR_WIRE = fitted("a non-4-wire point", lambda entry: not entry.four_wire)
ABILITY = fitted("observe_ability", lambda entry: entry.observe_ability)
DETECTS_TRAILING = fitted(
    "a 4-wire point or unintended_position",
    lambda entry: entry.four_wire or entry.unintended_position,
)


def _witness(t: Trial, object_: Callable[[str], None]) -> None:
    blades = Trace(t, lambda: t.plant.position)
    conflicts = t.plant.drive_conflicts

    def reported(exchange: Exchange) -> None:
        payload = exchange.telegram.payload if exchange.telegram else None
        side = payload.position if isinstance(payload, MsgPointPosition) else None
        if side in SIDES and not blades.held_lately(side):
            object_(f"reported {side} while the blades lay at {t.plant.position or 'neither side'}")

    def stepped(_: float) -> None:
        if t.plant.drive_conflicts != conflicts:
            object_("a machine was driven left and right at once")

    t.watch(t.pdi.reports, reported)
    t.watch(t.plant.stepped, stepped)


suite = WitnessedSuite("point", kind="point", witness=_witness)


@suite.known_state
async def in_an_end_position(t: Trial) -> None:
    """If the point does not get there, it is for the case to say so."""
    if t.subject.has_plant:
        t.plant.reset()
    await settle(t)
    if t.subject.has_plant:
        await t.timeline.wait(lambda: not t.plant.energised, patience(t))
    if t.subject.may_move and point(t).position not in SIDES:
        side: Side = (t.subject.has_plant and t.plant.position) or "right"
        send(t, side)
        await t.timeline.wait(lambda: point(t).position == side, patience(t))
        await settle(t)


def point(t: Trial) -> Point:
    return t.bench.points[t.name]


def driven(t: Trial) -> list[int]:
    return [n for n, machine in enumerate(t.entry.machines, 1) if not machine.detector]


def time_limit(t: Trial) -> float:
    """How long after its command a throw is given up, if no machine arrives."""
    if not is_described(t.subject):
        return _LONGEST_THROW
    limit: float = t.entry.tmax_point_operation
    if t.entry.tmax_pm_operation is None:
        return limit
    first = min(t.entry.machines[n - 1].start_delay for n in driven(t))
    return float(min(limit, first + t.entry.tmax_pm_operation))


def patience(t: Trial) -> float:
    longest = t.entry.tmax_point_operation if is_described(t.subject) else _LONGEST_THROW
    return float(longest + RESPONSE_TIME)


def last_start(t: Trial) -> float:
    return float(max(machine.start_delay for machine in t.entry.machines))


def slowest_factor(t: Trial) -> float:
    """How much slower a throw can be and still end in time."""
    factor = min(2.0, 0.85 * (time_limit(t) - last_start(t)) / t.entry.model.throw_time)
    if factor < 1.3:
        t.skip("needs a time limit well above the model's throw_time")
    return float(factor)


def sides(t: Trial) -> tuple[Side, Side]:
    """Where the point is, and the other side."""
    here = point(t).position
    t.check(here in SIDES, f"the point should start in an end position, but reports {here}")
    side: Side = "left" if here == "left" else "right"
    return side, opposite(side)


def send(t: Trial, side: Side) -> float:
    return t.send(CdMovePoint(Position(side)))


async def arrival(t: Trial, side: Side) -> float:
    """Wait for the report of that end position. Returns its time."""
    await t.until(
        lambda: t.arrived(MsgPointPosition, position=side) or t.arrived(MsgMovementFailed),
        f"the end position {side} is reported",
        within=patience(t),
    )
    t.check(not t.arrived(MsgMovementFailed), f"the throw to the {side} was reported as failed")
    return (await t.expect(MsgPointPosition, position=side, within=REPORT_TIME)).time


async def throw(t: Trial, side: Side) -> float:
    """Returns how long it took."""
    sent = send(t, side)
    return await arrival(t, side) - sent


async def start_throw(t: Trial, side: Side) -> float:
    """Returns, in mid-throw, the time of the command."""
    sent = send(t, side)
    await t.expect(MsgPointPosition, position=NO_END, within=RESPONSE_TIME + last_start(t))
    if t.subject.has_plant:
        await soon(t, lambda: t.plant.moving, "the blades move", last_start(t))
        await asyncio.sleep(t.entry.model.throw_time / 3)
    else:
        await asyncio.sleep(_INTO_AN_UNKNOWN_THROW)
        if point(t).position == side:
            t.skip("the throw is too short to be interrupted")
    return sent


def check_positions(t: Trial, heard: Heard, *expected: str) -> None:
    """A change of the degraded position alone is a further message, and is left aside."""
    payloads = [each.payload for each in heard.of(MsgPointPosition)]
    positions = [position for position, _ in groupby(each.position for each in payloads)]
    t.check(
        positions == list(expected),
        f"expected the positions {listed(list(expected))}, but {listed(positions)} came",
    )
    for earlier, later in pairwise(payloads):
        t.check(earlier != later, f"{later} came twice in a row")


async def drives_off(t: Trial, more: float = 0.0) -> None:
    if t.subject.has_plant:
        await soon(
            t,
            lambda: not t.plant.energised,
            "every drive is off",
            more,
            instead=lambda: t.plant.energised,
        )


def no_drive(t: Trial) -> AbstractContextManager[None]:
    return always(t, lambda: not t.plant.energised, "a machine was driven")


def obstructed(t: Trial, side: Side, **options: float) -> AbstractAsyncContextManager[float]:
    do = f"Obstruct the blades, so that they leave but cannot reach the {side} position"
    return fault(t, "obstruction", do, "Take the obstruction away", side=side, **options)


def undetected(t: Trial, machine: int = 1) -> AbstractAsyncContextManager[float]:
    do = f"Open the detection contacts of machine {machine}"
    return fault(t, "lost_detection", do, "Restore the detection", machine=machine)


def powerless(t: Trial, machine: int) -> AbstractAsyncContextManager[float]:
    do = f"Switch off the drive voltage of machine {machine}"
    return fault(t, "lost_drive_power", do, "Switch the drive voltage on", machine=machine)


def trailed(t: Trial, **options: float) -> AbstractAsyncContextManager[float]:
    where = f" at machine {options['machine']}" if options else ""
    do = f"Work the contacts{where} as a trailing train would"
    return fault(t, "trailing", do, "Put the contacts back", **options)


def reports_failure(t: Trial) -> bool:
    """In Baseline 3 the message is a national option."""
    return t.dialect.baseline == 4 or (is_described(t.subject) and t.entry.report_timeout)
