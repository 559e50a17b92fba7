"""How a point is configured, and what its baseline decides for it."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from protocols.equipment.point import PointEquipment
from protocols.sci import Dialect
from protocols.settings import Seconds

ThrowLimit = Annotated[Seconds, Field(gt=0)]


class PointSettings(PointEquipment):
    tmax_point_operation: ThrowLimit = 12.0
    tmax_pm_operation: ThrowLimit | None = None
    """A limit for each machine from its own start, as in Baseline 4 Release 1."""
    reversal_pause: Annotated[Seconds, Field(le=0.5)] = 0.1
    """Both drives stay off this long, so that contactors drop and polled inputs catch up."""
    redrive: bool = False
    common_drive: bool = False
    report_timeout: bool = True
    """A national option in Baseline 3. Baseline 4 always reports a failed movement."""
    pattern_after_timeout: Literal["origin", "target"] | None = None
    """The side against which a 4-wire pattern is then read. By default, as the dialect says."""

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        if self.common_drive and self.four_wire:
            raise ValueError("common_drive is for interface non-4-wire")
        latest_start = max(machine.start_delay for machine in self.machines)
        if latest_start + self.reversal_pause >= self.tmax_point_operation:
            raise ValueError(
                "tmax_point_operation must be longer than reversal_pause and the longest "
                "start_delay together"
            )
        return self


@dataclass(frozen=True)
class Baseline:
    """Where the editions of the point's behaviour differ."""

    knows_ability: bool = True
    always_states_ability: bool = False
    repeats_position: bool = False
    timeout_message_optional: bool = False
    reports_failed_redrive: bool = True
    redrives_from_any_position: bool = False
    redrives_unconnected: bool = True
    stops_when_suspended: bool = False
    pattern_after_timeout: Literal["origin", "target"] = "origin"


_RELEASES = {
    Dialect.BL4R1: Baseline(always_states_ability=True, redrives_unconnected=False),
    Dialect.BL4R2: Baseline(
        redrives_from_any_position=True, stops_when_suspended=True, pattern_after_timeout="target"
    ),
}
_BASELINE_3 = Baseline(
    knows_ability=False,
    repeats_position=True,
    timeout_message_optional=True,
    reports_failed_redrive=False,
)


def baseline_of(dialect: Dialect) -> Baseline:
    return _RELEASES.get(dialect, _BASELINE_3)
