"""Board profiles: where a kind of board keeps its bits, and how its watchdog is armed."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import bench_configs
from gateway.config import read_document
from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.settings import Integer, Seconds, Settings

_SHIPPED = bench_configs.FOLDER / "profiles"

Word = Annotated[Integer, Field(ge=0, le=0xFFFF)]
Count = Annotated[Integer, Field(ge=0, le=1968)]  # the most coils that one request can write
Unit = Annotated[Integer, Field(ge=0, le=255)]
Baud = Annotated[Integer, Field(ge=300, le=4_000_000)]


class Inputs(Settings):
    count: Count = 0
    address: Word = 0


class Outputs(Inputs):
    read_address: Word | None = None
    write: Literal["single", "multiple"] = "single"


class RegisterWrite(Settings):
    address: Word
    value: Annotated[Word | None, BeforeValidator(lambda v: None if v == "time" else v)]
    """None stands for the watchdog time, in steps."""


class Watchdog(Settings):
    step: Annotated[Seconds, Field(gt=0)]
    arm: Annotated[list[RegisterWrite], Field(min_length=1)]
    disarm: list[RegisterWrite] = Field(default_factory=list)

    @model_validator(mode="after")
    def _sets_the_time(self) -> Self:
        if all(write.value is not None for write in self.arm):
            raise ValueError("one of the writes under 'arm' must have 'value: time'")
        return self


class Profile(Settings):
    version: Integer
    description: str = ""
    protocol: Literal["modbus", "serial"] = "modbus"
    inputs: Inputs = Inputs()
    outputs: Outputs = Outputs()
    unit: Unit = 1
    ignores_unit: bool = False
    baud: Baud = 9600
    watchdog: Watchdog | None = None
    source: str = ""
    unconfirmed: list[str] = Field(default_factory=list)


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_profile(name: str, folder: Path | None = None) -> Profile:
    """A shipped profile by its name, or a file relative to `folder`."""
    if name in shipped_profiles():
        path = _SHIPPED / f"{name}.yaml"
    elif name.lower().endswith((".yaml", ".yml")):
        path = (folder or Path()) / name
    else:
        raise BadInput(
            f"no board profile is called {name!r}; {suggestion(name, shipped_profiles())}"
        )
    document = read_document(path)
    document.require_version(1)
    return document.validate(Profile)
