"""railrig run"""

from typing import Annotated, Literal

import typer

from rig.cli.options import AllowMotion, BenchArgument, CaptureFile, PanelAddress, WithPanel


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    bench: BenchArgument,
    allow_motion: AllowMotion = False,
    panel: WithPanel = False,
    panel_address: PanelAddress = None,
    capture: CaptureFile = None,
    side: Annotated[
        Literal["interlocking", "controller"] | None,
        typer.Option(help="Play only this side of the links; another process plays the other."),
    ] = None,
    telegrams: Annotated[
        bool, typer.Option("--telegrams", help="Show every telegram instead of state changes.")
    ] = False,
    no_aps: Annotated[
        bool, typer.Option("--no-aps", help="Leave APS out, although the bench has a map.")
    ] = False,
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL", help="Use this MQTT broker, not the bench's.")
    ] = None,
    no_mqtt: Annotated[bool, typer.Option("--no-mqtt", help="Use no MQTT broker.")] = False,
    gateway: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run only this gateway's subsystems.")
    ] = None,
) -> None:
    """Run a bench until it is stopped."""
    from rig.bench.loading import load_bench
    from rig.bench.running import open_bench
    from rig.bench.services import plays_interlocking, prepare_loop_for_mqtt
    from rig.cli.serving import panel_place, serve

    place = panel_place(panel, panel_address)
    plan = load_bench(bench)
    interlocking = plays_interlocking(plan, side)
    broker = not no_mqtt and (mqtt or (interlocking and "mqtt" in plan.file.model_fields_set))
    if broker:
        prepare_loop_for_mqtt()
    running = open_bench(
        plan,
        allow_motion=allow_motion,
        capture=capture,
        side=side,
        wait=False,
        aps=interlocking and plan.track is not None and not no_aps,
        mqtt=broker,
        gateway=gateway,
    )
    serve(running, f"bench {running.plan.name}", telegrams=telegrams, panel=place)
