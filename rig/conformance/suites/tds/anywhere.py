"""What SCI alone shows of train detection, whatever the kind of section."""

from collections import Counter

from protocols.sci.tds import (
    CdCancel,
    CdDrfc,
    CdUpdateFillingLevel,
    FcMode,
    MsgTdpStatus,
    MsgTvpsOccupancyStatus,
    Occupancy,
)
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import QUIET, handshake, listed, settle
from rig.conformance.suites.tds.steps import (
    COMMANDS,
    MODEL,
    Track,
    axle_counter,
    baseline_4_rule,
    suite,
    tracks,
)
from rig.testing.trial import Trial


@suite.case("status-report", cites=f"Eu.Gen-SCI.268; {MODEL}")
async def status_report(t: Trial) -> None:
    """The handshake brings one status for each section and each detection point."""
    expected = Counter(f"{MsgTvpsOccupancyStatus.NAME} of {each.name}" for each in tracks(t))
    kinds: tuple[type, ...] = (MsgTvpsOccupancyStatus,)
    if t.dialect.baseline == 4:
        expected.update(f"{MsgTdpStatus.NAME} of {name}" for name in t.entry.detection_points)
        kinds = (object,)
    status = [each for each in await handshake(t) if isinstance(each.payload, kinds)]
    came = Counter(f"{each.payload.NAME} of {each.element}" for each in status)
    t.check(not expected - came, f"the status lacks {listed(list(expected - came))}")
    t.check(not came - expected, f"the status has too much: {listed(list(came - expected))}")


@suite.case("quiet-at-rest", cites="Eu.SCI-XX.PDI.130")
async def quiet_at_rest(t: Trial) -> None:
    """With no train about, no section's status is sent."""
    await t.expect_silence(QUIET, MsgTvpsOccupancyStatus)


@suite.case("reconnection-changes-nothing", cites=MODEL)
async def reconnection_changes_nothing(t: Trial) -> None:
    """A lost connection changes no section's occupancy."""
    before = {each.name: each.handle.occupancy for each in tracks(t)}
    await handshake(t)
    await settle(t)
    for each in tracks(t):
        was, now = before[each.name], each.handle.occupancy
        t.check(now == was, f"{each.name} was {was}, and is now {now}")


@suite.case("fc-u", cites=MODEL, needs=["motion"], advisory=COMMANDS)
async def fc_u(t: Trial) -> None:
    """FC-U clears a section into which an axle went, or one that is found disturbed."""
    if t.subject.has_plant or t.subject.operator:
        track = await axle_counter(t)
        await track.occupy()
    else:
        found = [each for each in tracks(t) if each.handle.disturbance == "operational"]
        found = [each for each in found if not each.handle.vacant]
        track = found[0] if found else t.skip("needs a disturbed section, or plant control")
    track.send(FcMode.FC_U)
    await track.becomes(Occupancy.VACANT)
    if t.dialect.baseline == 4:
        await track.shows(change_trigger="command_from_eil")


def _found_vacant(t: Trial) -> Track:
    found = [each for each in tracks(t) if each.handle.vacant]
    return found[0] if found else t.skip("needs a vacant section")


@suite.case("vacant.not-able", cites=MODEL)
async def vacant_not_able(t: Trial) -> None:
    """A vacant section is not able to be forced to clear."""
    baseline_4_rule(t)
    _found_vacant(t)
    for each in tracks(t):
        able = each.handle.vacant and each.handle.able_to_be_forced_to_clear
        t.check(not able, f"{each.name} is vacant, and able to be forced to clear")


@suite.case(
    "vacant.no-disturbance",
    cites=MODEL,
    dialects=BASELINE_4,
    advisory="how states are reported is inferred, and a public simulator differs",
)
async def vacant_no_disturbance(t: Trial) -> None:
    """A vacant section has no kind of disturbance."""
    track = _found_vacant(t)
    disturbance = track.handle.disturbance
    t.check(disturbance == "not_applicable", f"{track.name} has the disturbance {disturbance}")


@suite.case("vacant.stays-vacant", cites=MODEL, needs=["motion"])
async def vacant_stays_vacant(t: Trial) -> None:
    """FC-U, FC-C and DRFC leave a vacant section vacant."""
    track = _found_vacant(t)
    for command in (FcMode.FC_U, FcMode.FC_C, CdDrfc()):
        track.send(command)
        others = set(Occupancy) - {Occupancy.VACANT}
        await t.expect_silence(QUIET / 2, MsgTvpsOccupancyStatus, track.name, occupancy=others)


@suite.case("vacant.rejects-clearing", cites=MODEL, needs=["motion"], advisory=COMMANDS)
async def vacant_rejects_clearing(t: Trial) -> None:
    """A vacant section rejects FC-C, DRFC and a sweep."""
    track = _found_vacant(t)
    await track.rejects(FcMode.FC_C)
    await track.rejects(CdDrfc())
    if t.dialect.baseline == 4:
        await track.rejects(FcMode.FC_P)
        await track.rejects(FcMode.FC_P_A)


@suite.case("vacant.rejects-filling-level", cites=MODEL, advisory=COMMANDS)
async def vacant_rejects_filling_level(t: Trial) -> None:
    """A vacant section rejects a request for its filling level."""
    await _found_vacant(t).rejects(CdUpdateFillingLevel())


@suite.case("rejects-cancel", cites=MODEL, needs=["motion"], dialects=BASELINE_4, advisory=COMMANDS)
async def rejects_cancel(t: Trial) -> None:
    """Without a sweep there is nothing to cancel."""
    await _found_vacant(t).rejects(CdCancel())
