"""What the field and the trains tell APS, and what APS commands.

An observation of an element is its whole state. Every default is the restrictive value.
"""

from typing import Annotated, Literal

from pydantic import Field

from gateway.aps.messages.borders import BorderReport
from gateway.aps.messages.values import (
    GivenExtent,
    Integrity,
    Message,
    Name,
    Occupancy,
    TrainCharacteristics,
)

Side = Literal["left", "right"]


class PointObserved(Message):
    """A point or a derailer."""

    type: Literal["PointObserved"] = "PointObserved"
    element: Name
    connected: bool = False
    position: Side | None = None
    """None without a detected end position."""
    degraded_position: Side | None = None
    trailed: bool = False
    able_to_move: bool = True


class PointMovementFailed(Message):
    """Sent once for each throw that fails."""

    type: Literal["PointMovementFailed"] = "PointMovementFailed"
    element: Name


class CrossingObserved(Message):
    type: Literal["CrossingObserved"] = "CrossingObserved"
    element: Name
    connected: bool = False
    activated: bool = False
    protected: bool = False
    failed: bool = False
    """A critical failure, or isolated: it cannot be relied on to close."""
    obstacle: bool | None = None
    """None where nothing is reported."""


class SectionObserved(Message):
    """A disturbed section, and one without a link, is unknown."""

    type: Literal["SectionObserved"] = "SectionObserved"
    element: Name
    occupancy: Occupancy = Occupancy.UNKNOWN


class SignalObserved(Message):
    """The light signal at a border."""

    type: Literal["SignalObserved"] = "SignalObserved"
    element: Name
    basic_aspect: int | None = None
    """None without a link, and while it is switched dark."""


class InputsObserved(Message):
    """An IO system with a detector on it."""

    type: Literal["InputsObserved"] = "InputsObserved"
    element: Name
    inputs: tuple[bool | None, ...] = ()
    """Whether each is on; None if it is disturbed. Empty without a link."""


class NeighbourObserved(Message):
    """What the APS beyond a border says. Reports must come in order, and answer this APS."""

    type: Literal["NeighbourObserved"] = "NeighbourObserved"
    border: Name
    report: BorderReport | None = None
    """None when the neighbour is lost."""
    age: Annotated[float, Field(ge=0)] = 0.0
    """The oldest that the report can be."""


class WarningSystemReport(Message):
    """Sent for each Warning Command and each change, and repeated in between."""

    type: Literal["WarningSystemReport"] = "WarningSystemReport"
    warning_system: Name
    area_id: Name
    number: Annotated[int, Field(ge=0)] = 0
    """Of the latest Warning Command."""
    accepted: bool = False
    sounding: bool = False


class PositionReport(Message):
    """A train's first report starts its mission. It reports when it stands, too."""

    type: Literal["PositionReport"] = "PositionReport"
    train: Name
    extent: Annotated[GivenExtent, Field(min_length=1)]
    """From the safe rear to the furthest that the front can be, as far as it is on the map.
    Without confirmed integrity, only the front end is believed."""
    speed: Annotated[float, Field(ge=0, le=600)]
    integrity: Integrity = Integrity.UNKNOWN
    characteristics: TrainCharacteristics | None = None
    """They hold until a report gives others."""


class EndOfMission(Message):
    """The train stays where it is, without an MP, until it reports again."""

    type: Literal["EndOfMission"] = "EndOfMission"
    train: Name


class TrainLeft(Message):
    """The whole train has left the Area of Control."""

    type: Literal["TrainLeft"] = "TrainLeft"
    train: Name


Observation = (
    PointObserved
    | PointMovementFailed
    | CrossingObserved
    | SectionObserved
    | SignalObserved
    | InputsObserved
    | NeighbourObserved
    | WarningSystemReport
    | PositionReport
    | EndOfMission
    | TrainLeft
)


class MovePoint(Message):
    type: Literal["MovePoint"] = "MovePoint"
    element: Name
    position: Side


class ActivateCrossing(Message):
    type: Literal["ActivateCrossing"] = "ActivateCrossing"
    element: Name


class DeactivateCrossing(Message):
    type: Literal["DeactivateCrossing"] = "DeactivateCrossing"
    element: Name


class ShowAspect(Message):
    type: Literal["ShowAspect"] = "ShowAspect"
    element: Name
    basic_aspect: int


Command = MovePoint | ActivateCrossing | DeactivateCrossing | ShowAspect
