"""What the field and the trains tell APS, and what APS commands.

An observation of an element is its whole state. Every default is the restrictive value.
"""

from typing import Annotated, Literal

from pydantic import Field

from gateway.aps.messages.values import GivenExtent, Integrity, Message, Name, Occupancy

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


class PositionReport(Message):
    """A train's first report starts its mission. It reports when it stands, too."""

    type: Literal["PositionReport"] = "PositionReport"
    train: Name
    extent: Annotated[GivenExtent, Field(min_length=1)]
    """From the safe rear to the furthest that the front can be, as far as it is on the map.
    Without confirmed integrity, only the front end is believed."""
    speed: Annotated[float, Field(ge=0, le=600)]
    integrity: Integrity = Integrity.UNKNOWN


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


Command = MovePoint | ActivateCrossing | DeactivateCrossing
