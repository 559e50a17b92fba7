"""A map as its file gives it, with the updates that have been delivered since (RCA.Doc.51 4.6)."""

from collections.abc import Collection, Mapping
from typing import Any, get_origin

from gateway.aps.map.file import MapFile
from gateway.aps.map.loading import build_map
from gateway.aps.map.notation import unknown
from gateway.aps.map.track_map import TrackMap
from gateway.errors import BadInput

Entries = dict[str, dict[str, Any]]
"""By kind and name, as in the file. None stands for an object that is deleted."""

KINDS = [name for name, key in MapFile.model_fields.items() if get_origin(key.annotation) is dict]


def entries_of(
    track: TrackMap, new: Entries, changed: Entries, deleted: Mapping[str, Collection[str]]
) -> Entries:
    """One list of all three. Raises BadInput unless it was drawn up against this map."""
    entries: Entries = {}
    gone = {kind: dict.fromkeys(names) for kind, names in deleted.items()}
    for verb, listed in (("new", new), ("changed", changed), ("deleted", gone)):
        for kind, objects in listed.items():
            if kind not in KINDS:
                raise BadInput(f"{verb}: {unknown('kind of object', kind, KINDS)}")
            present, taken = getattr(track.file, kind), entries.setdefault(kind, {})
            for name, entry in objects.items():
                place = f"{verb}.{kind}.{name}"
                if name in taken:
                    raise BadInput(f"{place}: it is listed twice")
                if (name in present) == (verb == "new"):
                    raise BadInput(f"{place}: it is {'already' if verb == 'new' else 'not'} there")
                if entry is None and verb != "deleted":
                    raise BadInput(f"{place}: give its whole entry")
                taken[name] = entry
    return entries


def revised(track: TrackMap, revision: int, entries: Entries) -> TrackMap:
    data = track.file.model_dump(mode="json", by_alias=True, exclude_unset=True)
    for kind, objects in entries.items():
        merged = data.get(kind, {}) | objects
        data[kind] = {name: entry for name, entry in merged.items() if entry is not None}
    return build_map(data | {"revision": revision})
