"""What the user knows beforehand: names, MD4 words and limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from protocols.rasta import RastaParameters
from protocols.rasta.md4 import Words
from protocols.sci import Codec


@dataclass(frozen=True)
class Limits:
    """Seconds."""

    throw: float = 12.0
    """The usual Con_tmax_Point_Operation."""
    answer: float = 2.0
    """For any other reaction. A signal may take longest: 1 s to show and 0.8 s to report."""
    pdi: float = 20.0
    """The default Con_tmax_PDI_Connection (Eu.Gen-SCI.438)."""
    closure: float | None = None
    """Site-specific. Without it, only an overrun that the crossing reports is found."""


@dataclass(frozen=True)
class KnownLink:
    name: str
    parameters: RastaParameters


@dataclass(frozen=True)
class KnownSubsystem:
    codec: Codec
    limits: Limits
    checksum: bytes | None = None


@dataclass(frozen=True)
class Expectations:
    md4_iv: Words | None = None
    codec: Codec | None = None
    """None leaves the dialect to inference."""
    limits: Limits = Limits()
    links: Mapping[frozenset[int], KnownLink] = field(default_factory=dict)
    """By the two RaSTA IDs."""
    subsystems: Mapping[str, KnownSubsystem] = field(default_factory=dict)
    """By technical identifier, and by each operational identifier."""

    def limits_of(self, identifier: str) -> Limits:
        known = self.subsystems.get(identifier)
        return known.limits if known else self.limits
