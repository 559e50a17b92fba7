"""What both sides of a PDI connection must agree on."""

from dataclasses import dataclass, field

from gateway.errors import BadInput
from protocols.sci import Codec, Dialect, FormalError, Protocol
from protocols.sci.wire import pack_identifier

_LS_VERSION = 0x05  # Eu.SCI-LS.PDI.385. Those of the other interfaces are unconfirmed.


@dataclass(frozen=True)
class PdiSettings:
    protocol: Protocol
    interlocking: str
    subsystem: str
    """The two technical identifiers."""
    elements: tuple[str, ...] = ()
    """The operational identifiers. By default, the subsystem's own name."""
    codec: Codec = field(default_factory=Codec)
    pdi_version: int | None = None
    """By default 5 for SCI-LS in Baseline 4, and else 1."""
    checksum: bytes | None = None
    """Without one, the interlocking side compares none and the element sends 16 zero bytes."""
    tmax_pdi_connection: float = 20.0
    tmax_no_maintenance: float = 10.0
    other_versions: tuple[int, ...] = ()
    """What the interlocking side offers next, if the element refuses `pdi_version`."""
    any_element: bool = False
    """The interlocking side takes messages from elements that it does not know, as a probe must."""
    history_length: int = 100
    """How many telegrams the connection, and each of its elements, remembers."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "protocol", Protocol(self.protocol))
        object.__setattr__(self, "elements", tuple(self.elements) or (self.subsystem,))
        if not self.codec.supports(self.protocol):
            known = ", ".join(d for d in Dialect if Codec(d).supports(self.protocol))
            raise BadInput(
                f"dialect {self.codec.dialect} has no {self.protocol} telegrams; use {known}"
            )
        for name in (self.interlocking, self.subsystem, *self.elements):
            try:
                pack_identifier(name)
            except FormalError as error:
                raise BadInput(str(error)) from None
            if not name or name.endswith("_"):
                raise BadInput(f"{name!r} is empty or ends with '_', which is padding on the wire")
        for version in (self.version, *self.other_versions):
            if not 1 <= version <= 254:
                raise BadInput(f"a PDI version is 1 to 254, not {version}")
        if len(self.checksum or b"") > 255:
            raise BadInput("a checksum has at most 255 bytes")

    @property
    def version(self) -> int:
        if self.pdi_version is not None:
            return self.pdi_version
        official = self.protocol is Protocol.LS and self.codec.dialect.baseline == 4
        return _LS_VERSION if official else 1

    @property
    def provisional(self) -> bool:
        """Whether this is a crossing with SCI-LC codes of railrig's own choosing."""
        return self.protocol is Protocol.LC and self.codec.lc_provisional
