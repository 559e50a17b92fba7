"""National values. They move thresholds; the papers' optional checks are the only ones optional.

The defaults suit a lab and are no country's rules. Files give metres; fields hold millimetres.
"""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from gateway.aps.map.file import Distance, Length, Speed
from gateway.aps.messages import MovementMode
from protocols.settings import Integer, Seconds, Settings

Period = Annotated[Seconds, Field(gt=0)]
Rate = Annotated[float, Field(gt=0, le=5)]
Threshold = Annotated[Integer, Field(ge=0, le=600)]
Aspect = Annotated[Integer, Field(ge=1, le=0xFE)]


class RiskBufferRule(Settings):
    up_to: Speed | None = None
    length: Distance


def _lab_risk_buffers() -> tuple[RiskBufferRule, ...]:
    rows = ({"up_to": 40, "length": 20}, {"length": 50})
    return tuple(RiskBufferRule.model_validate(row) for row in rows)


class ApsSettings(Settings):
    risk_buffers: tuple[RiskBufferRule, ...] = Field(default_factory=_lab_risk_buffers)
    """The shortest Risk Buffer, by approach speed."""
    approach_length: Length = 200_000
    """The approach speed is the highest over this much of the end of the extent."""
    risk_buffers_may_overlap: bool = False
    trailing_points_free_in_risk_buffer: bool = False
    mode_speeds: dict[MovementMode, Speed] = Field(
        default_factory=lambda: {MovementMode.FULL_SUPERVISION: 600, MovementMode.ON_SIGHT: 30}
    )
    """The permitted movement modes, each with its highest speed."""
    on_sight_into_unresolved: bool = False
    """Whether a part of an MP that is On Sight may hold an unresolved Movable Object."""

    flank_protection_above: Threshold = 0
    """At this speed and below, no Risk Path is needed."""
    track_enforced_above: Threshold = 160
    """Above this speed only points, derailers and ends of track protect, in any area."""
    flank_protection_in_risk_buffer: bool = True
    unresolved_objects_protect: bool = True
    sufficient_distance: Length = 300_000
    search_limit_paths: Annotated[Integer, Field(ge=1, le=1000)] = 16
    search_limit_distance: Length = 3_000_000

    report_delay: Seconds = 1.0
    """The oldest that a position report can be when it arrives."""
    report_timeout: Period = 10.0
    field_delay: Period = 2.0
    """The longest that a command or a status takes, one way."""
    attribution_time: Period = 8.0
    """How long train detection and position reports may disagree."""
    throw_timeout: Period = 30.0
    attribute_at_start: bool = True
    """Whether a train's first report explains the occupied sections in which it stands."""
    position_tolerance: Distance = 2_000
    max_acceleration: Rate = 1.3
    """m/s², of the briskest train."""
    service_deceleration: Rate = 0.5
    """m/s², of the train with the weakest brakes."""
    runaway_distance: Length = 1_000_000
    runaway_time: Period = 120.0
    """How long the track is kept clear ahead of a runaway that only train detection has seen."""
    restrict_trailed_points: bool = False
    """Whether a trailed point gets a closure, which outlasts its reset."""

    warning_system_timeout: Period = 5.0
    neighbour_timeout: Annotated[Seconds, Field(ge=0.5, le=30)] = 2.0
    stop_aspect: Aspect = 0x01
    proceed_aspect: Aspect = 0x04
    """The basic aspects of the light signals at borders."""
    approach_locking_time: Period = 120.0
    """How long an MP stays when the signal has been put back in front of its train."""

    @model_validator(mode="after")
    def _aspects_differ(self) -> Self:
        if self.stop_aspect == self.proceed_aspect:
            raise ValueError("stop_aspect and proceed_aspect must differ")
        return self

    @field_validator("risk_buffers")
    @classmethod
    def _cover_every_speed(cls, rows: tuple[RiskBufferRule, ...]) -> tuple[RiskBufferRule, ...]:
        if not rows or rows[-1].up_to is not None:
            raise ValueError("the last row must have no up_to, so that it holds for any speed")
        for slower, faster in pairwise(rows):
            rising = slower.up_to is not None and slower.up_to < (faster.up_to or 601)
            if not rising or faster.length < slower.length:
                raise ValueError("speeds and lengths must rise from row to row")
        return rows

    def minimum_risk_buffer(self, speed: int) -> int:
        return next(row.length for row in self.risk_buffers if speed <= (row.up_to or speed))
