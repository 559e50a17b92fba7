"""Aspects and luminosity of a healthy signal."""

import asyncio

from protocols.sci.ls import CdIndicateSignalAspect, MsgIndicatedSignalAspect, MsgSetLuminosity
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    Trace,
    always,
    cable_cut,
    closed,
    disconnected,
    fitted,
    harmless_handshake,
    listed,
    measure_response,
    released,
    restart,
    settle,
    soon,
)
from rig.conformance.suites.signal.steps import (
    CHANGEABLE,
    REPORT_TIME,
    SHOW_TIME,
    STOP_TIME,
    burns,
    case,
    clearest,
    command,
    other_luminosity,
    reports,
    set_luminosity,
    show,
    signal,
    stop,
    suite,
)
from rig.testing.trial import Trial

_DARK = fitted("dark_switching", lambda entry: entry.dark_switching)
_NO_DARK = fitted("dark_switching off", lambda entry: not entry.dark_switching)
_FIXED = fitted("changeable_luminosity off", lambda entry: not entry.changeable_luminosity)


@suite.case("status-report", cites="Eu.LS.4975, 7957")
async def status_report(t: Trial) -> None:
    """The handshake brings the aspect and the luminosity, in any order."""
    came = sorted(each.payload.NAME for each in await harmless_handshake(t))
    expected = sorted([MsgIndicatedSignalAspect.NAME, MsgSetLuminosity.NAME])
    t.check(came == expected, f"the status is {listed(came)}")
    # Both may come once more as the connection is established (Eu.LS.7977, 7978).
    await settle(t)
    t.mark()
    await t.expect_silence(QUIET)


@case("every-aspect", "Eu.LS.5272")
async def every_aspect(t: Trial) -> None:
    """Each aspect is shown, with its steady and flashing lamps and no others, and reported once."""
    names = list(t.entry.aspects)
    for aspect in (*reversed(names), names[-1], names[0]):
        heard = Heard(t)
        await show(t, aspect)
        await burns(t, aspect)
        t.check(len(heard.of()) == 1, f"for {aspect}, {listed(heard.of())} came")


async def _timed(t: Trial, aspect: str, limit: float) -> None:
    settings = t.entry.aspects[aspect]
    lamps = Trace(t, lambda: set(t.plant.lit_lamps))
    sent = command(t, aspect)
    report = await t.expect(MsgIndicatedSignalAspect, basic_aspect=settings.vector[0], within=10)
    if (shown := lamps.first(lambda lit: lit == set(settings.all_lamps))) is None:
        t.fail(f"{aspect} was reported before it was shown")
    measure_response(t, f"command to showing {aspect}", shown - sent, limit)
    measure_response(t, f"showing to report of {aspect}", report.time - shown, REPORT_TIME)


@case("clearing-time", "Eu.LS.734, 735, 5272", "plant")
async def clearing_time(t: Trial) -> None:
    """An aspect is shown within 1000 ms, and reported after that, within 800 ms."""
    await _timed(t, clearest(t), SHOW_TIME)


@case("stop-time", "Eu.LS.734, 6120", "plant")
async def stop_time(t: Trial) -> None:
    """The most restrictive aspect is shown within 500 ms."""
    await show(t, clearest(t))
    await _timed(t, stop(t), STOP_TIME)


@case("same-aspect", "Eu.LS.7776")
async def same_aspect(t: Trial) -> None:
    """A command for the aspect that is shown gets no message, and no lamp flickers."""
    await show(t, clearest(t))
    await settle(t)
    steady = set(t.entry.aspects[clearest(t)].lamps)
    with always(t, lambda: steady <= set(t.plant.lit_lamps), "a lamp went out"):
        command(t, clearest(t))
        await t.expect_silence(QUIET)


async def _clear_in_other_luminosity(t: Trial) -> None:
    await show(t, clearest(t))
    if t.entry.changeable_luminosity:
        set_luminosity(t, other_luminosity(t))
        await t.expect(MsgSetLuminosity, luminosity=other_luminosity(t))


async def _check_fallen_back(t: Trial) -> None:
    vector, default = t.entry.aspects[stop(t)].vector, t.entry.default_luminosity
    await reports(t, stop(t))
    t.check(signal(t).luminosity == default, f"the luminosity is {signal(t).luminosity}")
    await settle(t)
    await burns(t, stop(t))
    t.check(signal(t).vector == vector, "the signal cleared again by itself")
    if t.subject.has_plant:
        t.check(t.plant.luminosity == default, f"the lamps burn for {t.plant.luminosity}")


@case("loss", "Eu.LS.5508")
async def loss(t: Trial) -> None:
    """When the link falls silent the signal goes to stop in its default luminosity, and stays."""
    await _clear_in_other_luminosity(t)
    async with cable_cut(t):
        await settle(t)
        await burns(t, stop(t))
    await _check_fallen_back(t)


