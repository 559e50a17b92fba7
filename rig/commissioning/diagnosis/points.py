"""Tries each single wiring fault of a point against all that was seen, and keeps those that fit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

from protocols.equipment.point import SIDES, PointEquipment, Side, machine_signal, opposite
from rig.commissioning.findings import Fault, Finding, finding

BETWEEN = "between"
_CORES = "1234"
_MOST_NAMED = 2
_IN_GENERAL = {
    Fault.CORE_OPEN: "a core or a detection wire is open",
    Fault.CORES_CROSSED: "two cores or detection wires are crossed",
    Fault.CORE_SHORTED: "two cores touch, or a detection wire is live",
    Fault.INPUT_INVERTED: "a detection input is inverted",
    Fault.EQUIPMENT: "the contacts are out of adjustment",
}

Closed = frozenset[str]
"""The contacts that read closed."""
Terminal = Callable[[str], str]


@dataclass(frozen=True)
class Look:
    """The point at rest: after a command, or after it was wound by hand."""

    lies: str
    commanded: Side | None
    reported: str
    inputs: Mapping[str, bool] | None
    movement_failed: bool = False

    @property
    def corresponds(self) -> bool:
        return self.lies == self.commanded == self.reported and not self.movement_failed

    def __str__(self) -> str:
        failure = ", failed the movement" if self.movement_failed else ""
        return (
            f"was commanded {self.commanded}{failure}, lay {self.lies} and reported {self.reported}"
        )


class _Guess(NamedTuple):
    fault: Fault
    text: str
    shows: Callable[[Closed], Closed]
    """From the contacts of a sound machine to those that arrive."""


def swapped_throughout(name: str, looks: Sequence[Look]) -> Finding | None:
    def mirrored(look: Look) -> bool:
        side = look.commanded
        return side is not None and look.reported == side and look.lies == opposite(side)

    if not all(map(mirrored, looks)):
        return None
    cause = "left and right are swapped, in both the drive and the detection"
    symptom = f"{name} reports each side as commanded, but its blades lie the other way"
    return finding(symptom, (Fault.SIDES_SWAPPED, cause))


def diagnose_detection(
    name: str, point: PointEquipment, looks: Sequence[Look], terminal: Terminal
) -> list[Finding]:
    at_an_end = [look for look in looks if look.lies in SIDES]
    sees_contacts = any(look.inputs is not None for look in looks)
    findings = []
    for number in range(1, len(point.machines) + 1 if sees_contacts else 2):
        fits = partial(_fits, point, number, at_an_end)
        if fits(lambda closed: closed):
            continue
        guesses = [g for g in _guesses(point, number, terminal) if fits(g.shows)]
        causes = _merged(guesses) or [(Fault.CORES_CROSSED, "more than one wire is wrong")]
        machine = f"Machine {number} of {name}" if number > 1 else name
        seen = dict.fromkeys(_described(point, number, look) for look in at_an_end)
        findings.append(finding(f"{machine} {', and '.join(sorted(seen))}", *causes))
    return findings


def diagnose_drive(
    name: str, from_midway: Sequence[Look], detection: Sequence[Finding], terminal: Terminal
) -> list[Finding]:
    # Where the detection claimed the side already, the controller had no reason to drive.
    driven = {
        look.commanded: look.lies
        for look in from_midway
        if look.commanded and not (look.lies == BETWEEN and look.reported == look.commanded)
    }
    if driven and all(lies == opposite(side) for side, lies in driven.items()):
        both = f"{terminal('drive_left')} and {terminal('drive_right')}"
        cause = f"left and right are swapped in the drive: {both}, or two phases of the motor"
        return [finding(f"{name} runs the wrong way", (Fault.SIDES_SWAPPED, cause))]
    stalled = [side for side, lies in driven.items() if lies != side]
    if len(stalled) == 2:
        if any(each.causes[0].fault is Fault.CORE_OPEN for each in detection):
            return []  # the cores carry the motor supply too
        dead = (Fault.EQUIPMENT, "the motor, its contactors or its supply have failed")
        unwired = (Fault.CORE_OPEN, "the common return of the drive is open")
        return [finding(f"{name} reaches neither side by itself", dead, unwired)]
    return [
        finding(
            f"{name} runs to {opposite(side)} but does not reach {side}",
            (Fault.CORE_OPEN, f"the wire of {terminal(f'drive_{side}')} is open"),
            (Fault.EQUIPMENT, "that contactor has failed, or the blades are stiff on that way"),
        )
        for side in stalled
    ]


def _sound(point: PointEquipment, side: str) -> Closed:
    if not point.four_wire:
        return frozenset([f"end_{side}"])
    digits = point.end_pattern("left" if side == "left" else "right")
    return frozenset(c for c, d in zip(point.position_contacts(), digits, strict=True) if d == "1")


def _closed(point: PointEquipment, number: int, inputs: Mapping[str, bool]) -> Closed:
    return frozenset(c for c in point.position_contacts() if inputs[machine_signal(number, c)])


def _fits(
    point: PointEquipment, number: int, looks: Sequence[Look], shows: Callable[[Closed], Closed]
) -> bool:
    def fits(look: Look) -> bool:
        expected = shows(_sound(point, look.lies))
        if look.inputs is not None:
            return expected == _closed(point, number, look.inputs)
        side = look.commanded
        return side is None or (expected == _sound(point, side)) == (look.reported == side)

    return all(map(fits, looks))


def _described(point: PointEquipment, number: int, look: Look) -> str:
    if look.inputs is None:
        return f"lying {look.lies} reports {look.reported}"

    def spelled(closed: Closed) -> str:
        if point.four_wire:
            return "".join(str(int(contact in closed)) for contact in point.position_contacts())
        return " with ".join(sorted(closed)) or "no contact"

    seen, sound = _closed(point, number, look.inputs), _sound(point, look.lies)
    verdict = "as it should" if seen == sound else f"in place of {spelled(sound)}"
    return f"lying {look.lies} shows {spelled(seen)} {verdict}"


def _guesses(point: PointEquipment, number: int, terminal: Terminal) -> Iterator[_Guess]:
    left, right = (_sound(point, side) for side in SIDES)
    setting = ", or right_pattern does not match the machine" if point.four_wire else ""
    text = f"left and right are swapped in the detection{setting}"
    yield _Guess(Fault.SIDES_SWAPPED, text, lambda closed: left if closed == right else right)
    if point.four_wire:
        yield from _cable_guesses()
    wires = {c: terminal(machine_signal(number, c)) for c in point.position_contacts()}
    for contact, wire in wires.items():
        one = frozenset([contact])
        yield _Guess(Fault.CORE_OPEN, f"the wire of {wire} is open", one.__rsub__)
        yield _Guess(Fault.INPUT_INVERTED, f"{wire} is inverted", one.__xor__)
        yield _Guess(Fault.CORE_SHORTED, f"the wire of {wire} is live", one.__or__)
    for a, b in combinations(wires, 2):
        if {a, b} != left | right:
            text = f"the wires of {wires[a]} and {wires[b]} are crossed"
            yield _Guess(Fault.CORES_CROSSED, text, partial(_wires_crossed, a, b))
    text = "the whole cable is open, or the detection has no voltage"
    yield _Guess(Fault.CORE_OPEN, text, lambda _: frozenset())
    for side, sound in zip(SIDES, (left, right), strict=True):
        text = f"the contacts do not close at {side}"
        yield _Guess(Fault.EQUIPMENT, text, sound.__rsub__)


def _cable_guesses() -> Iterator[_Guess]:
    for core in _CORES:
        yield _Guess(Fault.CORE_OPEN, f"core {core} is open", partial(_core_open, core))
    for a, b in combinations(_CORES, 2):
        text = f"cores {a} and {b} are crossed"
        yield _Guess(Fault.CORES_CROSSED, text, partial(_cores_crossed, a, b))
        yield _Guess(Fault.CORE_SHORTED, f"cores {a} and {b} touch", partial(_cores_touch, a, b))


def _wires_crossed(a: str, b: str, closed: Closed) -> Closed:
    return frozenset({a: b, b: a}.get(contact, contact) for contact in closed)


def _core_open(core: str, closed: Closed) -> Closed:
    return frozenset(contact for contact in closed if core not in contact)


def _cores_crossed(a: str, b: str, closed: Closed) -> Closed:
    swap = str.maketrans(a + b, b + a)
    return _measured([set(contact[-2:].translate(swap)) for contact in closed])


def _cores_touch(a: str, b: str, closed: Closed) -> Closed:
    pairs = [set(contact[-2:]) for contact in closed]
    joined = {a, b}.union(*(pair for pair in pairs if pair & {a, b}))
    return _measured([*pairs, joined])


def _measured(joined: Sequence[set[str]]) -> Closed:
    """Only core 1 or 2 is ever measured against core 3 or 4."""
    pairs = (a + b for a in "12" for b in "34")
    return frozenset(f"contact_{p}" for p in pairs if any(set(p) <= group for group in joined))


def _merged(guesses: Sequence[_Guess]) -> list[tuple[Fault, str]]:
    texts: dict[Fault, list[str]] = {}
    for guess in guesses:
        texts.setdefault(guess.fault, []).append(guess.text)
    return [
        (fault, text)
        for fault, own in texts.items()
        for text in (own if len(own) <= _MOST_NAMED else [_IN_GENERAL[fault]])
    ]
