"""railrig emulate"""

from typing import Annotated

import typer

from gateway.errors import BadInput
from rig.cli.link_flags import LinkFlags, with_link_flags
from rig.cli.options import CaptureFile, KindArgument


def register(app: typer.Typer) -> None:
    app.command()(emulate)


@with_link_flags
def emulate(
    kind: KindArgument,
    link: LinkFlags,
    throw_time: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Of a point. Default: 4.")
    ] = None,
    capture: CaptureFile = None,
) -> None:
    """Play one controller with its plant, for an interlocking to connect to."""
    from gateway.links.channel import show_address
    from rig.bench.running import open_bench
    from rig.bench.standalone import standalone_bench
    from rig.cli.serving import serve

    if throw_time is not None and kind != "point":
        raise BadInput("--throw-time: only a point has one")
    settings = {} if throw_time is None else {"model": {"throw_time": throw_time}}
    plan = standalone_bench(kind, link, ours="controller", settings=settings)
    (subsystem,), (planned,) = plan.subsystems.values(), plan.links.values()
    addresses = " and ".join(map(show_address, planned.ends["controller"].addresses))
    description = (
        f"{kind} {subsystem.name}, technical name {subsystem.pdi.subsystem}, "
        f"RaSTA ID {planned.ids['controller']:#x} on {addresses}"
    )
    serve(open_bench(plan, capture=capture, wait=False), description, telegrams=True)
