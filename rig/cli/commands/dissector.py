"""railrig dissector"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def register(app: typer.Typer) -> None:
    app.command()(dissector)


def dissector(
    out: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Where to write it; else it is printed.")
    ] = None,
    md4_iv: Annotated[
        str | None, Option(metavar="A,B,C,D", help="The default of its MD4 preference.")
    ] = None,
    dialect: Annotated[
        str | None, Option(metavar="D", help="The default of its dialect preference.")
    ] = None,
    lc_codes: Annotated[
        Path | None, Option(metavar="FILE", help="Replaces the provisional SCI-LC codes.")
    ] = None,
) -> None:
    """Write a Wireshark dissector in Lua for RaSTA and SCI."""
    from gateway.config import write_atomically
    from gateway.errors import BadInput
    from gateway.pdi import read_lc_codes
    from rig.capture.dissector import lua_dissector
    from rig.capture.options import codec_of, words_of

    codec = codec_of(dialect)
    script = lua_dissector(
        words_of(md4_iv),
        codec.dialect if codec else None,
        read_lc_codes(lc_codes) if lc_codes else None,
    )
    if out is None:
        print(script)
    elif out.suffix != ".lua":
        raise BadInput(f"{out}: Wireshark loads only files whose name ends in .lua")
    else:
        write_atomically(out, script)
