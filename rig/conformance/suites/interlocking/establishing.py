"""The handshake, its timer, and suspension."""

from dataclasses import replace

from protocols.sci import Protocol
from protocols.sci.generic import (
    CdPdiVersionCheck,
    CdReleasePdiForMaintenance,
    CloseReason,
    GenericPayload,
    MsgPdiAvailable,
    MsgPdiNotAvailable,
    MsgStartInitialisation,
)
from rig.conformance.catalogue import BASELINE_3, BASELINE_4
from rig.conformance.suites.interlocking import FieldElement, case
from rig.conformance.suites.pdi import gen
from rig.conformance.suites.pdi.establishing import CHECKSUM
from rig.testing import Need, Trial

_TIMER_ALLOWANCE = 1.0
_TIMEOUT = gen("364, 438", "1.2.3")
_ANY_ORDER = (Protocol.TDS, Protocol.LC, Protocol.LS)


@case("version-check", gen("349, 366"), opened=False)
async def version_check(t: Trial, element: FieldElement) -> None:
    """On a new RaSTA connection the interlocking sends the planned PDI version, and waits."""
    await element.reconnect()
    version = await element.expect_version_check()
    t.check(version == t.settings.version, f"it offers version {version}, not {t.settings.version}")
    await t.expect_silence(1.0)


@case("establishment", gen("375, 380, 377", "1.1.1"))
async def establishment(t: Trial, element: FieldElement) -> None:
    """After a complete handshake the connection outlasts Con_tmax_PDI_Connection."""
    await element.establish()
    await element.expect_quiet(t.settings.tmax_pdi_connection + _TIMER_ALLOWANCE)


@case("slow-status", gen("380, 377"))
async def slow_status(t: Trial, element: FieldElement) -> None:
    """The interlocking waits for a slow status report, and commands nothing meanwhile."""
    await element.match()
    await t.expect_silence(t.settings.tmax_pdi_connection / 8)
    element.send(MsgStartInitialisation())
    for status in element.statuses():
        element.send(*status)
    await t.expect_silence(t.settings.tmax_pdi_connection / 8)


@case(
    "status-in-any-order",
    "Eu.Doc.108 Eu.LC.191; Eu.Doc.32 Eu.LS.4975; EULYNX R3 model of TDS",
    needs=[
        Need("an interface whose status has no order", lambda s: s.entry.PROTOCOL in _ANY_ORDER)
    ],
)
async def status_in_any_order(t: Trial, element: FieldElement) -> None:
    """Status messages are accepted in reverse order."""
    await element.match()
    element.report(reversed(element.statuses()))
    await element.expect_quiet(1.0)


async def _expect_suspended(t: Trial, element: FieldElement) -> None:
    await element.expect_quiet(2.0)
    element.send(MsgPdiAvailable())
    await element.expect_restart()


@case("checksum-mismatch", gen("374, 353", "1.1.4"), needs=[CHECKSUM])
async def checksum_mismatch(t: Trial, element: FieldElement) -> None:
    """An element whose checksum differs in its last bit is not initialised."""
    planned = t.settings.checksum or b"\x00"
    await _expect_checksum_refused(t, element, planned[:-1] + bytes([planned[-1] ^ 1]))


@case("checksum-missing", gen("374") + "; Eu.SCI-XX.PDI.91", needs=[CHECKSUM], dialects=BASELINE_4)
async def checksum_missing(t: Trial, element: FieldElement) -> None:
    """An element that sends only the beginning of its checksum is not initialised."""
    if not t.settings.checksum:
        t.skip("needs a checksum that is not empty")
    await _expect_checksum_refused(t, element, t.settings.checksum[:-1])


async def _expect_checksum_refused(t: Trial, element: FieldElement, checksum: bytes) -> None:
    element.send(replace(element.answer(), checksum=checksum))
    if element.baseline == 4:
        await element.expect(CdReleasePdiForMaintenance)
        await _expect_suspended(t, element)
    else:
        await element.expect_termination()
        t.check(not t.arrived(), "the interlocking went on before it disconnected")
        await element.expect_restart()


@case("no-version-left", gen("358", "1.1.2"), dialects=BASELINE_4)
async def no_version_left(t: Trial, element: FieldElement) -> None:
    """When every version has been refused, the element is released for maintenance."""
    for _ in range(254):
        element.send(element.refusal())
        reaction = await t.expect(GenericPayload)
        if isinstance(reaction.payload, CdReleasePdiForMaintenance):
            await element.expect_quiet(2.0)
            return
        closed = getattr(reaction.payload, "reason", None) == CloseReason.OTHER_VERSION_REQUIRED
        t.check(closed, f"expected Cd_Release_PDI_For_Maintenance, but {reaction} came")
        await element.expect_version_check()
    t.fail("the interlocking never runs out of versions")


