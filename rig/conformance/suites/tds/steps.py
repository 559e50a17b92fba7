"""The train detection suite, its known state, and the steps that its cases share."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, NamedTuple

from gateway.errors import RigError
from protocols.sci import Payload
from protocols.sci.tds import (
    Bl3CommandRejected,
    CdCancel,
    CdDrfc,
    CdFc,
    FcMode,
    MsgCommandRejected,
    MsgTvpsOccupancyStatus,
    Occupancy,
)
from rig.conformance.catalogue import Suite
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    allowance,
    fault,
    fitted,
    is_described,
    settle,
    shows,
    soon,
)
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

MODEL = "EULYNX train detection model, Release 3"
COMMANDS = "when a command is accepted or rejected is inferred; Eu.Doc.43 was not available"

MOVING = ("motion", "plant")
BY_HAND = ("motion", "operator")
NOT_VACANT = frozenset({Occupancy.OCCUPIED, Occupancy.DISTURBED})
HEALTH = fitted("health_inputs", lambda entry: entry.health_inputs)

_SWEEPING = (
    Occupancy.WAITING_FOR_SWEEPING_TRAIN,
    Occupancy.SWEEPING_TRAIN_DETECTED,
    Occupancy.WAITING_FOR_ACKNOWLEDGEMENT,
)
_LONGEST_TIMER = 10.0
# The first FC-U may fall into the inhibition time.
_WAYS_TO_CLEAR: tuple[tuple[Payload | FcMode, ...], ...] = (
    (FcMode.FC_U,),
    (FcMode.FC_U,),
    (CdDrfc(), FcMode.FC_C),
)

suite = Suite("tds", kind="tds")


class Gate(NamedTuple):
    """A wheel sensor on a section's border."""

    sensor: str
    inward: str
    outward: str


class Track:
    """One section, as a case works and watches it."""

    def __init__(self, t: Trial, name: str) -> None:
        self._t = t
        self.name = name
        self.handle = t.bench.sections[name]
        self.settings = t.entry.sections_of(t.name)[name]
        self.rules = t.entry.rules_of(self.settings)
        self.gates = [
            *(Gate(each, "reference", "against_reference") for each in self.settings.entry),
            *(Gate(each, "against_reference", "reference") for each in self.settings.exit),
        ]

    @property
    def delay(self) -> float:
        """The notification delay, or the longest that it is thought to be."""
        return float(self.rules.notification_delay if self._known else _LONGEST_TIMER)

    @property
    def inhibition(self) -> float:
        return float(self.rules.inhibition_time if self._known else _LONGEST_TIMER)

    @property
    def _known(self) -> bool:
        return is_described(self._t.subject)

    async def enter(self, axles: int = 1, gate: Gate | None = None) -> None:
        gate = gate or self.gates[0]
        await self._pass(axles, gate, gate.inward, "into")

    async def leave(self, axles: int = 1, gate: Gate | None = None) -> None:
        gate = gate or self.gates[-1]
        await self._pass(axles, gate, gate.outward, "out of")

    async def occupy(self, axles: int = 1) -> None:
        """Axles go in, and the timers run out."""
        await self.enter(axles)
        await self.becomes(Occupancy.OCCUPIED)
        await self.rest()

    async def leave_one_behind(self) -> None:
        """Two axles go in and one out, and the timers run out."""
        await self.enter(2)
        await self.leave(1)
        await self.becomes(Occupancy.OCCUPIED)
        await self.rest()

    async def disturb(self) -> None:
        """An axle leaves the vacant section, and the timers run out."""
        await self.leave(1)
        await self.becomes(*NOT_VACANT)
        await self.rest()

    async def blur(self, gate: Gate | None = None) -> None:
        """Both channels of a sensor switch together, so that there is no direction."""
        gate = gate or self.gates[0]
        with self._t.plant.fault("shorted_core", sensor=gate.sensor):
            await self.enter(1, gate)

    def broken(self) -> AbstractAsyncContextManager[float]:
        sensor = self.gates[0].sensor
        do, undo = f"Disconnect wheel sensor {sensor}", f"Connect wheel sensor {sensor}"
        return fault(self._t, "sensor_failure", do, undo, sensor=sensor)

    async def rest(self) -> None:
        await asyncio.sleep(max(self.inhibition, self.delay))
        await settle(self._t)

    def send(self, command: Payload | FcMode) -> float:
        return self._t.send(CdFc(command) if isinstance(command, FcMode) else command, self.name)

    async def becomes(self, *occupancies: Occupancy, more: float = 0.0) -> float:
        what = f"{self.name} is reported {' or '.join(sorted(occupancies))}"
        handle = self.handle
        return await soon(
            self._t,
            lambda: handle.occupancy in occupancies,
            what,
            more,
            instead=lambda: handle.occupancy,
        )

    async def clears(self) -> float:
        return await self.becomes(Occupancy.VACANT, more=self.delay)

    async def shows(self, **fields: Any) -> float:
        return await shows(self._t, self.handle, **fields)

    async def rejects(self, command: Payload | FcMode, reason: str = "operational") -> None:
        """Baseline 3's rejection has no known content, and NeuPro has none."""
        t, before = self._t, self.handle.state
        self.send(command)
        if t.dialect.baseline == 4:
            await t.expect_next(MsgCommandRejected, self.name, reason=reason)
        elif t.settings.codec.knows(t.settings.protocol, Bl3CommandRejected):
            await t.expect_silence(QUIET, MsgTvpsOccupancyStatus, self.name)
        else:
            await t.expect_silence(QUIET, None, self.name)
        await settle(t)
        t.check(self.handle.state == before, f"{self.name} changed to {self.handle.state}")

    @asynccontextmanager
    async def never_vacant(self, why: str, *, linger: bool = True) -> AsyncIterator[None]:
        """Not in the block, nor, if it lingers, for as long as a clearing could take."""
        t, heard = self._t, Heard(self._t)
        try:
            yield
        except AssertionError:
            self._check_not_vacant(heard, why)  # the graver finding, and often the other's cause
            raise
        if not linger:
            await settle(t)
        self._check_not_vacant(heard, why)
        if not linger:
            return
        t.mark()
        await t.expect_silence(
            self.delay + QUIET, MsgTvpsOccupancyStatus, self.name, occupancy=Occupancy.VACANT
        )
        t.check(self.handle.occupancy != Occupancy.VACANT, f"{self.name} is vacant {why}")

    def _check_not_vacant(self, heard: Heard, why: str) -> None:
        told = [each.payload.occupancy for each in heard.of(MsgTvpsOccupancyStatus, self.name)]
        self._t.check(Occupancy.VACANT not in told, f"{self.name} was reported vacant {why}")

    async def force_vacant(self) -> bool:
        """Try each way that a device may offer. Returns whether one worked."""
        t = self._t
        if self.handle.occupancy in _SWEEPING and t.dialect.baseline == 4:
            self.send(CdCancel())
        for commands in _WAYS_TO_CLEAR:
            for command in commands:
                if not self.handle.vacant:
                    self.send(command)
                    await t.timeline.wait(lambda: self.handle.vacant, RESPONSE_TIME / 2)
            if await t.timeline.wait(lambda: self.handle.vacant, max(self.inhibition, self.delay)):
                return True
        return False

    async def _pass(self, axles: int, gate: Gate, direction: str, way: str) -> None:
        t = self._t
        place = gate.sensor if self._known else f"border {self.gates.index(gate) + 1} of 2"
        await t.step(
            f"Pass {axles} axle{'s' * (axles > 1)} {way} {self.name} at {place}",
            lambda: t.plant.pass_axles(gate.sensor, axles, direction),
        )


