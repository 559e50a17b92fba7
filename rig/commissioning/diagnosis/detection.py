"""The wiring faults of wheel sensors and track circuits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rig.commissioning.findings import Fault, Finding, finding


class Shunting(NamedTuple):
    """A section's occupancy before, with and after a shunt."""

    before: str
    shunted: str
    after: str
    others_changed: list[str]


@dataclass(frozen=True)
class Passage:
    """One wheel over one sensor, as the inputs of all train detection showed it."""

    sensor: str
    reference: bool
    at_rest: Mapping[str, bool]
    edges: Sequence[tuple[float, str]]
    sections_at: Mapping[str, Sequence[str]]
    terminals: Mapping[str, str]


def exchange(stimulus: str, section: str, others: list[str], own_changed: bool) -> Finding:
    names = ", ".join(others)
    exchanged = (Fault.SECTIONS_EXCHANGED, f"two sections are exchanged: {section} and {names}")
    if not own_changed:
        return finding(f"{stimulus} changed {names}, not {section}", exchanged, involves=others)
    return finding(
        f"{stimulus} changed {names} as well as {section}",
        (Fault.SENSORS_EXCHANGED, f"it is wired in the place of a sensor or circuit of {names}"),
        (Fault.CORE_SHORTED, "their wires touch"),
        involves=others,
    )


def diagnose_circuit(section: str, terminal: str, seen: Shunting) -> list[Finding]:
    states = seen.before, seen.shunted, seen.after
    if seen.others_changed:
        own_changed = len(set(states)) > 1
        return [exchange(f"A shunt in {section}", section, seen.others_changed, own_changed)]
    symptom = f"{section} was {seen.before} when empty, {seen.shunted} when shunted"
    match states:
        case "vacant", "occupied", "vacant":
            return []
        case "occupied", "vacant", "occupied":
            return [finding(symptom, (Fault.INPUT_INVERTED, f"{terminal} is inverted"))]
        case "occupied", "occupied", "occupied":
            dead = (Fault.EQUIPMENT, "the track circuit has no supply, or a rail is broken")
            return [finding(symptom, (Fault.CORE_OPEN, f"the wire of {terminal} is open"), dead)]
        case "vacant", "vacant", "vacant":
            deaf = (Fault.EQUIPMENT, "the relay does not drop under the shunt")
            return [finding(symptom, (Fault.CORE_SHORTED, f"the wire of {terminal} is live"), deaf)]
    cause = "the track circuit is out of adjustment, or reports a failure"
    return [finding(f"{symptom}, then {seen.after}", (Fault.EQUIPMENT, cause))]


def diagnose_sensor_by_signals(passage: Passage) -> list[Finding]:
    sensor = passage.sensor
    times = {
        line: [time for time, signal in passage.edges if signal == f"{sensor}.{line}"]
        for line in "ab"
    }
    foreign = dict.fromkeys(s for _, s in passage.edges if s not in (f"{sensor}.a", f"{sensor}.b"))
    if foreign:
        return [_misplaced(passage, list(foreign), any(times.values()))]
    findings = [each for line in "ab" if (each := _judge_channel(passage, line, times[line]))]
    if not (times["a"] and times["b"]):
        return findings
    wheel = f"A wheel over {sensor}"
    if times["a"] == times["b"]:
        joined = (Fault.CORE_SHORTED, f"the two channels of {sensor} touch")
        hasty = (Fault.EQUIPMENT, "the wheel was too fast for the board")
        findings.append(finding(f"{wheel} changed both channels at once", joined, hasty))
    elif (times["a"] < times["b"]) != passage.reference:
        both = f"{passage.terminals['a']} and {passage.terminals['b']}"
        cause = f"wheel sensor {sensor} is reversed: mounted the wrong way round, or {both} crossed"
        findings.append(
            finding(f"{wheel} was seen going the other way", (Fault.SENSOR_REVERSED, cause))
        )
    return findings


def _judge_channel(passage: Passage, line: str, times: Sequence[float]) -> Finding | None:
    terminal = passage.terminals[line]
    failed = (Fault.EQUIPMENT, "that half of the sensor has failed")
    if passage.at_rest[line] and times:
        symptom = f"{terminal} is on at rest, and goes off under a wheel"
        return finding(symptom, (Fault.INPUT_INVERTED, f"{terminal} is inverted"))
    if passage.at_rest[line]:
        return finding(f"{terminal} is always on", (Fault.CORE_SHORTED, "its core is live"), failed)
    if not times:
        return finding(f"{terminal} saw no wheel", (Fault.CORE_OPEN, "its core is open"), failed)
    return None


def _misplaced(passage: Passage, foreign: list[str], own_changed: bool) -> Finding:
    sensor, signals = passage.sensor, " and ".join(foreign)
    symptom = f"A wheel over {sensor} changed {signals}"
    if own_changed:
        cause = f"cores of {sensor} are crossed with {signals}, or touch them"
        return finding(symptom, (Fault.CORES_CROSSED, cause))
    other = foreign[0].rpartition(".")[0]
    here, there = (list(passage.sections_at.get(name, [])) for name in (sensor, other))
    if len(here) == len(there) == 1 and here != there:
        cause = f"two sections are exchanged: {here[0]} and {there[0]}, at {sensor} and {other}"
        return finding(symptom, (Fault.SECTIONS_EXCHANGED, cause), involves=there)
    cause = f"the cables of sensors {sensor} and {other} are exchanged"
    return finding(symptom, (Fault.SENSORS_EXCHANGED, cause), involves=there)


def diagnose_sensor_by_reports(
    section: str, sensor: str, states: tuple[str, str, str], changed: bool, backwards: bool
) -> Finding:
    """`states` are before the wheel, after it went in, and after it came out."""
    symptom = (
        f"{section} was {states[0]}, then {states[1]} with a wheel in over {sensor}, "
        f"and {states[2]} with it out again"
    )
    if backwards:
        return finding(
            f"{section} counts the wheels over {sensor} the wrong way",
            (Fault.SENSOR_REVERSED, f"wheel sensor {sensor} is reversed"),
            (Fault.SENSORS_EXCHANGED, "it is exchanged with a sensor at the section's other end"),
        )
    if states[0] != "vacant":
        return finding(
            f"{symptom}; it cannot be forced to clear",
            (Fault.INPUT_INVERTED, "a channel of one of its sensors is inverted"),
            (Fault.CORE_SHORTED, "a core is live"),
            (Fault.EQUIPMENT, "a sensor has failed"),
        )
    if not changed:
        cause = (Fault.CORE_OPEN, f"the cable of {sensor} is open")
        return finding(symptom, cause, (Fault.EQUIPMENT, "the sensor has failed"))
    return finding(
        symptom,
        (Fault.CORE_OPEN, f"one core of {sensor} is open"),
        (Fault.CORE_SHORTED, "its two channels touch"),
        (Fault.EQUIPMENT, "the sensor is out of adjustment, or the wheel was too fast"),
    )
