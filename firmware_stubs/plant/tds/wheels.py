"""A wheel as its sensor sees it: a row of patterns on two overlapping channels."""

from typing import NamedTuple


class Phase(NamedTuple):
    a: bool
    b: bool
    hold: float
    crossed: int = 0
    """+1 or -1 where this phase completes a passage with or against the reference direction."""


_PATTERNS = ((True, False), (True, True), (False, True))
_BOUNCE_SHARE = 0.25


def _patterns(reference: bool) -> tuple[tuple[bool, bool], ...]:
    return _PATTERNS if reference else _PATTERNS[::-1]


def passing(reference: bool, dwell: float) -> list[Phase]:
    covered = [Phase(a, b, dwell) for a, b in _patterns(reference)]
    return [*covered, Phase(False, False, dwell, 1 if reference else -1)]


def rocking(reference: bool, depth: int, dwell: float, stand: float) -> list[Phase]:
    """Roll `depth` phases on to the sensor, stand there, and go back."""
    *approach, furthest = _patterns(reference)[:depth]
    way_in = [Phase(a, b, dwell) for a, b in approach]
    return [*way_in, Phase(*furthest, stand), *reversed(way_in), Phase(False, False, dwell)]


def unseen(wheel: list[Phase]) -> list[Phase]:
    return [phase._replace(a=False, b=False) for phase in wheel]


def without_overlap(wheel: list[Phase]) -> list[Phase]:
    return [phase for phase in wheel if not (phase.a and phase.b)]


def bouncing(wheel: list[Phase]) -> list[Phase]:
    """The first contact closes, opens and closes again."""
    brief = wheel[0].hold * _BOUNCE_SHARE
    return [wheel[0]._replace(hold=brief, crossed=0), Phase(False, False, brief), *wheel]