@case("closed-or-released", "Eu.LS.5508; Eu.Gen.4229, 4235", dialects=BASELINE_4)
async def closed_or_released(t: Trial) -> None:
    """Closing the PDI connection, or a release for maintenance, puts the signal to stop too."""
    for ending in (closed, released):
        await _clear_in_other_luminosity(t)
        async with ending(t):
            await burns(t, stop(t))
        await _check_fallen_back(t)


@case(
    "unknown-aspect",
    "Eu.Doc.20 v3.0 Eu.Gen.3809; Eu.DK.259",
    dialects=BASELINE_4,
    advisory="the causes of a content error are known for Baseline 3 only",
)
async def unknown_aspect(t: Trial) -> None:
    """A vector that the signal lacks is a content error, so the signal does not stay clear.

    It is not tried in Baseline 3, where only a restart would end the error.
    """
    codes = {each.vector[0] for each in t.entry.aspects.values()}
    unknown = next(code for code in (0x08, 0x05, *range(0x01, 0xFF)) if code not in codes)
    await show(t, clearest(t))
    t.send(CdIndicateSignalAspect(unknown))
    await soon(t, lambda: not t.pdi.is_established, "the signal ends the connection")
    await burns(t, stop(t))


@case("loss-time", "Eu.LS.5508, 6120", "plant")
async def loss_time(t: Trial) -> None:
    """The most restrictive aspect is shown within 500 ms of a disconnection."""
    await show(t, clearest(t))
    lamps = set(t.entry.aspects[stop(t)].all_lamps)
    async with disconnected(t) as lost:
        shown = await t.until(lambda: set(t.plant.lit_lamps) == lamps, "stop is shown", within=10)
        measure_response(t, "loss to stop", shown - lost, STOP_TIME)


@case("start-up", "Eu.LS.5079, 6128", "device_operator")
async def start_up(t: Trial) -> None:
    """After a restart the signal is at stop, in its default luminosity."""
    await _clear_in_other_luminosity(t)
    await restart(t)
    await _check_fallen_back(t)


@case("luminosity", "Eu.LS.735, 5351", CHANGEABLE)
async def luminosity(t: Trial) -> None:
    """Each luminosity is set and reported in time, and the aspect stays."""
    await show(t, clearest(t))
    for wanted in (other_luminosity(t), t.entry.default_luminosity):
        sent = set_luminosity(t, wanted)
        report = await t.expect_next(MsgSetLuminosity, luminosity=wanted, within=10)
        measure_response(t, f"answer for {wanted}", report.time - sent, SHOW_TIME + REPORT_TIME)
        if t.subject.has_plant:
            await settle(t)
            t.check(t.plant.luminosity == wanted, f"the lamps burn for {t.plant.luminosity}")
    await burns(t, clearest(t))


@case("same-luminosity", "Eu.LS.7778")
async def same_luminosity(t: Trial) -> None:
    """A command for the luminosity that is set gets no message."""
    set_luminosity(t, str(signal(t).luminosity))
    await t.expect_silence(QUIET)


@case("fixed-luminosity", "Eu.LS.5304", _FIXED)
async def fixed_luminosity(t: Trial) -> None:
    """Where the luminosity is unchangeable, the command is ignored without a message."""
    with always(t, lambda: t.plant.luminosity == t.entry.default_luminosity, "it was changed"):
        set_luminosity(t, other_luminosity(t))
        await t.expect_silence(QUIET)


@case("dark", "Eu.LS.5097, 5128, 5138, 5241", _DARK)
async def dark(t: Trial) -> None:
    """A signal that is switched dark reports each commanded aspect as dark, until it is lit."""
    for aspect in (clearest(t), stop(t)):
        command(t, aspect, dark=True)
        await reports(t, aspect)
        await t.expect(MsgIndicatedSignalAspect, dark="dark")
        await burns(t, None)
    command(t, stop(t))
    await t.expect(MsgIndicatedSignalAspect, dark="lit")
    await burns(t, stop(t))


@case("dark-ends-on-loss", "Eu.LS.5508", _DARK, "operator")
async def dark_ends_on_loss(t: Trial) -> None:
    """A signal that was switched dark shows stop when the connection is lost."""
    command(t, clearest(t), dark=True)
    await t.expect(MsgIndicatedSignalAspect, dark="dark")
    async with disconnected(t):
        await asyncio.sleep(STOP_TIME)
        await burns(t, stop(t))


@case("dark-not-configured", "Eu.LS.7521", _NO_DARK)
async def dark_not_configured(t: Trial) -> None:
    """Without dark switching the flag is ignored, and the aspect is shown."""
    command(t, clearest(t), dark=True)
    await t.expect(MsgIndicatedSignalAspect, dark="lit")
    await soon(t, lambda: signal(t).vector == t.entry.aspects[clearest(t)].vector, "it clears")
    await burns(t, clearest(t))
