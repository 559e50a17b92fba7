"""railrig replay"""

import json
import math
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from gateway.errors import BadInput, RigError
from gateway.text import printable
from rig.cli.link_flags import LinkFlags, with_link_flags
from rig.cli.options import AllowMotion, AsJson, CaptureFile


def register(app: typer.Typer) -> None:
    app.command()(replay)


@with_link_flags
def replay(
    files: Annotated[list[str], Argument(metavar="FILE...", help="The capture.")],
    link: LinkFlags,
    side: Annotated[
        str, Option(metavar="interlocking|controller", help="Whose telegrams railrig sends.")
    ] = "interlocking",
    bench: Annotated[
        str | None, Option("--bench", metavar="BENCH", help="The counterpart is in this bench.")
    ] = None,
    connection: Annotated[
        int | None, Option(metavar="N", help="Which one, if the capture has several.")
    ] = None,
    wait: Annotated[
        float, Option(metavar="SECONDS", help="How much longer than recorded to wait for answers.")
    ] = 5.0,
    tolerance: Annotated[
        float, Option(metavar="SECONDS", help="By how much an answer's delay may differ.")
    ] = 1.0,
    allow_motion: AllowMotion = False,
    capture: CaptureFile = None,
    as_json: AsJson = False,
) -> None:
    """Send one side's telegrams from a capture, and list how the answers differ.

    The counterpart is emulated, unless --remote or --bench names a real one.
    """
    from rig.bench.stopping import run_until_stopped
    from rig.capture.files import CaptureFiles
    from rig.capture.replay.session import Session

    if side not in ("interlocking", "controller"):
        raise BadInput(f"--side: {side!r} is neither interlocking nor controller")
    if not (0 <= wait < math.inf and tolerance >= 0):
        raise BadInput("--wait and --tolerance must be 0 seconds or more")
    ours: Literal["interlocking", "controller"] = (
        "controller" if side == "controller" else "interlocking"
    )
    session = Session(CaptureFiles(files), connection, ours, bench, link, allow_motion, capture)
    outcome = run_until_stopped(session.run(wait, tolerance), virtual_time=session.is_emulated)
    if outcome is None:
        raise RigError("the replay was interrupted")
    print(json.dumps(outcome.to_json()) if as_json else "\n".join(map(printable, outcome.lines())))
    raise typer.Exit(1 if outcome.differences else 0)
