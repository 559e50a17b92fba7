"""Each section occupied and cleared, sensor by sensor, with no other taking part."""

from typing import cast

from gateway.controllers.tds.settings import SectionSettings
from protocols.sci.tds import Direction as ReportedDirection
from protocols.sci.tds import Occupancy, Passing
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.tds_plant import Direction, TdsPlant
from rig.commissioning.checks.vacancy import clear_after_a_look, force_clear, looks_empty
from rig.commissioning.diagnosis.detection import (
    Passage,
    Shunting,
    diagnose_circuit,
    diagnose_sensor_by_reports,
    diagnose_sensor_by_signals,
    exchange,
)
from rig.commissioning.findings import Fault, Finding, finding
from rig.commissioning.site import Watch
from rig.commissioning.steps import RESPONSE_TIME, Check, Skipped


async def occupied_and_cleared(check: Check, subsystem: str) -> None:
    track = _Track(check, subsystem)
    section = track.sections[check.name]
    if not await looks_empty(check, check.name):
        if check.bench.sections[check.name].vacant:
            check.found(_undetected(check.name, "a vehicle"))
        raise Skipped("a vehicle stands in it")
    if section.sensors:
        check.site.not_to_clear.discard(check.name)
    await track.clear_axle_counters()
    for circuit in section.track_circuit:
        await _shunt(track, circuit)
    for sensor in section.sensors:
        await _count_in_and_out(track, section, sensor)
        await track.clear_after_our_wheel()
    places = ", ".join([*section.track_circuit, *section.sensors])
    check.note(f"Shunted at {places}." if section.track_circuit else f"A wheel over {places}.")
    if track.unproven and not check.findings:
        raise Skipped("it was not vacant to begin with: a wheel stood on one of its sensors")


def _undetected(section: str, what: str) -> Finding:
    return finding(
        f"{section} reports vacant with {what} in it",
        (Fault.EQUIPMENT, "a poor shunt, or an axle count that was cleared wrongly"),
        (Fault.SECTIONS_EXCHANGED, "it is exchanged with another section"),
        (Fault.INPUT_INVERTED, "its input is inverted"),
    )


async def _shunt(track: "_Track", circuit: str) -> None:
    check, handle = track.check, track.check.bench.sections[track.check.name]
    before = handle.occupancy
    with check.site.watch() as watch:
        await check.have_done(
            f"Shunt track circuit {circuit} of section {check.name}.",
            lambda: track.plant.occupy(circuit),
        )
        await check.site.until(lambda: watch.reporting("occupancy"), RESPONSE_TIME)
        await check.site.settle(track.subsystem)
        shunted = handle.occupancy
        try:
            await check.have_done("Take the shunt away.", lambda: track.plant.vacate(circuit))
        except Skipped:
            if shunted is Occupancy.VACANT:
                check.found(_undetected(check.name, "a shunt"))
            raise
        await check.site.until(lambda: handle.occupancy is before, RESPONSE_TIME)
        await check.site.settle(track.subsystem)
    track.require_connection()
    others = [name for name in watch.reporting("occupancy") if name != check.name]
    seen = Shunting(str(before), str(shunted), str(handle.occupancy), others)
    terminal = check.site.terminal(track.subsystem, f"{circuit}.vacant")
    check.found(*diagnose_circuit(check.name, terminal, seen))


async def _count_in_and_out(track: "_Track", section: SectionSettings, sensor: str) -> None:
    check, name = track.check, track.check.name
    handle = check.bench.sections[name]
    inward: Direction = "reference" if sensor in section.entry else "against_reference"
    patience = RESPONSE_TIME + track.entry.rules_of(section).notification_delay
    before = str(handle.occupancy)
    with check.site.watch() as whole:
        passage = await track.pass_wheel(sensor, inward, f"into {name}")
        await check.site.until(lambda: handle.occupancy is Occupancy.OCCUPIED, RESPONSE_TIME)
        after_in = str(handle.occupancy)
        await track.pass_wheel(sensor, _back(inward), f"back out of {name}")
        await check.site.until(lambda: handle.vacant, patience)
    track.require_connection()
    changed = whole.reporting("occupancy")
    if neighbours := [n for n in changed if n != name and n in track.bounded_by(sensor)]:
        check.note(f"{sensor} also bounds {', '.join(neighbours)}, which saw the wheel too.")
    strangers = [other for other in changed if other not in track.bounded_by(sensor)]
    states = before, after_in, str(handle.occupancy)
    if passage is not None and (found := diagnose_sensor_by_signals(passage)):
        check.found(*found)
    elif strangers:
        check.found(exchange(f"A wheel over {sensor}", name, strangers, name in changed))
    elif before != "vacant" and track.shows_a_wheel(section):
        track.unproven = True  # that sensor is named in its own turn
    elif states != ("vacant", "occupied", "vacant"):
        backwards = await _counts_backwards(track, sensor, inward)
        check.found(diagnose_sensor_by_reports(name, sensor, states, name in changed, backwards))


