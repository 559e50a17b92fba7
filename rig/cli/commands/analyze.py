"""railrig analyze"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from gateway.errors import BadInput


def register(app: typer.Typer) -> None:
    app.command()(analyze)


def analyze(
    files: Annotated[
        list[str] | None,
        Argument(metavar="FILE...", help="pcap or pcapng files, a folder, or - for stdin."),
    ] = None,
    md4_iv: Annotated[
        str | None, Option(metavar="A,B,C,D", help="The network's MD4 initial words, in hex.")
    ] = None,
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="Take names, words and limits from it.")
    ] = None,
    dialect: Annotated[
        str | None, Option(metavar="D", help="bl4r1, bl4r2, bl3, ccs or neupro; else inferred.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    html: Annotated[Path | None, Option(metavar="OUT", help="Write an HTML report.")] = None,
    csv: Annotated[Path | None, Option(metavar="OUT", help="Write the telegrams as CSV.")] = None,
    findings_csv: Annotated[
        Path | None, Option(metavar="OUT", help="Write the findings as CSV.")
    ] = None,
    findings: Annotated[bool, Option("--findings", help="List every finding.")] = False,
    telegrams: Annotated[bool, Option("--telegrams", help="List the telegrams.")] = False,
    element: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only telegrams from or to it; * is wild.")
    ] = None,
    protocol: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only telegrams of P, TDS, LC, LS or IO.")
    ] = None,
    telegram: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only telegrams of this name; * is wild.")
    ] = None,
    since: Annotated[
        float | None, Option(metavar="SECONDS", help="Only telegrams from this time on.")
    ] = None,
    until: Annotated[
        float | None, Option(metavar="SECONDS", help="Only telegrams up to this time.")
    ] = None,
    max_throw: Annotated[
        float | None, Option(metavar="SECONDS", help="The longest throw of a point. [default: 12]")
    ] = None,
    max_answer: Annotated[
        float | None, Option(metavar="SECONDS", help="The longest wait for an answer. [default: 2]")
    ] = None,
    max_closure: Annotated[
        float | None, Option(metavar="SECONDS", help="The longest closure of a crossing.")
    ] = None,
    interface: Annotated[
        str | None, Option(metavar="NAME", help="Follow this network interface, not a file.")
    ] = None,
    capture_filter: Annotated[
        str | None, Option(metavar="BPF", help="For --interface, as in tcpdump.")
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="For --interface: stop after this long.")
    ] = None,
) -> None:
    """Say what went wrong in a capture. Exit status 1 if any finding is an error."""
    from rig.capture import command
    from rig.capture.analysis import Analysis
    from rig.capture.files import CaptureFiles
    from rig.capture.listing import Selection
    from rig.capture.options import expectations_from

    if bool(files) == bool(interface):
        raise BadInput("name a capture file, or an interface with --interface, and not both")
    if not interface and (capture_filter or duration is not None):
        raise BadInput("--capture-filter and --duration need --interface")
    if duration is not None and not duration > 0:
        raise BadInput(f"--duration must be more than 0 seconds, not {duration:g}")
    expectations = expectations_from(
        bench, md4_iv, dialect, throw=max_throw, answer=max_answer, closure=max_closure
    )
    selection = Selection.checked(element or [], protocol or [], telegram or [], since, until)
    telegrams = telegrams or (selection != Selection() and not (csv or html))
    analysis = Analysis(expectations)
    command.analyze(
        analysis,
        command.Interface(interface, capture_filter, duration)
        if interface
        else CaptureFiles(files or []),
        command.Outputs(selection, as_json, telegrams, findings, html, csv, findings_csv),
    )
    if not (analysis.failed or analysis.directory.attempts):
        typer.echo("railrig: no RaSTA traffic was found, so nothing was checked", err=True)
        raise typer.Exit(2)
    raise typer.Exit(1 if analysis.failed else 0)
