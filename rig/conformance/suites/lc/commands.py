"""Activation, deactivation, pre-activation and isolation."""

import asyncio

from protocols.sci.lc import (
    Activation,
    CdActivation,
    CdDeactivation,
    FunctionalStatus,
    MsgLcFunctionalStatus,
)
from rig.conformance.suites.elements import (
    ELEMENT_TIME,
    QUIET,
    Heard,
    Trace,
    always,
    fitted,
    measure_response,
    settle,
    soon,
)
from rig.conformance.suites.lc.steps import (
    BARRIERS,
    BOTH,
    BY_HAND,
    D108,
    DEACTIVATED,
    ISOLATED,
    ISOLATION,
    MOVING,
    PRE_ACTIVATED,
    PRE_ACTIVATION,
    PROTECTED,
    UNPROTECTED,
    activate,
    becomes,
    check_statuses,
    closing_time,
    crossing,
    deactivate,
    faulty,
    isolate,
    pre_activate,
    protect,
    road_closes,
    road_opens,
    starts_open,
    status_stays,
    stays_activated,
    stays_open,
    suite,
)
from rig.testing.trial import Trial

_PROTECTION = f"Eu.DK.298, 646; {D108}"


@suite.case("activation", cites=BOTH, needs=["motion"])
async def activation(t: Trial) -> None:
    """An activation is reported as unprotected, then protected; a deactivation as such."""
    starts_open(t)
    heard = Heard(t)
    sent = await protect(t)
    t.measure("activation to protected", t.now - sent)
    await deactivate(t)
    await settle(t)
    check_statuses(t, heard, UNPROTECTED, PROTECTED, "deactivated")


@suite.case("road-follows", cites=_PROTECTION, needs=BY_HAND)
async def road_follows(t: Trial) -> None:
    """The road is closed while protected is reported, and opens after a deactivation."""
    starts_open(t)
    await protect(t)
    closed = await t.ask("Is the road closed?", lambda: t.plant.protected)
    t.check(closed == "yes", "protected is reported, and the road is not closed")
    with stays_activated(t):
        await status_stays(t)
    await deactivate(t)
    await t.step("Wait as long as the road may take to open", lambda: road_opens(t))
    opened = await t.ask("Has the road opened?", lambda: not t.plant.lights_on)
    t.check(opened == "yes", "deactivated is reported, and the road stays closed")


@suite.case("answer-time", cites="Eu.DK.565-569", needs=["motion"])
async def answer_time(t: Trial) -> None:
    """A command is acted on within 500 ms, and that is reported within 500 ms more."""
    starts_open(t)
    for command, statuses in ((CdActivation(), {UNPROTECTED}), (CdDeactivation(), DEACTIVATED)):
        sent = t.send(command)
        report = await t.expect(MsgLcFunctionalStatus, status=statuses, within=10)
        measure_response(t, f"answer to {command.NAME}", report.time - sent, 2 * ELEMENT_TIME)


@suite.case("facility-times", cites="Eu.DK.565-569", needs=MOVING)
async def facility_times(t: Trial) -> None:
    """The facility is activated within 500 ms, and its protection is reported within 500 ms."""
    starts_open(t)
    protected = Trace(t, lambda: t.plant.protected)
    sent = t.send(CdActivation())
    started = await t.until(lambda: t.plant.activated, "the facility is activated", within=10)
    measure_response(t, "command to activation", started - sent, ELEMENT_TIME)
    report = await t.expect(MsgLcFunctionalStatus, status=PROTECTED, within=closing_time(t) + 10)
    if (since := protected.first(bool)) is None:
        t.fail("protected was reported before the facility was")
    measure_response(t, "report of protection", report.time - since, ELEMENT_TIME)


@suite.case("not-protected-with-barrier-up", cites=_PROTECTION, needs=[*BY_HAND, BARRIERS])
async def not_protected_with_barrier_up(t: Trial) -> None:
    """While any one barrier stays up, the crossing is not reported protected."""
    starts_open(t)
    for barrier in (1, 4 if t.entry.barriers == "full" else 2):
        async with faulty(t, "stuck_barrier", barrier=barrier):
            heard = Heard(t)
            await activate(t)
            if not t.subject.has_plant:
                await t.step("Wait until the crossing would be closed by now", lambda: None)
            await status_stays(t, QUIET + (2 * closing_time(t) if t.subject.has_plant else 0))
            check_statuses(t, heard, UNPROTECTED)
        await becomes(t, PROTECTED, more=closing_time(t))
        await deactivate(t)
        await t.step("Wait until the road is open", lambda: road_opens(t))
        await settle(t)


