"""railrig decode"""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from gateway.errors import BadInput
from gateway.text import printable, suggestion

Choice = TypeVar("Choice", bound=StrEnum)


def register(app: typer.Typer) -> None:
    app.command()(decode)


def decode(
    hexes: Annotated[
        list[str],
        typer.Argument(metavar="HEX...", help="Telegrams or datagrams; - reads standard input."),
    ],
    dialect: Annotated[
        str, typer.Option(metavar="D", help="bl4r1, bl4r2, bl3, ccs or neupro.")
    ] = "bl4r2",
    as_json: Annotated[bool, typer.Option("--json", help="An object per line.")] = False,
    md4_iv: Annotated[
        str | None, typer.Option(metavar="A,B,C,D", help="The network's MD4 words, in hex.")
    ] = None,
    lc_codes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replaces the provisional SCI-LC codes.")
    ] = None,
    order: Annotated[
        str | None,
        typer.Option(
            "--filling-level-order",
            metavar="ORDER",
            help="little or big; by default the dialect's.",
        ),
    ] = None,
    filling_level_signed: Annotated[
        bool, typer.Option("--filling-level-signed", help="The filling level can be negative.")
    ] = False,
    measurements: Annotated[
        str, typer.Option(metavar="CODE", help="Speed and diameter: bcd, bcd_little or binary.")
    ] = "bcd",
) -> None:
    """Decode SCI telegrams, or whole RaSTA datagrams, from hex."""
    from protocols.rasta import STANDARD_MD4_IV, parse_md4_iv
    from protocols.sci import ByteOrder, Codec, Dialect, Measurements
    from rig.decoding.reading import read

    try:
        words = STANDARD_MD4_IV if md4_iv is None else parse_md4_iv(md4_iv)
    except ValueError as error:
        raise BadInput(f"--md4-iv: {error}") from None
    table = None
    if lc_codes is not None:
        from gateway.pdi import read_lc_codes

        table = read_lc_codes(lc_codes)
    codec = Codec(
        _chosen("--dialect", dialect, Dialect),
        _chosen("--filling-level-order", order, ByteOrder) if order else None,
        filling_level_signed,
        _chosen("--measurements", measurements, Measurements),
        table,
    )

    failed = False
    for number, data in enumerate(_items(hexes), start=1):
        for reading in read(data, codec, words):
            failed = failed or bool(reading.errors)
            lines = reading.lines()
            for line in [json.dumps(reading.to_json())] if as_json else lines:
                print(line)
            if not lines:
                sys.stdout.flush()
                print(printable(f"railrig: item {number}: {reading.errors[0]}"), file=sys.stderr)
    if failed:
        raise typer.Exit(1)


def _chosen(flag: str, text: str, choices: type[Choice]) -> Choice:
    try:
        return choices(text.lower())
    except ValueError:
        advice = suggestion(text, [choice.value for choice in choices])
        raise BadInput(f"{flag}: {text!r} is unknown; {advice}") from None


def _items(arguments: list[str]) -> list[bytes]:
    from rig.decoding.pasted import MAX_INPUT_BYTES, read_arguments, read_lines

    if arguments == ["-"]:
        from gateway.config.files import decode_text

        raw = sys.stdin.buffer.read(MAX_INPUT_BYTES + 1)
        if len(raw) > MAX_INPUT_BYTES:
            raise BadInput("standard input: more than 4 MB; `railrig analyze` reads captures")
        items = read_lines(decode_text(raw, "standard input"), "standard input, line")
    else:
        items = read_arguments(arguments)
    if not items:
        raise BadInput("there are no hex digits to decode")
    return items
