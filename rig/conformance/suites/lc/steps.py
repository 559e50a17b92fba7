"""The level crossing suite, its known state, and the steps that its cases share."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from itertools import groupby

from gateway.elements import Crossing
from gateway.pdi import Exchange
from protocols.sci.lc import (
    Activation,
    CdActivation,
    CdDeactivation,
    CdIsolateLc,
    CdLocalOperationHandover,
    FunctionalStatus,
    Handover,
    Isolation,
    MsgLcFunctionalStatus,
)
from rig.conformance.suites.elements import (
    QUIET,
    Heard,
    Trace,
    WitnessedSuite,
    always,
    fault,
    fitted,
    is_described,
    listed,
    settle,
    soon,
)
from rig.testing.needs import Need
from rig.testing.trial import RESPONSE_TIME, Trial

D108 = "Eu.Doc.108 v1.0"
BOTH = f"{D108} and the EULYNX level crossing model"

UNPROTECTED = FunctionalStatus.ACTIVATED_UNPROTECTED
PROTECTED = FunctionalStatus.ACTIVATED_PROTECTED
PRE_ACTIVATED = FunctionalStatus.PRE_ACTIVATED
ISOLATED = FunctionalStatus.ISOLATED
ACTIVATED = frozenset({UNPROTECTED, PROTECTED})
DEACTIVATED = frozenset(
    {
        FunctionalStatus.DEACTIVATED_UNPROTECTED,
        FunctionalStatus.DEACTIVATING_UNPROTECTED,
        FunctionalStatus.DEACTIVATED_IDLE,
    }
)

MOVING = ("motion", "plant")
BY_HAND = ("motion", "operator")
BARRIERS = fitted("barriers", lambda entry: entry.barriers != "none")
PRE_ACTIVATION = fitted("pre_activation", lambda entry: entry.pre_activation)
ISOLATION = fitted("isolation", lambda entry: entry.isolation)
# Up to Release 2 this is no option, so a device without a bench file has it.
ON_LOSS = Need("a crossing with activate_on_loss", lambda s: s.entry.activate_on_loss)

_LONGEST_SEQUENCE = 120.0


def _witness(t: Trial, object_: Callable[[str], None]) -> None:
    protected = Trace(t, lambda: t.plant.protected)
    warning = Trace(t, lambda: t.plant.lights_on)

    def reported(exchange: Exchange) -> None:
        payload = exchange.telegram.payload if exchange.telegram else None
        status = payload.status if isinstance(payload, MsgLcFunctionalStatus) else None
        barriers = f"barriers: {listed(t.plant.barriers)}"
        if status == PROTECTED and not protected.held_lately(True):
            object_(f"reported protected, and the facility was not ({barriers})")
        if status == FunctionalStatus.DEACTIVATED_IDLE and not warning.held_lately(False):
            object_(f"reported idle, and the facility was not ({barriers})")

    t.watch(t.pdi.reports, reported)


suite = WitnessedSuite("lc", kind="lc", witness=_witness)


@suite.known_state
async def open_to_the_road(t: Trial) -> None:
    """If the crossing does not get there, it is for the case to say so."""
    if t.subject.may_move:
        if crossing(t).status == ISOLATED:
            isolate(t, False)
            await t.timeline.wait(lambda: crossing(t).status != ISOLATED, RESPONSE_TIME)
        if is_described(t.subject) and t.entry.local_handover:
            for index in t.entry.panel_indexes:
                t.send(CdLocalOperationHandover(Handover.NO_HANDOVER, index))
        if crossing(t).status not in DEACTIVATED:
            t.send(CdDeactivation())
            await t.timeline.wait(lambda: crossing(t).status in DEACTIVATED, RESPONSE_TIME)
    if t.subject.has_plant:
        await t.timeline.wait(lambda: not t.plant.activated, RESPONSE_TIME)
        t.plant.reset()
        await settle(t)
    elif t.subject.may_move:
        await t.timeline.wait(lambda: not _still_opening(t), _LONGEST_SEQUENCE)
        await settle(t)


def _still_opening(t: Trial) -> bool:
    state = crossing(t).state
    return state["status"] == FunctionalStatus.DEACTIVATING_UNPROTECTED or state[
        "barrier_position"
    ] in ("down", "intermediate")


def crossing(t: Trial) -> Crossing:
    return t.bench.crossings[t.name]


def closing_time(t: Trial) -> float:
    """A model's sequence is known. That of real plant is a national matter."""
    if not t.subject.has_plant:
        return _LONGEST_SEQUENCE
    stages = {"none": 0, "half": 1, "full": 2}[t.entry.barriers]
    return float(t.entry.model.warning_time + stages * t.entry.model.barrier_time)


