"""railrig handover"""

from typing import Annotated

import typer

from rig.cli.options import AsJson


def register(app: typer.Typer) -> None:
    app.command()(handover)


def handover(
    first: Annotated[str, typer.Argument(metavar="FROM", help="The bench where the train starts.")],
    second: Annotated[str, typer.Argument(metavar="TO", help="Its neighbour.")],
    mqtt: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Run in real time, with each APS in its own process."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a train from one APS to another, under the hazard monitor."""
    import json
    from dataclasses import asdict

    from gateway.errors import RigError
    from gateway.text import printable
    from rig.bench.loading import load_bench
    from rig.bench.services import prepare_loop_for_mqtt
    from rig.bench.stopping import run_until_stopped
    from rig.traffic.handover.command import hand_over

    def say(line: str) -> None:
        if not as_json:
            print(printable(line), flush=True)

    prepare_loop_for_mqtt()
    journey = hand_over(load_bench(first), load_bench(second), mqtt, say)
    result = run_until_stopped(journey, virtual_time=mqtt is None)
    if result is None:
        raise RigError("stopped before the end of the run, so there is no result")
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    if result.completed:
        say("The train got through" + (", but slowed." if result.slowed else " without slowing."))
    else:
        say(f"The train did not get through. Last refusal: {result.last_refusal or 'none'}")
    say("Hazards: " + (", ".join(f"{h.kind} at {h.place}" for h in result.hazards) or "none"))
    raise typer.Exit(0 if result.passed else 1)
