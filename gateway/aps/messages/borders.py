"""What two neighbouring APS tell each other about a border (RCA.Doc.63 6.8.7).

A report is the sender's whole state, so a lost or repeated one does no harm.
"""

from typing import Annotated

from pydantic import Field

from gateway.aps.messages.values import (
    LONGEST_LIST,
    Message,
    Millimetres,
    MovementAuthority,
    Name,
    Speed,
    TrainCharacteristics,
)

Count = Annotated[int, Field(ge=0)]


class Announcement(Message):
    """A train whose MP needs track beyond the border."""

    train: Name
    risk_buffer: Millimetres | None = None
    """What its Risk Buffer lacks, if it is to stop short of the border."""
    arrives_in: Annotated[float, Field(ge=-3600, le=3600)]
    """Seconds until the first moment at which its front can be at the border."""
    crossed: bool = False
    speed: Speed
    """The highest that it can have there."""
    reporting: bool
    characteristics: TrainCharacteristics | None = None


class Acceptance(Message):
    train: Name
    authority: MovementAuthority | None = None
    """From the border on."""
    arrived: bool = False
    """The whole train is on this side."""


class BorderReport(Message):
    revision: Count
    """Rises with each new announcement or withdrawal."""
    heard: Count
    """The neighbour's revision to which the acceptances answer."""
    announced: Annotated[tuple[Announcement, ...], Field(max_length=LONGEST_LIST)] = ()
    withdrawn: Annotated[tuple[Name, ...], Field(max_length=LONGEST_LIST)] = ()
    """Trains that were announced, and can no longer come."""
    accepted: Annotated[tuple[Acceptance, ...], Field(max_length=LONGEST_LIST)] = ()
