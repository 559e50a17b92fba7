"""Forcing an axle counter section to clear."""

from protocols.sci.tds import (
    CdDrfc,
    CdUpdateFillingLevel,
    FcMode,
    MsgTvpsOccupancyStatus,
    Occupancy,
)
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import Heard, fitted, measure_timer, settle
from rig.conformance.suites.tds.steps import (
    BY_HAND,
    COMMANDS,
    HEALTH,
    MODEL,
    MOVING,
    NOT_VACANT,
    THROUGH,
    Track,
    axle_counter,
    baseline_4_rule,
    counters,
    last_edge,
    needs_ability,
    suite,
    vacant,
    within_timer,
)
from rig.testing.trial import Trial

_MAINTAINER = (*BY_HAND, fitted("maintainer_inputs", lambda entry: entry.maintainer_inputs))
_INHIBITED = counters("an inhibition_time", lambda _, rules: rules.inhibition_time)


@suite.case("not-able-after-axle-in", cites=MODEL, needs=BY_HAND)
async def not_able_after_axle_in(t: Trial) -> None:
    """A section whose last axle went in is never able to be forced to clear."""
    track = await axle_counter(t)
    needs_ability(t, track)
    heard = Heard(t)
    await track.occupy(2)
    told = heard.of(MsgTvpsOccupancyStatus, track.name)
    able = any(each.payload.able_to_be_forced_to_clear for each in told)
    t.check(not able, f"{track.name} was able to be forced to clear after an axle went in")


@suite.case("able-after-axle-out", cites=MODEL, needs=BY_HAND)
async def able_after_axle_out(t: Trial) -> None:
    """It is able once its last axle went out, and no longer when another comes in."""
    baseline_4_rule(t)
    track = await axle_counter(t)
    needs_ability(t, track)
    await track.leave_one_behind()
    await track.shows(able_to_be_forced_to_clear=True)
    await track.occupy(1)
    await track.shows(able_to_be_forced_to_clear=False)


@suite.case("inhibition-time", cites=MODEL, needs=[*MOVING, _INHIBITED.need])
async def inhibition_time(t: Trial) -> None:
    """The ability comes when the inhibition time has run from the last wheel, not the first."""
    baseline_4_rule(t)
    track = await _INHIBITED.first(t)
    needs_ability(t, track)
    within_timer(t, track.inhibition)
    await track.enter(4)
    t.mark()
    await track.leave(3)
    left = last_edge(t)
    report = await t.expect(
        MsgTvpsOccupancyStatus,
        track.name,
        able_to_be_forced_to_clear=True,
        within=track.inhibition + 10,
    )
    measure_timer(
        t, "last wheel to able", report.time - left, track.inhibition, early=t.entry.model.dwell
    )


@suite.case("not-able-during-delay", cites=MODEL, needs=BY_HAND)
async def not_able_during_delay(t: Trial) -> None:
    """A section that clears by counting is not able to be forced to clear on the way."""
    baseline_4_rule(t)
    track = await axle_counter(t)
    needs_ability(t, track)
    await track.occupy(1)
    heard = Heard(t)
    await track.leave(1)
    await track.clears()
    told = heard.of(MsgTvpsOccupancyStatus, track.name)
    t.check(not any(each.payload.able_to_be_forced_to_clear for each in told), "it was able")


@suite.case("variant", cites=MODEL, needs=[*BY_HAND, THROUGH.need], dialects=BASELINE_4)
async def variant(t: Trial) -> None:
    """An unreliable section is able after an axle out; after an axle in, only in variant A."""
    track = await THROUGH.first(t)
    await track.disturb()
    await track.shows(able_to_be_forced_to_clear=True)
    await track.enter(1)
    await track.rest()
    await track.shows(able_to_be_forced_to_clear=track.rules.variant == "A")
    if track.rules.variant == "B":
        async with track.never_vacant("by FC-C after an axle went in"):
            track.send(FcMode.FC_C)


@suite.case("fc-c.not-after-axle-in", cites=MODEL, needs=BY_HAND)
async def fc_c_not_after_axle_in(t: Trial) -> None:
    """FC-C does not clear a section whose last axle went in, even if one went out before."""
    track = await axle_counter(t)
    async with track.never_vacant("by FC-C after an axle went in"):
        await track.occupy(2)
        track.send(FcMode.FC_C)
        await settle(t)
        await track.leave(1)
        await track.rest()
        await track.occupy(1)
        track.send(FcMode.FC_C)


@suite.case("fc-c.not-while-inhibited", cites=MODEL, needs=[*MOVING, _INHIBITED.need])
async def fc_c_not_while_inhibited(t: Trial) -> None:
    """FC-C within the inhibition time does not clear, then or when the time has run."""
    track = await _INHIBITED.first(t)
    within_timer(t, track.inhibition)
    async with track.never_vacant("by FC-C within the inhibition time"):
        await track.enter(2)
        await track.leave(1)
        track.send(FcMode.FC_C)
        await track.rest()


@suite.case("fc-c.clears", cites=MODEL, needs=BY_HAND, advisory=COMMANDS)
async def fc_c_clears(t: Trial) -> None:
    """FC-C clears a section that is able to be forced to clear."""
    track = await axle_counter(t)
    await track.leave_one_behind()
    track.send(FcMode.FC_C)
    await _cleared_by(t, track, "command_from_eil")


@suite.case("fc-c.rejected", cites=MODEL, needs=BY_HAND, advisory=COMMANDS)
async def fc_c_rejected(t: Trial) -> None:
    """FC-C after an axle went in is rejected, for an operational reason."""
    track = await axle_counter(t)
    await track.occupy(1)
    await track.rejects(FcMode.FC_C)


