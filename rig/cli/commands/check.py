"""railrig check"""

import json

import typer

from gateway.text import printable
from rig.cli.options import AsJson, BenchArgument


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(bench: BenchArgument, as_json: AsJson = False) -> None:
    """Validate a bench and print its wiring. Touches no device."""
    from rig.bench.loading import load_bench
    from rig.bench.named_files import check_tls_files
    from rig.bench.summary import summarise, summary_lines

    plan = load_bench(bench)
    check_tls_files(plan)
    summary = summarise(plan)
    if as_json:
        print(json.dumps(summary))
    else:
        print("\n".join(map(printable, summary_lines(summary))))
