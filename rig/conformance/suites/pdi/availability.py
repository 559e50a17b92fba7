"""Maintenance, and an element that is not ready."""

from protocols.sci.generic import (
    CdPdiVersionCheck,
    CdReleasePdiForMaintenance,
    GenericPayload,
    MsgPdiAvailable,
    MsgPdiNotAvailable,
)
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.script import QUIET
from rig.conformance.suites.pdi import LONGEST_PAUSE, Interlocking, case, gen
from rig.testing import Trial

_PAUSE_STEP = 1.0


def _known_pause(t: Trial) -> float | None:
    """Of a device, only if the bench file states it."""
    stated = "tmax_no_maintenance" in t.entry.model_fields_set or not t.subject.is_device
    return t.settings.tmax_no_maintenance if stated else None


async def _expect_available(t: Trial, eil: Interlocking) -> float:
    pause = _known_pause(t)
    await t.timeline.wait(
        lambda: t.arrived(GenericPayload) or not t.link.up,
        LONGEST_PAUSE if pause is None else 2 * pause + _PAUSE_STEP,
    )
    t.check(t.arrived(GenericPayload), "the element did not report that it is available again")
    arrival = await t.expect(GenericPayload)
    available = isinstance(arrival.payload, MsgPdiAvailable)
    t.check(available, f"expected Msg_PDI_Available, but {arrival} came")
    t.mark()
    await eil.establish()
    return arrival.time


@case("maintenance", gen("248, 280", "1.2.1, 1.1.6") + "; Eu.Gen.4232", dialects=BASELINE_4)
async def maintenance(t: Trial, eil: Interlocking) -> None:
    """Released for maintenance, the element pauses and then reports that it is available."""
    await eil.establish()
    released = eil.send(CdReleasePdiForMaintenance())
    took, pause = await _expect_available(t, eil) - released, _known_pause(t)
    least = None if pause is None else pause - _PAUSE_STEP / 2
    most = LONGEST_PAUSE if pause is None else pause + _PAUSE_STEP
    t.measure("release to Msg_PDI_Available", took, at_least=least, at_most=most)


@case("release-after-version-mismatch", gen("257, 248", "1.1.2"), dialects=BASELINE_4)
async def release_after_version_mismatch(t: Trial, eil: Interlocking) -> None:
    """Released after "no match", the element is suspended until it reports being available."""
    await eil.check_other_version()
    eil.send(CdReleasePdiForMaintenance())
    await _expect_available(t, eil)


@case(
    "release-after-checksum-mismatch",
    gen("254, 248, 568, 558, 289", "1.1.4, 1.1.5"),
    dialects=BASELINE_4,
)
async def release_after_checksum_mismatch(t: Trial, eil: Interlocking) -> None:
    """Released after its checksum, the element is not available on a new RaSTA connection."""
    await eil.check_version()
    released = eil.send(CdReleasePdiForMaintenance())
    await eil.expect_no_reply(0.1)
    await eil.reconnect()
    asked, pause = eil.send(CdPdiVersionCheck(t.settings.version)), _known_pause(t)
    answer = await t.expect_next(None)
    if isinstance(answer.payload, MsgPdiNotAvailable):
        await _expect_available(t, eil)
        return
    t.check(pause is None or asked - released > pause, f"during its pause it answered {answer}")
    eil.drop_link()
    t.skip("the element was ready again before it could be asked")


async def _set_ready(t: Trial, eil: Interlocking, ready: bool) -> None:
    instruction = "Make the controller ready again" if ready else "Make the controller not ready"
    await t.step(instruction, lambda: eil.host.set_ready(ready), at_device=True)


@case("becomes-not-ready", gen("271, 280", "1.2.6"), needs=["device_operator"], dialects=BASELINE_4)
async def becomes_not_ready(t: Trial, eil: Interlocking) -> None:
    """An element that stops being ready says so or ends RaSTA, and comes back."""
    await eil.establish()
    await _set_ready(t, eil, False)
    await t.until(
        lambda: t.arrived(MsgPdiNotAvailable) or eil.terminations,
        "Msg_PDI_Not_Available, or the end of the RaSTA connection",
        within=t.t_max,
    )
    t.mark()
    await _set_ready(t, eil, True)
    if eil.terminations:
        await eil.restore_link()
        await eil.establish()
    else:
        await _expect_available(t, eil)


@case("power-cycle", gen("271, 452, 557"), needs=["device_operator"])
async def power_cycle(t: Trial, eil: Interlocking) -> None:
    """After a loss of power the old PDI connection is gone, and a new one can be made."""
    await eil.establish()
    connections = t.link.health().connections
    await t.step(
        "Switch the controller off and on, and wait until it has booted",
        lambda: eil.host.restart(power_loss=True),
        at_device=True,
    )
    await t.until(
        lambda: not t.link.up or t.link.health().connections > connections,
        "the RaSTA connection ends",
        within=2 * t.t_max,
    )
    await eil.restore_link()
    await eil.establish()


@case("readiness-while-idle", gen("285, 290"), needs=["device_operator"], dialects=BASELINE_4)
async def readiness_while_idle(t: Trial, eil: Interlocking) -> None:
    """An element that has not been asked keeps changes of its readiness to itself."""
    await _set_ready(t, eil, False)
    await _set_ready(t, eil, True)
    if eil.terminations:
        t.skip("the controller ends RaSTA when it is not ready")
    await t.expect_silence(QUIET)
    await eil.establish()


@case(
    "readiness-without-link",
    gen("560, 565, 558, 563, 289", "1.1.5"),
    needs=["device_operator"],
    dialects=BASELINE_4,
)
async def readiness_without_link(t: Trial, eil: Interlocking) -> None:
    """The element keeps track of its readiness while RaSTA is down."""
    await eil.stay_down()
    await _set_ready(t, eil, False)
    await eil.restore_link()
    await eil.reconnect()
    eil.send(CdPdiVersionCheck(t.settings.version))
    await t.expect_next(MsgPdiNotAvailable)
    await eil.stay_down()
    await _set_ready(t, eil, True)
    await eil.restore_link()
    await eil.establish()