@suite.case(
    "fc-u.not-while-inhibited", cites=MODEL, needs=[*MOVING, _INHIBITED.need], advisory=COMMANDS
)
async def fc_u_not_while_inhibited(t: Trial) -> None:
    """FC-U within the inhibition time does not clear."""
    track = await _INHIBITED.first(t)
    within_timer(t, track.inhibition)
    async with track.never_vacant("by FC-U within the inhibition time"):
        await track.enter(1)
        track.send(FcMode.FC_U)
        await track.rest()


@suite.case("fc-clears-one-section", cites=f"Eu.DK.227; {MODEL}", needs=[*BY_HAND, THROUGH.need])
async def fc_clears_one_section(t: Trial) -> None:
    """Forcing one section to clear leaves the others as they are."""
    track, *others = counters("").all(t)
    other = others[0] if others else t.skip("needs two axle counter sections")
    await other.enter(2, other.gates[-1])
    await track.disturb()
    await other.becomes(*NOT_VACANT)
    async with other.never_vacant(f"by a command to {track.name}"):
        await vacant(t, track)


@suite.case("drfc.lifts-restriction", cites=MODEL, needs=BY_HAND, advisory=COMMANDS)
async def drfc_lifts_restriction(t: Trial) -> None:
    """After DRFC, a section whose last axle went in is able, and FC-C clears it."""
    track = await axle_counter(t)
    needs_ability(t, track)
    await track.occupy(1)
    track.send(CdDrfc())
    await track.shows(able_to_be_forced_to_clear=True)
    await track.rejects(CdDrfc())
    track.send(FcMode.FC_C)
    await track.becomes(Occupancy.VACANT)


@suite.case("drfc.does-not-clear", cites=MODEL, needs=BY_HAND)
async def drfc_does_not_clear(t: Trial) -> None:
    """DRFC by itself clears nothing, and the next axle in restricts FC-C again."""
    track = await axle_counter(t)
    async with track.never_vacant("by DRFC, or by FC-C after a further axle"):
        await track.occupy(1)
        track.send(CdDrfc())
        await track.rest()
        await track.occupy(1)
        track.send(FcMode.FC_C)


@suite.case("filling-level", cites=MODEL, needs=BY_HAND, advisory=COMMANDS)
async def filling_level(t: Trial) -> None:
    """The filling level is sent on request only, and is the axles in less the axles out."""
    track = await axle_counter(t)
    needs_ability(t, track)
    await track.enter(4)
    await track.leave(1)
    await track.rest()
    await track.shows(filling_level=None)
    track.send(CdUpdateFillingLevel())
    await t.expect(MsgTvpsOccupancyStatus, track.name, filling_level=3)


@suite.case(
    "rejected-as-technical",
    cites=MODEL,
    needs=[*BY_HAND, HEALTH],
    dialects=BASELINE_4,
    advisory=COMMANDS,
)
async def rejected_as_technical(t: Trial) -> None:
    """During a technical disturbance, commands are rejected for a technical reason."""
    track = await axle_counter(t)
    async with track.broken():
        await track.becomes(Occupancy.DISTURBED)
        for command in (FcMode.FC_U, FcMode.FC_C, CdDrfc(), CdUpdateFillingLevel()):
            await track.rejects(command, "technical")


async def press(t: Trial, track: Track, button: str, label: str) -> None:
    if t.subject.has_plant and f"{track.name}.{button}" not in t.subject.subsystem.wiring:
        t.skip(f"needs the signal {track.name}.{button} wired")
    await t.step(f"Give {label} for {track.name}", lambda: t.plant.press(track.name, button))


async def _cleared_by(t: Trial, track: Track, trigger: str) -> None:
    await track.becomes(Occupancy.VACANT)
    if t.dialect.baseline == 4:
        await track.shows(change_trigger=trigger)


@suite.case("maintainer.fc-u", cites=MODEL, needs=_MAINTAINER, advisory=COMMANDS)
async def maintainer_fc_u(t: Trial) -> None:
    """The maintainer's FC-U clears a section, and the trigger says who did it."""
    track = await axle_counter(t)
    await track.occupy(1)
    await press(t, track, "fc_u", "the maintainer's FC-U")
    await _cleared_by(t, track, "command_from_maintainer")


@suite.case("maintainer.fc-c-not-after-axle-in", cites=MODEL, needs=_MAINTAINER)
async def maintainer_fc_c(t: Trial) -> None:
    """The maintainer's FC-C has the same condition as the interlocking's."""
    track = await axle_counter(t)
    async with track.never_vacant("by the maintainer's FC-C after an axle went in"):
        await track.occupy(1)
        await press(t, track, "fc_c", "the maintainer's FC-C")


@suite.case("maintainer.drfc", cites=MODEL, needs=_MAINTAINER, advisory=COMMANDS)
async def maintainer_drfc(t: Trial) -> None:
    """The maintainer's DRFC and FC-C together clear a section whose last axle went in."""
    track = await axle_counter(t)
    await track.occupy(1)
    await press(t, track, "drfc", "the maintainer's DRFC")
    await press(t, track, "fc_c", "the maintainer's FC-C")
    await _cleared_by(t, track, "command_from_maintainer")


@suite.case("internal-fc-u", cites=MODEL, needs=_MAINTAINER, advisory=COMMANDS)
async def internal_fc_u(t: Trial) -> None:
    """An FC-U from within the subsystem clears a section, with the internal trigger."""
    track = await axle_counter(t)
    await track.disturb()
    await press(t, track, "internal_fc_u", "the internal FC-U")
    await _cleared_by(t, track, "internal_trigger")
