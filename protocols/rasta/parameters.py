"""The parameters of one RaSTA connection, under the standard's symbols."""

from dataclasses import dataclass

from protocols.rasta.codes import CheckCode, SafetyCode
from protocols.rasta.md4 import STANDARD_MD4_IV, Words

_HOUR_MS = 3_600_000
_RANGES = {
    "t_max": (1, _HOUR_MS),
    "t_h": (1, _HOUR_MS),
    "t_seq": (0, _HOUR_MS),
    "n_send_max": (2, 0xFFFF),
    "mwa": (1, 0xFFFF),
    "n_max_packet": (1, 32),
    "n_defer_queue_size": (1, 1000),
    "n_diag_window": (1, 1_000_000),
    "n_diagnose": (1, 1_000_000),
}


class ParameterError(ValueError):
    """No connection can work with this value of `field`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field} {message}")
        self.field = field


@dataclass(frozen=True, kw_only=True)
class RastaParameters:
    """Times are in milliseconds. The defaults are those of Eu.Doc.92 for UDP."""

    t_max: int = 1800
    """The greatest accepted age of a message."""
    t_h: int = 300
    """The heartbeat period."""
    t_seq: int = 100
    """How long a PDU that came early waits for those before it."""
    safety_code: SafetyCode = SafetyCode.HALF
    check_code: CheckCode = CheckCode.A
    md4_iv: Words = STANDARD_MD4_IV
    n_send_max: int = 20
    """How many PDUs the peer may send ahead of our confirmation."""
    mwa: int = 10
    """How many received PDUs make us confirm at once."""
    n_max_packet: int = 1
    """How many messages we may pack into one PDU. Any number is accepted from the peer."""
    n_defer_queue_size: int = 4
    n_diag_window: int = 5000
    n_diagnose: int = 200

    def __post_init__(self) -> None:
        self._check_ranges()
        self._check_relations()
        self._settle_codes()

    def _check_ranges(self) -> None:
        for field, (least, most) in _RANGES.items():
            value = getattr(self, field)
            if type(value) is not int or not least <= value <= most:
                raise ParameterError(
                    field, f"must be a whole number from {least} to {most}, not {value!r}"
                )

    def _check_relations(self) -> None:
        for lesser, greater, why in (
            ("t_h", "t_max", "an idle connection times out"),
            ("t_seq", "t_max", "the connection times out before a gap is noticed"),
            ("mwa", "n_send_max", "the peer stalls, waiting for a confirmation"),
        ):
            value, limit = getattr(self, lesser), getattr(self, greater)
            if value >= limit:
                raise ParameterError(
                    lesser, f"({value}) must be less than {greater} ({limit}), or {why}"
                )

    def _settle_codes(self) -> None:
        for field, options in ("safety_code", SafetyCode), ("check_code", CheckCode):
            value = getattr(self, field)
            if value not in list(options):
                raise ParameterError(field, f"must be one of {', '.join(options)}, not {value!r}")
            object.__setattr__(self, field, options(value))
        words = tuple(self.md4_iv)
        if len(words) != 4 or not all(type(word) is int and 0 <= word < 2**32 for word in words):
            raise ParameterError("md4_iv", "must be four 32-bit words")
        object.__setattr__(self, "md4_iv", words)

    def cautions(self) -> list[str]:
        """What is legal here, but likely to drop a connection."""
        least = 3 * self.t_h + self.t_seq
        if self.t_max > least:
            return []
        return [
            f"t_max ({self.t_max}) is not above 3 t_h + t_seq ({least}), as Eu.SCI.247 assumes "
            "for UDP; a lost PDU, or a peer that supervises strictly, may end the connection"
        ]


def check_ids(local_id: int, remote_id: int) -> None:
    for field, value in ("id", local_id), ("remote_id", remote_id):
        if not 0 <= value < 2**32:
            raise ParameterError(field, f"must fit in 32 bits, and {value} does not")
    if local_id == remote_id:
        raise ParameterError("remote_id", f"must differ from the local ID; both are {local_id:#x}")
