"""A map from a file or from plain data, and its check against a bench."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from pydantic import ValidationError

from gateway.aps.map.file import FORMAT_VERSION, MapFile
from gateway.aps.map.notation import MapFault, unknown
from gateway.aps.map.objects import GroupKind
from gateway.aps.map.track_map import TrackMap
from gateway.config import Place, read_document
from gateway.errors import BadInput


def load_map(path: str | Path) -> TrackMap:
    document = read_document(Path(path))
    document.require_version(FORMAT_VERSION)
    try:
        return TrackMap(document.validate(MapFile), document.problem)
    except MapFault as fault:
        raise document.problem(fault.where, str(fault)) from None


def build_map(data: Mapping[str, object]) -> TrackMap:
    """From what a map file would hold, in the same units. The version may be left out."""
    try:
        return TrackMap(MapFile.model_validate({"version": FORMAT_VERSION, **data}), _problem)
    except ValidationError as error:
        first = error.errors()[0]
        raise _problem(first["loc"], first["msg"].removeprefix("Value error, ")) from None
    except MapFault as fault:
        raise _problem(fault.where, str(fault)) from None


def _problem(where: Place, message: str) -> BadInput:
    return BadInput(f"map: {'.'.join(map(str, where))}: {message}")


def check_against_bench(
    track: TrackMap,
    *,
    points: Collection[str],
    sections: Collection[str],
    crossings: Collection[str],
    signals: Collection[str] = (),
    inputs: Mapping[str, int] | None = None,
) -> None:
    """Every element of the map must be in the bench. The bench may hold others.

    `inputs` gives the number of input channels of each IO system.
    """
    bench = {"point": points, "section": sections, "crossing": crossings, "signal": signals}
    known = {kind: set(names) for kind, names in bench.items()}
    for kind, name, where in _elements(track):
        if name not in known[kind]:
            raise track.problem(where, "in the bench " + unknown(kind, name, bench[kind]))
    inputs = inputs or {}
    for name, detector in track.detectors.items():
        if detector.io not in inputs:
            message = "in the bench " + unknown("IO system", detector.io, inputs)
            raise track.problem(("detectors", name, "io"), message)
        if detector.input > inputs[detector.io]:
            message = f"in the bench, the last input of {detector.io} is {inputs[detector.io]}"
            raise track.problem(("detectors", name, "input"), message)


def _elements(track: TrackMap) -> Iterator[tuple[str, str, Place]]:
    for name, group in track.groups.items():
        if group.kind is GroupKind.CROSSING:
            yield "crossing", name, ("crossings", name)
        elif group.kind is GroupKind.DERAILER:
            yield "point", name, ("derailers", name)
        else:
            span = group.dps[0].span
            node = track.node_ahead(span.edge, span.direction.opposite)
            yield "point", name, ("nodes", node.name)
    for name in track.sections:
        yield "section", name, ("sections", name)
    for name, node in track.nodes.items():
        if node.signal:
            yield "signal", node.signal, ("nodes", name, "signal")
