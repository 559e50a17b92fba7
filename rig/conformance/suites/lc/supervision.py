"""Monitoring, failures and the closure timer."""

from protocols.sci.lc import MsgLcFailureStatus, MsgLcMonitoringStatus
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    disconnected,
    fitted,
    listed,
    measure_timer,
    settle,
    shows,
    soon,
)
from rig.conformance.suites.lc.steps import (
    BARRIERS,
    BOTH,
    BY_HAND,
    D108,
    MOVING,
    ON_LOSS,
    activate,
    closing_time,
    crossing,
    deactivate,
    faulty,
    protect,
    road_opens,
    starts_open,
    status_stays,
    stays_activated,
    stays_open,
    suite,
)
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

_MONITORING = f"{D108} Eu.LC.571, 1313"
_CLOSURE = f"{D108} Eu.LC.175, 964; EULYNX level crossing model, Release 3"
_TIMED = fitted("tmax_closure", lambda entry: entry.tmax_closure)
_FAULT_OF = {
    "barriers": "broken_barrier",
    "lights": "failed_lamp",
    "hardware": "hardware_failure",
    "power": "power_failure",
}


def _monitors(part: str) -> Need:
    return fitted(f"monitoring of the {part}", lambda entry: entry.monitors(part))


async def _shows(t: Trial, more: float = 0.0, **fields: object) -> float:
    return await shows(t, crossing(t), more, **fields)


async def _failures(t: Trial, *classes: str) -> None:
    await _shows(
        t, critical_failure="critical" in classes, non_critical_failure="non_critical" in classes
    )


@suite.case("monitoring.barriers", cites=_MONITORING, needs=["motion", _monitors("barriers")])
async def barriers(t: Trial) -> None:
    """The barriers' movement and position are reported as they close and open."""
    starts_open(t)
    await _shows(t, barrier_position="up")
    await activate(t)
    await t.expect(
        MsgLcMonitoringStatus, barrier_movement="lowering", within=closing_time(t) + RESPONSE_TIME
    )
    await _shows(t, closing_time(t), barrier_position="down", barrier_movement="stopped")
    if t.subject.has_plant:
        t.check(set(t.plant.barriers) == {"down"}, f"the barriers are {listed(t.plant.barriers)}")
    await deactivate(t)
    await _shows(t, barrier_movement="raising")
    await _shows(t, closing_time(t), barrier_position="up", barrier_movement="stopped")


@suite.case("monitoring.lights", cites=_MONITORING, needs=[*BY_HAND, _monitors("lights")])
async def lights(t: Trial) -> None:
    """The road lights are reported as off, on and failed."""
    starts_open(t)
    await _shows(t, road_lights="off")
    await activate(t)
    await _shows(t, road_lights="on")
    async with faulty(t, "failed_lamp"):
        await _shows(t, road_lights="failed")
    await _shows(t, road_lights="on")


@suite.case(
    "monitoring.conditions",
    cites=_MONITORING,
    needs=["operator", fitted("monitoring", lambda e: set(e.monitoring) - {"lights"})],
)
async def conditions(t: Trial) -> None:
    """Barrier integrity, hardware and power are each reported in their own field."""
    fields = {"barriers": "barrier_intact", "hardware": "hardware", "power": "power"}
    healthy = {field: "ok" for part, field in fields.items() if t.entry.monitors(part)}
    for part, field in fields.items():
        if field in healthy:
            async with faulty(t, _FAULT_OF[part]):
                await _shows(t, 0.0, **{**healthy, field: "not_ok"})
            await _shows(t, 0.0, **healthy)


def _classed(t: Trial) -> dict[str, str]:
    """Each fault that the controller can see, with the class that it is given."""
    failures = t.entry.failures
    return {
        name: getattr(failures, part) for part, name in _FAULT_OF.items() if t.entry.monitors(part)
    }


_MONITORED = fitted("monitoring", lambda entry: any(map(entry.monitors, _FAULT_OF)))


@suite.case("failure.classes", cites=BOTH, needs=["operator", _MONITORED])
async def failure_classes(t: Trial) -> None:
    """Each failure is reported in its configured class when it appears, and withdrawn after."""
    await _failures(t)
    for name, failure_class in _classed(t).items():
        async with faulty(t, name):
            await settle(t)
            await _failures(t, failure_class)
        await _failures(t)


