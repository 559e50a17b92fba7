"""Sections are forced to clear only after a look, and points move only in vacant ones."""

import asyncio

from gateway.elements import CommandFailed, Section, WaitTimeout
from protocols.sci.tds import Occupancy
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.tds_plant import TdsPlant
from rig.commissioning.findings import findings_of
from rig.commissioning.logbook import Event
from rig.commissioning.steps import Check, Skipped
from rig.evidence import Outcome

_RETRY_AFTER = 0.25


async def looks_empty(check: Check, section: str, why: str = "") -> bool:
    plant = check.bench.plants.get(check.site.owners[section])

    def model() -> str:
        assert isinstance(plant, TdsPlant)
        return "vehicle" if plant.axles_in(section) else "nothing"

    question = f"{why}Look along section {section}. What stands in it?"
    answer = await check.ask(question, ["nothing", "vehicle"], model, modelled=plant is not None)
    return answer == "nothing"


async def clear_after_a_look(check: Check, section: str) -> None:
    """An axle counter section boots disturbed."""
    handle = check.bench.sections[section]
    if handle.vacant or not handle.connected or section in check.site.not_to_clear:
        return
    why = f"{section} is {handle.occupancy}, and will be forced to clear if it is empty. "
    if not await looks_empty(check, section, why):
        check.site.not_to_clear.add(section)
        return
    text = f"Forced to clear from {handle.occupancy}, after a look showed it empty."
    await check.site.logbook.witness(Event(kind="forced_clear", subject=section, text=text))
    await force_clear(check, handle)


async def force_clear(check: Check, section: Section) -> None:
    subsystem = check.site.owners[section.name]
    entry = check.bench.plan.subsystems[subsystem].entry
    assert isinstance(entry, TdsSubsystem)
    rules = entry.rules_of(entry.sections_of(subsystem)[section.name])
    give_up = check.now + rules.inhibition_time + rules.notification_delay + 4 * _RETRY_AFTER
    while not section.vacant:
        try:
            await section.force_clear()
        except (CommandFailed, WaitTimeout):  # it refuses for a while after each wheel
            if check.now > give_up:
                check.site.not_to_clear.add(section.name)
                return
            await asyncio.sleep(_RETRY_AFTER)


async def prepare_sections(check: Check) -> None:
    for section in _sections_around(check) or []:
        handle = check.bench.sections.get(section)
        if handle and handle.occupancy is Occupancy.DISTURBED and not _distrusted(check, section):
            await clear_after_a_look(check, section)


def require_permission(check: Check) -> str | None:
    """Raises Skipped, or returns what the engineer's override sets aside."""
    objection = _objection(check)
    if objection and check.name not in check.site.logbook.sitting.overridden:
        raise Skipped(f"not moved, because {objection}; see --override")
    return objection


async def record_override(check: Check, objection: str, movement: str) -> None:
    engineer = check.site.logbook.sitting.engineer or "the engineer"
    check.note(f"Moved under an override, although {objection}.")
    text = f"By order of {engineer}: {movement}, although {objection}."
    await check.site.logbook.witness(Event(kind="override", subject=check.name, text=text))


def _objection(check: Check) -> str | None:
    if (sections := _sections_around(check)) is None:
        return "its section is not known"
    for section in sections:
        handle = check.bench.sections.get(section)
        if handle is None or not handle.connected:
            return f"the state of section {section} is not known"
        if _distrusted(check, section):
            return f"section {section} failed its check, so its state is not known"
        if not handle.vacant:
            return f"section {section} is {handle.occupancy}"
    return None


def _distrusted(check: Check, section: str) -> bool:
    failed = check.site.logbook.outcome(f"section.occupancy[{section}]") is Outcome.FAILED
    return failed or bool(_exchanged_with(check, section))


def _exchanged_with(check: Check, element: str) -> list[str]:
    cases = check.site.logbook.record.cases
    return [c.subject for c in cases if any(element in f.involves for f in findings_of(c))]


def _sections_around(check: Check) -> list[str] | None:
    """Also those of a point that it is known to be exchanged with. None if any has none."""
    partners = _exchanged_with(check, check.name)
    per_point = [_sections_of(check, point) for point in (check.name, *partners)]
    return [name for each in per_point for name in each] if all(per_point) else None


def _sections_of(check: Check, point: str) -> list[str]:
    plan = check.site.whole_plan
    entry = plan.subsystems[point].entry
    names = [entry.section] if isinstance(entry, PointSubsystem) and entry.section else []
    if plan.track is not None and point in plan.track.groups:
        blades = [dps.span for dps in plan.track.groups[point].dps]
        names += [section.name for section in plan.track.section_index.overlapping(blades)]
    return list(dict.fromkeys(names))
