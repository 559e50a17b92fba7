"""railrig demo"""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import PanelAddress, WithPanel


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the capture goes.")] = Path(
        "railrig-demo"
    ),
    panel: WithPanel = False,
    panel_address: PanelAddress = None,
) -> None:
    """Work a point, a section and a crossing over loopback, then run a train under APS.

    With --panel, run trains through a station instead, until stopped.
    """
    from gateway.elements import ElementError
    from rig.cli.journal import open_journal
    from rig.cli.serving import panel_place
    from rig.demo import run_demo, serve_demo

    if place := panel_place(panel, panel_address):
        serve_demo(out / "capture.pcapng", place)
        return
    try:
        with open_journal() as journal:
            finished = run_demo(out / "capture.pcapng", journal)
    except ElementError as error:
        typer.echo(f"railrig: the demo failed: {error}", err=True)
        raise typer.Exit(1) from None
    raise typer.Exit(0 if finished else 2)
