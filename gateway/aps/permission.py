"""A Movement Permission, requested or granted, with what it needs from the map."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gateway.aps.map import (
    AllocationSection,
    Dps,
    GroupKind,
    Node,
    NodeKind,
    Span,
    TrackArea,
    TrackMap,
    TrackPath,
)
from gateway.aps.messages import (
    ModeStep,
    MovementMode,
    MovementPermission,
    RiskPath,
    SpeedStep,
    Violation,
    as_area,
    as_extent,
    as_path,
)
from gateway.aps.profile import Profile
from gateway.aps.settings import ApsSettings

_OF_THE_PATH = (
    "path",
    "approach_speed",
    "allocation_sections",
    "fouled",
    "needed_dps",
    "border",
    "handover",
)


@dataclass(frozen=True)
class Flank:
    """A Risk Path, and what ends it."""

    area: TrackArea
    protectors: frozenset[Dps] = frozenset()
    zones: frozenset[str] = frozenset()
    edge_of_view: TrackArea = field(default_factory=TrackArea)
    """A sliver of track beyond each end, where a change calls for a new search."""

    def __or__(self, other: "Flank") -> "Flank":
        return Flank(
            self.area | other.area,
            self.protectors | other.protectors,
            self.zones | other.zones,
            self.edge_of_view | other.edge_of_view,
        )


class PassedDps(NamedTuple):
    dps: Dps
    near: int
    """Where the path enters it."""


class FouledSection(NamedTuple):
    """An Allocation Section on the flank."""

    section: AllocationSection
    near: int
    """Where the path comes within its clearance."""
    speed: int


@dataclass(frozen=True, eq=False)
class Permission:
    """Distances count from the start of the extent, and run on through the Risk Buffer."""

    track: TrackMap
    settings: ApsSettings
    id: str
    train: str
    extent: TrackPath
    buffer: TrackPath
    speeds: Profile[int]
    modes: Profile[MovementMode]
    flanks: dict[str, Flank]
    """By the Allocation Section at which the Risk Path starts."""
    stop_at: int | None = None
    violations: frozenset[tuple[Violation, str]] = frozenset()
    """Those already reported."""

    @classmethod
    def read(
        cls, track: TrackMap, settings: ApsSettings, train: str, given: MovementPermission
    ) -> "Permission":
        return cls(
            track,
            settings,
            given.id,
            train,
            given.path,
            as_path(given.risk_buffer),
            Profile((step.at, step.speed) for step in given.speed_profile),
            Profile((step.at, step.mode) for step in given.mode_profile),
            {each.allocation_section: Flank(as_area(each.extent)) for each in given.risk_paths},
        )

    def message(self) -> MovementPermission:
        return MovementPermission.model_construct(
            id=self.id,
            extent=as_extent(self.extent),
            risk_buffer=as_extent(self.buffer),
            risk_paths=tuple(
                RiskPath(allocation_section=name, extent=as_extent(flank.area))
                for name, flank in self.flanks.items()
            ),
            speed_profile=tuple(SpeedStep(at=at, speed=speed) for at, speed in self.speeds.steps),
            mode_profile=tuple(ModeStep(at=at, mode=mode) for at, mode in self.modes.steps),
        )

    def with_flanks(self, flanks: dict[str, Flank]) -> "Permission":
        changed = replace(self, flanks=flanks)
        # What has been worked out from the path and the speeds still holds.
        vars(changed).update({key: vars(self)[key] for key in _OF_THE_PATH if key in vars(self)})
        return changed

    def without_rear(self, length: int) -> "Permission":
        """What is left when this much is released, with the Risk Paths that it still needs."""
        end = self.extent.length
        rest = replace(
            self,
            extent=self.extent.part(length),
            speeds=self.speeds.part(length, end),
            modes=self.modes.part(length, end),
            stop_at=None if self.stop_at is None else max(self.stop_at - length, 0),
        )
        beside = {other for own in rest.allocation_sections for other in own.conflicts}
        kept = {name: flank for name, flank in self.flanks.items() if name in beside}
        return rest if len(kept) == len(self.flanks) else rest.with_flanks(kept)

    @cached_property
    def path(self) -> TrackPath:
        return self.extent + self.buffer

    @cached_property
    def approach_speed(self) -> int:
        end = self.extent.length
        return max(self.speeds.values(max(end - self.settings.approach_length, 0), end))

    @cached_property
    def border(self) -> Node | None:
        """The border at which its path ends, if it does."""
        end = self.path.end
        node = self.track.node_ahead(end.edge, end.direction)
        return node if node.kind is NodeKind.BORDER and not self.track.ahead(end).length else None

    @cached_property
    def handover(self) -> str | None:
        """That border, if the MP needs track from an APS beyond it."""
        if self.border and self.border.neighbour and (self.lacking_buffer or not self.buffer):
            return self.border.name
        return None

    @property
    def lacking_buffer(self) -> int:
        return max(self.settings.minimum_risk_buffer(self.approach_speed) - self.buffer.length, 0)

    def highest_speed(self, near: int, far: int) -> int:
        end = self.extent.length
        inside = self.speeds.values(near, min(far, end)) if near < end else []
        return max([*inside, self.approach_speed] if far > end or not inside else inside)

    @cached_property
    def allocation_sections(self) -> list[AllocationSection]:
        return self.track.allocation_index.overlapping(self.path)

    @cached_property
    def fouled(self) -> dict[str, FouledSection]:
        """The Allocation Sections from which a flank movement has to be considered."""
        fouled: dict[str, FouledSection] = {}
        for own in self.allocation_sections:
            stretches = self.path.stretches(own.area)
            near, far = stretches[0][0], stretches[-1][1]
            if near >= self.extent.length and not self.settings.flank_protection_in_risk_buffer:
                continue
            for name in own.conflicts:
                found = FouledSection(
                    self.track.allocation_sections[name], near, self.highest_speed(near, far)
                )
                known = fouled.get(name, found)
                fouled[name] = found._replace(
                    near=min(near, known.near), speed=max(found.speed, known.speed)
                )
        return fouled

    @cached_property
    def needed_dps(self) -> list[PassedDps]:
        """Identify all DPSs in MP Extent and Risk Buffer: those that must be drivable."""
        passed = [
            PassedDps(dps, self.path.stretches([dps.span])[0][0])
            for dps in self.track.dps_index.overlapping(self.path)
        ]
        passed.sort(key=lambda each: each.near)
        return [each for each in passed if each.near < self.extent.length or self._in_buffer(each)]

    @cached_property
    def crossings(self) -> list[PassedDps]:
        return [each for each in self.needed_dps if each.dps.position is None]

    @cached_property
    def risk_path_spans(self) -> list[Span]:
        return [span for flank in self.flanks.values() for span in flank.area]

    @cached_property
    def protector_spans(self) -> list[Span]:
        return sorted(dps.span for flank in self.flanks.values() for dps in flank.protectors)

    @cached_property
    def locked(self) -> tuple[str, ...]:
        on_flank = self.track.dps_index.overlapping([*self.risk_path_spans, *self.protector_spans])
        groups = {dps.group for dps in on_flank if dps.position}
        return tuple(sorted(groups | {each.dps.group for each in self.needed_dps}))

    @cached_property
    def surroundings(self) -> list[Span]:
        """All the track on which a change matters to it."""
        spans = [*self.path, *self.risk_path_spans, *self.protector_spans]
        for flank in self.flanks.values():
            spans += flank.edge_of_view
        for own in self.allocation_sections:
            for name in own.conflicts:
                spans += self.track.allocation_sections[name].area
        return spans

    def _in_buffer(self, passed: PassedDps) -> bool:
        """Whether a DPS that lies in the Risk Buffer alone counts."""
        group = self.track.groups[passed.dps.group]
        if group.crossing:
            sufficient = group.crossing.sufficient_distance(self.approach_speed)
            return sufficient is None or passed.near - self.extent.length < sufficient
        if group.kind is GroupKind.POINT and self.settings.trailing_points_free_in_risk_buffer:
            # A point's DPS runs away from its node, as a facing movement does.
            return self.path.location_at(passed.near + 1).direction is passed.dps.span.direction
        return True
