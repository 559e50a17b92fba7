"""Whether a bench and its map fit each other."""

from gateway.aps.map import TrackArea, TrackMap, check_against_bench
from gateway.aps.map.notation import unknown
from gateway.elements import Crossing, Element, Point, Section, Signal
from rig.bench.kinds.io import IoSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.plan import BenchPlan


def check_track(plan: BenchPlan) -> None:
    track, problem = plan.track, plan.document.problem
    if track is None:
        if plan.file.warning_systems:
            raise problem(("warning_systems",), "they need a map; name one with the key 'map'")
        return
    check_elements(plan, track)
    if track.wheel_sensors:
        _check_wheel_sensors(plan, track)
    for name in plan.file.mqtt.neighbours:
        if name not in track.borders_to:
            message = "on the map " + unknown("neighbour", name, track.borders_to)
            raise problem(("mqtt", "neighbours", name), message)
    for border in track.borders_to.get(plan.name, ()):
        raise track.problem(("nodes", border, "neighbour"), "this is the bench's own name")
    taken = TrackArea()
    for name, entry in plan.file.warning_systems.items():
        try:
            area = entry.area(track)
        except ValueError as error:
            raise problem(("warning_systems", name, "track"), str(error)) from None
        if taken.overlaps(area):
            raise problem(("warning_systems", name, "track"), "Warning Areas must not overlap")
        taken |= area


def _check_wheel_sensors(plan: BenchPlan, track: TrackMap) -> None:
    for subsystem, each in plan.subsystems.items():
        if isinstance(each.entry, TdsSubsystem):
            for name, section in each.entry.sections_of(subsystem).items():
                if section.sensors and name in track.sections:
                    track.require_sensors(name, section.entry, section.exit)


def check_elements(plan: BenchPlan, track: TrackMap) -> None:
    """Also for each update of the map."""
    names: dict[type[Element], list[str]] = {Point: [], Section: [], Crossing: [], Signal: []}
    inputs: dict[str, int] = {}
    for name, subsystem in plan.subsystems.items():
        entry = subsystem.entry
        for element, handle in entry.elements(name).items():
            names.setdefault(handle, []).append(element)
        if isinstance(entry, IoSubsystem):
            inputs |= {own: len(system.inputs) for own, system in entry.systems_of(name).items()}
    check_against_bench(
        track,
        points=names[Point],
        sections=names[Section],
        crossings=names[Crossing],
        signals=names[Signal],
        inputs=inputs,
    )
