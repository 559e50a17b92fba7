"""Sections with track circuits."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from protocols.sci import Dialect
from protocols.sci.tds import CdDrfc, FcMode, MsgTvpsOccupancyStatus, Occupancy
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    ELEMENT_TIME,
    Heard,
    fault,
    measure_response,
    restart,
    settle,
)
from rig.conformance.suites.tds.steps import (
    BY_HAND,
    HEALTH,
    MODEL,
    Choice,
    Track,
    suite,
)
from rig.testing.trial import Trial

_CIRCUIT = Choice("a track circuit", lambda section, _: section.track_circuit)
_MONITORED = Choice("a pom", lambda section, _: section.pom)
_WITH_POM = (*BASELINE_4, Dialect.BL3)


@asynccontextmanager
async def _shunted(t: Trial, track: Track, circuit: str | None = None) -> AsyncIterator[None]:
    name = circuit or track.settings.track_circuit[0]
    await t.step(f"Shunt track circuit {name}", lambda: t.plant.occupy(name))
    await track.becomes(Occupancy.OCCUPIED)
    yield
    await t.step(f"Take the shunt off {name}", lambda: t.plant.vacate(name))
    await track.becomes(Occupancy.VACANT)


@suite.case("circuit.follows", cites=MODEL, needs=["operator", _CIRCUIT.need])
async def follows(t: Trial) -> None:
    """A section is occupied for as long as any of its track circuits is shunted."""
    for track in _CIRCUIT.all(t):
        await track.becomes(Occupancy.VACANT)
        for circuit in track.settings.track_circuit:
            async with _shunted(t, track, circuit), track.never_vacant("under a shunt"):
                pass


@suite.case("circuit.report-time", cites="Eu.DK.565-569", needs=["plant", _CIRCUIT.need])
async def report_time(t: Trial) -> None:
    """A shunt is reported within 500 ms."""
    track = await _CIRCUIT.first(t)
    shunted = t.now
    t.plant.add_axles(track.settings.track_circuit[0], 1)
    report = await t.expect(MsgTvpsOccupancyStatus, track.name, occupancy="occupied", within=10)
    measure_response(t, "report of occupancy", report.time - shunted, ELEMENT_TIME)


@suite.case("circuit.fields", cites=MODEL, needs=["operator", _CIRCUIT.need], dialects=BASELINE_4)
async def fields(t: Trial) -> None:
    """Ability, disturbance and trigger do not apply, nor does power off monitoring if absent."""
    for track in _CIRCUIT.all(t):
        expected = {
            "able_to_be_forced_to_clear": False,
            "disturbance": "not_applicable",
            "change_trigger": "not_applicable",
            "pom": "ok" if track.settings.pom else "not_applicable",
        }
        async with _shunted(t, track):
            await track.shows(**expected)
        await track.shows(**expected)


@suite.case("circuit.never-forced", cites=MODEL, needs=[*BY_HAND, _CIRCUIT.need])
async def never_forced(t: Trial) -> None:
    """No command clears a shunted track circuit."""
    track = await _CIRCUIT.first(t)
    async with _shunted(t, track), track.never_vacant("by a command, under a shunt"):
        for command in (FcMode.FC_U, CdDrfc(), FcMode.FC_C):
            track.send(command)
            await settle(t)


@suite.case("circuit.critical-failure", cites=MODEL, needs=["operator", _CIRCUIT.need, HEALTH])
async def critical_failure(t: Trial) -> None:
    """A critical failure disturbs the section, and it clears by itself afterwards."""
    track = await _CIRCUIT.first(t)
    name = track.settings.track_circuit[0]
    do, undo = f"Make track circuit {name} fail", f"Repair track circuit {name}"
    async with fault(t, "circuit_failure", do, undo, circuit=name):
        await track.becomes(Occupancy.DISTURBED)
        if t.dialect.baseline == 4:
            await track.shows(change_trigger="technical_failure", disturbance="not_applicable")
    await track.becomes(Occupancy.VACANT)


@suite.case(
    "circuit.from-start-up", cites=MODEL, needs=[*BY_HAND, "device_operator", _CIRCUIT.need]
)
async def from_start_up(t: Trial) -> None:
    """After a restart the section follows its input at once, with no clearing."""
    track = await _CIRCUIT.first(t)
    async with _shunted(t, track), track.never_vacant("after a restart under a shunt"):
        await restart(t)
        await track.becomes(Occupancy.OCCUPIED)


@suite.case(
    "circuit.power-off",
    cites="Eu.DK.629, 630, 633",
    needs=["operator", _MONITORED.need],
    dialects=_WITH_POM,
)
async def power_off(t: Trial) -> None:
    """Without its supply, every section of a monitor is occupied, with the monitor not ok."""
    pom = (await _MONITORED.first(t)).settings.pom
    fed = [each for each in _MONITORED.all(t) if each.settings.pom == pom]
    do, undo = f"Switch off the supply of {pom}", f"Switch on the supply of {pom}"
    async with fault(t, "power_off", do, undo, pom=pom):
        for track in fed:
            await track.shows(occupancy="occupied", pom="not_ok")
    for track in fed:
        await track.shows(occupancy="vacant", pom="ok")


@suite.case(
    "circuit.monitor-alone",
    cites=f"Eu.DK.634, 637-641; {MODEL}",
    needs=["operator", _MONITORED.need],
    dialects=_WITH_POM,
)
async def monitor_alone(t: Trial) -> None:
    """A failed monitor is reported by itself, and the section goes on following its circuit."""
    track = await _MONITORED.first(t)
    pom, heard = track.settings.pom, Heard(t)
    async with fault(t, "pom_failure", f"Disconnect {pom}", f"Connect {pom}", pom=pom):
        await track.shows(pom="not_ok")
        first = heard.of(MsgTvpsOccupancyStatus, track.name)[0].payload
        t.check(first.occupancy == "vacant", f"the monitor alone made it {first.occupancy}")
        async with _shunted(t, track):
            await track.shows(pom="not_ok")
    await track.shows(occupancy="vacant", pom="ok")
