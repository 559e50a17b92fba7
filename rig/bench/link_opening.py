"""Makes the links of a bench, with their channels."""

from collections.abc import Collection, Iterator
from random import Random

from gateway.links import (
    Channel,
    Link,
    SerialChannel,
    TcpChannel,
    UdpChannel,
    loopback_pairs,
    memory_pair,
)
from gateway.serial_ports import locate_port
from gateway.virtual_time import on_virtual_time
from rig.bench.file import Side
from rig.bench.link_planning import OTHER_SIDE
from rig.bench.named_files import tls_of
from rig.bench.plan import BenchPlan, LinkPlan


async def make_links(
    plan: BenchPlan, sides: Collection[Side], seed: int | None
) -> dict[Side, dict[str, Link]]:
    """For each side, the ends that this process plays. None is started."""
    made: dict[Side, dict[str, Link]] = {"interlocking": {}, "controller": {}}
    loopback = await _loopback_channels(plan)
    for name, link in plan.links.items():
        channels: dict[Side, list[Channel]]
        if link.addressed and not on_virtual_time():
            played = [side for side in link.played if side in sides]
            channels = {side: _channels(plan, link, side) for side in played}
        else:
            in_memory = link.transport == "memory" or on_virtual_time()
            pairs = [
                memory_pair() if in_memory else next(loopback[index])
                for index in range(link.channels)
            ]
            channels = {"interlocking": [p[0] for p in pairs], "controller": [p[1] for p in pairs]}
        for side, its_channels in channels.items():
            made[side][name] = Link(
                name,
                link.ids[side],
                link.ids[OTHER_SIDE[side]],
                its_channels,
                link.parameters,
                client=link.client == side,
                rng=Random(None if seed is None else f"{seed} {name} {side}"),
            )
    return made


async def _loopback_channels(plan: BenchPlan) -> list[Iterator[tuple[Channel, Channel]]]:
    """Per channel number. All links share its two sockets, to stay under the open file limit."""
    if on_virtual_time():
        return []
    links = [link for link in plan.links.values() if link.transport == "udp" and not link.addressed]
    counts = [sum(link.channels > index for link in links) for index in range(2)]
    return [iter(await loopback_pairs(count)) for count in counts if count]


def _channels(plan: BenchPlan, link: LinkPlan, side: Side) -> list[Channel]:
    own, peer = link.ends[side], link.ends[OTHER_SIDE[side]]
    if link.transport == "serial":
        return [
            SerialChannel(locate_port(port, plan.folder), baud=link.baud)
            for port in own.serial_ports
        ]
    addresses = list(zip(own.addresses, peer.addresses, strict=True))
    if link.transport == "udp":
        return [UdpChannel(local, remote) for local, remote in addresses]
    tls = tls_of(plan, link, side)
    return [TcpChannel(local, remote, tls=tls) for local, remote in addresses]
