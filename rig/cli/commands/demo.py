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
    """Throw a point, count a train and close a crossing, over real sockets on loopback."""
    from gateway.elements import ElementError
    from rig.bench.running import open_bench
    from rig.bench.stopping import run_until_stopped
    from rig.cli.journal import open_journal
    from rig.demo import run_demo

    bench = open_bench("demo", capture=out / "capture.pcapng", wait=False)
    try:
        with open_journal() as journal:
            finished = run_until_stopped(run_demo(bench, journal))
    except ElementError as error:
        typer.echo(f"railrig: the demo failed: {error}", err=True)
        raise typer.Exit(1) from None
    raise typer.Exit(0 if finished else 2)
