"""railrig commission"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from rig.cli.options import BenchArgument


def register(app: typer.Typer) -> None:
    app.command()(commission)


def commission(
    bench: BenchArgument,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="For the report. A run that was cut short there resumes."),
    ],
    allow_motion: Annotated[
        bool,
        typer.Option("--allow-motion", help="Check correspondence too, confirming each movement."),
    ] = False,
    site: Annotated[str, typer.Option(metavar="TEXT", help="For the report.")] = "",
    engineer: Annotated[str, typer.Option(metavar="NAME", help="For the report.")] = "",
    note: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="For the report; may be repeated.")
    ] = None,
    override: Annotated[
        list[str] | None,
        typer.Option(
            metavar="POINT",
            help="Move this point although its section is occupied or unknown. It is recorded.",
        ),
    ] = None,
    measure: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", min=1, max=3600, help="For each channel. EULYNX asks for 300."
        ),
    ] = 3,
    network: Annotated[
        Literal["wired", "radio", "slow-radio"],
        typer.Option(help="Whose limits for delay and loss apply."),
    ] = "wired",
    virtual_time: Annotated[
        bool, typer.Option("--virtual-time", help="For a bench that is all emulated.")
    ] = False,
) -> None:
    """Check an installation, name its wiring faults, and write a report to sign."""
    from rig.bench.loading import load_bench
    from rig.cli.journal import open_journal
    from rig.commissioning import command
    from rig.testing.operator import ConsoleOperator

    options = command.Options(
        allow_motion=allow_motion,
        virtual_time=virtual_time,
        site=site,
        engineer=engineer,
        notes=note or (),
        overridden=override or (),
        measuring_time=measure,
        network=network,
    )
    operator = ConsoleOperator() if sys.stdin is not None and sys.stdin.isatty() else None
    with open_journal() as journal:
        record = command.commission(load_bench(bench), out, options, operator, journal.say)
        journal.say("")
        journal.say(f"{record.conclusion()[1]} ({record.summary()}).")
        if record.aborted:
            journal.say("The same command resumes it.")
        journal.say(f"Report: {out / 'report.html'}")
    raise typer.Exit(record.exit_status())
