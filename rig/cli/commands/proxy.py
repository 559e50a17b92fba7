"""railrig proxy"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.errors import BadInput
from rig.cli.options import AllowMotion, CaptureFile

if TYPE_CHECKING:
    from gateway.links import Channel
    from protocols.rasta import RastaParameters
    from rig.cli.journal import Journal
    from rig.fault_schedule import ScheduledFault
    from rig.proxy import Proxy


def register(app: typer.Typer) -> None:
    app.command()(proxy)


def _per_channel(help: str) -> Any:
    return typer.Option(metavar="HOST:PORT", help=f"{help} Once per channel.")


def proxy(
    interlocking: Annotated[list[str], _per_channel("The interlocking's address.")],
    as_controller: Annotated[list[str], _per_channel("Ours, to which the interlocking sends.")],
    controller: Annotated[list[str], _per_channel("The controller's address.")],
    as_interlocking: Annotated[list[str], _per_channel("Ours, to which the controller sends.")],
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'ACTION KEY=VALUE ...'",
            help="drop, cut, duplicate, reorder, delay by=TIME or corrupt [part=]; with to="
            "controller|interlocking, channel=1|2, type=Data,HB, times=N, probability=P, "
            "after=TIME, for=TIME, every=TIME. Repeatable.",
        ),
    ] = None,
    transport: Annotated[str, typer.Option(metavar="udp|tcp")] = "udp",
    client: Annotated[
        str, typer.Option(metavar="interlocking|controller", help="Who calls, on TCP.")
    ] = "interlocking",
    check_code: Annotated[str, typer.Option(metavar="a|b|c|d|e")] = "a",
    safety_code: Annotated[str, typer.Option(metavar="none|half|full")] = "half",
    md4_iv: Annotated[str | None, typer.Option(metavar="A,B,C,D", help="In hex.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For random faults.")] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0.1, help="Default: until stopped.")
    ] = None,
    capture: CaptureFile = None,
    allow_motion: AllowMotion = False,
) -> None:
    """Pass RaSTA between two devices, and inject faults on the way."""
    from rig.bench.stopping import run_until_stopped
    from rig.cli.journal import open_journal
    from rig.fault_schedule import parse_fault
    from rig.proxy import Proxy

    if client not in ("interlocking", "controller"):
        raise BadInput(f"--client: {client!r} is neither interlocking nor controller")
    between = Proxy(
        _channels(transport, as_controller, interlocking, "--as-controller", "--interlocking"),
        _channels(transport, as_interlocking, controller, "--as-interlocking", "--controller"),
        _parameters(check_code, safety_code, md4_iv),
        client=client,
        capture=capture,
        seed=seed,
    )
    faults = [parse_fault(text, between.faults) for text in fault or ()]
    if not allow_motion and any(each.action == "corrupt" for each in faults):
        raise BadInput(
            "corrupt needs --allow-motion: a device that misses the error may obey another command"
        )
    with open_journal() as journal:
        run_until_stopped(_serve(between, faults, duration, journal))
    raise typer.Exit(_sum_up(between, faults))


def _channels(
    transport: str, own: list[str], theirs: list[str], own_flag: str, their_flag: str
) -> "list[Channel]":
    from gateway.links import TcpChannel, UdpChannel, parse_address

    if transport not in ("udp", "tcp"):
        raise BadInput(f"--transport: {transport!r} is neither udp nor tcp")
    if len(own) != len(theirs):
        raise BadInput(f"give {own_flag} and {their_flag} equally often: once for each channel")
    try:
        ends = list(zip(map(parse_address, own), map(parse_address, theirs), strict=True))
    except ValueError as error:
        raise BadInput(f"{own_flag}, {their_flag}: {error}") from None
    return [UdpChannel(*pair) if transport == "udp" else TcpChannel(*pair) for pair in ends]


def _parameters(check_code: Any, safety_code: Any, md4_iv: str | None) -> "RastaParameters":
    from protocols.rasta import RastaParameters, parse_md4_iv

    try:
        words: dict[str, Any] = {} if md4_iv is None else {"md4_iv": parse_md4_iv(md4_iv)}
        return RastaParameters(check_code=check_code, safety_code=safety_code, **words)
    except ValueError as error:
        raise BadInput(str(error)) from None


async def _serve(
    between: "Proxy", faults: "list[ScheduledFault]", duration: float | None, journal: "Journal"
) -> None:
    import asyncio

    async with between, asyncio.TaskGroup() as group:
        tasks = [group.create_task(each.run(journal.note)) for each in faults]
        journal.say(f"ready: passing {between.faults.channels} channel(s) both ways")
        await (asyncio.sleep(duration) if duration else asyncio.Future())
        for task in tasks:
            task.cancel()


def _sum_up(between: "Proxy", faults: "list[ScheduledFault]") -> int:
    """A fault that hit nothing has tested nothing."""
    from gateway.links.channel import Direction
    from gateway.text import printable

    for direction, target in (Direction.SENT, "controller"), (Direction.RECEIVED, "interlocking"):
        for index in range(between.faults.channels):
            taken, passed = between.taken[direction, index], between.passed[direction, index]
            print(f"to the {target}, channel {index + 1}: {taken} datagrams in, {passed} out")
    for each in faults:
        print(printable(f"{each.text}: {each.hits} PDUs hit"))
    idle = [each.text for each in faults if not each.hits]
    for text in idle:
        typer.echo(printable(f"railrig: the fault {text!r} hit nothing"), err=True)
    return 2 if idle else 0
