"""From contacts to the position of a machine, and from machines to that of the point."""

from collections.abc import Sequence

from protocols.sci.point import Degraded, Position

ENDS = (Position.LEFT, Position.RIGHT)

_NO_END_POSITION = {
    "1010": frozenset({"0000", "0010", "0011", "0110", "1000", "1100"}),
    "0101": frozenset({"0000", "0001", "0011", "0100", "0110", "1100"}),
}
"""By the end pattern of the last target. Every other pattern is an unintended position."""


def read_pattern(pattern: str, target: Position, end_pattern: str) -> Position:
    """A 4-wire pattern means something only against the last target (Eu.DK.501, 503)."""
    if pattern == end_pattern:
        return target
    if pattern in _NO_END_POSITION[end_pattern]:
        return Position.NO_END_POSITION
    return Position.UNINTENDED


def overall_position(positions: Sequence[Position]) -> Position:
    """Eu.DK.507 to 509."""
    if len(set(positions)) == 1:
        return positions[0]
    return Position.UNINTENDED if Position.UNINTENDED in positions else Position.NO_END_POSITION


def degraded_position(crucial: Sequence[Position], others: Sequence[Position]) -> Degraded:
    if not others:
        return Degraded.NOT_APPLICABLE
    side = overall_position(crucial)
    astray = [position for position in others if position != side]
    if side not in ENDS or not astray or any(position in ENDS for position in astray):
        return Degraded.NOT_DEGRADED
    return Degraded.DEGRADED_LEFT if side == Position.LEFT else Degraded.DEGRADED_RIGHT