@suite.case("protection-lost", cites=_PROTECTION, needs=BY_HAND)
async def protection_lost(t: Trial) -> None:
    """A lost condition of protection is reported, and its return; the crossing stays activated."""
    await protect(t)
    cause = "broken_barrier" if BARRIERS.met(t.subject) else "failed_lamp"
    with stays_activated(t):
        async with faulty(t, cause):
            await t.expect(MsgLcFunctionalStatus, status=UNPROTECTED)
            await status_stays(t)
        await t.expect(MsgLcFunctionalStatus, status=PROTECTED)


@suite.case("deactivation-does-not-wait", cites=BOTH, needs=[*BY_HAND, BARRIERS])
async def deactivation_does_not_wait(t: Trial) -> None:
    """A deactivation is reported at once, even if a barrier stays down, but not as idle."""
    await protect(t)
    async with faulty(t, "stuck_barrier", barrier=1):
        await deactivate(t)
        await t.expect_silence(QUIET + t.entry.model.barrier_time, MsgLcFunctionalStatus)
        t.check(crossing(t).status != "deactivated_idle", "idle was reported with a barrier down")


@suite.case("deactivation-while-closing", cites=BOTH, needs=["motion"])
async def deactivation_while_closing(t: Trial) -> None:
    """A crossing that is deactivated before it is protected never reports protected."""
    starts_open(t)
    heard = Heard(t)
    await activate(t)
    await deactivate(t)
    wait = closing_time(t) if t.subject.has_plant else 0.0
    await t.expect_silence(QUIET + wait, MsgLcFunctionalStatus, status={PROTECTED, UNPROTECTED})
    check_statuses(t, heard, UNPROTECTED, "deactivated")
    if t.subject.has_plant:
        await road_opens(t)


@suite.case("activation-while-opening", cites=_PROTECTION, needs=[*MOVING, BARRIERS])
async def activation_while_opening(t: Trial) -> None:
    """An activation while the barriers rise closes the road again before protected is reported."""
    await protect(t)
    await deactivate(t)
    await soon(t, lambda: "raising" in t.plant.barriers, "the barriers rise")
    await asyncio.sleep(t.entry.model.barrier_time / 3)
    heard = Heard(t)
    await protect(t)
    t.check(t.plant.protected, "protected was reported before the road had closed again")
    check_statuses(t, heard, UNPROTECTED, PROTECTED)


@suite.case("needless-commands", cites=f"Eu.SCI-XX.PDI.130; {BOTH}", needs=["motion"])
async def needless_commands(t: Trial) -> None:
    """A command for the present state has no effect and no answer."""
    starts_open(t)
    with stays_open(t):
        t.send(CdDeactivation())
        await t.expect_silence(QUIET, MsgLcFunctionalStatus, status=crossing(t).status)
    await protect(t)
    with always(t, lambda: t.plant.protected, "the protection was interrupted"):
        t.send(CdActivation())
        await status_stays(t)


@suite.case(
    "idle-after-deactivating",
    cites="Eu.DK.298, 646; EULYNX level crossing model, Release 3",
    needs=["motion", fitted("report_idle", lambda entry: entry.report_idle)],
    advisory="the order of the two reports of Release 3 is inferred",
)
async def idle_after_deactivating(t: Trial) -> None:
    """A deactivation is reported as deactivating, and as idle when it is complete."""
    await protect(t)
    t.send(CdDeactivation())
    await t.expect(MsgLcFunctionalStatus, status=FunctionalStatus.DEACTIVATING_UNPROTECTED)
    await becomes(t, FunctionalStatus.DEACTIVATED_IDLE, more=closing_time(t))


