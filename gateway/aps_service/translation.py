"""Between SCI and APS. Whatever is missing or not understood becomes the restrictive value."""

from collections.abc import Callable, Mapping
from typing import Any

from gateway.aps import messages as m
from gateway.aps.map import GroupKind, TrackMap
from gateway.aps.messages.field import Side
from gateway.aps_service.field import ElementState, Update
from protocols.sci import Payload
from protocols.sci.io import InputState
from protocols.sci.lc import CdActivation, CdDeactivation, FunctionalStatus
from protocols.sci.ls import CdIndicateSignalAspect
from protocols.sci.point import CdMovePoint, Degraded, MsgMovementFailed, MsgTimeout, Position
from protocols.sci.tds import Occupancy

State = Mapping[str, Any]

_FAILED_THROWS = (MsgMovementFailed.NAME, MsgTimeout.NAME)


def observation_of(update: Update, track: TrackMap) -> m.Observation | None:
    """None if it means nothing to APS."""
    name = update.element
    translate = _translator(name, track)
    if translate is None:
        return None
    if isinstance(update, ElementState):
        return translate(name, update.state if update.state.get("connected") is True else {})
    if translate is _point and update.telegram in _FAILED_THROWS:
        return m.PointMovementFailed(element=name)
    return None


def telegram_for(command: m.Command) -> Payload:
    match command:
        case m.MovePoint():
            return CdMovePoint(Position(command.position))
        case m.ActivateCrossing():
            return CdActivation()
        case m.DeactivateCrossing():
            return CdDeactivation()
        case m.ShowAspect():
            return CdIndicateSignalAspect(command.basic_aspect)


def _translator(name: str, track: TrackMap) -> Callable[[str, State], m.Observation] | None:
    if group := track.groups.get(name):
        return _crossing if group.kind is GroupKind.CROSSING else _point
    if name in track.signals:
        return _signal
    if name in track.detectors_on:
        return _inputs
    return _section if name in track.sections else None


def _side(value: object, left: str, right: str) -> Side | None:
    return "left" if value == left else "right" if value == right else None


def _point(name: str, state: State) -> m.PointObserved:
    if not state:
        return m.PointObserved(element=name)
    return m.PointObserved(
        element=name,
        connected=True,
        position=_side(state.get("position"), Position.LEFT, Position.RIGHT),
        degraded_position=_side(
            state.get("degraded"), Degraded.DEGRADED_LEFT, Degraded.DEGRADED_RIGHT
        ),
        trailed=state.get("position") == Position.UNINTENDED,
        able_to_move=state.get("able_to_move") is True,
    )


def _crossing(name: str, state: State) -> m.CrossingObserved:
    obstacle = state.get("obstacle")
    return m.CrossingObserved(
        element=name,
        connected=bool(state),
        activated=state.get("activated") is True,
        protected=state.get("protected") is True,
        failed=bool(state.get("critical_failure"))
        or state.get("status") == FunctionalStatus.ISOLATED,
        obstacle=None if obstacle is None else obstacle is not False,
    )


def _section(name: str, state: State) -> m.SectionObserved:
    reported = state.get("occupancy")
    occupancy = m.Occupancy.UNKNOWN
    if reported == Occupancy.VACANT:
        occupancy = m.Occupancy.VACANT
    elif reported in (Occupancy.OCCUPIED, Occupancy.SWEEPING_TRAIN_DETECTED):
        occupancy = m.Occupancy.OCCUPIED
    return m.SectionObserved(element=name, occupancy=occupancy)


def _signal(name: str, state: State) -> m.SignalObserved:
    aspect = state.get("basic_aspect")
    lit = isinstance(aspect, int) and state.get("dark") is False
    return m.SignalObserved(element=name, basic_aspect=aspect if lit else None)


def _inputs(name: str, state: State) -> m.InputsObserved:
    channels = state.get("inputs")
    levels = (
        True if channel == InputState.ON else False if channel == InputState.OFF else None
        for channel in (channels if isinstance(channels, list | tuple) else ())
    )
    return m.InputsObserved(element=name, inputs=tuple(levels))