async def _counts_backwards(track: "_Track", sensor: str, inward: Direction) -> bool:
    """Whether a wheel that leaves the section occupies it, and one that enters clears it."""
    check, handle = track.check, track.check.bench.sections[track.check.name]
    await track.clear_after_our_wheel()
    if not handle.vacant:
        return False
    await track.pass_wheel(sensor, _back(inward), f"away from {check.name}")
    occupied = handle.occupancy is Occupancy.OCCUPIED
    await track.pass_wheel(sensor, inward, f"back towards {check.name}")
    rules = track.entry.rules_of(track.sections[check.name])
    patience = RESPONSE_TIME + rules.notification_delay
    return occupied and await check.site.until(lambda: handle.vacant, patience)


async def passed_both_ways(check: Check, subsystem: str) -> None:
    track = _Track(check, subsystem)
    settings = track.entry.detection_points[check.name]
    handle, sensor = check.bench.detection_points[check.name], settings.sensor
    direction: Direction
    for direction in ("reference", "against_reference"):
        await check.site.until(
            lambda: handle.passing is not Passing.PASSED, settings.hold_time + RESPONSE_TIME
        )
        way = "in" if direction == "reference" else "against"
        with check.site.watch() as watch:
            passage = await track.pass_wheel(sensor, direction, f"{way} its reference direction")
            await check.site.until(lambda: _passed(watch, check.name), RESPONSE_TIME)
        track.require_connection()
        reported = [value for _, value in watch.values(check.name, "direction")]
        if passage is not None and (found := diagnose_sensor_by_signals(passage)):
            check.found(*found)
        elif not _passed(watch, check.name):
            cause = f"a core of {sensor} is open"
            check.found(finding(f"{check.name} saw no wheel pass", (Fault.CORE_OPEN, cause)))
        elif settings.directional and ReportedDirection(direction) not in reported:
            cause = f"wheel sensor {sensor} is reversed"
            symptom = f"{check.name} reports the wrong direction"
            check.found(finding(symptom, (Fault.SENSOR_REVERSED, cause)))
        if check.findings:
            break
    await track.clear_after_our_wheel()


def _passed(watch: Watch, name: str) -> bool:
    return any(value is Passing.PASSED for _, value in watch.values(name, "passing"))


def _back(direction: Direction) -> Direction:
    return "against_reference" if direction == "reference" else "reference"


class _Track:
    """One train detection subsystem, with a test wheel."""

    def __init__(self, check: Check, subsystem: str) -> None:
        check.require_plant(subsystem)
        self.check = check
        self.subsystem = subsystem
        self.entry = cast(TdsSubsystem, check.bench.plan.subsystems[subsystem].entry)
        self.sections = self.entry.sections_of(subsystem)
        self.unproven = False
        self._upset: dict[str, None] = {}
        """Axle counter sections that were vacant until our wheel passed."""
        self.require_connection()

    @property
    def plant(self) -> TdsPlant:
        return cast(TdsPlant, self.check.bench.plants[self.subsystem])

    def require_connection(self) -> None:
        connection = self.check.bench.connections[self.subsystem]
        if not connection.is_established:
            raise connection.not_established()

    def bounded_by(self, sensor: str) -> list[str]:
        return self.check.site.sections_at.get(sensor, [])

    def shows_a_wheel(self, section: SectionSettings) -> bool:
        levels = self.check.site.inputs(self.subsystem) or {}
        return any(levels.get(f"{sensor}.{line}") for sensor in section.sensors for line in "ab")

    async def clear_axle_counters(self) -> None:
        """A section that is disturbed already would not show that it takes part."""
        for name, section in self.sections.items():
            disturbed = self.check.bench.sections[name].occupancy is Occupancy.DISTURBED
            if section.sensors and (disturbed or name == self.check.name):
                await clear_after_a_look(self.check, name)

    async def clear_after_our_wheel(self) -> None:
        """A count into a neighbour might be a vehicle's, so only a look clears it."""
        if self.check.modelled:
            with self.plant.working():
                self.plant.model.lift_vehicles()
        for name in self._upset:
            if name == self.check.name:
                await force_clear(self.check, self.check.bench.sections[name])
            else:
                await clear_after_a_look(self.check, name)
        self._upset.clear()

    async def pass_wheel(self, sensor: str, direction: Direction, way: str) -> Passage | None:
        """Returns what the inputs showed, where railrig is the controller."""
        check, site = self.check, self.check.site
        at_rest = site.known_inputs(self.subsystem)
        with site.watch() as watch:
            await check.have_done(
                f"Pass one test wheel slowly over sensor {sensor}, {way}.",
                lambda: self.plant.pass_axles(sensor, 1, direction),
            )
            await site.settle(self.subsystem)
        counting = (name for name in watch.reporting("occupancy") if name in site.counting_sections)
        self._upset.update(dict.fromkeys(counting))
        if at_rest is None:
            return None
        edges = [e for e in watch.edges if e.subsystem in site.detection_subsystems]
        site.require_readable(edges)
        return Passage(
            sensor=sensor,
            reference=direction == "reference",
            at_rest={line: at_rest[f"{sensor}.{line}"] for line in "ab"},
            edges=[(edge.time, edge.signal) for edge in edges],
            sections_at=site.sections_at,
            terminals={line: site.terminal(self.subsystem, f"{sensor}.{line}") for line in "ab"},
        )
