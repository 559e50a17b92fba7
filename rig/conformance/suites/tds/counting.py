"""Axle counter sections: counting, and what disturbs it."""

from gateway.virtual_time import on_virtual_time
from protocols.sci.tds import FcMode, MsgTvpsOccupancyStatus, Occupancy
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    ELEMENT_TIME,
    QUIET,
    Heard,
    disconnected,
    handshake,
    listed,
    measure_response,
    measure_timer,
    restart,
    settle,
)
from rig.conformance.suites.tds.steps import (
    BY_HAND,
    HEALTH,
    MODEL,
    MOVING,
    NOT_VACANT,
    THROUGH,
    Track,
    axle_counter,
    counters,
    last_edge,
    suite,
    tracks,
    vacant,
    within_timer,
)
from rig.testing.needs import Need
from rig.testing.trial import Trial

OCCUPIED, VACANT = Occupancy.OCCUPIED, Occupancy.VACANT
_MAPPING = "how the model's states are reported is inferred from their names"
_LONG_TRAIN = 20

_QUICK_WHEELS = Need(
    "virtual time or a model.dwell of at most 30 ms, since 257 axles take long",
    lambda s: on_virtual_time() or s.entry.model.dwell <= 0.03,
)
_ANY = counters("an axle counter section")
_BRANCHING = counters("a section with three sensors", lambda s, _: len(s.sensors) > 2)
_DEAD_END = counters("a section with one sensor", lambda s, _: len(s.sensors) == 1)
_DELAYED = counters("a notification_delay", lambda _, rules: rules.notification_delay)


@suite.case("axle-in", cites=MODEL, needs=BY_HAND)
async def axle_in(t: Trial) -> None:
    """A single axle occupies a section, and it stays occupied."""
    track = await axle_counter(t)
    async with track.never_vacant("with an axle in it"):
        await track.enter(1)
        await track.becomes(OCCUPIED)


@suite.case("occupancy-time", cites="Eu.DK.565-569", needs=MOVING)
async def occupancy_time(t: Trial) -> None:
    """An axle is reported within 500 ms of passing the sensor."""
    track = await axle_counter(t)
    await track.enter(1)
    passed = last_edge(t)
    report = await t.expect(MsgTvpsOccupancyStatus, track.name, occupancy=OCCUPIED, within=10)
    measure_response(t, "report of occupancy", max(0.0, report.time - passed), ELEMENT_TIME)


async def _train(t: Trial, track: Track, axles: int, way_in: int, way_out: int) -> None:
    async with track.never_vacant("before the last axle had left"):
        await track.enter(axles, track.gates[way_in])
        await track.becomes(OCCUPIED)
        await track.leave(axles - 1, track.gates[way_out])
    await track.leave(1, track.gates[way_out])
    await track.clears()


@suite.case("train-through", cites=MODEL, needs=BY_HAND)
async def train_through(t: Trial) -> None:
    """A section is vacant after a train's last axle has left, and not before."""
    await _train(t, await axle_counter(t), 4, 0, -1)


@suite.case("train-against-reference", cites=MODEL, needs=BY_HAND)
async def train_against_reference(t: Trial) -> None:
    """A train in the other direction is counted in where the first was counted out."""
    await _train(t, await axle_counter(t), 2, -1, 0)


@suite.case("train-sets-back", cites=MODEL, needs=BY_HAND)
async def train_sets_back(t: Trial) -> None:
    """A train that leaves by the way it came clears the section."""
    await _train(t, await axle_counter(t), 2, 0, 0)


@suite.case("long-train", cites=MODEL, needs=MOVING)
async def long_train(t: Trial) -> None:
    """A train longer than the section, with axles going in and out in turn, keeps it occupied."""
    track = await axle_counter(t)
    async with track.never_vacant("under a train"):
        await track.enter(_LONG_TRAIN)
        for _ in range(2):
            await track.leave(1)
            await track.enter(1)
        await track.leave(_LONG_TRAIN - 1)
    await track.leave(1)
    await track.clears()


@suite.case("count-beyond-a-byte", cites=MODEL, needs=[*MOVING, _QUICK_WHEELS])
async def count_beyond_a_byte(t: Trial) -> None:
    """A section with 256 axles in it is not taken for empty."""
    track = await axle_counter(t)
    async with track.never_vacant("with 256 axles in it"):
        await track.enter(257)
        await track.leave(1)


@suite.case("from-both-ends", cites=MODEL, needs=BY_HAND)
async def from_both_ends(t: Trial) -> None:
    """Axles that come in at opposite ends add up, and do not cancel out."""
    track = await axle_counter(t)
    async with track.never_vacant("with a vehicle from each end in it"):
        await track.enter(1, track.gates[0])
        await track.enter(1, track.gates[-1])
        await track.leave(1)
    await track.leave(1)
    await track.clears()