def tracks(t: Trial) -> list[Track]:
    return [Track(t, name) for name in t.entry.sections_of(t.name)]


@suite.known_state
async def all_vacant(t: Trial) -> None:
    """Only a model shows that the track is empty. Real sections are cleared as cases need them."""
    if not t.subject.has_plant:
        return
    await t.plant.reset()
    await settle(t)
    if t.subject.may_move:
        await asyncio.gather(*(each.force_vacant() for each in tracks(t) if each.gates))


def counters(what: str, test: Callable[[Any, Any], object] = lambda *_: True) -> "Choice":
    """`test` gets the settings and the rules of each axle counter section."""
    return Choice(what, lambda section, rules: section.sensors and test(section, rules))


class Choice:
    """The sections that suit a case."""

    def __init__(self, what: str, test: Callable[[Any, Any], object]) -> None:
        self._test = test
        self.need: Need = fitted(what, self._fits_any)

    def all(self, t: Trial) -> list[Track]:
        return [each for each in tracks(t) if self._test(each.settings, each.rules)]

    async def first(self, t: Trial) -> Track:
        return await vacant(t, self.all(t)[0])

    def _fits_any(self, entry: Any) -> bool:
        sections = entry.sections_of("any").values()
        return any(self._test(section, entry.rules_of(section)) for section in sections)


THROUGH = counters("an axle counter section with two ends", lambda s, _: s.entry and s.exit)


async def vacant(t: Trial, track: Track) -> Track:
    """The section that a case starts with. If it cannot be cleared, nothing can be judged."""
    if track.gates and t.subject.may_move and not track.handle.vacant:
        await track.force_vacant()
    if track.gates and not track.handle.vacant:
        raise RigError(f"not run: {track.name} stays {track.handle.occupancy} after FC-U and FC-C")
    await track.becomes(Occupancy.VACANT)
    t.mark()
    return track


async def axle_counter(t: Trial) -> Track:
    """A vacant axle counter section. Without a bench file, the operator says that it is one."""
    if is_described(t.subject):
        t.require(THROUGH.need)
        return await THROUGH.first(t)
    track = tracks(t)[0]
    if await t.ask(f"Does {track.name} count axles, at two ends?", lambda: True) == "no":
        t.skip("needs an axle counter section with two ends")
    return await vacant(t, track)


def needs_ability(t: Trial, track: Track) -> None:
    """One form of NeuPro's status lacks the field."""
    reports = [each.telegram.payload for each in track.handle.history if each.telegram]
    statuses = [each for each in reports if isinstance(each, MsgTvpsOccupancyStatus)]
    if statuses and statuses[-1].able_to_be_forced_to_clear is None:
        t.skip("the device's status has no ability to be forced to clear")


def baseline_4_rule(t: Trial) -> None:
    if t.dialect.baseline < 4:
        t.advisory = "this rule is known for Baseline 4 only"


def last_edge(t: Trial) -> float:
    """The time of the last wheel's last edge, straight after a step that passed axles."""
    return float(t.now - t.entry.model.dwell)


def within_timer(t: Trial, seconds: float) -> None:
    """Skip unless a wheel and a command fit into a timer of this length."""
    if seconds < 5 * t.entry.model.dwell + 2 * allowance(t):
        t.skip(f"a timer of {seconds:g} s is too short for the rig to act within it")