@suite.case("failure.until-all-gone", cites=BOTH, needs=["operator", _MONITORED])
async def until_all_gone(t: Trial) -> None:
    """Of two failures of one class, the report stands until both have gone."""
    classed = _classed(t)
    pairs = [
        (a, b) for a in classed for b in classed if a < b and classed[a] == classed[b] != "none"
    ]
    first, second = pairs[0] if pairs else t.skip("needs two monitored failures of one class")
    async with faulty(t, first):
        await _failures(t, classed[first])
        async with faulty(t, second):
            await t.expect_silence(QUIET / 2, MsgLcFailureStatus)
        await t.expect_silence(QUIET, MsgLcFailureStatus)
    await _failures(t)


@suite.case("failure.both-classes", cites=BOTH, needs=["operator", _MONITORED])
async def both_classes(t: Trial) -> None:
    """A critical and a non-critical failure are reported side by side."""
    examples = {failure_class: name for name, failure_class in _classed(t).items()}
    if not {"critical", "non_critical"} <= examples.keys():
        t.skip("needs a monitored failure of each class")
    async with faulty(t, examples["non_critical"]):
        async with faulty(t, examples["critical"]):
            await _failures(t, "critical", "non_critical")
        await _failures(t, "non_critical")


@suite.case("failure.keeps-activation", cites=BOTH, needs=[*BY_HAND, _monitors("hardware")])
async def keeps_activation(t: Trial) -> None:
    """A failure neither activates nor deactivates the crossing, nor hinders an activation."""
    starts_open(t)
    async with faulty(t, "hardware_failure"):
        with stays_open(t):
            await _shows(t, hardware="not_ok")
            await status_stays(t)
        await activate(t)
        if t.subject.has_plant:
            await soon(t, lambda: t.plant.activated, "the facility is activated")
    with stays_activated(t):
        await _shows(t, hardware="ok")
        async with faulty(t, "hardware_failure"):
            await _shows(t, hardware="not_ok")
            await settle(t)
            t.check(crossing(t).activated, f"with a failure it reports {crossing(t).status}")


async def _overrun(t: Trial) -> float:
    within = t.entry.tmax_closure + RESPONSE_TIME
    return (await t.expect(MsgLcMonitoringStatus, closure_time="overrun", within=within)).time


@suite.case("closure.overrun", cites=_CLOSURE, needs=["motion", _TIMED])
async def overrun(t: Trial) -> None:
    """An overrun is reported on time and in its class, opens nothing, and ends when idle."""
    await _shows(t, closure_time="no_overrun")
    sent = await activate(t)
    await settle(t)
    with stays_activated(t):
        measure_timer(t, "activation to overrun", await _overrun(t) - sent, t.entry.tmax_closure)
        await settle(t)
        await _failures(t, t.entry.failures.closure_overrun)
        t.check(crossing(t).activated, f"after the overrun it reports {crossing(t).status}")
    await deactivate(t)
    await _shows(t, closing_time(t), closure_time="no_overrun")
    await _failures(t)


@suite.case("closure.ends-when-idle", cites=_CLOSURE, needs=[*MOVING, _TIMED])
async def ends_when_idle(t: Trial) -> None:
    """A closure that ends in time is no overrun."""
    if t.entry.tmax_closure < closing_time(t) + t.entry.model.barrier_time + QUIET:
        t.skip("needs a tmax_closure in which the road can close and open")
    heard = Heard(t)
    await protect(t)
    await deactivate(t)
    await road_opens(t)
    await t.expect_silence(t.entry.tmax_closure, MsgLcMonitoringStatus, closure_time="overrun")
    times = [each.payload.closure_time for each in heard.of(MsgLcMonitoringStatus)]
    t.check("overrun" not in times, "an overrun was reported")


@suite.case("closure.outlasts-deactivation", cites=_CLOSURE, needs=[*MOVING, _TIMED, BARRIERS])
async def outlasts_deactivation(t: Trial) -> None:
    """The timer runs on after the deactivation command, while a barrier stays down."""
    sent = await protect(t)
    async with faulty(t, "stuck_barrier", barrier=1):
        await deactivate(t)
        measure_timer(t, "activation to overrun", await _overrun(t) - sent, t.entry.tmax_closure)
        await t.expect_silence(QUIET, MsgLcMonitoringStatus, closure_time="no_overrun")
    await _shows(t, t.entry.model.barrier_time, closure_time="no_overrun")


@suite.case("closure.starts-on-loss", cites=_CLOSURE, needs=["motion", _TIMED, ON_LOSS])
async def starts_on_loss(t: Trial) -> None:
    """The activation after a lost connection starts the timer too."""
    starts_open(t)
    async with disconnected(t) as lost:
        await settle(t)
    if t.now - lost > min(t.entry.tmax_closure, t.entry.deactivate_after_loss or 1e9) - QUIET:
        t.skip("the reconnection took too long for the timer to be seen")
    measure_timer(t, "loss to overrun", await _overrun(t) - lost, t.entry.tmax_closure)
