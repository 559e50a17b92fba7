"""A bench file with every default filled in and every reference checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gateway.aps.map import TrackMap
from gateway.boards import Wire
from gateway.config import Document
from gateway.pdi import PdiSettings
from protocols.rasta import RastaParameters
from protocols.sci import Dialect
from rig.bench.file import BenchHead, BoardEntry, EndEntry, Side, Transport
from rig.bench.kinds.base import Subsystem

PlantRole = Literal["model", "real", "none"]

LARGE = 100
"""From this many subsystems on, a bench saves memory and garbage collection."""


@dataclass(frozen=True)
class LinkPlan:
    name: str
    transport: Transport
    channels: int
    ids: Mapping[Side, int]
    ends: Mapping[Side, EndEntry]
    played: tuple[Side, ...]
    """The ends that railrig plays."""
    client: Side
    parameters: RastaParameters
    baud: int

    @property
    def addressed(self) -> bool:
        """If not, railrig plays both ends and picks their ports."""
        return any(end.addresses or end.serial_ports for end in self.ends.values())


@dataclass(frozen=True)
class BoardPlan:
    name: str
    entry: BoardEntry
    inputs: int
    outputs: int

    @property
    def real(self) -> bool:
        return self.entry.url is not None


@dataclass(frozen=True)
class SubsystemPlan:
    name: str
    entry: Subsystem
    link: str
    dialect: Dialect
    pdi: PdiSettings
    plant: PlantRole
    wiring: Mapping[str, Wire]
    """Our controller's wires, or else our plant model's. Each names its board."""
    as_built: Mapping[str, Wire]
    """Where the model behind a virtual board really is, in the terms of `wiring`."""

    @property
    def emulated(self) -> bool:
        """Whether a command to it moves nothing but a model."""
        return self.entry.controller == "railrig" and self.plant == "model"


@dataclass(frozen=True)
class BenchPlan:
    name: str
    document: Document
    folder: Path
    """Paths in the file are relative to this."""
    file: BenchHead
    links: Mapping[str, LinkPlan]
    boards: Mapping[str, BoardPlan]
    subsystems: Mapping[str, SubsystemPlan]
    track: TrackMap | None
    state_folder: Path
    cautions: tuple[str, ...]

    @property
    def real_parts(self) -> list[str]:
        """What railrig does not itself emulate."""
        parts = ["the interlocking"] if self.file.interlocking.played_by == "device" else []
        parts += [
            f"the controller of {name}"
            for name, subsystem in self.subsystems.items()
            if subsystem.entry.controller == "device"
        ]
        return parts + [f"board {name}" for name, board in self.boards.items() if board.real]
