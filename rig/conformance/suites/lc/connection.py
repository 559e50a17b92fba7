"""A crossing's status report, and what a lost connection or a restart does to it."""

import asyncio
from collections import Counter

from protocols.sci import Telegram
from protocols.sci.lc import (
    CdDeactivation,
    MsgDetectionElementStatus,
    MsgLcFailureStatus,
    MsgLcFunctionalStatus,
    MsgLcMonitoringStatus,
    MsgObstacleDetectionStatus,
)
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.elements import (
    BENCH_FILE,
    ELEMENT_TIME,
    QUIET,
    Trace,
    cable_cut,
    closed,
    disconnected,
    fitted,
    harmless_handshake,
    is_described,
    listed,
    measure_response,
    measure_timer,
    released,
    restart,
    settle,
    soon,
)
from rig.conformance.suites.lc.commands import isolated
from rig.conformance.suites.lc.steps import (
    ACTIVATED,
    BOTH,
    D108,
    DEACTIVATED,
    ISOLATED,
    ISOLATION,
    MOVING,
    ON_LOSS,
    PRE_ACTIVATION,
    PROTECTED,
    becomes,
    closing_time,
    crossing,
    pre_activate,
    protect,
    road_closes,
    starts_open,
    stays_activated,
    stays_open,
    suite,
)
from rig.testing.trial import Trial

_LOSS = f"{D108} Eu.LC.1023, 1140; EULYNX level crossing model"
_DELAY = f"{D108} Eu.LC.177; EULYNX level crossing model, Release 3"
_DELAYED = fitted("deactivate_after_loss", lambda entry: entry.deactivate_after_loss)
_LONG_LOSS = 10.0


@suite.case("status-report", cites=f"{D108} Eu.LC.191")
async def status_report(t: Trial) -> None:
    """The handshake brings the functional, monitoring and failure status, and what is fitted."""
    came = Counter(each.payload.NAME for each in await harmless_handshake(t))
    required = [MsgLcFunctionalStatus.NAME, MsgLcMonitoringStatus.NAME, MsgLcFailureStatus.NAME]
    optional = {
        MsgDetectionElementStatus.NAME: t.entry.detection_elements,
        MsgObstacleDetectionStatus.NAME: t.entry.obstacle_detector,
    }
    required += [name for name, is_fitted in optional.items() if is_fitted]
    missing = [name for name in required if name not in came]
    t.check(not missing, f"the status lacks {listed(missing)}")
    surplus = list(came - Counter({*required, *optional}))
    t.check(not surplus, f"the status has too much: {listed(surplus)}")


@suite.case("quiet-at-rest", cites="Eu.SCI-XX.PDI.130")
async def quiet_at_rest(t: Trial) -> None:
    """A crossing that is left alone does not repeat its functional status."""
    await t.expect_silence(QUIET, MsgLcFunctionalStatus, status=crossing(t).status)


def _before_deactivation(t: Trial, seconds: float) -> None:
    """Skip unless a loss of this length, and the reconnection, end before the delay does."""
    delay = t.entry.deactivate_after_loss
    if delay is not None and delay < seconds + QUIET:
        t.skip(f"needs a deactivate_after_loss of at least {seconds + QUIET:g} s, or none")


@suite.case("loss.activates", cites=_LOSS, needs=["motion", ON_LOSS])
async def loss_activates(t: Trial) -> None:
    """An open crossing activates when the link falls silent, and stays so on reconnection."""
    starts_open(t)
    _before_deactivation(t, 3 * t.link.parameters.t_max / 1000)
    async with cable_cut(t):
        await settle(t)
        if t.subject.has_plant:
            t.check(t.plant.activated, "the road stays open without a connection")
    status = crossing(t).status
    t.check(status in ACTIVATED, f"after the loss it reports {status}")
    await becomes(t, PROTECTED, more=closing_time(t))


@suite.case("loss.activation-time", cites=f"{_LOSS}; Eu.DK.565-569", needs=[*MOVING, ON_LOSS])
async def loss_activation_time(t: Trial) -> None:
    """The facility is activated within 500 ms of a disconnection, and closes the road unaided."""
    starts_open(t)
    _before_deactivation(t, closing_time(t))
    async with disconnected(t) as lost:
        started = await t.until(lambda: t.plant.activated, "the facility is activated", within=10)
        measure_response(t, "loss to activation", started - lost, ELEMENT_TIME)
        await road_closes(t)


@suite.case("loss.by-close", cites=_LOSS, needs=["motion", ON_LOSS], dialects=BASELINE_4)
async def loss_by_close(t: Trial) -> None:
    """Closing the PDI connection is a loss too, and a deactivation without it is ignored."""
    starts_open(t)
    _before_deactivation(t, QUIET)
    command = Telegram(t.settings.protocol, t.settings.interlocking, t.name, CdDeactivation())
    async with closed(t):
        await settle(t)
        with stays_activated(t):
            t.pdi.send_raw(command)
            await settle(t)
        t.check(t.link.up, "the link went down, so the command may not have arrived")
    t.check(crossing(t).status in ACTIVATED, f"afterwards it reports {crossing(t).status}")


