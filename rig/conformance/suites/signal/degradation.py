"""A signal with failed lamps or supplies."""

from typing import NamedTuple

from gateway.pdi import Exchange
from protocols.sci.ls import MsgIndicatedSignalAspect, MsgSetLuminosity
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    fitted,
    handshake,
    measure_response,
    settle,
)
from rig.conformance.suites.signal.steps import (
    CHANGEABLE,
    REPORT_TIME,
    SHOW_TIME,
    burns,
    case,
    clearest,
    command,
    lamps_out,
    other_luminosity,
    reports,
    reports_no_aspect,
    set_luminosity,
    show,
    signal,
    stop,
    supply_out,
)
from rig.testing.trial import Trial

_DOWNGRADE = fitted("a downgrade", lambda e: any(each.downgrade for each in e.aspects.values()))


class _Failure(NamedTuple):
    aspect: str
    lamp: str
    instead: str


def _failures(t: Trial) -> list[_Failure]:
    """For each aspect, a lamp whose failure leaves its first alternative whole."""
    found = []
    for name, aspect in reversed(list(t.entry.aspects.items())[1:]):
        instead = (*aspect.degrades_to, stop(t))[0]
        kept = (*t.entry.aspects[instead].all_lamps, *t.entry.aspects[stop(t)].all_lamps)
        lamps = [lamp for lamp in aspect.all_lamps if lamp not in kept]
        found += [_Failure(name, lamp, instead) for lamp in lamps[:1]]
    return found or t.skip("needs an aspect with a lamp of its own")


@case("lamp-fails-while-shown", "Eu.LS.5251; Eu.DK.266, 267", "operator")
async def lamp_fails_while_shown(t: Trial) -> None:
    """When a lamp of the shown aspect fails, the configured one is shown and reported instead."""
    for aspect, lamp, instead in _failures(t):
        await show(t, aspect)
        async with lamps_out(t, lamp):
            await reports(t, instead)
            await burns(t, instead)
        await settle(t)
        await show(t, stop(t))


@case("degradation-time", "Eu.LS.734, 735, 5251", "plant")
async def degradation_time(t: Trial) -> None:
    """A degradation is shown and reported in time."""
    aspect, lamp, _ = _failures(t)[0]
    await show(t, aspect)
    async with lamps_out(t, lamp) as failed:
        report = await t.expect(MsgIndicatedSignalAspect, within=10)
        measure_response(t, "lamp failure to report", report.time - failed, SHOW_TIME + REPORT_TIME)


@case("lamp-failed-before", "Eu.LS.5147", "operator")
async def lamp_failed_before(t: Trial) -> None:
    """An aspect whose lamp has failed is never reported; the configured one is shown instead."""
    aspect, lamp, instead = _failures(t)[0]
    async with lamps_out(t, lamp):
        await settle(t)
        heard = Heard(t)
        command(t, aspect)
        await reports(t, instead)
        await t.expect_silence(QUIET, MsgSetLuminosity)
        await burns(t, instead)
        told = {each.payload.vector for each in heard.of(MsgIndicatedSignalAspect)}
        t.check(t.entry.aspects[aspect].vector not in told, f"{aspect} was reported without {lamp}")


@case("degrades-to-what-is-shown", "Eu.LS.7775", "operator")
async def degrades_to_what_is_shown(t: Trial) -> None:
    """A command that degrades to the aspect that is shown gets no message."""
    aspect, lamp, instead = _failures(t)[0]
    await show(t, instead)
    async with lamps_out(t, lamp):
        await settle(t)
        command(t, aspect)
        await t.expect_silence(QUIET)
        await burns(t, instead)


@case("every-alternative-fails", "Eu.LS.5251; Eu.DK.266, 267", "operator")
async def every_alternative_fails(t: Trial) -> None:
    """With only the lamps of the most restrictive aspect left, that is shown."""
    kept = t.entry.aspects[stop(t)].all_lamps
    _failures(t)
    await show(t, clearest(t))
    async with lamps_out(t, *(lamp for lamp in t.entry.lamps if lamp not in kept)):
        await reports(t, stop(t))
        await burns(t, stop(t))


@case("downgrade", "Eu.SCI-LS.PDI.307; Eu.DK.266, 267", "operator", _DOWNGRADE)
async def downgrade(t: Trial) -> None:
    """The degradation information in a command chooses the aspect that replaces a failed one."""
    suited = [each for each in _failures(t) if t.entry.aspects[each.aspect].downgrade]
    aspect, lamp, _ = suited[0] if suited else t.skip("needs a downgrade with a lamp of its own")
    code, alternatives = next(iter(t.entry.aspects[aspect].downgrade.items()))
    usable = [each for each in alternatives if lamp not in t.entry.aspects[each].all_lamps]
    command(t, aspect, downgrade=code)
    await reports(t, aspect)
    async with lamps_out(t, lamp):
        await reports(t, (*usable, stop(t))[0])
        await burns(t, (*usable, stop(t))[0])


@case("stop-lamp-fails", "Eu.LS.5157, 5261", "operator")
async def stop_lamp_fails(t: Trial) -> None:
    """When the most restrictive aspect fails, the signal is dark and reports no aspect."""
    await reports(t, stop(t))
    async with lamps_out(t, *t.entry.aspects[stop(t)].all_lamps):
        await reports_no_aspect(t)
        await burns(t, None)


@case("change-during-handshake", "Eu.LS.4975", "plant")
async def change_during_handshake(t: Trial) -> None:
    """An aspect that fails just after its status message is reported once the handshake ends."""
    lamps = ",".join(t.entry.aspects[stop(t)].all_lamps)

    def fail_lamps(exchange: Exchange) -> None:
        if exchange.telegram and isinstance(exchange.telegram.payload, MsgIndicatedSignalAspect):
            t.plant.inject("failed_lamp", lamp=lamps)

    t.watch(t.pdi.reports, fail_lamps)
    await handshake(t)
    await reports_no_aspect(t)


@case("repair-shows-stop", "Eu.LS.5207", "operator")
async def repair_shows_stop(t: Trial) -> None:
    """After no aspect, a repair brings the most restrictive aspect, not the last commanded one."""
    await show(t, clearest(t))
    async with lamps_out(t, *t.entry.lamps):
        await reports_no_aspect(t)
    await _recovers_to_stop(t)


async def _recovers_to_stop(t: Trial) -> None:
    await reports(t, stop(t))
    await burns(t, stop(t))
    t.mark()
    await t.expect_silence(QUIET, MsgIndicatedSignalAspect)
    await reports(t, stop(t))


@case("luminosity-fails", "Eu.LS.5331, 7777", "operator", CHANGEABLE)
async def luminosity_fails(t: Trial) -> None:
    """When one luminosity fails the other is set and reported, and a command back is silent."""
    await show(t, clearest(t))
    async with supply_out(t, t.entry.default_luminosity):
        await t.expect(MsgSetLuminosity, luminosity=other_luminosity(t))
        await burns(t, clearest(t))
        set_luminosity(t, t.entry.default_luminosity)
        await t.expect_silence(QUIET)
        t.check(signal(t).luminosity == other_luminosity(t), "the failed luminosity is reported")


@case("no-luminosity", "Eu.LS.5322, 5341, 7951-7953", "operator")
async def no_luminosity(t: Trial) -> None:
    """With no usable luminosity there is no aspect, and on recovery the most restrictive one."""
    await show(t, clearest(t))
    async with supply_out(t, "day,night"):
        await reports_no_aspect(t)
    await _recovers_to_stop(t)
