"""Each point both ways, with somebody watching the blades; and its detection."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import cast

from gateway.elements import ElementError
from gateway.errors import RigError
from protocols.equipment.point import SIDES, Side, machine_signal, opposite
from protocols.sci import Payload
from protocols.sci.point import MsgMovementFailed
from rig.bench.kinds.point import PointPlant, PointSubsystem
from rig.commissioning.checks import vacancy
from rig.commissioning.diagnosis.points import (
    BETWEEN,
    Look,
    diagnose_detection,
    diagnose_drive,
    swapped_throughout,
)
from rig.commissioning.findings import Fault, finding
from rig.commissioning.site import Watch
from rig.commissioning.steps import RESPONSE_TIME, Check, Skipped
from rig.evidence import Outcome

_MOST_CHOICES = 12


class _Exchanged(Exception):
    """Another point takes part, so nothing more is moved."""


@asynccontextmanager
async def _at_the_point(check: Check) -> AsyncIterator["_PointOnSite"]:
    with check.site.watch() as watch, suppress(_Exchanged):
        point = _PointOnSite(check, watch)
        await point.begin()
        try:
            yield point
        finally:
            if point.lies == BETWEEN:
                check.note("It was last seen in no end position.")


async def throws(check: Check) -> None:
    async with _at_the_point(check) as point:
        if not point.handle.able_to_move:
            return await _explain_inability(point)
        first: Side = "right" if point.lies == "left" else "left"
        sides = [first, opposite(first), *([first] if point.lies == BETWEEN else [])]
        looks = [await point.throw(side, timed=True) for side in sides]
        if all(look.corresponds for look in looks):
            return None
        if swap := swapped_throughout(check.name, looks):
            return check.found(swap)
        await _investigate(point, looks)
    return None


async def _investigate(point: "_PointOnSite", looks: list[Look]) -> None:
    check, where = point.check, point.terminal
    odd = next(look for look in looks if not look.corresponds)
    from_midway: list[Look] = []
    causes = [(Fault.EQUIPMENT, "an obstruction, a stiff or slow drive, or a loose contact")]
    try:
        await _work_by_hand(point, looks, from_midway)
    except (Skipped, RigError, ElementError) as reason:
        check.note(f"The search for the cause was cut short: {reason}.")
        causes.append((Fault.CORE_OPEN, "a drive wire is open"))
        causes.append((Fault.SIDES_SWAPPED, "left and right are swapped in the drive"))
    found = diagnose_detection(check.name, point.entry, [*looks, *from_midway], where)
    check.found(*found, *diagnose_drive(check.name, from_midway, found, where))
    if not check.findings:
        check.found(finding(f"{check.name} {odd}", *causes))


async def _work_by_hand(point: "_PointOnSite", looks: list[Look], from_midway: list[Look]) -> None:
    """A controller does not drive to where it detects the blades, so they start from midway."""
    for side in SIDES:
        await point.crank(None)
        from_midway.append(await point.throw(side))
    for side in SIDES:
        if not any(look.lies == look.commanded == side for look in [*looks, *from_midway]):
            await point.crank(side)
            looks.append(point.look(None) if point.sees_contacts else await point.throw(side))
    if point.lies == BETWEEN:
        await point.crank("right")


async def _explain_inability(point: "_PointOnSite") -> None:
    check = point.check
    levels = check.site.inputs(check.name) or {}
    if levels.get("move_enabled") is False:
        raise Skipped(f"the maintainer's switch holds it: {point.terminal('move_enabled')} is off")
    off = [s for s, level in levels.items() if s.endswith("drive_voltage") and not level]
    what = point.terminal(off[0]) if off else "the drive voltage input"
    await check.have_done(
        f"{check.name} reports that it cannot move. Switch its drive supply off.",
        lambda: point.plant.insert_crank(),
    )
    if await check.site.until(lambda: point.handle.able_to_move, RESPONSE_TIME):
        symptom = f"{check.name} is able to move only while its drive supply is off"
        check.found(finding(symptom, (Fault.INPUT_INVERTED, f"{what} is inverted")))
    else:
        causes = (Fault.EQUIPMENT, "there is no drive supply"), (Fault.CORE_OPEN, f"{what} is open")
        check.found(finding(f"{check.name} is unable to move", *causes))
    await check.have_done("Switch the drive supply on again.", lambda: point.plant.remove_crank())


async def detection(check: Check) -> None:
    check.require_witness()
    earlier = check.site.logbook.result(f"point.throws[{check.name}]")
    if earlier is not None and earlier.outcome is not Outcome.PASSED:
        skipped = earlier.outcome is Outcome.SKIPPED
        raise Skipped(earlier.message if skipped else "its throws did not pass")
    async with _at_the_point(check) as point:
        side: Side = "left" if point.lies == "left" else "right"
        if not point.look(side).corresponds and not (look := await point.throw(side)).corresponds:
            cause = "a loose contact, since its throws passed"
            return check.found(finding(f"{check.name} {look}", (Fault.EQUIPMENT, cause)))
        await _lose_and_restore(point, side)
    return None


async def _lose_and_restore(point: "_PointOnSite", side: Side) -> None:
    check, handle = point.check, point.handle
    await point.crank(None, keep_isolated=True)
    if not await check.site.until(lambda: handle.position not in SIDES, RESPONSE_TIME):
        check.found(
            finding(
                f"{check.name} still reports {handle.position} with its blades open",
                (Fault.CORE_SHORTED, "its detection is bridged"),
                (Fault.EQUIPMENT, "its contacts are stuck, or out of adjustment"),
            )
        )
    point.require_connection()
    check.note(f"With the blades open it reported {str(handle.position).replace('_', ' ')}.")
    await point.crank(side)
    if not await check.site.until(lambda: handle.position == side, RESPONSE_TIME):
        point.require_connection()
        symptom = f"{check.name} reports {handle.position} after it was wound back to {side}"
        check.found(finding(symptom, (Fault.EQUIPMENT, "its contacts are out of adjustment")))


class _PointOnSite:
    def __init__(self, check: Check, watch: Watch) -> None:
        self.check = check
        self.handle = check.bench.points[check.name]
        self.entry = cast(PointSubsystem, check.bench.plan.subsystems[check.name].entry)
        self.sees_contacts = check.site.inputs(check.name) is not None
        self.lies = BETWEEN
        self._watch = watch

    @property
    def plant(self) -> PointPlant:
        return cast(PointPlant, self.check.bench.plants[self.check.name])

    def terminal(self, signal: str) -> str:
        return self.check.site.terminal(self.check.name, signal)

    def require_connection(self) -> None:
        if not self.handle.connected:
            raise self.handle.pdi.not_established(self.check.name)

    async def begin(self) -> None:
        self.check.require_plant(self.check.name)
        self.require_connection()
        await vacancy.prepare_sections(self.check)
        vacancy.require_permission(self.check)
        await self._ask_position()

    def look(self, commanded: Side | None, failed: bool = False) -> Look:
        self.require_connection()
        contacts = self.check.site.known_inputs(self.check.name)
        return Look(self.lies, commanded, str(self.handle.position), contacts, failed)

    async def throw(self, side: Side, *, timed: bool = False) -> Look:
        check, before = self.check, self.lies
        vacancy.require_permission(check)
        await check.confirm(f"Throw {check.name} to {side}? Everybody clear of all points.")
        await self._permit(f"{check.name} thrown to {side}")
        others = self._model_positions()
        took, failed = await self._command(side)
        await self._ask_position()
        if self.lies == before != side or self._strangers():
            await self._ask_for_another(others)
        self._require_alone()
        look = self.look(side, failed)
        if timed and look.corresponds and before == opposite(side):
            limit = self.entry.tmax_point_operation
            if not check.measure(f"throw to {side}", took, at_most=limit).within_limits:
                cause = "a stiff drive or a low voltage"
                check.found(
                    finding(f"{check.name} is too slow to {side}", (Fault.EQUIPMENT, cause))
                )
        return look

    async def crank(self, side: Side | None, *, keep_isolated: bool = False) -> None:
        check = self.check
        goal = f"to its {side} end position" if side else "until its blades are half open"
        await self._permit(f"{check.name} wound by hand")

        def wind() -> None:
            self.plant.insert_crank()
            self.plant.crank(side)
            if not keep_isolated:
                self.plant.remove_crank()

        then = "leave the drive isolated" if keep_isolated else "restore the drive and stand clear"
        redrives = " It drives back by itself!" if self.entry.redrive else ""
        await check.have_done(
            f"Isolate the drive of {check.name}.{redrives} Wind it by hand {goal}, then {then}.",
            wind,
        )
        await self._ask_position()
        self._require_alone()
        if self.lies != (side or BETWEEN):
            cause = "an obstruction, or a jammed drive"
            symptom = f"{check.name} cannot be wound {goal}"
            check.found(finding(symptom, (Fault.EQUIPMENT, cause)))
            raise Skipped("the blades did not follow the crank")

    async def _permit(self, movement: str) -> None:
        """Nothing is awaited between a vacant section and the command that relies on it."""
        if objection := vacancy.require_permission(self.check):
            await vacancy.record_override(self.check, objection, movement)

    async def _command(self, side: Side) -> tuple[float, bool]:
        check, handle = self.check, self.handle
        heard: set[type[Payload]] = set()
        unsubscribe = handle.messages.subscribe(lambda message: heard.add(type(message)))

        def failed() -> bool:
            return any(issubclass(kind, MsgMovementFailed) for kind in heard)

        began = check.now
        try:
            handle.start_move(side)
            await check.site.until(
                lambda: handle.position == side or failed() or not handle.able_to_move,
                self.entry.tmax_point_operation + RESPONSE_TIME,
            )
        finally:
            unsubscribe()
        return check.now - began, failed()

    async def _ask_position(self) -> None:
        await self.check.site.settle(self.check.name)
        self.lies = await self.check.ask(
            f"Stand at the tip of {self.check.name}, facing it. Which way does it lie?",
            [*SIDES, BETWEEN],
            lambda: self.plant.position or BETWEEN,
        )

    def _model_positions(self) -> dict[str, object]:
        plants = self.check.bench.plants.items()
        return {name: plant.position for name, plant in plants if isinstance(plant, PointPlant)}

    async def _ask_for_another(self, before: dict[str, object]) -> None:
        check = self.check
        others = [
            n for n in dict.fromkeys([*self._strangers(), *check.site.points]) if n != check.name
        ]
        if not others:
            return

        def model() -> str:
            now = self._model_positions()
            return next((n for n in now if n != check.name and now[n] != before[n]), "none")

        choices = ["none", *others[:_MOST_CHOICES], "another"]
        if (moved := await check.ask("Which other point moved?", choices, model)) == "none":
            return
        named = moved in others
        other = moved if named else "another point"
        part = "drives" if other in self._strangers() else "cables"
        cause = f"two points are exchanged: the {part} of {check.name} and {other}"
        symptom = f"A command to {check.name} moved {other}"
        check.found(finding(symptom, (Fault.POINTS_EXCHANGED, cause), involves=[other] * named))
        raise _Exchanged

    def _require_alone(self) -> None:
        if strangers := self._strangers():
            name, others = self.check.name, ", ".join(strangers)
            cause = f"two points are exchanged, at least in their detection: {name} and {others}"
            symptom = f"When {name} moved, the detection of {others} changed"
            self.check.found(finding(symptom, (Fault.POINTS_EXCHANGED, cause), involves=strangers))
            raise _Exchanged

    def _strangers(self) -> list[str]:
        """A 4-wire point that was never commanded shows a change only at its contacts."""
        plans = self.check.bench.plan.subsystems
        sensed = [
            edge.subsystem
            for edge in self._watch.edges
            if isinstance(entry := plans[edge.subsystem].entry, PointSubsystem)
            and edge.level is not None
            and edge.signal in _contacts_of(entry)
        ]
        names = dict.fromkeys([*self._watch.reporting("position"), *sensed])
        return [name for name in names if name != self.check.name]


def _contacts_of(entry: PointSubsystem) -> list[str]:
    numbers = range(1, len(entry.machines) + 1)
    return [machine_signal(n, contact) for n in numbers for contact in entry.position_contacts()]
