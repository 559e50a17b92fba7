"""Clearing a section by a sweeping train: FC-P and FC-P-A."""

import asyncio
from collections.abc import Callable
from typing import Any

from protocols.sci.tds import (
    CdCancel,
    FcMode,
    MsgCommandRejected,
    MsgTvpsFcPAFailed,
    MsgTvpsFcPFailed,
    Occupancy,
)
from rig.conformance.catalogue import BASELINE_4, Procedure
from rig.conformance.suites.elements import Heard, fitted, listed, measure_timer
from rig.conformance.suites.tds.clearing import press
from rig.conformance.suites.tds.steps import (
    BY_HAND,
    COMMANDS,
    HEALTH,
    MODEL,
    NOT_VACANT,
    Choice,
    Gate,
    Track,
    counters,
    last_edge,
    suite,
    within_timer,
)
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

_WAITING = Occupancy.WAITING_FOR_SWEEPING_TRAIN
_FAILURES = {FcMode.FC_P: MsgTvpsFcPFailed, FcMode.FC_P_A: MsgTvpsFcPAFailed}


def _permitted(section: Any) -> tuple[str, ...]:
    return tuple(section.sensors if section.sweep_sensors is None else section.sweep_sensors)


_SWEPT = counters("a section that can be swept through", lambda s, _: len(_permitted(s)) > 1)
_RESTRICTED = counters("sweep_sensors", lambda s, _: 0 < len(_permitted(s)) < len(s.sensors))
_SLOW = counters("a min_sweep_time", lambda s, r: r.min_sweep_time and _permitted(s))


def _case(
    name: str, *needs: str | Need, advisory: str | None = None
) -> Callable[[Procedure], Procedure]:
    return suite.case(
        f"sweep.{name}",
        cites=MODEL,
        needs=[*BY_HAND, _SWEPT.need, *needs],
        dialects=BASELINE_4,
        advisory=advisory,
    )


def _gates(track: Track) -> list[Gate]:
    return [gate for gate in track.gates if gate.sensor in _permitted(track.settings)]


async def _waiting(t: Trial, mode: FcMode, choice: Choice = _SWEPT) -> Track:
    """A section that waits for its sweeping train. A device need not offer sweeping."""
    track = await choice.first(t)
    await track.disturb()
    track.send(mode)
    await t.timeline.wait(
        lambda: track.handle.occupancy == _WAITING or t.arrived(MsgCommandRejected), RESPONSE_TIME
    )
    if t.arrived(MsgCommandRejected, track.name):
        t.skip(f"the device rejects {mode.upper().replace('_', '-')}")
    await track.becomes(_WAITING)
    return track


async def _sweep(track: Track) -> None:
    gates = _gates(track)
    async with track.never_vacant("with the sweeping train still in it", linger=False):
        await track.enter(2, gates[0])
        await track.becomes(Occupancy.SWEEPING_TRAIN_DETECTED)
        await asyncio.sleep(track.rules.min_sweep_time)
        await track.leave(1, gates[-1])
    await track.leave(1, gates[-1])


async def _fails(t: Trial, track: Track, mode: FcMode, reason: str) -> None:
    await t.expect(_FAILURES[mode], track.name, reason=reason)
    await track.becomes(*NOT_VACANT)


# First, because the other cases rely on cancelling to come back to the known state.
@_case("cancelled")
async def cancelled(t: Trial) -> None:
    """A cancelled sweep fails as such, and a train after that clears nothing."""
    track = await _waiting(t, FcMode.FC_P_A)
    async with track.never_vacant("after the sweep was cancelled"):
        track.send(CdCancel())
        await _fails(t, track, FcMode.FC_P_A, "cancelled")
        await track.enter(2, _gates(track)[0])
        await asyncio.sleep(track.rules.min_sweep_time)
        await track.leave(2, _gates(track)[-1])
        await track.rest()
        track.send(FcMode.ACKNOWLEDGE_FC_P_A)


@_case("accepted", advisory=COMMANDS)
async def accepted(t: Trial) -> None:
    """FC-P is accepted on an occupied section, and a second one is rejected."""
    track = await _SWEPT.first(t)
    await track.occupy(1)
    track.send(FcMode.FC_P)
    await track.becomes(_WAITING)
    await track.rejects(FcMode.FC_P)


@_case("fc-p")
async def fc_p(t: Trial) -> None:
    """FC-P waits for a train, detects it, and clears the section when it has left."""
    track = await _waiting(t, FcMode.FC_P)
    await _sweep(track)
    await track.clears()


@_case("fc-p-a")
async def fc_p_a(t: Trial) -> None:
    """FC-P-A clears the swept section only on the acknowledgement."""
    track = await _waiting(t, FcMode.FC_P_A)
    async with track.never_vacant("without the acknowledgement"):
        await _sweep(track)
        await track.becomes(Occupancy.WAITING_FOR_ACKNOWLEDGEMENT, more=track.delay)
    track.send(FcMode.ACKNOWLEDGE_FC_P_A)
    await track.clears()


