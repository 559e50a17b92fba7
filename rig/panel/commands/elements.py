"""Commands to elements: through APS where it is in charge, and otherwise by their handles."""

import asyncio
import contextlib

from gateway.aps import messages as m
from gateway.aps.map import GroupKind
from gateway.elements import CommandRefused, ElementError
from protocols.sci.ls import CdIndicateSignalAspect
from rig.bench.kinds.io import IoSubsystem
from rig.bench.kinds.signal import SignalSubsystem
from rig.bench.running import Bench
from rig.bench.tds_plant import TdsPlant
from rig.panel.commands import forms
from rig.panel.commands.asking import Failed, Refused, desk_of, named, require_granted

_LOOK_INTERVAL = 0.1
_SECTIONS_AT_ONCE = 20


async def command_element(bench: Bench, command: forms.ElementCommand) -> str:
    """Returns when the element has done it, with what there is to add."""
    name = command.element
    track = bench.aps.logic.track if bench.aps else None
    group = track.groups.get(name) if track else None
    match command:
        case forms.Throw() if group and group.kind is not GroupKind.CROSSING:
            desk = desk_of(bench)
            return await _set_group(bench, name, desk.state.drivability_for(name, command.position))
        case forms.Throw():
            took = await named("point", name, bench.points).move(command.position)
            return f"it lies {command.position} after {took:.1f} s"
        case forms.ResetPoint():
            require_granted(await desk_of(bench).ask(m.DpsGroupResetRequest, dps_group=name))
        case forms.WorkCrossing() if group and group.kind is GroupKind.CROSSING:
            wanted = m.Drivability.FULL if command.action == "activate" else m.Drivability.NONE
            return await _set_group(bench, name, {dps.name: wanted for dps in group.dps})
        case forms.WorkCrossing():
            crossing = named("crossing", name, bench.crossings)
            await (crossing.activate() if command.action == "activate" else crossing.deactivate())
        case forms.ForceClear():
            await _force_clear(bench, command)
        case forms.LiftRestriction():
            await named("section", name, bench.sections).lift_restriction()
        case forms.ShowAspect():
            await _show(bench, command)
        case forms.SetOutputs():
            _set_outputs(bench, command)
            return "sent; SCI-IO does not report whether an output is on"
    return ""


async def _set_group(bench: Bench, name: str, drivability: dict[str, m.Drivability]) -> str:
    desk = desk_of(bench)
    require_granted(await desk.ask(m.DpsGroupRequest, dps_group=name, drivability=drivability))
    # APS supervises the command, so this ends.
    while (group := desk.state.dps_group(name)).state is m.DpsGroupState.PROCESSING:
        await asyncio.sleep(_LOOK_INTERVAL)
    if group.state is m.DpsGroupState.DISTURBED:
        raise Failed(f"{name} is disturbed: {group.disturbance}")
    full = m.Drivability.FULL
    if any((group.drivability[dps] is full) != (to is full) for dps, to in drivability.items()):
        raise Failed(f"APS granted it, but {name} has not ended up that way")
    return ""


async def _force_clear(bench: Bench, command: forms.ForceClear) -> None:
    if bench.aps and command.element in bench.aps.logic.track.sections:
        await bench.aps.force_clear(command.element, command.mode)
    else:
        await named("section", command.element, bench.sections).force_clear(command.mode)


async def clear_empty_sections(bench: Bench) -> str:
    """Only a model can vouch that its section is empty."""
    plants = {
        name: plant
        for subsystem, plant in bench.plants.items()
        if isinstance(plant, TdsPlant) and bench.plan.subsystems[subsystem].emulated
        for name in plant.model.layout.entries
        if name in bench.sections and not bench.sections[name].vacant
    }
    names = [name for name, plant in plants.items() if not plant.axles_in(name)]

    async def clear(name: str) -> None:
        with contextlib.suppress(CommandRefused, ElementError):
            if not plants[name].axles_in(name):  # a train may have come in meanwhile
                await _force_clear(bench, forms.ForceClear(element=name))

    for start in range(0, len(names), _SECTIONS_AT_ONCE):
        await asyncio.gather(*map(clear, names[start : start + _SECTIONS_AT_ONCE]))
    if left := [name for name in names if not bench.sections[name].vacant]:
        raise Failed(f"{len(left)} of {len(names)} are still not vacant, such as {left[0]}")
    return f"{len(names)} cleared"


async def _show(bench: Bench, command: forms.ShowAspect) -> None:
    signal = named("signal", command.element, bench.signals)
    entry = bench.plan.subsystems[command.element].entry
    assert isinstance(entry, SignalSubsystem)
    vector = named("aspect", command.aspect, entry.aspects).vector
    await signal.show(**dict(zip(vars(CdIndicateSignalAspect(0)), vector, strict=False)))


def _set_outputs(bench: Bench, command: forms.SetOutputs) -> None:
    """A controller answers flashing that it lacks by ending the connection."""
    system = named("IO system", command.element, bench.io)
    for name, subsystem in bench.plan.subsystems.items():
        if isinstance(subsystem.entry, IoSubsystem) and system.name in subsystem.pdi.elements:
            outputs = subsystem.entry.systems_of(name)[system.name].outputs
            for (channel, output), wanted in zip(outputs.items(), command.outputs, strict=False):
                if wanted == "flashing" and not output.flashing:
                    raise Refused(f"{channel} of {system.name} cannot flash")
    system.set_outputs(*command.outputs)


async def restrict(bench: Bench, command: forms.Restrict) -> str:
    desk = desk_of(bench)
    area = m.UsageRestrictionArea(
        id=desk.new_id("ura"),
        kind=m.UraKind.SPEED_LIMIT if command.speed else m.UraKind.CLOSURE,
        extent=m.as_extent(named("section", command.element, desk.track.sections).area),
        speed=command.speed,
    )
    require_granted(await desk.ask(m.UraRequest, ura=area))
    return f"restriction area {area.id}"


async def remove_restriction(bench: Bench, command: forms.RemoveRestriction) -> str:
    desk = desk_of(bench)
    area = named("restriction area", command.area, desk.aps.snapshot().uras).ura
    if area.responsible:
        raise Refused(f"only {', '.join(area.responsible)} can remove it")
    require_granted(await desk.ask(m.UraRemovalRequest, ura_id=area.id))
    require_granted(await desk.ask(m.UraRemovalConfirmation, ura_id=area.id, by="panel"))
    return ""
