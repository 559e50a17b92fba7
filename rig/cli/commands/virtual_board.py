"""`railrig virtual-board`: one virtual board alone, on a TCP port or a pty."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Kind(StrEnum):
    MODBUS_TCP = "modbus-tcp"
    MODBUS_RTU = "modbus-rtu"
    MODBUS_RTU_TCP = "modbus-rtu-tcp"
    SERIAL = "serial"


def virtual_board(
    kind: Kind,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free TCP port.")] = 0,
    link: Annotated[Path | None, typer.Option(help="A fixed name for the pty.")] = None,
    inputs: Annotated[int, typer.Option(min=0, max=1968)] = 8,
    outputs: Annotated[int, typer.Option(min=0, max=1968)] = 8,
    units: Annotated[
        list[int] | None,
        typer.Option("--unit", min=1, max=247, help="A Modbus unit; repeat it for several."),
    ] = None,
) -> None:
    """Serve a virtual IO board. Type DI3=1 to set an input; outputs are printed."""
    from gateway.errors import BadInput
    from rig.bench.stopping import run_until_stopped
    from rig.cli.board_console import serve_with_console

    on_tcp = kind.endswith("tcp")
    if link if on_tcp else (port or host != "127.0.0.1"):
        raise BadInput(f"{kind} takes {'--host and --port' if on_tcp else '--link'} as its place")
    if not (inputs or outputs):
        raise BadInput("a board needs --inputs or --outputs above 0")
    if units and kind is Kind.SERIAL:
        raise BadInput("a serial board has no --unit")
    run_until_stopped(serve_with_console(kind, units or [1], inputs, outputs, host, port, link))


def register(app: typer.Typer) -> None:
    app.command("virtual-board")(virtual_board)
