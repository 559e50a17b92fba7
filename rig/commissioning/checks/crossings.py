"""Each crossing opened and closed, with its sequence and times."""

from typing import cast

from protocols.sci.lc import (
    BarrierMovement,
    BarrierPosition,
    CdActivation,
    CdDeactivation,
    RoadLights,
)
from rig.bench.kinds.lc import CrossingPlant, CrossingSubsystem
from rig.commissioning.diagnosis.crossings import Rest, diagnose_command, diagnose_indications
from rig.commissioning.findings import Fault, finding
from rig.commissioning.site import Watch
from rig.commissioning.steps import RESPONSE_TIME, Check

_LONGEST_SEQUENCE = 600.0
# In the order in which they must come.
_CLOSING = (
    ("lights on", "road_lights", RoadLights.ON),
    ("barriers start down", "barrier_movement", BarrierMovement.LOWERING),
    ("barriers down", "barrier_position", BarrierPosition.DOWN),
    ("protected", "protected", True),
)
_OPENING = (
    ("barriers start up", "barrier_movement", BarrierMovement.RAISING),
    ("barriers up", "barrier_position", BarrierPosition.UP),
    ("lights off", "road_lights", RoadLights.OFF),
)
_SAME_MOMENT = 0.05
"""Contacts that change together may arrive in two samples."""


async def sequence(check: Check) -> None:
    name = check.name
    check.require_plant(name)
    held = check.site.held.get(name)
    keep_open = check.bench.plan.subsystems[name].wiring.get("keep_open")
    rests_open = held is not None and keep_open is not None and keep_open.safe
    await check.confirm(
        f"Close {name}? Lights and barriers may start: the road must be clear."
        + (" It is wired 'safe on', so it opens when the run ends." if rests_open else "")
    )
    if held is not None:
        held.release()
    await _work(check, closing=True, timed=False)
    await check.confirm(
        f"Open {name}? No train may approach. It closes by itself if the connection is lost"
        + ("." if rests_open else ", and when the run ends.")
    )
    opened, opening = await _work(check, closing=False)
    await check.confirm(f"Close {name} again? The road must be clear.")
    closed, closing = await _work(check, closing=True)

    def terminal(signal: str) -> str:
        return check.site.terminal(name, signal)

    check.found(*diagnose_command(name, opened, closed, terminal))
    if not check.findings:
        check.found(*diagnose_indications(name, opened, closed, terminal))
    if not check.findings:
        _time(check, *closing, _CLOSING, "closing")
        _time(check, *opening, _OPENING, "opening")
    if held is not None and rests_open:
        await check.confirm(f"Leave {name} open, as it was found? No train may approach.")
        held.hold()


async def _work(
    check: Check, *, closing: bool, timed: bool = True
) -> tuple[Rest, tuple[Watch, float]]:
    handle, began = check.bench.crossings[check.name], check.now
    with check.site.watch() as watch:
        if timed or not handle.activated:
            handle.send(CdActivation() if closing else CdDeactivation())
        road = await check.ask(
            f"Watch {check.name} until it has come to rest. How is the road then?",
            ["open", "closed", "neither"],
            lambda: _model_at_rest(check),
        )
        await check.site.until(lambda: handle.protected == closing, RESPONSE_TIME)
        await check.site.settle(check.name)
    if not handle.connected:
        raise handle.pdi.not_established(check.name)
    return Rest(road, check.site.known_inputs(check.name), handle.state), (watch, began)


async def _model_at_rest(check: Check) -> str:
    plant = cast(CrossingPlant, check.bench.plants[check.name])
    await check.site.settle(check.name)
    await check.site.until(lambda: plant.model.deadline() is None, _LONGEST_SEQUENCE)
    return "closed" if plant.road_closed else "neither" if plant.lights_on else "open"


def _time(
    check: Check,
    watch: Watch,
    began: float,
    stages: tuple[tuple[str, str, object], ...],
    phase: str,
) -> None:
    entry = cast(CrossingSubsystem, check.bench.plan.subsystems[check.name].entry)
    monitored = {"road": entry.monitors("lights"), "barrier": entry.monitors("barriers")}
    latest: tuple[float, str] | None = None
    for label, field, value in stages:
        if not monitored.get(field.partition("_")[0], True):
            continue
        times = [time for time, seen in watch.values(check.name, field) if seen == value]
        if not times:
            cause = "the wire of that monitoring contact is open"
            symptom = f"In {phase}, {check.name} never reported '{label}'"
            check.found(finding(symptom, (Fault.CORE_OPEN, cause)))
            continue
        check.measure(f"{phase}: {label}", times[0] - began)
        if latest is not None and times[0] < latest[0] - _SAME_MOMENT:
            check.found(
                finding(
                    f"In {phase}, {check.name} reported '{label}' before '{latest[1]}'",
                    (Fault.CORES_CROSSED, "the wires of these two are crossed"),
                    (Fault.EQUIPMENT, "the facility runs its sequence in the wrong order"),
                )
            )
        latest = times[0], label