@_case("no-train-no-clearing")
async def no_train_no_clearing(t: Trial) -> None:
    """Before the train has come, neither the acknowledgement nor FC-C clears the section."""
    track = await _waiting(t, FcMode.FC_P_A)
    async with track.never_vacant("before it was swept"):
        await track.shows(able_to_be_forced_to_clear=False)
        track.send(FcMode.ACKNOWLEDGE_FC_P_A)
        track.send(FcMode.FC_C)


@_case("confirmed-by-sight", fitted("maintainer_inputs", lambda entry: entry.maintainer_inputs))
async def confirmed_by_sight(t: Trial) -> None:
    """The maintainer's confirmation takes the place of the train."""
    track = await _waiting(t, FcMode.FC_P)
    await press(t, track, "sweep_confirmed", "the confirmation by sight")
    await track.clears()


@_case("axle-out-first")
async def axle_out_first(t: Trial) -> None:
    """An axle out before any came in fails the sweep, as an incorrect count."""
    track = await _waiting(t, FcMode.FC_P)
    async with track.never_vacant("by a failed sweep"):
        await track.leave(1, _gates(track)[-1])
        await _fails(t, track, FcMode.FC_P, "incorrect_count")


@_case("undefined-pattern", "plant")
async def undefined_pattern(t: Trial) -> None:
    """An undefined pattern fails the sweep, as an incorrect count."""
    track = await _waiting(t, FcMode.FC_P_A)
    async with track.never_vacant("by a failed sweep"):
        await track.enter(1, _gates(track)[0])
        await track.blur(_gates(track)[0])
        await _fails(t, track, FcMode.FC_P_A, "incorrect_count")


@_case("axle-before-acknowledgement")
async def axle_before_acknowledgement(t: Trial) -> None:
    """An axle during the wait for the acknowledgement fails the sweep, which is then void."""
    track = await _waiting(t, FcMode.FC_P_A)
    async with track.never_vacant("with an axle in it"):
        await _sweep(track)
        await track.becomes(Occupancy.WAITING_FOR_ACKNOWLEDGEMENT, more=track.delay)
        await track.enter(1, _gates(track)[0])
        await _fails(t, track, FcMode.FC_P_A, "incorrect_count")
        await track.rest()
        track.send(FcMode.ACKNOWLEDGE_FC_P_A)


@_case("timeout", "plant")
async def timeout(t: Trial) -> None:
    """A train that stays in the section fails the sweep when the longest time has run."""
    track = await _waiting(t, FcMode.FC_P)
    longest = track.rules.max_sweep_time
    async with track.never_vacant("with the sweeping train still in it"):
        await track.enter(1, _gates(track)[0])
        entered = last_edge(t)
        report = await t.expect(MsgTvpsFcPFailed, track.name, reason="timeout", within=longest + 10)
        # The timer may start at any edge of the wheel.
        seconds = report.time - entered
        measure_timer(t, "sweep timeout", seconds, longest, early=3 * t.entry.model.dwell)


@_case("sensor-not-permitted", _RESTRICTED.need)
async def sensor_not_permitted(t: Trial) -> None:
    """An axle at a sensor that is not permitted for sweeping fails the sweep."""
    track = await _waiting(t, FcMode.FC_P, _RESTRICTED)
    gate = next(each for each in track.gates if each not in _gates(track))
    async with track.never_vacant("by a train that took a way that is not permitted"):
        await track.enter(1, gate)
        await _fails(t, track, FcMode.FC_P, "detection_point_not_permitted")


@_case("too-quick", "plant", _SLOW.need)
async def too_quick(t: Trial) -> None:
    """An axle out before the shortest time fails the sweep."""
    track = await _waiting(t, FcMode.FC_P, _SLOW)
    within_timer(t, track.rules.min_sweep_time - 4 * t.entry.model.dwell)
    async with track.never_vacant("by a sweep that was too quick"):
        await track.enter(1, _gates(track)[0])
        await track.leave(1, _gates(track)[-1])
        await _fails(t, track, FcMode.FC_P, "outgoing_axle_before_min_time")


@_case("critical-failure", HEALTH)
async def critical_failure(t: Trial) -> None:
    """A critical failure ends the sweep without a failure message."""
    track = await _waiting(t, FcMode.FC_P)
    heard = Heard(t)
    async with track.never_vacant("after a critical failure"), track.broken():
        await track.shows(occupancy=Occupancy.DISTURBED, disturbance="technical")
    await track.becomes(*NOT_VACANT)
    t.check(not heard.of(MsgTvpsFcPFailed), f"{listed(heard.of(MsgTvpsFcPFailed))} came")