@suite.case(
    "loss.by-maintenance",
    cites=f"Eu.Gen.4229, 4235; {_LOSS}",
    needs=[*MOVING, ON_LOSS],
    dialects=BASELINE_4,
)
async def loss_by_maintenance(t: Trial) -> None:
    """A release for maintenance activates the crossing."""
    starts_open(t)
    async with released(t):
        await soon(t, lambda: t.plant.activated, "the facility is activated")


@suite.case("loss.when-pre-activated", cites=_LOSS, needs=["motion", ON_LOSS, PRE_ACTIVATION])
async def loss_when_pre_activated(t: Trial) -> None:
    """A pre-activated crossing activates when the connection is lost."""
    _before_deactivation(t, QUIET)
    await pre_activate(t)
    async with disconnected(t):
        await settle(t)
        if t.subject.has_plant:
            t.check(t.plant.activated, "the road stays open without a connection")
    t.check(crossing(t).status in ACTIVATED, f"after the loss it reports {crossing(t).status}")


@suite.case("loss.when-activated", cites=_LOSS, needs=["motion"])
async def loss_when_activated(t: Trial) -> None:
    """A protected crossing stays so through a loss and the reconnection."""
    _before_deactivation(t, 2 * QUIET)
    lasting = is_described(t.subject) and t.entry.deactivate_after_loss is None
    await protect(t)
    with stays_activated(t):
        async with disconnected(t):
            await asyncio.sleep(_LONG_LOSS if lasting else QUIET)
        t.check(crossing(t).protected, f"after the loss it reports {crossing(t).status}")
        await settle(t)


@suite.case("loss.when-isolated", cites=f"Eu.DK.421; {_LOSS}", needs=["motion", ISOLATION])
async def loss_when_isolated(t: Trial) -> None:
    """An isolated crossing stays open and isolated when the connection is lost."""
    with stays_open(t):
        await isolated(t)
        async with disconnected(t):
            await asyncio.sleep(QUIET + (t.entry.deactivate_after_loss or 0))
        t.check(crossing(t).status == ISOLATED, f"after the loss it reports {crossing(t).status}")


@suite.case(
    "loss.without-activation",
    cites="EULYNX level crossing model, Release 3",
    needs=["motion", fitted("activate_on_loss off", lambda entry: not entry.activate_on_loss)],
)
async def loss_without_activation(t: Trial) -> None:
    """A crossing that is configured so stays open when the connection is lost."""
    starts_open(t)
    with stays_open(t):
        async with disconnected(t):
            await asyncio.sleep(QUIET)
    t.check(crossing(t).status in DEACTIVATED, f"after the loss it reports {crossing(t).status}")


@suite.case("loss.delayed-deactivation", cites=_DELAY, needs=[*MOVING, _DELAYED])
async def delayed_deactivation(t: Trial) -> None:
    """The crossing deactivates when its delay has run from the loss."""
    delay = t.entry.deactivate_after_loss
    await protect(t)
    async with disconnected(t) as lost:
        opened = await t.until(lambda: not t.plant.activated, "it deactivates", within=delay + 10)
        measure_timer(t, "loss to deactivation", opened - lost, delay)
    t.check(crossing(t).status in DEACTIVATED, f"afterwards it reports {crossing(t).status}")


@suite.case("loss.reconnection-cancels-delay", cites=_DELAY, needs=["motion", _DELAYED])
async def reconnection_cancels_delay(t: Trial) -> None:
    """After a reconnection the crossing stays closed, also when the delay would have ended."""
    _before_deactivation(t, QUIET)
    await protect(t)
    with stays_activated(t):
        async with disconnected(t):
            await settle(t)
        seconds = t.entry.deactivate_after_loss + QUIET
        await t.expect_silence(seconds, MsgLcFunctionalStatus, status=DEACTIVATED)


@suite.case("start-up", cites=BOTH, needs=["motion", "device_operator", BENCH_FILE])
async def start_up(t: Trial) -> None:
    """A crossing starts activated, unless its initial activation is switched off."""
    starts_open(t)
    await restart(t)
    status, wanted = crossing(t).status, t.entry.initial_activation
    t.check(status in (ACTIVATED if wanted else DEACTIVATED), f"after booting it reports {status}")
    if t.subject.has_plant:
        await soon(t, lambda: t.plant.activated == wanted, f"the facility agrees with {status}")


@suite.case("supply-lost", cites=BOTH, needs=[*MOVING, "emulated_controller"])
async def supply_lost(t: Trial) -> None:
    """A protected crossing does not open while its controller is without supply and boots."""
    if not t.entry.initial_activation:
        t.skip("needs initial_activation; otherwise this state is defined nationally")
    await protect(t)
    activated = Trace(t, lambda: t.plant.activated)
    await restart(t)
    t.check(all(activated.values), "the facility was deactivated")