@suite.case("every-sensor", cites=f"Eu.DK.231; {MODEL}", needs=[*BY_HAND, _BRANCHING.need])
async def every_sensor(t: Trial) -> None:
    """Over a point, each of the section's sensors counts in and out."""
    track = await _BRANCHING.first(t)
    for number in range(len(track.gates)):
        await _train(t, track, 2, number, number - 1)


@suite.case("dead-end", cites="Eu.DK.231", needs=[*BY_HAND, _DEAD_END.need])
async def dead_end(t: Trial) -> None:
    """A section with a single sensor is occupied and cleared over it."""
    await _train(t, await _DEAD_END.first(t), 2, 0, 0)


@suite.case("shared-sensor", cites="Eu.DK.231", needs=[*BY_HAND, _ANY.need])
async def shared_sensor(t: Trial) -> None:
    """A sensor between two sections counts out of one and into the other."""
    borders = [
        (one, gate, other)
        for one in THROUGH.all(t)
        for gate in one.gates[1:]
        for other in _ANY.all(t)
        if any(each.sensor == gate.sensor and each.inward == gate.outward for each in other.gates)
    ]
    first, gate, second = borders[0] if borders else t.skip("needs two adjoining sections")
    await vacant(t, first)
    await vacant(t, second)
    await first.enter(2)
    async with second.never_vacant("after the train had moved into it"):
        await first.leave(2, gate)
        await second.becomes(OCCUPIED)
    await first.clears()


@suite.case("other-sections-untouched", cites=MODEL, needs=[*BY_HAND, THROUGH.need])
async def other_sections_untouched(t: Trial) -> None:
    """An axle is reported for the sections of its sensor only."""
    track = await THROUGH.first(t)
    others = [each for each in tracks(t) if track.gates[0].sensor not in each.settings.sensors]
    if not others:
        t.skip("needs a further section")
    await track.enter(1)
    await track.becomes(OCCUPIED)
    await t.expect_silence(QUIET, None, others[0].name)
    for other in others:
        t.check(not t.arrived(None, other.name), f"{other.name} was reported too")


@suite.case("rocking-wheel", cites=MODEL, needs=MOVING)
async def rocking_wheel(t: Trial) -> None:
    """A wheel that rolls on to the exit sensor and back has not left."""
    track = await axle_counter(t)
    gate = track.gates[-1]
    await track.occupy(1)
    async with track.never_vacant("although its axle only rocked on a sensor"):
        for depth in (2, 3, 1):
            await t.plant.rock(gate.sensor, gate.outward, depth)


@suite.case("axle-out-of-vacant", cites=MODEL, needs=BY_HAND)
async def axle_out_of_vacant(t: Trial) -> None:
    """An axle out of a vacant section makes it unreliable; an axle in does not make up for it."""
    track = await axle_counter(t)
    async with track.never_vacant("after an axle had left that never came in"):
        await track.disturb()
        await track.enter(1)


@suite.case("unreliable-never-clears", cites=MODEL, needs=BY_HAND)
async def unreliable_never_clears(t: Trial) -> None:
    """A train that is counted in and out does not clear an unreliable section."""
    track = await axle_counter(t)
    await track.disturb()
    async with track.never_vacant("by counting, although it was unreliable"):
        await track.enter(2)
        await track.leave(1)
        await track.rest()
        await track.leave(1)


@suite.case("surplus-axle-out", cites=MODEL, needs=BY_HAND)
async def surplus_axle_out(t: Trial) -> None:
    """A section from which more axles left than came in does not end up vacant."""
    track = await axle_counter(t)
    await track.enter(1)
    await track.leave(2)
    await track.becomes(*NOT_VACANT)
    await settle(t)
    async with track.never_vacant("after a surplus axle"):
        pass


@suite.case("undefined-pattern", cites=MODEL, needs=MOVING)
async def undefined_pattern(t: Trial) -> None:
    """A wheel without a direction makes a vacant section unreliable."""
    track = await axle_counter(t)
    async with track.never_vacant("after an undefined pattern"):
        await track.blur()
        await track.becomes(*NOT_VACANT)
        await track.rest()
        await track.leave(1)


@suite.case("undefined-pattern-under-train", cites=MODEL, needs=MOVING)
async def undefined_pattern_under_train(t: Trial) -> None:
    """After an undefined pattern, an occupied section does not clear when its count is even."""
    track = await axle_counter(t)
    await track.occupy(1)
    async with track.never_vacant("after an undefined pattern"):
        await track.blur()
        await track.leave(1)


@suite.case("unreliable-is-disturbed", cites=MODEL, needs=BY_HAND, advisory=_MAPPING)
async def unreliable_is_disturbed(t: Trial) -> None:
    """An unreliable section is reported as disturbed, for an operational reason."""
    track = await axle_counter(t)
    await track.disturb()
    await track.becomes(Occupancy.DISTURBED)
    if t.dialect.baseline == 4:
        await track.shows(disturbance="operational")


