"""The `railrig` command."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from gateway.errors import RigError
from gateway.text import printable
from rig.cli import commands


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"railrig {version('railrig')}")
        raise typer.Exit


def _railrig(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Test rig and gateway for EULYNX signalling. Lab equipment: never protect trains with it."""


def build_app(only: str | None = None) -> typer.Typer:
    """All commands, or just the one named, which starts faster."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_railrig)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main() -> None:
    # Imports and bench files make many objects and little garbage, and an exit needs no sweep.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A console with a narrow code page must not turn a station's name into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="railrig")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2)
    except (RigError, OSError) as error:
        for line in str(error).split("\n"):
            print(f"railrig: {printable(line)}", file=sys.stderr)
        sys.exit(2)
