"""railrig conform"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import BadInput, RigError
from gateway.text import printable
from rig.cli.link_flags import LinkFlags, with_link_flags
from rig.cli.options import AllowMotion, AsJson

if TYPE_CHECKING:
    from rig.bench.plan import BenchPlan
    from rig.conformance.catalogue import Case
    from rig.conformance.session import Session


def register(app: typer.Typer) -> None:
    app.command()(conform)


def _repeatable(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{help} Repeatable.", show_default=False)


@with_link_flags
def conform(
    link: LinkFlags,
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="BENCH|point|tds|lc|signal|io",
            help="A bench, or the kind of one controller that the flags describe.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the evidence goes. Required.")
    ] = None,
    virtual_time: Annotated[
        bool, typer.Option("--virtual-time", help="Do not wait: for benches without real parts.")
    ] = False,
    allow_motion: AllowMotion = False,
    operator: Annotated[
        bool, typer.Option("--operator", help="Somebody is at the equipment to answer prompts.")
    ] = False,
    only: Annotated[
        list[str] | None, _repeatable("--only", "CASES", "A suite or a case id; * is a wildcard.")
    ] = None,
    skip: Annotated[list[str] | None, _repeatable("--skip", "CASES", "Leave these out.")] = None,
    subsystem: Annotated[
        list[str] | None, _repeatable("--subsystem", "NAME", "Judge only this one of the bench.")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the cases, and run none.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run the conformance suites, and write record.json, JUnit, a report and the capture."""
    from rig.conformance.catalogue import choose_cases
    from rig.conformance.session import Session
    from rig.testing.operator import ConsoleOperator

    if listing:
        cases = choose_cases(only or (), skip or ())
        return _list(cases, None if target is None else _plan(target, link), as_json)
    if target is None or out is None:
        raise BadInput("name a bench or a kind of controller, and a folder with --out DIR")
    person = ConsoleOperator() if operator else None
    session = None
    try:
        cases = choose_cases(only or (), skip or ())
        session = Session(_plan(target, link), cases, out, subsystem or (), allow_motion, person)
        status = _run(session, virtual_time, as_json)
    except RigError as error:
        # A typing error must not destroy a report, and that report must not pass for this run's.
        if (session is None or session.record is None) and (out / "junit.xml").exists():
            raise RigError(
                f"{error}\nnothing ran; {out} holds the evidence of an earlier run"
            ) from None
        raise
    raise typer.Exit(status)


def _plan(target: str, link: LinkFlags) -> "BenchPlan":
    from rig.bench.kinds import KINDS
    from rig.bench.loading import load_bench
    from rig.bench.standalone import standalone_bench
    from rig.conformance.session import with_any_element

    if target in KINDS:
        return with_any_element(standalone_bench(target, link, ours="interlocking"))
    if link.given:
        raise BadInput(f"{link.given[0]} goes with {', '.join(KINDS)}; a bench says it in its file")
    return load_bench(target)


def _list(cases: "list[Case]", plan: "BenchPlan | None", as_json: bool) -> None:
    from rig.conformance.console import catalogue_entry, catalogue_lines
    from rig.conformance.planning import cases_for

    if plan is not None:
        cases = cases_for(plan, cases)
    if as_json:
        print(json.dumps([catalogue_entry(case) for case in cases]))
    else:
        print("\n".join(catalogue_lines(cases)))


def _run(session: "Session", virtual_time: bool, as_json: bool) -> int:
    import logging

    from rig.bench.stopping import run_until_stopped
    from rig.cli.journal import open_journal
    from rig.conformance.console import Progress, closing_lines

    # The cases provoke what these warn of.
    for name in ("railrig.links", "railrig.pdi"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with open_journal() as journal:
        if not as_json:
            session.tell = Progress(journal.say, every_case=not virtual_time)
        run_until_stopped(session.run(), virtual_time=virtual_time)
    record = session.record
    if record is None:
        return 2
    if as_json:
        print(record.model_dump_json())
    else:
        print("\n".join(map(printable, closing_lines(record, session.folder))))
    for line in record.obstacles():
        typer.echo(f"railrig: {printable(line)}", err=True)
    return record.exit_status()
