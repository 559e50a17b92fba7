"""railrig simulate"""

from typing import Annotated

import typer

from rig.cli.options import AllowMotion, AsJson, BenchArgument, CaptureFile


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    bench: BenchArgument,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same run.")] = 1,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="Railway time.")] = 1800,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Use the clock and sockets, not virtual time.")
    ] = False,
    trains: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, metavar="N", help="At once; by default to suit the map."),
    ] = None,
    no_faults: Annotated[bool, typer.Option("--no-faults", help="Inject no faults.")] = False,
    hostile: Annotated[
        bool,
        typer.Option("--hostile", help="Add reckless requests, and faults at the worst moments."),
    ] = False,
    allow_motion: AllowMotion = False,
    capture: CaptureFile = None,
    as_json: AsJson = False,
) -> None:
    """Run trains under APS, with random faults and a hazard monitor."""
    from rig.traffic.command import run_simulation
    from rig.traffic.simulation import Scenario

    passed = run_simulation(
        bench,
        Scenario(seed, duration, trains, faults=not no_faults, hostile=hostile),
        real_time=real_time,
        allow_motion=allow_motion,
        capture=capture,
        as_json=as_json,
    )
    raise typer.Exit(0 if passed else 1)
