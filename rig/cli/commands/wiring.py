"""railrig wiring"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.text import printable
from rig.cli.options import BenchArgument

WiringList = Annotated[Path, typer.Argument(metavar="LIST", help="A .csv or .xlsx file.")]


def register(app: typer.Typer) -> None:
    wiring = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    wiring.command("import")(import_list)
    wiring.command("export")(export_list)
    app.add_typer(wiring, name="wiring", help="Import or export a wiring list, as CSV or xlsx.")


def import_list(
    wiring_list: WiringList,
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="The file to change, or to make.")],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Read only this sheet.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and write nothing.")
    ] = False,
) -> None:
    """Put a list's wiring into a bench file, and keep the rest of that file."""
    from rig.wiring_lists.importing import import_wiring

    for line in import_wiring(wiring_list, bench, sheet=sheet, dry_run=dry_run):
        print(printable(line))


def export_list(
    bench: BenchArgument,
    wiring_list: WiringList,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing list.")] = False,
) -> None:
    """Write a bench's wiring as a list."""
    from rig.bench.loading import load_bench
    from rig.wiring_lists.exporting import export_wiring

    count = export_wiring(load_bench(bench), wiring_list, replace=force)
    print(printable(f"Wrote {count} signals to {wiring_list}."))
