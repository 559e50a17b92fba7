"""The map file, as it is written: metres, km/h and per mille."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from gateway.aps.map.geometry import metres
from gateway.aps.map.notation import millimetres
from gateway.aps.map.objects import CrossingClass, NodeKind
from protocols.settings import Identifier, Integer, Seconds, Settings

FORMAT_VERSION = 1


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _speed(value: object) -> object:
    return value.removesuffix("km/h").strip() if isinstance(value, str) else value


Distance = Annotated[
    int, BeforeValidator(millimetres), Field(ge=0), PlainSerializer(metres, when_used="json")
]
"""Metres in the file, millimetres once read."""
Length = Annotated[Distance, Field(gt=0)]
Speed = Annotated[int, Field(gt=0, le=600), BeforeValidator(_speed)]
Gradient = Annotated[float, Field(ge=-254, le=254)]
Track = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
Name = Annotated[str, Field(min_length=1, max_length=64)]
Side = Literal["left", "right"]


class NodeEntry(Settings):
    type: NodeKind = NodeKind.JOINT
    x: float | None = None
    y: float | None = None
    blades: Length | None = None
    clearance: Length | None = None
    points: tuple[Identifier, Identifier] | None = None
    curve: Literal["a_left", "a_right"] | None = None
    flank_protection: bool = True
    protects_when_degraded: bool = False
    neighbour: Name | None = None
    signal: Identifier | None = None


class EdgeEntry(Settings):
    from_: str = Field(alias="from")
    to: str
    length: Length
    speed: Speed | None = None
    gradient: Gradient = 0.0


class DerailerEntry(Settings):
    track: str
    derails: Literal["up", "down", "both"]
    on_rail: Side
    protects_when_degraded: bool = False


class SufficientDistance(Settings):
    up_to: Speed | None = None
    distance: Distance


class CrossingEntry(Settings):
    lx_class: CrossingClass = Field(alias="class")
    tracks: Track
    protect_time: Annotated[Seconds, Field(gt=0)]
    min_approach_time: Seconds | None = None
    min_open_time: Seconds = 0.0
    max_off_time: Annotated[Seconds, Field(gt=0)] | None = None
    obstacle_detection: bool = False
    sufficient_distances: list[SufficientDistance] = Field(default_factory=list)


class SpeedEntry(Settings):
    track: Track
    speed: Speed


class GradientEntry(Settings):
    track: Track
    gradient: Gradient


class ZoneEntry(Settings):
    track: Track
    forbids: Literal["shunting", "stabling"] = "shunting"
    active: bool = False


class RestrictionEntry(Settings):
    track: Track
    max_axle_load: Annotated[float, Field(gt=0)] | None = None
    max_train_length: Length | None = None
    min_deceleration: Annotated[float, Field(gt=0)] | None = None
    loading_gauges: Annotated[tuple[Name, ...], BeforeValidator(_listed)] | None = None
    dangerous_goods: bool = True
    modes: (
        Annotated[tuple[Literal["FS", "OS", "SR", "SH"], ...], BeforeValidator(_listed)] | None
    ) = None


class DetectorEntry(Settings):
    io: Identifier
    input: Annotated[Integer, Field(ge=1)] = 1
    demands_when: Literal["on", "off"] = "on"
    track: Track
    restriction: Literal["closure", "speed_limit", "emergency_stop"] = "closure"
    speed: Speed | None = None
    responsible: Annotated[tuple[Name, ...], BeforeValidator(_listed), Field(max_length=32)] = ()


class MapFile(Settings):
    version: Annotated[Integer, Field(ge=1, le=FORMAT_VERSION)]
    name: Name = "map"
    revision: Annotated[Integer, Field(ge=1)] = 1
    speed: Speed | None = None
    blades: Length = 25_000
    clearance: Length = 50_000
    nodes: dict[Name, NodeEntry]
    edges: Annotated[dict[Name, EdgeEntry], Field(min_length=1)]
    derailers: dict[Identifier, DerailerEntry] = Field(default_factory=dict)
    crossings: dict[Identifier, CrossingEntry] = Field(default_factory=dict)
    allocation_sections: dict[Name, Annotated[list[Track], Field(min_length=2, max_length=8)]] = (
        Field(default_factory=dict)
    )
    sections: dict[Identifier, Track] = Field(default_factory=dict)
    wheel_sensors: dict[Name, str] = Field(default_factory=dict)
    speeds: dict[Name, SpeedEntry] = Field(default_factory=dict)
    gradients: dict[Name, GradientEntry] = Field(default_factory=dict)
    uncontrolled_areas: dict[Name, Track] = Field(default_factory=dict)
    prohibition_zones: dict[Name, ZoneEntry] = Field(default_factory=dict)
    restrictions: dict[Name, RestrictionEntry] = Field(default_factory=dict)
    detectors: dict[Name, DetectorEntry] = Field(default_factory=dict)
