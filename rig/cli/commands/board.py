"""`railrig board`: read a board's terminals, or set outputs."""

from typing import Annotated

import typer


def board(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL",
            help="modbus-tcp://HOST:502?unit=1, modbus-rtu:///dev/ttyUSB0?baud=9600&unit=1, "
            "modbus-rtu-tcp://HOST:PORT?unit=1 or serial:///dev/ttyACM0",
        ),
    ],
    profile: Annotated[
        str | None, typer.Option(help="A board profile, by name or as a YAML file.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="N=0|1", help="Set output N. It STAYS so, unless --hold."),
    ] = None,
    hold: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Keep --set this long, with all other outputs off; then all off.",
        ),
    ] = None,
    allow_motion: Annotated[bool, typer.Option("--allow-motion", help="Needed by --set.")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="Print each change until Ctrl-C.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Read a board's inputs and outputs, or set one."""
    from rig.bench.stopping import run_until_stopped
    from rig.cli.board_tool import BoardTool

    tool = BoardTool(url, profile, settings or [], hold, allow_motion, watch, as_json)
    if not run_until_stopped(tool.run()) and not (watch or hold):
        raise typer.Exit(2)


def register(app: typer.Typer) -> None:
    app.command()(board)
