"""The options for the safety layer's safety code and the redundancy layer's check code."""

from collections.abc import Callable
from enum import StrEnum
from functools import cache


class SafetyCode(StrEnum):
    NONE = "none"
    HALF = "half"
    FULL = "full"

    @property
    def size(self) -> int:
        return {"none": 0, "half": 8, "full": 16}[self]


class CheckCode(StrEnum):
    A = "a"
    B = "b"
    C = "c"
    D = "d"
    E = "e"

    @property
    def size(self) -> int:
        return 0 if self is CheckCode.A else _CRCS[self][0] // 8


# Width, polynomial, initial value and final XOR, reflected
_CRCS = {
    CheckCode.B: (32, 0xEE5B42FD, 0, False),
    CheckCode.C: (32, 0x1EDC6F41, 0xFFFFFFFF, True),
    CheckCode.D: (16, 0x1021, 0, True),
    CheckCode.E: (16, 0x8005, 0, True),
}


@cache
def check_code_with(option: CheckCode) -> Callable[[bytes], bytes]:
    """The function that gives the check code of some bytes, in wire order."""
    if option is CheckCode.A:
        return lambda _: b""
    import anycrc  # slow to import, and EULYNX uses option a

    width, poly, inversion, reflected = _CRCS[option]
    crc = anycrc.CRC(
        width=width, poly=poly, init=inversion, refin=reflected, refout=reflected, xorout=inversion
    )
    return lambda covered: int.to_bytes(crc.calc(covered), width // 8, "little")