def isolate(t: Trial, enable: bool) -> None:
    t.send(CdIsolateLc(Isolation.ENABLE if enable else Isolation.DISABLE))


async def becomes(t: Trial, *statuses: FunctionalStatus, more: float = 0.0) -> float:
    what = f"{' or '.join(sorted(statuses))} is reported"
    return await soon(
        t, lambda: crossing(t).status in statuses, what, more, instead=lambda: crossing(t).status
    )


def starts_open(t: Trial) -> None:
    status = crossing(t).status
    t.check(status in DEACTIVATED, f"it should start deactivated, but reports {status}")


async def activate(t: Trial) -> float:
    """Returns the time of the command, once it has been answered."""
    sent = t.send(CdActivation())
    await t.expect(MsgLcFunctionalStatus, status=ACTIVATED)
    return sent


async def protect(t: Trial) -> float:
    sent = t.send(CdActivation())
    first = await t.expect(MsgLcFunctionalStatus, status=ACTIVATED)
    if first.payload.status != PROTECTED:
        await t.expect(
            MsgLcFunctionalStatus, status=PROTECTED, within=closing_time(t) + RESPONSE_TIME
        )
    return sent


async def pre_activate(t: Trial) -> None:
    starts_open(t)
    t.send(CdActivation(Activation.PRE_ACTIVATION))
    await t.expect(MsgLcFunctionalStatus, status=PRE_ACTIVATED)


async def deactivate(t: Trial) -> float:
    sent = t.send(CdDeactivation())
    await t.expect(MsgLcFunctionalStatus, status=DEACTIVATED)
    return sent


async def road_opens(t: Trial) -> None:
    await soon(t, lambda: not t.plant.lights_on, "the road opens", t.entry.model.barrier_time)


async def road_closes(t: Trial) -> None:
    await soon(t, lambda: t.plant.road_closed, "the road closes", closing_time(t))


def stays_open(t: Trial) -> AbstractContextManager[None]:
    return always(t, lambda: not t.plant.activated, "the facility was activated")


def stays_activated(t: Trial) -> AbstractContextManager[None]:
    return always(t, lambda: t.plant.activated, "the facility was deactivated")


async def status_stays(t: Trial, seconds: float = QUIET) -> None:
    await t.expect_silence(seconds, MsgLcFunctionalStatus)


def check_statuses(t: Trial, heard: Heard, *expected: str) -> None:
    """The forms of deactivated count as one, since Release 3 has two."""
    told = [each.payload.status for each in heard.of(MsgLcFunctionalStatus)]
    words = ["deactivated" if each in DEACTIVATED else each for each in told]
    t.check(
        [word for word, _ in groupby(words)] == list(expected),
        f"expected {listed(list(expected))}, but {listed(told)} came",
    )
    t.check(len(list(groupby(told))) == len(told), f"a status came twice: {listed(told)}")


_FAULTS = {
    "stuck_barrier": ("Hold barrier {barrier} where it is", "Let the barrier go"),
    "broken_barrier": ("Open the integrity contact of a barrier", "Close the contact again"),
    "failed_lamp": ("Take out a road lamp", "Put the lamp back"),
    "obstacle": ("Put an obstacle on the crossing", "Take the obstacle away"),
    "power_failure": ("Switch off the facility's mains supply", "Switch the supply on"),
    "hardware_failure": ("Give the facility a hardware failure", "End the hardware failure"),
    "failed_detection_element": ("Disconnect detection element {element}", "Connect it again"),
}


def faulty(t: Trial, name: str, **options: int) -> AbstractAsyncContextManager[float]:
    do, undo = _FAULTS[name]
    return fault(t, name, do.format(**options), undo, **options)
