"""Build Risk Paths: from an Allocation Section, along every branch, to what protects it.

RCA.Doc.62 5.6. The search runs away from the MP; the vehicles that it fears run towards it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gateway.aps.map import (
    DOWN,
    UP,
    Direction,
    Dps,
    Location,
    NodeKind,
    Span,
    TrackArea,
    TrackMap,
    TrackPath,
)
from gateway.aps.messages import Integrity, MpRejectCode, Occupancy
from gateway.aps.permission import Flank, FouledSection, Permission
from gateway.aps.state import OperatingState, Train

Fault = tuple[MpRejectCode, str]


class Leg(NamedTuple):
    """The part of a Risk Path on one edge."""

    span: Span
    before: "Leg | None"
    siblings: tuple[Location, ...]
    """The other branches at the node where it starts."""


class _Branch(NamedTuple):
    start: Location
    leg: Leg | None = None
    siblings: tuple[Location, ...] = ()
    travelled: int = 0
    visited: frozenset[Location] = frozenset()
    falling: bool = False
    uncontrolled: bool = False
    option_found: bool = False
    inactive_zone: str | None = None


class _End(NamedTuple):
    distance: int
    protector: Dps | None = None
    zone: str | None = None
    fault: Fault | None = None


@dataclass
class Found:
    legs: list[Leg] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    protectors: list[Dps] = field(default_factory=list)
    zones: list[str] = field(default_factory=list)
    edge_of_view: list[Span] = field(default_factory=list)
    options: list[Dps] = field(default_factory=list)
    """On each branch, the first element that would protect in its other position."""
    inactive_zones: list[str] = field(default_factory=list)
    uncontrolled: bool = False

    @cached_property
    def flank(self) -> Flank:
        return Flank(
            TrackArea(leg.span for leg in self.legs),
            frozenset(self.protectors),
            frozenset(self.zones),
            TrackArea(self.edge_of_view),
        )


class RiskPathSearch:
    def __init__(self, state: OperatingState) -> None:
        self._state = state
        self._track = state.track
        self._settings = state.settings
        self._exposed = _leading_to_uncontrolled(state.track)
        self._endangered: dict[str, bool] = {}

    def needed(self, fouled: FouledSection) -> bool:
        """Not where every possible Risk Path stays in the Controlled Area.

        Points and trains do not count here: without a Risk Path nothing would hold them.
        """
        if fouled.speed <= self._settings.flank_protection_above:
            return False
        if fouled.speed > self._settings.track_enforced_above:
            return True
        name = fouled.section.name
        if name not in self._endangered:
            found = self._search(fouled, None)
            self._endangered[name] = found.uncontrolled or bool(found.faults)
        return self._endangered[name]

    def build(self, fouled: FouledSection, permission: Permission) -> Found:
        return self._search(fouled, permission)

    def _search(self, fouled: FouledSection, permission: Permission | None) -> Found:
        """Without a permission, it sees the map alone and looks only for Uncontrolled Areas."""
        found = Found()
        enforced = fouled.speed > self._settings.track_enforced_above
        waiting = [_Branch(end) for end in reversed(fouled.section.ends)]
        paths = len(waiting)
        while waiting:
            following = self._walk(waiting.pop(), found, permission, enforced)
            paths += max(len(following) - 1, 0)
            if paths > self._settings.search_limit_paths:
                found.faults.append((MpRejectCode.SEARCH_LIMIT_REACHED, fouled.section.name))
                break
            waiting += reversed(following)
        return found

    def _walk(
        self, branch: _Branch, found: Found, permission: Permission | None, enforced: bool
    ) -> list[_Branch]:
        """Follow a branch along one edge. Returns the branches in which it goes on."""
        span = self._track.ahead(branch.start)
        areas = self._track.uncontrolled_index.on(span.edge)
        uncontrolled = TrackArea(part for _, other in areas if (part := span.within(other)))
        controlled = -1 if branch.uncontrolled else _first(span, uncontrolled, span.length + 1)
        if permission is None and not uncontrolled and not self._leads_on(span):
            return []

        ends = [] if permission is None else list(self._elements(span, permission, enforced))
        if not enforced:
            soft = list(self._sufficient_distance(branch, span, bool(uncontrolled)))
            # Ending where the Uncontrolled Area starts will do; lying in it will not.
            ends += (end for end in soft if end.distance <= controlled)
            if permission:
                objects = self._movable_objects(span, permission)
                ends += (end for end in objects if end.distance < controlled)
        if (left := self._settings.search_limit_distance - branch.travelled) < span.length:
            ends.append(_End(left, fault=(MpRejectCode.SEARCH_LIMIT_REACHED, span.edge)))
        end = min(ends, key=lambda each: each.distance, default=None)

        walked = span.part(0, end.distance) if end else span
        branch = self._note(branch, walked, uncontrolled & [walked], found)
        if end is None:
            branch = branch._replace(falling=branch.falling or self._falls(span))
            return self._onward(branch, span, found)
        found.edge_of_view.append(span.part(end.distance, min(end.distance + 1, span.length)))
        found.protectors += [end.protector] if end.protector else []
        found.zones += [end.zone] if end.zone else []
        found.faults += [end.fault] if end.fault else []
        return []

    def _note(
        self, branch: _Branch, walked: Span, uncontrolled: TrackArea, found: Found
    ) -> _Branch:
        """Add a leg to the result, and to what the branch has been through."""
        leg = Leg(walked, branch.leg, branch.siblings)
        found.legs.append(leg)
        found.uncontrolled |= bool(uncontrolled)
        zones = [zone.name for zone in self._track.zone_index.overlapping([walked])]
        inactive = [name for name in zones if not self._state.zones[name]]
        found.inactive_zones += inactive
        zone = branch.inactive_zone or next(iter(inactive), None)
        if uncontrolled and self._state.undetected(uncontrolled):
            # A vehicle could stand here unseen, whatever lies beyond.
            found.faults.append(_unprotected(zone, walked.edge))
        options = sorted(self._protecting_dps(walked), key=lambda each: each[0])
        if options and not branch.option_found:
            found.options.append(options[0][1])
        return branch._replace(
            leg=leg,
            travelled=branch.travelled + walked.length,
            visited=branch.visited | {branch.start},
            uncontrolled=branch.uncontrolled or bool(uncontrolled),
            option_found=branch.option_found or bool(options),
            inactive_zone=zone,
        )

    def _onward(self, branch: _Branch, span: Span, found: Found) -> list[_Branch]:
        node = self._track.node_ahead(span.edge, span.direction)
        if node.kind is NodeKind.BORDER and branch.uncontrolled:
            found.faults.append(_unprotected(branch.inactive_zone, node.name))
        ways = self._track.onward(span.edge, span.direction)
        return [
            branch._replace(start=way, siblings=tuple(other for other in ways if other != way))
            for way in ways
            if way not in branch.visited
        ]

    def _protecting_dps(self, span: Span) -> Iterator[tuple[int, Dps]]:
        for dps, other in self._track.dps_index.on(span.edge):
            if span.direction in dps.ends_search and span.overlaps(other):
                yield _first(span, [other], 0), dps

    def _elements(self, span: Span, permission: Permission, enforced: bool) -> Iterator[_End]:
        """What protects in any area: points, derailers, Prohibition Zones and the MP itself."""
        for distance, dps in self._protecting_dps(span):
            if self._state.points[dps.group].repels(dps):
                yield _End(distance, protector=dps)
        for own in permission.path:
            if span.overlaps(own):
                yield _End(_first(span, [own], 0))
        for zone, other in self._track.zone_index.on(span.edge):
            if not enforced and self._state.zones[zone.name] and span.overlaps(other):
                yield _End(_first(span, [other], 0), zone=zone.name)

    def _movable_objects(self, span: Span, permission: Permission) -> Iterator[_End]:
        state = self._state
        for train in state.claims.overlapping([span]):
            if train.name != permission.train and not train.runaway:
                yield _at_train(span, train.claim.on(span.edge), train, train.extent)
        for index in (state.extents, state.buffers):
            for other in state.permissions_in(index, [span], permission.train):
                yield _at_train(span, other.path, state.trains[other.train], other.path)
        if self._settings.unresolved_objects_protect:
            for section in state.sections_on([span]):
                detected = section.unresolved and section.occupancy is Occupancy.OCCUPIED
                if detected and not section.runaway:
                    yield _End(_first(span, section.area.on(span.edge), 0))

    def _sufficient_distance(
        self, branch: _Branch, span: Span, uncontrolled: bool
    ) -> Iterator[_End]:
        distance = max(self._settings.sufficient_distance - branch.travelled, 0)
        if distance <= span.length:
            falling = branch.falling or self._falls(span.part(0, distance))
            if not falling or not (uncontrolled or self._leads_on(span)):
                yield _End(distance)

    def _falls(self, span: Span) -> bool:
        """Whether any of it falls towards the MP."""
        return any(rise > 0 for _, _, rise in self._track.gradient_profile(TrackPath([span])))

    def _leads_on(self, span: Span) -> bool:
        return (span.edge, span.direction) in self._exposed


def _first(span: Span, others: Iterable[Span], otherwise: int) -> int:
    """How far along the span the first of the others starts."""
    parts = (part for other in others if (part := span.within(other)))
    return min((abs(part.entry.offset - span.entry.offset) for part in parts), default=otherwise)


def _at_train(span: Span, spans: Iterable[Span], train: Train, heading: TrackPath) -> _End:
    """A train protects with its front, but with its rear only if that is known to be whole."""
    facing = any(own.edge == span.edge and own.direction is not span.direction for own in heading)
    sound = facing or train.integrity is Integrity.CONFIRMED
    fault = None if sound else (MpRejectCode.MOB_NOT_INTEGER, train.name)
    return _End(_first(span, spans, 0), fault=fault)


def _unprotected(inactive_zone: str | None, place: str) -> Fault:
    if inactive_zone:
        return MpRejectCode.PROHIBITION_ZONE_NOT_ACTIVATED, inactive_zone
    return MpRejectCode.UNPROTECTED_RISKPATH, place


def _leading_to_uncontrolled(track: TrackMap) -> set[tuple[str, Direction]]:
    """The edges beyond whose end, in the given direction, an Uncontrolled Area can be reached."""
    edges = {span.edge for each in track.uncontrolled_areas.values() for span in each.area}
    waiting = [(edge, direction) for edge in edges for direction in (UP, DOWN)]
    leading: set[tuple[str, Direction]] = set()
    while waiting:
        edge, direction = waiting.pop()
        for back in track.onward(edge, direction.opposite):
            if (before := (back.edge, back.direction.opposite)) not in leading:
                leading.add(before)
                waiting.append(before)
    return leading
