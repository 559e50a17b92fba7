"""The keys that every subsystem has in a bench file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from protocols.sci import Dialect
from protocols.settings import Identifier, Integer, Seconds, Settings


def parse_checksum(text: object) -> object:
    if not isinstance(text, str):
        return text
    try:
        return bytes.fromhex(text.lower().removeprefix("0x").replace(":", ""))
    except ValueError:
        raise ValueError(f"{text!r} is not a checksum: write pairs of hex digits") from None


def _each_place(options: object) -> object:
    return options if isinstance(options, list) else [options]


Checksum = Annotated[bytes, BeforeValidator(parse_checksum), Field(max_length=255)]
PdiVersion = Annotated[Integer, Field(ge=1, le=254)]


class SubsystemEntry(Settings):
    link: str | None = None
    technical_name: Identifier | None = None
    controller: Literal["railrig", "device"] = "railrig"
    plant: Literal["model", "real", "none"] | None = None
    board: str | None = None
    wiring: dict[str, str] | None = None
    as_built: dict[str, str] = {}
    faults: dict[str, Annotated[list[dict[str, str]], BeforeValidator(_each_place)]] = {}
    """What the plant model has from the start, each with its options for every place."""
    dialect: Dialect | None = None
    pdi_version: PdiVersion | None = None
    other_pdi_versions: tuple[PdiVersion, ...] = ()
    checksum: Checksum | None = None
    tmax_pdi_connection: Annotated[Seconds, Field(gt=0)] = 20.0
    tmax_no_maintenance: Annotated[Seconds, Field(ge=1, le=30)] = 10.0