@suite.case("notification-delay", cites=MODEL, needs=MOVING)
async def notification_delay(t: Trial) -> None:
    """Vacant is reported when the notification delay has run from the last axle out."""
    track = await (_DELAYED.first(t) if _DELAYED.need.met(t.subject) else axle_counter(t))
    await track.occupy(1)
    await track.leave(1)
    left = last_edge(t)
    report = await t.expect(
        MsgTvpsOccupancyStatus, track.name, occupancy=VACANT, within=track.delay + 10
    )
    measure_timer(
        t,
        "last axle out to vacant",
        max(0.0, report.time - left),
        track.delay,
        early=t.entry.model.dwell,
    )


@suite.case("axle-in-during-delay", cites=MODEL, needs=[*MOVING, _DELAYED.need])
async def axle_in_during_delay(t: Trial) -> None:
    """An axle that comes in during the notification delay keeps the section occupied."""
    track = await _DELAYED.first(t)
    within_timer(t, track.delay)
    await track.occupy(1)
    async with track.never_vacant("with an axle in it"):
        await track.leave(1)
        await track.enter(1)
    await track.leave(1)
    await track.clears()


@suite.case("clearing-resets-count", cites=MODEL, needs=BY_HAND)
async def clearing_resets_count(t: Trial) -> None:
    """A section that was forced to clear counts from nought, after too many axles in or out."""
    track = await axle_counter(t)
    for spoil in (track.leave_one_behind, track.disturb):
        await spoil()
        await vacant(t, track)
        await _train(t, track, 2, 0, -1)


@suite.case("trigger-passing", cites=MODEL, needs=BY_HAND, dialects=BASELINE_4)
async def trigger_passing(t: Trial) -> None:
    """A change that a wheel causes has the trigger passing detected."""
    track = await axle_counter(t)
    await track.enter(1)
    await t.expect_next(MsgTvpsOccupancyStatus, track.name, change_trigger="passing_detected")


@suite.case(
    "no-status-per-axle",
    cites=MODEL,
    needs=BY_HAND,
    advisory="when a status message is sent is inferred",
)
async def no_status_per_axle(t: Trial) -> None:
    """Further axles into an occupied section are not reported."""
    track = await axle_counter(t)
    await track.occupy(1)
    t.mark()
    await track.enter(2)
    await t.expect_silence(QUIET, None, track.name)
    await track.leave(3)
    await track.clears()


@suite.case("counts-without-connection", cites=MODEL, needs=BY_HAND)
async def counts_without_connection(t: Trial) -> None:
    """Counting goes on while the connection is lost, and the handshake tells the result."""
    track = await axle_counter(t)
    async with track.never_vacant("with axles that came in while the connection was lost"):
        async with disconnected(t):
            await settle(t)
            await track.enter(2)
            await settle(t)
        await track.becomes(OCCUPIED)
        await handshake(t)
        await track.leave(1)
    await track.leave(1)
    await track.clears()


@suite.case("boots-unreliable", cites=MODEL, needs=[*BY_HAND, "device_operator"])
async def boots_unreliable(t: Trial) -> None:
    """After a restart a section is not vacant, and a train through it does not make it so."""
    track = await axle_counter(t)
    async with track.never_vacant("after booting, without being forced to clear"):
        await restart(t)
        await track.enter(1)
        await track.leave(1)


@suite.case(
    "boot-status", cites=MODEL, needs=["motion", "device_operator", _ANY.need], dialects=BASELINE_4
)
async def boot_status(t: Trial) -> None:
    """After booting the trigger is the initial state, and only variant A can be forced to clear."""
    await restart(t)
    for track in _ANY.all(t):
        await track.shows(
            change_trigger="initial_section_state",
            able_to_be_forced_to_clear=track.rules.variant == "A",
        )


@suite.case("technical-disturbance", cites=MODEL, needs=[*BY_HAND, HEALTH])
async def technical_disturbance(t: Trial) -> None:
    """A failed sensor is a technical disturbance, which no command clears."""
    track = await axle_counter(t)
    async with track.broken():
        await track.becomes(Occupancy.DISTURBED)
        if t.dialect.baseline == 4:
            await track.shows(disturbance="technical", change_trigger="technical_failure")
        await track.rest()
        await track.shows(able_to_be_forced_to_clear=False)
        async with track.never_vacant("with a failed sensor"):
            track.send(FcMode.FC_C)
            track.send(FcMode.FC_U)


@suite.case("repair-is-like-booting", cites=MODEL, needs=[*BY_HAND, HEALTH])
async def repair_is_like_booting(t: Trial) -> None:
    """When a technical disturbance ends, a section that was vacant is unreliable."""
    track = await axle_counter(t)
    heard = Heard(t)
    async with track.never_vacant("after a repair, without being forced to clear"), track.broken():
        await track.becomes(Occupancy.DISTURBED)
    if t.dialect.baseline == 4:
        kinds = [each.payload.disturbance for each in heard.of(MsgTvpsOccupancyStatus, track.name)]
        t.check(kinds[-1] != "technical", f"the disturbance outlasts its repair: {listed(kinds)}")
        await track.shows(able_to_be_forced_to_clear=track.rules.variant == "A")
