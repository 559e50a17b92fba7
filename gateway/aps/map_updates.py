"""Updating the map while APS runs: whole or not at all (RCA.Doc.51 3.6.3, 4.6)."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import astuple, replace

from gateway.aps import detectors
from gateway.aps.answers import Verdict, granted, rejected
from gateway.aps.checks import map_update as checks
from gateway.aps.checks import run
from gateway.aps.map import TrackArea, TrackMap
from gateway.aps.map.difference import changed_track
from gateway.aps.map.editions import entries_of, revised
from gateway.aps.messages import Failure, MapUpdateRequest, RejectCode
from gateway.aps.occupancy import DOUBT
from gateway.aps.runaway import RUNAWAY
from gateway.aps.state import BORDER, GROUP, MAP, SECTION, ZONE, OperatingState
from gateway.errors import BadInput
from gateway.text import printable

_REMEMBERED_DELIVERIES = 1000


def update_map(
    state: OperatingState, request: MapUpdateRequest, vet: Callable[[TrackMap], None]
) -> Verdict:
    digest, history = _digest(request), state.map_history
    if digest in history.deliveries:
        return granted(request)
    if failures := run(checks.DELIVERY, request, state):
        return rejected(request, failures)
    try:
        entries = entries_of(state.track, request.new, request.changed, request.deleted)
        track = revised(state.track, request.revision, entries)
        vet(track)
    except BadInput as error:
        return rejected(request, [_invalid(state.track.name, error)])
    edition = checks.Edition(track, changed_track(state.track, track))
    if failures := run(checks.USAGE, edition, state):
        return rejected(request, failures)

    _switch(state, track, edition.changed)
    kinds = dict.fromkeys([*history.entries, *entries])
    state.map_history = history.model_copy(
        update={
            "revision": request.revision,
            "entries": {k: history.entries.get(k, {}) | entries.get(k, {}) for k in kinds},
            "deliveries": (*history.deliveries, digest)[-_REMEMBERED_DELIVERIES:],
        }
    )
    state.touch(MAP, track.name, edition.changed)
    return granted(request)


def _digest(request: MapUpdateRequest) -> str:
    content = request.model_dump(mode="json", exclude={"id"})
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _invalid(name: str, error: BadInput) -> Failure:
    code, detail = RejectCode.INVALID_TOPOLOGY, printable(str(error)[:500])
    return Failure(code=code, check="map_validity_check", cause=name, detail=detail)


def _switch(state: OperatingState, track: TrackMap, changed: TrackArea) -> None:
    """What is on both maps keeps its state. What is new is unknown, as at a start."""
    old, fresh = state.track, OperatingState(track, state.settings)
    state.track = track
    _switch_groups(state, fresh, old, changed)
    for name in dict.fromkeys([*state.sections, *fresh.sections]):
        kept, new = state.sections.get(name), fresh.sections.get(name)
        if kept and new and kept.area == new.area:
            fresh.sections[name] = kept
        else:
            state.timers.discard_all(name, (DOUBT, RUNAWAY))
            state.touch(SECTION, name)
    for name in dict.fromkeys([*state.zones, *fresh.zones]):
        if name in state.zones and name in fresh.zones:
            if fresh.zones[name] == state.zones[name]:
                continue
            fresh.zones[name] = state.zones[name]  # Saved, or a restart would take the map's.
        state.touch(ZONE, name)
    for name in dict.fromkeys([*state.borders, *fresh.borders]):
        border = state.borders.get(name)
        if border and not changed.overlaps(border.threshold):
            fresh.borders[name] = border
        elif border and name in fresh.borders:
            fresh.borders[name].revision = border.revision
        state.touch(BORDER, name)
    state.sections, state.zones, state.borders = fresh.sections, fresh.zones, fresh.borders
    _switch_permissions(state)
    for name in dict.fromkeys([*old.detectors, *track.detectors]):
        before, now = old.detectors.get(name), track.detectors.get(name)
        if not (before and now and astuple(before) == astuple(now)):
            detectors.disarm(state, name)
            if now:
                detectors.arm(state, now)


def _switch_groups(
    state: OperatingState, fresh: OperatingState, old: TrackMap, changed: TrackArea
) -> None:
    for name, group in state.track.groups.items():
        if name in state.points and name in fresh.points:
            fresh.points[name] = state.points[name]
        elif name in state.crossings and group.crossing:
            crossing = fresh.crossings[name] = state.crossings[name]
            crossing.data = group.crossing
            tracks = {dps.name for dps in group.dps}
            crossing.requested = {n: d for n, d in crossing.requested.items() if n in tracks}
            crossing.used &= tracks
        fresh.element(name).group = group
    state.points, state.crossings = fresh.points, fresh.crossings
    for name in old.groups:
        if name not in state.track.groups:
            state.timers.set((GROUP, name), None)
            state.touch(GROUP, name)
    for dps in state.track.dps_index.overlapping(changed):
        state.touch_group(dps.group)


def _switch_permissions(state: OperatingState) -> None:
    """Nothing under them has changed, but they refer to the objects of the old map."""
    track = state.track
    for train, permission in state.permissions.items():
        flanks = {
            at: replace(flank, protectors=frozenset(track.dps[d.name] for d in flank.protectors))
            for at, flank in permission.flanks.items()
        }
        state.permissions[train] = replace(permission, track=track, flanks=flanks)
        # Where a Risk Path may end depends on what lies beyond it too.
        state.touch(MAP, track.name, permission.risk_path_spans)