@suite.case("pre-activation.then-activation", cites=BOTH, needs=["motion", PRE_ACTIVATION])
async def pre_activation_then_activation(t: Trial) -> None:
    """A pre-activation warns without closing the road, and an activation then closes it."""
    heard = Heard(t)
    with stays_open(t):
        await pre_activate(t)
        await status_stays(t)
    if t.subject.has_plant:
        t.check(t.plant.pre_warning, "the facility was not pre-activated")
    await protect(t)
    check_statuses(t, heard, PRE_ACTIVATED, UNPROTECTED, PROTECTED)


@suite.case("pre-activation.revoked", cites=f"Eu.DK.307; {BOTH}", needs=["motion", PRE_ACTIVATION])
async def pre_activation_revoked(t: Trial) -> None:
    """A deactivation revokes a pre-activation."""
    with stays_open(t):
        await pre_activate(t)
        await deactivate(t)
        await settle(t)
    if t.subject.has_plant:
        t.check(not t.plant.pre_warning, "the facility is still pre-activated")


@suite.case("pre-activation.when-activated", cites=BOTH, needs=["motion", PRE_ACTIVATION])
async def pre_activation_when_activated(t: Trial) -> None:
    """A pre-activation does not open an activated crossing."""
    await protect(t)
    with stays_activated(t):
        t.send(CdActivation(Activation.PRE_ACTIVATION))
        await status_stays(t)


@suite.case(
    "options-not-configured",
    cites=BOTH,
    needs=[
        "motion",
        fitted("pre_activation or isolation off", lambda e: not (e.pre_activation and e.isolation)),
    ],
)
async def options_not_configured(t: Trial) -> None:
    """A command for an option that is not configured is not carried out.

    It may be ignored, or be a content error: a value that is not permitted at this site.
    """
    starts_open(t)
    heard = Heard(t)
    if not t.entry.pre_activation:
        t.send(CdActivation(Activation.PRE_ACTIVATION))
    if not t.entry.isolation:
        isolate(t, True)
    if await t.timeline.wait(lambda: not t.pdi.is_established, QUIET):
        t.check("content" in str(t.pdi.cause), f"the connection ended: {t.pdi.cause}")
        t.note("it took the command for a content error")
    else:
        await protect(t)
        check_statuses(t, heard, UNPROTECTED, PROTECTED)


async def isolated(t: Trial) -> None:
    starts_open(t)
    isolate(t, True)
    await t.expect(MsgLcFunctionalStatus, status=ISOLATED)


@suite.case("isolation.ignores-commands", cites=BOTH, needs=["motion", ISOLATION])
async def isolation_ignores_commands(t: Trial) -> None:
    """An isolated crossing ignores activation and deactivation, and does not remember them."""
    with stays_open(t):
        await isolated(t)
        for command in (CdDeactivation(), CdActivation()):
            t.send(command)
            await status_stays(t)
        isolate(t, False)
        await t.expect(MsgLcFunctionalStatus, status=DEACTIVATED)
        await status_stays(t)


@suite.case("isolation.ends", cites=BOTH, needs=["motion", ISOLATION])
async def isolation_ends(t: Trial) -> None:
    """After its isolation a crossing is deactivated, and can be activated."""
    heard = Heard(t)
    await isolated(t)
    isolate(t, False)
    await t.expect(MsgLcFunctionalStatus, status=DEACTIVATED)
    await protect(t)
    check_statuses(t, heard, ISOLATED, "deactivated", UNPROTECTED, PROTECTED)
    if t.subject.has_plant:
        await road_closes(t)


@suite.case("isolation.not-when-activated", cites=BOTH, needs=["motion", ISOLATION])
async def isolation_not_when_activated(t: Trial) -> None:
    """Neither isolation command has any effect on an activated crossing."""
    await protect(t)
    with stays_activated(t):
        for enable in (True, False):
            isolate(t, enable)
            await status_stays(t)


@suite.case(
    "isolation.not-when-pre-activated", cites=BOTH, needs=["motion", ISOLATION, PRE_ACTIVATION]
)
async def isolation_not_when_pre_activated(t: Trial) -> None:
    """A pre-activated crossing cannot be isolated."""
    await pre_activate(t)
    isolate(t, True)
    await status_stays(t)
