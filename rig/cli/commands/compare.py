"""railrig compare"""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateway.text import printable
from rig.cli.options import AsJson

_HELP = "A record.json of `railrig commission`, or its folder."


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    earlier: Annotated[Path, typer.Argument(metavar="EARLIER", help=_HELP)],
    later: Annotated[Path, typer.Argument(metavar="LATER")],
    tolerance: Annotated[
        float, typer.Option(metavar="PERCENT", min=0, help="How much a time may grow.")
    ] = 10,
    as_json: AsJson = False,
) -> None:
    """Show what has become slower, or fails, since an earlier commissioning run."""
    from rig.commissioning import comparison
    from rig.commissioning.logbook import read_commissioning_record

    records = read_commissioning_record(earlier), read_commissioning_record(later)
    result = comparison.compare(*records, tolerance)
    if as_json:
        print(json.dumps(result.to_json()))
    else:
        print("\n".join(printable(line.rstrip()) for line in result.lines()))
    raise typer.Exit(1 if result.worse else 0)
