"""What a crossing only relays: obstacles, detection elements and local operation."""

from collections.abc import Callable
from functools import partial

from protocols.sci.lc import (
    CdLocalOperationHandover,
    Handover,
    MsgDetectionElementStatus,
    MsgLocalOperationHandover,
    MsgLocalRequest,
    MsgObstacleDetectionStatus,
)
from rig.conformance.suites.elements import QUIET, Heard, fitted, settle, soon
from rig.conformance.suites.lc.steps import (
    BOTH,
    BY_HAND,
    activate,
    check_statuses,
    faulty,
    protect,
    starts_open,
    status_stays,
    stays_activated,
    stays_open,
    suite,
)
from rig.testing.trial import RESPONSE_TIME, Trial

_DETECTOR = fitted("obstacle_detector", lambda entry: entry.obstacle_detector)
_ELEMENTS = fitted("detection_elements", lambda entry: entry.detection_elements)
_REQUEST = fitted("local_request", lambda entry: entry.local_request)
_HANDOVER = fitted("local_handover", lambda entry: entry.local_handover)


@suite.case("obstacle.reported", cites=BOTH, needs=[*BY_HAND, _DETECTOR])
async def obstacle_reported(t: Trial) -> None:
    """An obstacle and its removal are reported, and the crossing stays activated."""
    await protect(t)
    with stays_activated(t):
        async with faulty(t, "obstacle"):
            await t.expect(MsgObstacleDetectionStatus, obstacle=True)
            await settle(t)
        await t.expect(MsgObstacleDetectionStatus, obstacle=False)


@suite.case("obstacle.no-condition", cites=f"Eu.DK.302; {BOTH}", needs=[*BY_HAND, _DETECTOR])
async def obstacle_no_condition(t: Trial) -> None:
    """An obstacle neither activates the crossing nor holds an activation back."""
    starts_open(t)
    async with faulty(t, "obstacle"):
        with stays_open(t):
            await t.expect(MsgObstacleDetectionStatus, obstacle=True)
            await status_stays(t)
        await activate(t)
        if t.subject.has_plant:
            await soon(t, lambda: t.plant.activated, "the facility is activated")


async def _elements_show(t: Trial, index: int, state: str) -> None:
    states = [state if each == index else "vacant" for each in t.entry.element_indexes]
    await t.expect(MsgDetectionElementStatus, elements=states)


@suite.case("detection.occupied", cites=f"Eu.DK.498, 584; {BOTH}", needs=[*BY_HAND, _ELEMENTS])
async def detection_occupied(t: Trial) -> None:
    """Each detection element is reported in its own place, and activates nothing."""
    starts_open(t)
    heard = Heard(t)
    with stays_open(t):
        for index in t.entry.element_indexes:
            await t.step(f"Occupy detection element {index}", partial(_work, t, "occupy", index))
            await _elements_show(t, index, "occupied")
            await status_stays(t)
            await t.step(f"Vacate detection element {index}", partial(_work, t, "vacate", index))
            await _elements_show(t, index, "vacant")
    check_statuses(t, heard)


@suite.case("detection.failed", cites=BOTH, needs=["operator", _ELEMENTS])
async def detection_failed(t: Trial) -> None:
    """A failed detection element is reported as failed, not as vacant or occupied."""
    index = t.entry.detection_elements
    async with faulty(t, "failed_detection_element", element=index):
        await _elements_show(t, index, "failed")
    await _elements_show(t, index, "vacant")


def _work(t: Trial, verb: str, index: int) -> None:
    work: Callable[[int], None] = getattr(t.plant, verb)
    work(index)


async def _press(t: Trial, button: str, index: int) -> float:
    """Returns how long the message may take, since a model's operator takes turns."""
    label = button.replace("_", " ")
    await t.step(f"Press '{label}' on local panel {index}", partial(_work, t, button, index))
    return float(RESPONSE_TIME + 2 * t.entry.model.press_time)


@suite.case("local.request-activation", cites=f"Eu.DK.328; {BOTH}", needs=[*BY_HAND, _REQUEST])
async def request_activation(t: Trial) -> None:
    """A local request to activate is relayed once, with its index, and not carried out."""
    starts_open(t)
    with stays_open(t):
        for index in t.entry.panel_indexes:
            within = await _press(t, "request_activation", index)
            await t.expect_next(MsgLocalRequest, request="activate", index=index, within=within)
            await t.expect_silence(QUIET)


@suite.case("local.request-deactivation", cites=f"Eu.DK.328; {BOTH}", needs=[*BY_HAND, _REQUEST])
async def request_deactivation(t: Trial) -> None:
    """A local request to deactivate is relayed, and the road stays closed."""
    await protect(t)
    heard = Heard(t)
    with stays_activated(t):
        within = await _press(t, "request_deactivation", 1)
        await t.expect(MsgLocalRequest, request="deactivate", index=1, within=within)
        await status_stays(t)
    check_statuses(t, heard)


async def _hand_over(t: Trial, handover: Handover, index: int) -> None:
    t.send(CdLocalOperationHandover(handover, index))
    await settle(t)
    expected = "none" if handover == Handover.NO_HANDOVER else str(handover)
    shown = await t.ask(
        f"Which handover does local panel {index} show?",
        lambda: t.plant.handover_shown(index),
        ("none", "initiated", "established"),
    )
    t.check(shown == expected, f"local panel {index} shows {shown}, not {expected}")
    others = set(t.entry.panel_indexes) - {index} if t.subject.has_plant else set()
    t.check(all(t.plant.handover_shown(each) == "none" for each in others), "another panel is lit")


@suite.case("local.handover", cites=f"Eu.DK.329; {BOTH}", needs=[*BY_HAND, _HANDOVER])
async def handover(t: Trial) -> None:
    """Each step of a handover is shown on its own panel, and the operator's answers are relayed."""
    starts_open(t)
    index = t.entry.local_panels
    with stays_open(t):
        for command, action in ((Handover.INITIATED, "allow"), (Handover.ESTABLISHED, "return")):
            await _hand_over(t, command, index)
            within = await _press(t, f"{action}_handover", index)
            await t.expect_next(
                MsgLocalOperationHandover, action=action, index=index, within=within
            )
        await _hand_over(t, Handover.NO_HANDOVER, index)


@suite.case("local.handover-in-any-order", cites=BOTH, needs=[*BY_HAND, _HANDOVER])
async def handover_in_any_order(t: Trial) -> None:
    """The subsystem enforces no order in a handover."""
    within = await _press(t, "return_handover", 1)
    await t.expect(MsgLocalOperationHandover, action="return", index=1, within=within)
    await _hand_over(t, Handover.ESTABLISHED, 1)
    await _hand_over(t, Handover.INITIATED, 1)
