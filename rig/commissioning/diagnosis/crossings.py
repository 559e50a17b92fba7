"""The wiring faults of a crossing, from how it rests open and closed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from protocols.sci.lc import BarrierPosition, RoadLights
from rig.commissioning.findings import Fault, Finding, finding

# Each signal's level with the road open, and with it closed.
_EXPECTED = {
    **dict.fromkeys(("protected", "barriers_down", "lights_on"), (False, True)),
    **dict.fromkeys(("idle", "barriers_up"), (True, False)),
    "barriers_moving": (False, False),
}
_MONITORS = ("barriers_intact", "lights_ok", "hardware_ok", "power_ok")
_REPORTED: dict[str, tuple[object, object]] = {
    "protected": (False, True),
    "barrier_position": (BarrierPosition.UP, BarrierPosition.DOWN),
    "road_lights": (RoadLights.OFF, RoadLights.ON),
    "critical_failure": (False, False),
    "non_critical_failure": (False, False),
}


class Rest(NamedTuple):
    road: str
    """As the operator saw it."""
    inputs: Mapping[str, bool] | None
    reported: Mapping[str, Any]


def diagnose_command(
    name: str, opened: Rest, closed: Rest, terminal: Callable[[str], str]
) -> list[Finding]:
    symptom = f"Told to open, {name} was {opened.road}; told to close, it was {closed.road}"
    wire = terminal("keep_open")
    stuck = (Fault.EQUIPMENT, "a barrier is stuck, or the facility has failed")
    match opened.road, closed.road:
        case "open", "closed":
            return []
        case "closed", "open":
            return [finding(symptom, (Fault.OUTPUT_INVERTED, f"{wire} is inverted"))]
        case "closed", "closed":
            return [finding(symptom, (Fault.CORE_OPEN, f"the wire of {wire} is open"), stuck)]
        case "open", "open":
            return [finding(symptom, (Fault.CORE_SHORTED, f"the wire of {wire} is live"), stuck)]
    return [finding(symptom, stuck)]


def diagnose_indications(
    name: str, opened: Rest, closed: Rest, terminal: Callable[[str], str]
) -> list[Finding]:
    if opened.inputs is not None and closed.inputs is not None:
        seen = {signal: (level, closed.inputs[signal]) for signal, level in opened.inputs.items()}
        if findings := list(_by_signals(name, seen, terminal)):
            return findings
    return list(_by_reports(name, opened, closed))


def _by_signals(
    name: str, seen: Mapping[str, tuple[bool, bool]], terminal: Callable[[str], str]
) -> Iterator[Finding]:
    expected = _EXPECTED | dict.fromkeys(_MONITORS, (True, True))
    wrong = [
        signal for signal in expected if seen.get(signal, expected[signal]) != expected[signal]
    ]
    if len(wrong) == 2 and [seen[s] for s in wrong] == [expected[s] for s in reversed(wrong)]:
        both = " and ".join(map(terminal, wrong))
        causes = [(Fault.CORES_CROSSED, "their two cores are crossed")]
        if all(seen[s] == (not expected[s][0], not expected[s][1]) for s in wrong):
            causes.append((Fault.INPUT_INVERTED, "both inputs are inverted"))
        yield finding(f"{both} of {name} each show what the other should", *causes)
        return
    for signal in wrong:
        when_open, when_closed = ("on" if level else "off" for level in seen[signal])
        symptom = (
            f"{terminal(signal)} of {name} is {when_open} with the road open, "
            f"and {when_closed} with it closed"
        )
        yield finding(symptom, *_causes(seen[signal], expected[signal], terminal(signal)))


def _causes(
    seen: tuple[bool, bool], expected: tuple[bool, bool], wire: str
) -> Iterator[tuple[Fault, str]]:
    if seen == (False, False):
        yield Fault.CORE_OPEN, f"the wire of {wire} is open"
    if seen == (True, True):
        yield Fault.CORE_SHORTED, f"the wire of {wire} is live"
    if seen == (not expected[0], not expected[1]):
        yield Fault.INPUT_INVERTED, f"{wire} is inverted"
        if seen[0] != seen[1]:
            return
    yield Fault.EQUIPMENT, "the contact, or the part that it monitors, has failed"


def _by_reports(name: str, opened: Rest, closed: Rest) -> Iterator[Finding]:
    differences = [
        f"{field.replace('_', ' ')} = {str(rest.reported[field]).lower()} with the road {rest.road}"
        for field, values in _REPORTED.items()
        for rest, value in zip((opened, closed), values, strict=True)
        if rest.reported[field] not in (value, None, "not_applicable")
    ]
    if differences:
        yield finding(
            f"{name} reports {'; '.join(differences)}",
            (Fault.CORE_OPEN, "a monitoring wire is open"),
            (Fault.INPUT_INVERTED, "an input is inverted"),
            (Fault.CORES_CROSSED, "two cores are crossed"),
            (Fault.EQUIPMENT, "the facility has a failure"),
        )
