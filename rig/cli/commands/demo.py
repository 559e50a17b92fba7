"""railrig demo"""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the capture goes.")] = Path(
        "railrig-demo"
    ),
) -> None:
    """Work a point, a section and a crossing over loopback, then run a train under APS."""
    from gateway.elements import ElementError
    from rig.cli.journal import open_journal
    from rig.demo import run_demo

    try:
        with open_journal() as journal:
            finished = run_demo(out / "capture.pcapng", journal)
    except ElementError as error:
        typer.echo(f"railrig: the demo failed: {error}", err=True)
        raise typer.Exit(1) from None
    raise typer.Exit(0 if finished else 2)
