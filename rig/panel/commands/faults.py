"""Injects and repairs faults of plant models and links."""

import shlex
from contextlib import ExitStack
from typing import Any

from gateway.aps_service.field import motion_not_allowed
from gateway.feed import Feed
from gateway.links import Link
from gateway.links.faults import Fault
from rig.bench.running import Bench
from rig.panel.commands.asking import Refused, named
from rig.panel.commands.forms import LinkFault, PlantFault

LINK_FAULTS = {
    "cut": "Nothing passes",
    "loss": "Datagrams are lost (amount in %, by default 20)",
    "delay": "Datagrams arrive late (amount in ms, by default 200)",
    "duplication": "Datagrams arrive twice (amount in %, by default 20)",
    "corruption": "One bit of a datagram is flipped (amount in %, by default 20)",
}


class Faults:
    def __init__(self, bench: Bench) -> None:
        self.changed: Feed[str] = Feed()
        """The link whose faults have changed."""
        self._bench = bench
        self._in_force: dict[str, dict[tuple[str, int | None], ExitStack]] = {}

    def on_link(self, name: str) -> list[dict[str, Any]]:
        return [
            {"fault": kind, "channel": channel} for kind, channel in self._in_force.get(name, ())
        ]

    def work_plant(self, command: PlantFault) -> None:
        plant = named("plant model", command.subsystem, self._bench.plants)
        named("fault", command.fault, plant.known_faults)
        # Such a model works the terminals of somebody's controller.
        if not (self._bench.allow_motion or self._bench.plan.subsystems[plant.name].emulated):
            raise motion_not_allowed(f"the controller of {plant.name}")
        if command.repair:
            plant.repair(command.fault)
        else:
            with plant.working() as now:
                plant.model.inject(command.fault, _options(command.options), now)

    def work_link(self, command: LinkFault) -> None:
        link = named("link", command.link, self._bench.links)
        self._require_motion(command.link)
        fault = None if command.repair else _link_fault(link, command)
        in_force = self._in_force.setdefault(command.link, {})
        key = (command.fault, command.channel)
        in_force.pop(key, ExitStack()).close()
        if fault:
            in_force.setdefault(key, ExitStack()).enter_context(fault)
        self.changed.publish(command.link)

    def repair_links(self) -> None:
        while self._in_force:
            for fault in self._in_force.popitem()[1].values():
                fault.close()

    def _require_motion(self, link: str) -> None:
        """A controller acts on a lost link: a crossing closes, and a signal goes to stop."""
        bench = self._bench
        for name, subsystem in bench.plan.subsystems.items():
            emulated_here = subsystem.emulated and name in bench.field.hosts
            if subsystem.link == link and not (bench.allow_motion or emulated_here):
                raise motion_not_allowed(name)


def _options(text: str) -> dict[str, str]:
    pairs = [word.partition("=") for word in shlex.split(text)]
    if wrong := [name for name, equals, _ in pairs if not equals]:
        raise Refused(f"write an option as name=value, not as {wrong[0]!r}")
    return {name: value for name, _, value in pairs}


def _link_fault(link: Link, command: LinkFault) -> Fault:
    if (command.channel or 0) > len(link.channels):
        raise Refused(f"link {command.link} has no channel {command.channel}")
    faults, channel = link.faults, command.channel and command.channel - 1
    if command.fault == "cut":
        return faults.cut(channel)
    if command.fault == "delay":
        return faults.delay((command.amount or 200) / 1000, channel=channel)
    if (share := (command.amount or 20) / 100) > 1:
        raise Refused(f"the amount of {command.fault} is a percentage, so at most 100")
    if command.fault == "corruption":
        return faults.corrupt("body", channel=channel, probability=share)
    make = faults.drop if command.fault == "loss" else faults.duplicate
    return make(channel=channel, probability=share)
