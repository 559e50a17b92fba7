"""railrig run"""

from typing import Annotated, Literal

import typer

from rig.cli.options import AllowMotion, BenchArgument, CaptureFile


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    bench: BenchArgument,
    allow_motion: AllowMotion = False,
    capture: CaptureFile = None,
    side: Annotated[
        Literal["interlocking", "controller"] | None,
        typer.Option(help="Play only this side of the links; another process plays the other."),
    ] = None,
    telegrams: Annotated[
        bool, typer.Option("--telegrams", help="Show every telegram instead of state changes.")
    ] = False,
) -> None:
    """Run a bench until it is stopped."""
    from rig.bench.running import open_bench
    from rig.cli.serving import serve

    running = open_bench(bench, allow_motion=allow_motion, capture=capture, side=side, wait=False)
    serve(running, f"bench {running.plan.name}", telegrams=telegrams)
