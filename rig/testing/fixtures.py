"""The fixtures of `pytest --bench`. Each test gets a bench of its own, freshly started."""

import re
from collections.abc import AsyncIterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest
import pytest_asyncio

from gateway.elements import Crossing, DetectionPoint, Element, IoSystem, Point, Section, Signal
from gateway.errors import RigError
from gateway.links import Link
from gateway.text import printable
from gateway.virtual_time import on_virtual_time
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.conformance.catalogue import all_suites
from rig.testing.errors import NotApplicable
from rig.testing.interruption import Interruption
from rig.testing.known_state import bring_link_up, establish
from rig.testing.needs import resolve, why_not
from rig.testing.operator import Operator
from rig.testing.subject import Subject
from rig.testing.trial import Trial
from rig.testing.watchdog import Watchdog

ELEMENT_FIXTURES: dict[str, type[Element]] = {
    "point": Point,
    "section": Section,
    "detection_point": DetectionPoint,
    "crossing": Crossing,
    "signal": Signal,
    "io": IoSystem,
}


@dataclass
class Setup:
    plan: BenchPlan
    allow_motion: bool
    operator: Operator | None
    captures: str | None
    interruption: Interruption
    measurements: list[str] = field(default_factory=list)


SETUP = pytest.StashKey[Setup]()
WATCHDOG = pytest.StashKey[Watchdog]()


@pytest_asyncio.fixture
async def bench(request: pytest.FixtureRequest) -> AsyncIterator[Bench]:
    """The running bench, with what the test is about in its known state."""
    __tracebackhide__ = True
    setup = request.config.stash[SETUP]
    request.node.user_properties.append(("bench_sha256", setup.plan.document.sha256))
    opened = open_bench(
        setup.plan,
        allow_motion=setup.allow_motion,
        capture=_capture_file(setup, request.node.nodeid),
        seed=1 if on_virtual_time() else None,
        wait=False,
    )
    async with setup.interruption.guarding(opened):
        subjects = _subjects(request, opened)
        async with opened:
            _skip_unless_needs_are_met(request, subjects)
            for subject in subjects:
                await _make_known(subject)
            setup.interruption.opened()
            yield opened


def _capture_file(setup: Setup, test: str) -> Path | None:
    if setup.captures is None:
        return None
    Path(setup.captures).mkdir(parents=True, exist_ok=True)
    return Path(setup.captures, re.sub(r"[^\w.-]+", "_", test).strip("_")[-200:] + ".pcapng")


def _named(request: pytest.FixtureRequest) -> list[str]:
    """The subsystems that the test runs for, in the order of its arguments."""
    chosen = getattr(getattr(request.node, "callspec", None), "params", {})
    plans = request.config.stash[SETUP].plan.subsystems
    if "_railrig_subject" in chosen:
        return [chosen["_railrig_subject"]]
    elements = [chosen.get(name) for name in request.fixturenames if name in ELEMENT_FIXTURES]
    return list(
        dict.fromkeys(
            plan.name
            for element in filter(None, elements)
            for plan in plans.values()
            if element in plan.pdi.elements
        )
    )


def _subjects(request: pytest.FixtureRequest, bench: Bench) -> list[Subject]:
    plan, operator = bench.plan, request.config.stash[SETUP].operator
    subjects = []
    for subsystem in (plan.subsystems[name] for name in _named(request) or plan.subsystems):
        ours = "interlocking" in plan.links[subsystem.link].played
        subjects.append(
            Subject(bench, subsystem, "controller" if ours else "interlocking", operator)
        )
    return subjects


def _skip_unless_needs_are_met(request: pytest.FixtureRequest, subjects: list[Subject]) -> None:
    """A test of the whole bench is content if one subsystem has what it needs."""
    needs = resolve(need for mark in request.node.iter_markers("needs") for need in mark.args)
    reasons = [why_not(needs, subject) for subject in subjects]
    if reasons and all(reasons[:1] if _named(request) else reasons):
        raise NotApplicable(reasons[0])


async def _make_known(subject: Subject) -> None:
    with closing(Trial(subject)) as preparation:
        if subject.side == "interlocking":
            await bring_link_up(preparation)
            host = subject.host
            await preparation.until(
                lambda: host is None or host.pdi.is_established,
                "the interlocking establishes the PDI connection",
                within=subject.subsystem.pdi.tmax_pdi_connection,
            )
            return
        await establish(preparation)
        for suite in all_suites():
            if suite.kind == subject.entry.KIND and suite.prepare is not None:
                await suite.prepare(preparation)


@pytest.fixture
def _railrig_subject() -> None:
    """Carries the name of a subsystem, for tests that ask for no element."""


@pytest_asyncio.fixture
async def trial(
    request: pytest.FixtureRequest, bench: Bench, _railrig_subject: None
) -> AsyncIterator[Trial]:
    """Expectations, measurements, faults and prompts, for the test's element."""
    subject = _subjects(request, bench)[0]
    with closing(Trial(subject, marks_stimuli=True)) as own, Watchdog(subject) as watchdog:
        request.node.stash[WATCHDOG] = watchdog
        yield own
    for measurement in own.timeline.measurements:
        request.node.user_properties.append((measurement.name, measurement.value))
        line = printable(f"{request.node.name}: {measurement}")
        request.config.stash[SETUP].measurements.append(line)
    if trouble := watchdog.breakage():
        raise RigError(trouble)


@pytest.fixture
def plant(trial: Trial) -> Any:
    """The plant model of the test's element. Without one, the test is skipped."""
    return trial.plant


@pytest.fixture
def link(trial: Trial) -> Link:
    """The rig's end of the element's RaSTA link: `link.faults`, `link.send_pdu`."""
    return trial.link


def _handle(request: pytest.FixtureRequest, bench: Bench) -> Element:
    """Each element of this kind in turn."""
    return bench.elements[request.param]


point = pytest.fixture(_handle, name="point")
section = pytest.fixture(_handle, name="section")
detection_point = pytest.fixture(_handle, name="detection_point")
crossing = pytest.fixture(_handle, name="crossing")
signal = pytest.fixture(_handle, name="signal")
io = pytest.fixture(_handle, name="io")
