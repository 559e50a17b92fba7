"""The commands as the page sends them. Each reads as an order in the log."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from protocols.sci.io import OutputCommand
from protocols.sci.tds import FcMode

Name = Annotated[str, Field(min_length=1, max_length=128)]


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Throw(Form):
    do: Literal["throw"] = "throw"
    element: Name
    position: Literal["left", "right"]

    def __str__(self) -> str:
        return f"Throw {self.element} {self.position}"


class ResetPoint(Form):
    do: Literal["reset_point"] = "reset_point"
    element: Name

    def __str__(self) -> str:
        return f"Reset {self.element} after trailing"


class ForceClear(Form):
    do: Literal["force_clear"] = "force_clear"
    element: Name
    mode: FcMode = FcMode.FC_U

    def __str__(self) -> str:
        return f"Force {self.element} clear ({self.mode.upper().replace('_', '-')})"


class ClearEmptySections(Form):
    do: Literal["clear_empty_sections"] = "clear_empty_sections"

    def __str__(self) -> str:
        return "Force clear the emulated sections that are empty"


class LiftRestriction(Form):
    do: Literal["lift_restriction"] = "lift_restriction"
    element: Name

    def __str__(self) -> str:
        return f"Allow {self.element} to be forced clear (DRFC)"


class WorkCrossing(Form):
    do: Literal["crossing"] = "crossing"
    element: Name
    action: Literal["activate", "deactivate"]

    def __str__(self) -> str:
        return f"{self.action.capitalize()} {self.element}"


class ShowAspect(Form):
    do: Literal["aspect"] = "aspect"
    element: Name
    aspect: Name

    def __str__(self) -> str:
        return f"Show {self.aspect} at {self.element}"


class SetOutputs(Form):
    do: Literal["outputs"] = "outputs"
    element: Name
    outputs: tuple[OutputCommand, ...]

    def __str__(self) -> str:
        return f"Set the outputs of {self.element} to {', '.join(self.outputs)}"


class Restrict(Form):
    do: Literal["restrict"] = "restrict"
    element: Name
    speed: Annotated[int, Field(gt=0, le=600)] | None = None

    def __str__(self) -> str:
        return (
            f"Limit {self.element} to {self.speed} km/h" if self.speed else f"Close {self.element}"
        )


class RemoveRestriction(Form):
    do: Literal["remove_restriction"] = "remove_restriction"
    area: Name

    def __str__(self) -> str:
        return f"Remove restriction area {self.area}"


class PlaceTrain(Form):
    do: Literal["place_train"] = "place_train"
    border: Name

    def __str__(self) -> str:
        return f"Place a train at {self.border}"


class RequestMp(Form):
    do: Literal["request_mp"] = "request_mp"
    train: Name
    destination: Name

    def __str__(self) -> str:
        return f"MP for {self.train} to {self.destination}"


class WorkTrain(Form):
    do: Literal["train"] = "train"
    train: Name
    action: Literal["remove_mp", "reverse", "take_off"]

    def __str__(self) -> str:
        verb = {"remove_mp": "Remove the MP of", "reverse": "Reverse", "take_off": "Take off"}
        return f"{verb[self.action]} {self.train}"


class PlantFault(Form):
    do: Literal["plant_fault"] = "plant_fault"
    subsystem: Name
    fault: Name
    options: Annotated[str, Field(max_length=200)] = ""
    """As in `side=left at=0.5`."""
    repair: bool = False

    def __str__(self) -> str:
        verb = "Repair" if self.repair else "Inject"
        return " ".join(filter(None, [verb, self.fault, self.options, "at", self.subsystem]))


class LinkFault(Form):
    do: Literal["link_fault"] = "link_fault"
    link: Name
    fault: Literal["cut", "loss", "delay", "duplication", "corruption"]
    channel: Annotated[int, Field(ge=1)] | None = None
    amount: Annotated[float, Field(gt=0, le=10_000)] | None = None
    """Milliseconds of delay, or else the percentage of datagrams hit."""
    repair: bool = False

    def __str__(self) -> str:
        where = f"channel {self.channel} of link" if self.channel else "link"
        return f"{'Repair' if self.repair else 'Inject'} {self.fault} on {where} {self.link}"


ElementCommand = (
    Throw | ResetPoint | ForceClear | LiftRestriction | WorkCrossing | ShowAspect | SetOutputs
)
TrainCommand = PlaceTrain | RequestMp | WorkTrain
Command = (
    ElementCommand
    | TrainCommand
    | ClearEmptySections
    | Restrict
    | RemoveRestriction
    | PlantFault
    | LinkFault
)

_COMMANDS: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="do")])


def read_command(body: bytes) -> Command:
    return _COMMANDS.validate_json(body)
