"""What lies on the track, and how fast wheels pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from protocols.settings import Seconds, Settings


class TdsModelSettings(Settings):
    dwell: Annotated[Seconds, Field(ge=0.0001)] = 0.1
    """How long each of a wheel's four phases lasts, at least."""


@dataclass(frozen=True)
class TrackLayout:
    sensors: Sequence[str] = ()
    entries: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Per axle counter section, the sensors at which the reference direction enters."""
    exits: Mapping[str, Sequence[str]] = field(default_factory=dict)
    circuits: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Per track circuit section, its track circuits."""
    supplies: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Per power off monitor, the track circuits whose supply it watches."""
    buttons: Sequence[str] = ()
    health_signals: bool = False
