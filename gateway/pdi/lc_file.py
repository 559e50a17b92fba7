"""Reads the file in which a holder of Eu.Doc.109 gives the real SCI-LC codes."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from gateway.config import read_document
from gateway.text import suggestion
from protocols.sci.layout import Layout
from protocols.sci.lc_codes import FieldCodes, LcCodesError, TelegramCodes, replace_lc_codes
from protocols.settings import Integer, Settings


def _marked_as_hex(code: object) -> object:
    """The specifications print codes in hex, so a bare 10 could be either."""
    text = str(code).strip().lower()
    if isinstance(code, str) and not text.startswith("0x") and text not in list("0123456789"):
        raise ValueError(f"write the code {code!r} in hex with 0x in front, such as 0x10")
    return code


_Code = Annotated[Integer, BeforeValidator(_marked_as_hex)]


class _Field(Settings):
    offset: Integer | None = None
    values: dict[str, _Code] | None = None
    absent: bool = False


class _Telegram(Settings):
    type: _Code | None = None
    length: Integer | None = None
    fields: dict[str, _Field] = {}


class _File(Settings):
    version: Integer
    telegrams: dict[str, _Telegram]


def read_lc_codes(path: Path | str) -> tuple[Layout, ...]:
    """The result is the `lc_codes` of a Codec."""
    document = read_document(path)
    document.require_version(1)
    codes = {
        name: TelegramCodes(
            given.type,
            given.length,
            {key: FieldCodes(f.offset, f.values, f.absent) for key, f in given.fields.items()},
        )
        for name, given in document.validate(_File).telegrams.items()
    }
    try:
        return replace_lc_codes(codes)
    except LcCodesError as error:
        advice = f"; {suggestion(error.place[-1], error.known)}" if error.known else ""
        raise document.problem(("telegrams", *error.place), f"{error}{advice}") from None
