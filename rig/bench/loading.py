"""From a bench file to its plan. Nothing here touches a device."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import bench_configs
from gateway.aps.map import TrackMap, load_map
from gateway.config import Document, read_document
from gateway.elements import Section
from gateway.errors import BadInput
from gateway.pdi import PdiSettings, read_lc_codes
from gateway.text import suggestion
from protocols.sci import Codec, Dialect
from rig.bench.file import FORMAT_VERSION, BenchFile, BenchHead
from rig.bench.gateways import check_gateways
from rig.bench.input_lag import lag_cautions
from rig.bench.kinds import KINDS
from rig.bench.kinds.base import Subsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.link_planning import LinkPlanner
from rig.bench.named_files import require_file
from rig.bench.plan import LARGE, BenchPlan, LinkPlan, SubsystemPlan
from rig.bench.track_checks import check_track
from rig.bench.wiring_planning import WiringPlanner

_REGION = "region"

_SHORT_HISTORY = 4  # a command and its answers; 100 for each element would fill for hours


def shipped_benches() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bench_configs.FOLDER.glob("*.yaml"))}


def load_bench(bench: str | Path) -> BenchPlan:
    """`bench` is a path, or the name of a bench that ships with railrig."""
    path = Path(bench)
    if not path.is_file() and str(bench) == path.stem:
        if str(bench) == _REGION:
            return _plan_region()
        shipped = shipped_benches()
        if str(bench) not in shipped:
            advice = suggestion(str(bench), [*shipped, _REGION])
            raise BadInput(f"{bench}: no such file, and no bench of that name ships; {advice}")
        path = shipped[str(bench)]
    return plan_bench(read_document(path), path)


def _plan_region() -> BenchPlan:
    from rig.traffic.generator import as_yaml, generate_region  # it builds on this package

    region = generate_region()
    document = Document(as_yaml(region.bench), _REGION)
    return plan_bench(document, bench_configs.FOLDER / f"{_REGION}.yaml", region.track)


def plan_bench(document: Document, path: Path, track: TrackMap | None = None) -> BenchPlan:
    """`path` names the bench, and is where its relative paths start. `track` is its map, where
    that has no file."""
    document.require_version(FORMAT_VERSION)
    file = document.validate(BenchFile)
    if "aps" in file.model_fields_set and file.map is None:
        raise document.problem(("aps",), "APS needs a map; name one with the key 'map'")
    folder = path.parent.resolve()
    map_file = None if track else file.map
    for place, name in (("map",), map_file), (("encodings", "lc_codes"), file.encodings.lc_codes):
        if name is not None:
            require_file(document, place, folder / name)
    entries = _entries(document, file)
    _check_identifiers(document, file, entries)
    _check_point_sections(document, entries)
    links = LinkPlanner(document, file).plan(entries)
    dialects = {name: entry.dialect or file.dialect for name, entry in entries.items()}
    codecs = _codecs(file, set(dialects.values()), folder)
    history = _SHORT_HISTORY if len(entries) >= LARGE else PdiSettings.history_length
    pdi = {n: _pdi(document, file, n, e, codecs[dialects[n]], history) for n, e in entries.items()}
    wiring_planner = WiringPlanner(document, file, folder)
    wiring = wiring_planner.plan(entries, dialects)
    subsystems = {
        name: SubsystemPlan(
            name=name,
            entry=entry.model_copy(update={"plant": wiring[name].plant}),
            link=name if entry.link is None else entry.link,
            dialect=dialects[name],
            pdi=pdi[name],
            plant=wiring[name].plant,
            wiring=wiring[name].wires,
            as_built=wiring[name].as_built,
        )
        for name, entry in entries.items()
    }
    lags = [
        line for each in subsystems.values() for line in lag_cautions(each, wiring_planner.polls)
    ]
    # An installation may be read-only, and is replaced by the next upgrade.
    state_home = Path.cwd() if folder == bench_configs.FOLDER.resolve() else folder
    plan = BenchPlan(
        name=file.name or path.stem,
        document=document,
        folder=folder,
        file=file,
        links=links,
        boards=wiring_planner.boards(),
        subsystems=subsystems,
        track=None if file.map is None else track or load_map(folder / file.map),
        state_folder=state_home / (file.state_folder or f"{path.stem}.state"),
        cautions=(*_cautions(links), *lags),
    )
    check_gateways(plan)
    check_track(plan)
    return plan


def _entries(document: Document, file: BenchHead) -> dict[str, Subsystem]:
    entries: dict[str, Subsystem] = {}
    for kind in KINDS.values():
        for name, entry in getattr(file, kind.SECTION).items():
            if (other := entries.setdefault(name, entry)) is not entry:
                message = f"this name is also in '{other.SECTION}'; rename one"
                raise document.problem((kind.SECTION, name), message)
    if not entries:
        sections = ", ".join(kind.SECTION for kind in KINDS.values())
        raise document.problem((), f"the bench is empty; add one of {sections}")
    return entries


def _check_identifiers(
    document: Document, file: BenchHead, entries: Mapping[str, Subsystem]
) -> None:
    """A telegram's sender or receiver must name one thing in the whole bench."""
    owners = {file.interlocking.name: "the interlocking"}
    for name, entry in entries.items():
        owner = f"{entry.SECTION}.{name}"
        for identifier in (entry.technical_name or name, *entry.elements(name)):
            if (other := owners.setdefault(identifier, owner)) != owner:
                key = ("technical_name",) if identifier == entry.technical_name else ()
                message = f"the identifier {identifier!r} also belongs to {other}; rename one"
                raise document.problem((entry.SECTION, name, *key), message)


def _check_point_sections(document: Document, entries: Mapping[str, Subsystem]) -> None:
    handles = (each for name, entry in entries.items() for each in entry.elements(name).items())
    sections = {element: None for element, handle in handles if handle is Section}
    for name, entry in entries.items():
        section = entry.section if isinstance(entry, PointSubsystem) else None
        if section is not None and section not in sections:
            message = f"no section is called {section!r}; {suggestion(section, sections)}"
            raise document.problem((entry.SECTION, name, "section"), message)


def _codecs(file: BenchHead, dialects: set[Dialect], folder: Path) -> dict[Dialect, Codec]:
    options = file.encodings.model_dump()
    if file.encodings.lc_codes is not None:
        options["lc_codes"] = read_lc_codes(folder / file.encodings.lc_codes)
    return {dialect: Codec(dialect, **options) for dialect in dialects}


def _pdi(
    document: Document, file: BenchHead, name: str, entry: Subsystem, codec: Codec, history: int
) -> PdiSettings:
    try:
        return PdiSettings(
            protocol=entry.PROTOCOL,
            interlocking=file.interlocking.name,
            subsystem=entry.technical_name or name,
            elements=tuple(entry.elements(name)),
            codec=codec,
            pdi_version=entry.pdi_version or file.pdi_version,
            other_versions=entry.other_pdi_versions,
            checksum=entry.checksum,
            tmax_pdi_connection=entry.tmax_pdi_connection,
            tmax_no_maintenance=entry.tmax_no_maintenance,
            history_length=history,
        )
    except BadInput as error:
        raise document.problem((entry.SECTION, name, "dialect"), str(error)) from None


def _cautions(links: Mapping[str, LinkPlan]) -> Iterator[str]:
    first_with = {link.parameters: name for name, link in reversed(list(links.items()))}
    for parameters, name in first_with.items():
        for caution in parameters.cautions():
            yield f"link {name}: {caution}"
