"""railrig probe"""

import json
from typing import Annotated

import typer

from gateway.text import printable
from rig.cli.link_flags import LinkFlags, with_link_flags
from rig.cli.options import AsJson, CaptureFile, KindArgument


def register(app: typer.Typer) -> None:
    app.command()(probe)


@with_link_flags
def probe(
    kind: KindArgument,
    link: LinkFlags,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, help="How long to wait for an answer.")
    ] = 8.0,
    capture: CaptureFile = None,
    as_json: AsJson = False,
) -> None:
    """Connect as the interlocking, print version, checksum and status, and close."""
    from rig.bench.standalone import standalone_bench
    from rig.bench.stopping import run_until_stopped
    from rig.probing import probe_subsystem

    plan = standalone_bench(kind, link, ours="interlocking")
    findings = run_until_stopped(probe_subsystem(plan, timeout, capture))
    if findings is None:
        raise typer.Exit(2)
    if as_json:
        print(json.dumps(findings.to_json()))
    else:
        for line in findings.lines():
            print(printable(line))
    for problem in findings.problems:
        typer.echo(f"railrig: {printable(problem)}", err=True)
    raise typer.Exit(1 if findings.problems else 0)