@case(
    "other-version",
    gen("359, 397", "1.1.3"),
    needs=[Need("other_pdi_versions in the bench file", lambda s: s.subsystem.pdi.other_versions)],
    dialects=BASELINE_4,
)
async def other_version(t: Trial, element: FieldElement) -> None:
    """After "no match" the interlocking closes, and offers its other version."""
    element.send(element.refusal())
    await element.expect_close(CloseReason.OTHER_VERSION_REQUIRED)
    version = await element.expect_version_check()
    t.check(version in t.settings.other_versions, f"it now offers version {version}")
    # Refuse the rest too, so that it starts from its first version next time.
    for _ in t.settings.other_versions:
        element.send(element.refusal())
        if not isinstance((await t.expect(GenericPayload)).payload, CdReleasePdiForMaintenance):
            await element.expect_version_check()


@case("version-mismatch-disconnects", "Eu.Doc.20 v3.0: version mismatch", dialects=BASELINE_3)
async def version_mismatch_disconnects(t: Trial, element: FieldElement) -> None:
    """After "no match" the interlocking ends the RaSTA connection, and tries again."""
    for _ in (t.settings.version, *t.settings.other_versions):
        element.send(element.refusal())
        await element.expect_termination()
        await element.restore_link()
        await element.expect_version_check()


async def _expect_timeout(t: Trial, element: FieldElement) -> None:
    """The state machine closes the PDI connection; the timer's definition ends RaSTA."""
    limit = t.settings.tmax_pdi_connection
    await t.until(lambda: t.arrived() or element.terminations, "it gives up", within=2 * limit)
    least, most = limit - _TIMER_ALLOWANCE, limit + _TIMER_ALLOWANCE
    t.measure("Con_tmax_PDI_Connection", t.now - element.asked, at_least=least, at_most=most)
    if t.arrived():
        await element.expect_close(CloseReason.TIMEOUT)
        await t.timeline.wait(lambda: t.arrived(CdPdiVersionCheck) or element.terminations, 1.6)
    t.note("it ended RaSTA" if element.terminations else "it closed the PDI connection only")
    await element.expect_restart()


@case("timeout-without-answer", _TIMEOUT)
async def timeout_without_answer(t: Trial, element: FieldElement) -> None:
    """An unanswered version check is given up after Con_tmax_PDI_Connection, and repeated."""
    await _expect_timeout(t, element)


@case("timeout-without-start", _TIMEOUT)
async def timeout_without_start(t: Trial, element: FieldElement) -> None:
    """The timer runs from the version check, and a late answer does not restart it."""
    await t.expect_silence(t.settings.tmax_pdi_connection / 4)
    await element.match()
    await _expect_timeout(t, element)


@case("timeout-without-completion", _TIMEOUT)
async def timeout_without_completion(t: Trial, element: FieldElement) -> None:
    """A full status report without Initialisation Completed does not establish the connection."""
    await element.match()
    element.send(MsgStartInitialisation())
    for status in element.statuses():
        element.send(*status)
    await _expect_timeout(t, element)


@case("not-available", gen("387, 353", "1.1.5, 1.1.6"), dialects=BASELINE_4)
async def not_available(t: Trial, element: FieldElement) -> None:
    """An element that is not available is left alone, with no timer, until it is available."""
    element.send(MsgPdiNotAvailable())
    await t.expect_silence(t.settings.tmax_pdi_connection + _TIMER_ALLOWANCE)
    await _expect_suspended(t, element)


@case("becomes-unavailable", gen("387, 353", "1.2.6"), dialects=BASELINE_4)
async def becomes_unavailable(t: Trial, element: FieldElement) -> None:
    """An established element that stops being available is initialised anew when it is back."""
    await element.establish()
    element.send(MsgPdiNotAvailable())
    await _expect_suspended(t, element)


@case("link-lost-when-established", gen("398, 349"))
async def link_lost_when_established(t: Trial, element: FieldElement) -> None:
    """After a loss of RaSTA the interlocking goes through the whole handshake again."""
    await element.establish()
    element.drop_link()
    await element.expect_restart()


@case("link-lost-in-handshake", gen("398, 349"))
async def link_lost_in_handshake(t: Trial, element: FieldElement) -> None:
    """A status report that RaSTA's loss cut short is not continued."""
    await element.match()
    element.send(MsgStartInitialisation())
    await t.expect_silence(0.1)
    element.drop_link()
    await element.expect_restart()


@case("link-lost-when-suspended", gen("472"), dialects=BASELINE_4)
async def link_lost_when_suspended(t: Trial, element: FieldElement) -> None:
    """A loss of RaSTA ends a suspension."""
    element.send(MsgPdiNotAvailable())
    await element.expect_quiet()
    element.drop_link()
    await element.expect_restart()
