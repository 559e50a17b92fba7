"""Names of equipment in settings. They become the names of signals."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator


def _equipment_name(name: str) -> str:
    if not re.fullmatch(r"[^\s,]+", name) or not name.isprintable():
        raise ValueError(
            f"{name!r} is not one name; a name has no spaces, and several go in a list: [A, B]"
        )
    return name


def _one_or_more(value: object) -> object:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, AfterValidator(_equipment_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)]
"""One name, or a list."""
