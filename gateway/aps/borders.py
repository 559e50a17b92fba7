"""Trains that are announced beyond a border, and the light signal at a border to a legacy area.

Such a train is a Movable Object on the first millimetre of track, which claims nothing. Its
"last report" lies in the future: at the first moment when it can be there, at its highest speed.
So its MP is checked and supervised like any other.
"""

from gateway.aps import trains
from gateway.aps.answers import Verdict, granted, rejected, unknown
from gateway.aps.authority import THRESHOLD
from gateway.aps.checks import borders as checks
from gateway.aps.checks import run
from gateway.aps.intervention import report_violation
from gateway.aps.messages import (
    Integrity,
    ShowAspect,
    SignalObserved,
    TrainAnnouncement,
    TrainCharacteristics,
    TrainLeft,
    Violation,
)
from gateway.aps.state import BORDER, TRAIN, Border, OperatingState, Train

APPROACH = "approach"
"""The timer after which a train whose signal was put back is taken to have stopped at it."""
SIGNAL = "signal"
"""The timer within which a signal must report the stop aspect."""


def expect(
    state: OperatingState,
    border: Border,
    name: str,
    speed: int,
    characteristics: TrainCharacteristics | None,
) -> Train:
    if name not in state.trains:
        place = border.threshold
        state.trains[name] = Train(name, place, place, integrity=Integrity.CONFIRMED)
        state.trains[name].announced_at = border.name
    train = state.trains[name]
    train.speed = speed
    trains.describe(state, train, characteristics)
    state.touch(TRAIN, name)
    return train


def announce_train(state: OperatingState, request: TrainAnnouncement) -> Verdict:
    border = state.borders.get(request.border)
    if border is None or border.node.signal is None:
        return unknown(request, "border with a light signal", request.border)
    if failures := run(checks.ANNOUNCEMENT, request, state):
        return rejected(request, failures)
    train = expect(state, border, request.train, request.speed, request.characteristics)
    train.reporting = not _seen_to_pass(train)
    border.entering[train.name] = None
    state.timers.set((APPROACH, train.name), None)
    wait_at_signal(state, train.name)
    return granted(request)


def _seen_to_pass(train: Train) -> bool:
    return bool(train.sections or train.cleared)


def wait_at_signal(state: OperatingState, name: str) -> None:
    """A train cannot have passed a signal that has never cleared for it."""
    train = state.trains.get(name)
    border = state.borders[train.announced_at] if train and train.announced_at else None
    if train and border and border.node.signal and name not in state.permissions:
        train.reported_at = state.now + state.settings.report_delay


def leave_area(state: OperatingState, message: TrainLeft) -> None:
    """For a train that has not come yet, it is an operator's word that it never will."""
    name = message.train
    train = state.trains.get(name)
    border = state.borders[train.announced_at] if train and train.announced_at else None
    if train and border and border.node.signal and name in state.permissions:
        train.reporting = False
        train.cleared.clear()
        state.touch(TRAIN, name)
        state.timers.set((APPROACH, name), state.now + state.settings.approach_locking_time)
    elif not (border and border.node.neighbour and border.connected and name in border.entering):
        trains.hear_of_leaving(state, message)


def approach_timer(state: OperatingState, name: str) -> None:
    """The time counts only while the signal is known to show stop."""
    train = state.trains.get(name)
    border = state.borders[train.announced_at] if train and train.announced_at else None
    if not (train and border and border.node.signal) or _seen_to_pass(train):
        return
    since = border.aspect_since if border.aspect == state.settings.stop_aspect else state.now
    if (due := since + state.settings.approach_locking_time) > state.now:
        state.timers.set((APPROACH, name), due)
    else:
        trains.leave_area(state, TrainLeft(train=name))


def signal_timer(state: OperatingState, name: str) -> None:
    """The command may never have gone out, so it is repeated."""
    border = state.borders.get(name)
    if border and border.commanded == state.settings.stop_aspect != border.aspect:
        if not border.stuck:
            report_violation(state, Violation.BORDER_SIGNAL_LOST, name)
        border.stuck, border.commanded = True, None
        control_signal(state, border)


def observe_signal(state: OperatingState, seen: SignalObserved) -> None:
    for border in state.borders.values():
        if border.node.signal == seen.element and border.aspect != seen.basic_aspect:
            border.aspect, border.connected = seen.basic_aspect, seen.basic_aspect is not None
            border.aspect_since, border.stuck = state.now, False
            if not border.connected or not border.proceed:
                border.commanded = None
            state.touch(BORDER, border.name, border.threshold)
            control_signal(state, border)


def control_signal(state: OperatingState, border: Border) -> None:
    assert border.node.signal is not None
    waiting = [
        train
        for name in border.entering
        if (train := state.trains.get(name)) and train.announced_at == border.name
    ]
    border.entering = dict.fromkeys(train.name for train in waiting)
    for train in waiting:
        if train.sections and train.reporting:
            # Detection has seen it pass. Until it reports, it is followed like any silent train.
            train.reporting = False
            state.touch(TRAIN, train.name)
    border.proceed = any(_may_enter(state, train) for train in waiting)
    settings = state.settings
    wanted = settings.proceed_aspect if border.proceed else settings.stop_aspect
    if border.connected and border.commanded != wanted:
        if border.commanded is not None or border.aspect != wanted:
            state.commands.append(ShowAspect(element=border.node.signal, basic_aspect=wanted))
            due = None if border.proceed else state.now + 2 * settings.field_delay
            state.timers.set((SIGNAL, border.name), due)
        border.commanded = wanted
    state.touch(BORDER, border.name)


def _may_enter(state: OperatingState, train: Train) -> bool:
    """The signal cannot tell of a stop further on, so any stop puts it back."""
    permission = state.permissions.get(train.name)
    if permission is None or not train.reporting:
        return False
    return permission.stop_at is None and permission.extent.length > THRESHOLD
