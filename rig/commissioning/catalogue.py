"""The steps that a bench calls for, in their order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.plan import BenchPlan, SubsystemPlan
from rig.commissioning.checks import boards, crossings, identity, inputs, network, points, sections
from rig.commissioning.steps import Step


@dataclass(frozen=True)
class Catalogue:
    boards: list[Step]
    identities: list[Step]
    channels: list[Step]
    inputs: list[Step]
    paths: list[Step]
    correspondence: list[Step]
    """Sections come before points, which rely on them."""

    @property
    def moving(self) -> list[Step]:
        return [*self.paths, *self.correspondence]

    @property
    def steps(self) -> list[Step]:
        return [*self.boards, *self.identities, *self.channels, *self.inputs, *self.moving]


def catalogue_of(plan: BenchPlan, measuring_time: float, profile: str) -> Catalogue:
    subsystems = list(plan.subsystems.values())
    carried: dict[str, tuple[str, ...]] = {}
    for subsystem in subsystems:
        carried[subsystem.link] = (*carried.get(subsystem.link, ()), subsystem.name)
    return Catalogue(
        boards=[
            Step("board", "reachable", name, "The board answers", boards.reachable)
            for name in plan.file.boards
        ],
        identities=[
            Step(
                "controller",
                "identity",
                each.name,
                "Identifiers, PDI version and checksum are as planned",
                partial(identity.as_planned, planned=each.pdi),
                (each.name,),
                cites="Eu.Gen-SCI.444",
            )
            for each in subsystems
        ],
        channels=[
            Step(
                "link",
                "channels",
                name,
                "Each channel works by itself, within the limits",
                partial(network.each_channel, seconds=measuring_time, profile=profile),
                users,
                cites="Eu.PoS.101, 102",
            )
            for name, users in carried.items()
        ],
        inputs=[
            Step("inputs", "at-rest", s.name, "Inputs are plausible", inputs.plausible, (s.name,))
            for s in subsystems
        ],
        paths=[
            Step(
                "link",
                "paths",
                name,
                "One pulled cable leaves the other channel working",
                network.separate_paths,
                users,
                modelled=len(plan.links[name].played) == 2,
                cites="Eu.PoS.20",
            )
            for name, users in carried.items()
            if plan.links[name].channels == 2
        ],
        correspondence=[
            step
            for steps_of in (_section_steps, _point_steps, _crossing_steps)
            for subsystem in subsystems
            for step in steps_of(subsystem)
        ],
    )


def _step_on(subsystem: SubsystemPlan) -> partial[Step]:
    return partial(Step, subsystems=(subsystem.name,), modelled=subsystem.plant == "model")


def _section_steps(subsystem: SubsystemPlan) -> Iterator[Step]:
    entry, step = subsystem.entry, _step_on(subsystem)
    if isinstance(entry, TdsSubsystem):
        work = partial(sections.occupied_and_cleared, subsystem=subsystem.name)
        for name in entry.sections_of(subsystem.name):
            yield step(
                "section", "occupancy", name, "The section alone is occupied, and cleared", work
            )
        work = partial(sections.passed_both_ways, subsystem=subsystem.name)
        for name in entry.detection_points:
            yield step(
                "section", "passing", name, "The detection point sees a wheel, both ways", work
            )


def _point_steps(subsystem: SubsystemPlan) -> Iterator[Step]:
    name, step = subsystem.name, _step_on(subsystem)
    if isinstance(subsystem.entry, PointSubsystem):
        yield step("point", "throws", name, "The point lies as commanded, both ways", points.throws)
        yield step("point", "detection", name, "Detection is lost and restored", points.detection)


def _crossing_steps(subsystem: SubsystemPlan) -> Iterator[Step]:
    if isinstance(subsystem.entry, CrossingSubsystem):
        title = "The crossing opens and closes in sequence"
        yield _step_on(subsystem)("crossing", "sequence", subsystem.name, title, crossings.sequence)
