"""Seeded maps of any size, each with its bench."""

import random
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from gateway.aps.map import GroupKind, TrackMap, build_map
from gateway.config import write_atomically
from gateway.errors import BadInput
from rig.traffic.generator.detection import generate_detection
from rig.traffic.generator.layout import Data, generate_layout

SECTIONS_PER_SUBSYSTEM = 24


@dataclass(frozen=True)
class GeneratedBench:
    """What its two files hold."""

    map: Data
    bench: Data
    track: TrackMap | None = field(default=None, repr=False, compare=False)
    """The map as it was generated."""

    def write(self, folder: Path) -> Path:
        """Writes NAME.yaml and maps/NAME.yaml, and returns the first."""
        bench_file = folder / f"{self.bench['name']}.yaml"
        (folder / "maps").mkdir(parents=True, exist_ok=True)
        write_atomically(folder / self.bench["map"], as_yaml(self.map))
        write_atomically(bench_file, as_yaml(self.bench))
        return bench_file


def generate_bench(
    seed: int,
    *,
    points: int,
    crossings: int = 0,
    sections: int = 0,
    name: str = "generated",
    shared_link: bool = False,
) -> GeneratedBench:
    """Exactly so many points (with derailers) and crossings, and at least so many sections.

    Each subsystem has a RaSTA connection of its own, or with `shared_link` each kind has one.
    """
    rng = random.Random(f"map {seed}")
    try:
        data = {"version": 1, "name": name, **generate_layout(rng, points, crossings)}
        data |= generate_detection(build_map(data), rng, sections)
    except ValueError as error:
        raise BadInput(f"cannot generate that map: {error}") from None
    bench: Data = {"version": 1, "name": name, "map": f"maps/{name}.yaml"}
    bench["aps"] = {"on_sight_into_unresolved": True}
    track = build_map(data)
    subsystems = _subsystems(track)
    if shared_link:
        bench["links"] = {kind: {"channels": 1} for kind in subsystems}
        for kind, entries in subsystems.items():
            for entry in entries.values():
                entry["link"] = kind
    return GeneratedBench(data, bench | subsystems, track)


def generate_region(scale: float = 1, *, shared_link: bool = False) -> GeneratedBench:
    """The size of one APS in RCA.Doc.51 3.5.1, with 50 crossings."""
    points, crossings, sections = (round(number * scale) for number in (1250, 50, 3000))
    return generate_bench(
        1,
        points=points,
        crossings=crossings,
        sections=sections,
        name="region",
        shared_link=shared_link,
    )


def _subsystems(track: TrackMap) -> dict[str, Data]:
    points: Data = {}
    crossings: Data = {}
    for name, group in track.groups.items():
        if group.kind is GroupKind.CROSSING:
            crossings[name] = {"failures": {"power": "critical"}}
        elif group.kind is GroupKind.DERAILER:
            points[name] = {"derails_at": track.file.derailers[name].on_rail}
        else:
            points[name] = {}
    kinds = {"points": points, "crossings": crossings, "train_detection": _detection(track)}
    return {kind: entries for kind, entries in kinds.items() if entries}


def _detection(track: TrackMap) -> Data:
    order = {edge: number for number, edge in enumerate(track.edges)}
    along_the_line = sorted(track.sections.values(), key=lambda s: order[next(iter(s.area)).edge])
    subsystems: Data = {}
    for number, section in enumerate(along_the_line):
        entries, exits = track.sensors_around(section.name)
        counted = len(entries + exits) == len(track.ends_of(section.area))
        subsystem = subsystems.setdefault(
            f"TDS{number // SECTIONS_PER_SUBSYSTEM + 1}",
            {"max_sample_gap": "2 s", "model": {"dwell": "2 ms"}, "sections": {}},
        )
        sensors = {key: names for key, names in (("entry", entries), ("exit", exits)) if names}
        circuit = {"track_circuit": f"C{section.name}"}
        subsystem["sections"][section.name] = sensors if counted else circuit
    return subsystems


def as_yaml(data: Data) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(data, Dumper=dumper, sort_keys=False, default_flow_style=None, width=200)
