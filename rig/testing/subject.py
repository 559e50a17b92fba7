"""What a test is about: one side of one subsystem's connection."""

from dataclasses import dataclass
from typing import Any

from gateway.controllers.host import ControllerHost
from gateway.links import Link
from rig.bench.file import Side
from rig.bench.plan import LinkPlan, SubsystemPlan
from rig.bench.running import Bench
from rig.testing.operator import Operator


@dataclass(frozen=True)
class Subject:
    bench: Bench
    subsystem: SubsystemPlan
    side: Side = "controller"
    """The side that is judged. The rig plays the other."""
    operator: Operator | None = None

    @property
    def name(self) -> str:
        name = self.subsystem.name
        return name if self.side == "controller" else f"{self.subsystem.pdi.interlocking}:{name}"

    @property
    def entry(self) -> Any:
        """The subsystem's settings in the bench file, whose class depends on its kind."""
        return self.subsystem.entry

    @property
    def link_plan(self) -> LinkPlan:
        return self.bench.plan.links[self.subsystem.link]

    @property
    def neighbours(self) -> list[str]:
        """The other subsystems on its link."""
        own, plans = self.subsystem, self.bench.plan.subsystems.values()
        return [plan.name for plan in plans if plan.link == own.link and plan is not own]

    @property
    def is_device(self) -> bool:
        return self.side not in self.link_plan.played

    @property
    def link(self) -> Link:
        """The rig's end."""
        ends = self.bench.links if self.side == "controller" else self.bench.field.links
        return ends[self.subsystem.link]

    @property
    def host(self) -> ControllerHost | None:
        """The controller, if railrig plays it."""
        return self.bench.field.hosts.get(self.subsystem.name)

    @property
    def may_move(self) -> bool:
        """Whether anything at all may be sent to it."""
        if self.bench.allow_motion:
            return True
        if self.side == "interlocking":
            return not self.is_device
        return self.subsystem.emulated and not self.is_device

    @property
    def has_plant(self) -> bool:
        """Whether the rig can work the plant. On a real board, a model needs its outputs."""
        return self.subsystem.name in self.bench.plants and (
            self.subsystem.emulated or self.bench.allow_motion
        )
