"""Train detection points."""

import asyncio
from collections.abc import Callable
from typing import Any

from protocols.sci.tds import MsgTdpStatus
from rig.conformance.catalogue import BASELINE_4, Procedure
from rig.conformance.suites.elements import QUIET, fault, fitted, measure_timer
from rig.conformance.suites.tds.steps import HEALTH, MODEL, last_edge, suite, within_timer
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

_NO_DIRECTION = "without_direction"


def _kind(what: str, directional: bool) -> Need:
    return fitted(
        what, lambda e: any(p.directional == directional for p in e.detection_points.values())
    )


_ANY = fitted("a detection point", lambda entry: entry.detection_points)
_DIRECTIONAL = _kind("a directional detection point", True)
_PLAIN = _kind("a detection point that is not directional", False)


def _case(name: str, *needs: str | Need) -> Callable[[Procedure], Procedure]:
    return suite.case(f"tdp.{name}", cites=MODEL, needs=[_ANY, *needs], dialects=BASELINE_4)


async def _not_passed(t: Trial, directional: bool | None = None) -> tuple[str, Any]:
    """A detection point at rest, and its settings."""
    name, point = next(
        (name, point)
        for name, point in t.entry.detection_points.items()
        if directional in (None, point.directional)
    )
    handle = t.bench.detection_points[name]
    longest = point.hold_time + point.undefined_delay + RESPONSE_TIME
    await asyncio.sleep(point.undefined_delay)  # an earlier undefined pattern shows only then
    if handle.passing == "disturbed":
        await _pass(t, point)
    await t.until(lambda: handle.passing == "not_passed", f"{name} is not passed", within=longest)
    t.mark()
    return name, point


async def _pass(t: Trial, point: Any, direction: str = "reference") -> None:
    await t.step(
        f"Pass an axle over {point.sensor}, in the direction {direction}",
        lambda: t.plant.pass_axles(point.sensor, 1, direction),
    )


async def _blur(t: Trial, point: Any) -> None:
    with t.plant.fault("shorted_core", sensor=point.sensor):
        await _pass(t, point)


async def _released(t: Trial, name: str, point: Any) -> float:
    report = await t.expect_next(
        MsgTdpStatus,
        name,
        passing="not_passed",
        direction=_NO_DIRECTION,
        within=point.hold_time + RESPONSE_TIME,
    )
    return report.time


@_case("direction", "operator", _DIRECTIONAL)
async def direction(t: Trial) -> None:
    """A passing is reported with its direction, and then not passed without one."""
    name, point = await _not_passed(t, directional=True)
    for way in ("reference", "against_reference"):
        await _pass(t, point, way)
        await t.expect_next(MsgTdpStatus, name, passing="passed", direction=way)
        await _released(t, name, point)


@_case("without-direction", "operator", _PLAIN)
async def without_direction(t: Trial) -> None:
    """A point that is not directional reports a passing without a direction."""
    name, point = await _not_passed(t, directional=False)
    await _pass(t, point, "against_reference")
    await t.expect_next(MsgTdpStatus, name, passing="passed", direction=_NO_DIRECTION)


@_case("hold-time", "plant")
async def hold_time(t: Trial) -> None:
    """Passed is reported once, and held for its time from the last wheel."""
    name, point = await _half_held(t)
    await _pass(t, point)
    await _held(t, name, point)


async def _half_held(t: Trial) -> tuple[str, Any]:
    name, point = await _not_passed(t)
    within_timer(t, point.hold_time / 2)
    await _pass(t, point)
    await t.expect_next(MsgTdpStatus, name, passing="passed")
    await asyncio.sleep(point.hold_time / 2)
    return name, point


async def _held(t: Trial, name: str, point: Any) -> None:
    passed = last_edge(t)
    seconds = await _released(t, name, point) - passed
    measure_timer(t, "hold time", seconds, point.hold_time, early=3 * t.entry.model.dwell)


@_case("undefined-while-passed", "plant")
async def undefined_while_passed(t: Trial) -> None:
    """An undefined pattern while passed restarts the hold time, and disturbs nothing."""
    name, point = await _half_held(t)
    await _blur(t, point)
    await _held(t, name, point)
    await t.expect_silence(point.undefined_delay + QUIET, MsgTdpStatus, name)


@_case("direction-changes", "plant", _DIRECTIONAL)
async def direction_changes(t: Trial) -> None:
    """A wheel the other way while passed is reported as the new direction."""
    name, point = await _not_passed(t, directional=True)
    within_timer(t, point.hold_time)
    for way in ("reference", "against_reference"):
        await _pass(t, point, way)
        await t.expect_next(MsgTdpStatus, name, passing="passed", direction=way)


@_case("undefined-pattern", "plant")
async def undefined_pattern(t: Trial) -> None:
    """An undefined pattern with no passing after it disturbs the point, until the next passing."""
    name, point = await _not_passed(t)
    await _blur(t, point)
    blurred = last_edge(t)
    report = await t.expect_next(
        MsgTdpStatus,
        name,
        passing="disturbed",
        direction=_NO_DIRECTION,
        within=point.undefined_delay + RESPONSE_TIME,
    )
    seconds = max(0.0, report.time - blurred)
    measure_timer(
        t, "undefined delay", seconds, point.undefined_delay, early=3 * t.entry.model.dwell
    )
    await t.expect_silence(point.hold_time + QUIET, MsgTdpStatus, name)
    await _pass(t, point)
    await t.expect_next(MsgTdpStatus, name, passing="passed")


@_case("undefined-then-passing", "plant")
async def undefined_then_passing(t: Trial) -> None:
    """A passing soon after an undefined pattern averts the disturbance."""
    name, point = await _not_passed(t)
    within_timer(t, point.undefined_delay - 4 * t.entry.model.dwell)
    await _blur(t, point)
    await _pass(t, point)
    await t.expect_next(MsgTdpStatus, name, passing="passed")
    await _released(t, name, point)
    await t.expect_silence(point.undefined_delay + QUIET, MsgTdpStatus, name)


@_case("critical-failure", "operator", HEALTH)
async def critical_failure(t: Trial) -> None:
    """A failed sensor disturbs the point, and its repair leaves it not passed."""
    name, point = await _not_passed(t)
    do, undo = f"Disconnect wheel sensor {point.sensor}", f"Connect wheel sensor {point.sensor}"
    async with fault(t, "sensor_failure", do, undo, sensor=point.sensor):
        await t.expect_next(MsgTdpStatus, name, passing="disturbed", direction=_NO_DIRECTION)
    await t.expect_next(MsgTdpStatus, name, passing="not_passed", direction=_NO_DIRECTION)
