"""Where the two processes' links meet."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.links.channel import Address
from gateway.links.udp import free_loopback_address
from rig.bench.file import EndEntry, Side
from rig.bench.plan import BenchPlan, LinkPlan

Addresses = tuple[Address, ...]


def can_run_apart(plan: BenchPlan) -> bool:
    return not plan.real_parts and all(link.transport == "udp" for link in plan.links.values())


def take_addresses(plan: BenchPlan) -> Addresses:
    """One for each channel number. All links share them, to stay under the open file limit."""
    channels = [link.channels for link in plan.links.values() if not link.addressed]
    return tuple(free_loopback_address() for _ in range(max(channels, default=0)))


def with_addresses(plan: BenchPlan, addresses: Mapping[Side, Addresses]) -> BenchPlan:
    def addressed(link: LinkPlan) -> LinkPlan:
        ends = {
            side: EndEntry.model_construct(addresses=own[: link.channels])
            for side, own in addresses.items()
        }
        return link if link.addressed else replace(link, ends=ends)

    return replace(plan, links={name: addressed(link) for name, link in plan.links.items()})
