"""Detectors on SCI-IO inputs, such as avalanche sensors, which demand a restriction."""

from gateway.aps.map import Detector
from gateway.aps.messages import InputsObserved, UraKind, UsageRestrictionArea, as_extent
from gateway.aps.restrictions import impose, lift
from gateway.aps.state import URA, OperatingState


def arm(state: OperatingState, detector: Detector) -> None:
    """Until it is first heard, its restriction holds but needs no operator to go."""
    before = set(state.restrictions)
    if (name := _demand(state, detector)) not in before:
        state.provisional.add(name)


def disarm(state: OperatingState, detector: str) -> None:
    name = state.demands.pop(detector, None)
    if name is not None and name in state.provisional:
        lift(state, name)


def observe_inputs(state: OperatingState, seen: InputsObserved) -> None:
    for detector in state.track.detectors_on[seen.element]:
        level = seen.inputs[detector.input - 1] if detector.input <= len(seen.inputs) else None
        demanded = state.demands.get(detector.name)
        if level is not None and level != detector.demands_when_on:
            disarm(state, detector.name)
        elif demanded is None:
            _demand(state, detector)
        elif seen.inputs and demanded in state.provisional:
            state.provisional.discard(demanded)
            state.touch(URA, demanded)


def _demand(state: OperatingState, detector: Detector) -> str:
    ura = UsageRestrictionArea(
        id=detector.name,
        kind=UraKind(detector.restriction),
        extent=as_extent(detector.area),
        speed=detector.speed,
        responsible=detector.responsible,
        note=f"demanded by input {detector.input} of {detector.io}",
    )
    name = state.demands[detector.name] = impose(state, ura).ura.id
    return name
