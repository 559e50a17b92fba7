"""How a level crossing is configured."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from protocols.equipment.lc import CrossingEquipment
from protocols.settings import Seconds, Settings

FailureClass = Literal["critical", "non_critical", "none"]


class FailureClasses(Settings):
    """How each failure is reported."""

    barriers: FailureClass = "critical"
    lights: FailureClass = "critical"
    hardware: FailureClass = "critical"
    power: FailureClass = "non_critical"
    detection_element: FailureClass = "none"
    closure_overrun: FailureClass = "non_critical"
    signals: FailureClass = "critical"
    """The facility's state is unknown, or its signals contradict each other."""


class CrossingSettings(CrossingEquipment):
    initial_activation: bool = True
    activate_on_loss: bool = True
    deactivate_after_loss: Annotated[Seconds, Field(gt=0)] | None = None
    isolation: bool = True
    tmax_closure: Annotated[Seconds, Field(gt=0)] | None = None
    report_idle: bool = False
    """Tell "deactivating" from "idle", as Baseline 4 Release 3 does."""
    response_time: Seconds = 1.0
    """How long the facility's signals may lag behind a command, the IO board included."""
    failures: FailureClasses = Field(default_factory=FailureClasses)

    @model_validator(mode="after")
    def _check_loss(self) -> Self:
        if self.deactivate_after_loss is not None and not self.activate_on_loss:
            raise ValueError("deactivate_after_loss needs activate_on_loss")
        return self
