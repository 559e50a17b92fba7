"""What a damaged four-core cable makes of the contacts at its far end."""

from collections.abc import Sequence

_PAIRS = ("13", "14", "24", "23")


def pattern_seen(
    pattern: str,
    broken: Sequence[str],
    shorted: Sequence[Sequence[str]],
    crossed: Sequence[Sequence[str]],
) -> str:
    """The pairs of cores that have continuity at the controller's end."""
    if not (broken or shorted or crossed):
        return pattern
    joined = [set(pair) for pair, digit in zip(_PAIRS, pattern, strict=True) if digit == "1"]
    for one, other in crossed:
        exchange = {one: other, other: one}
        joined = [{exchange.get(core, core) for core in pair} for pair in joined]
    joined = [pair for pair in joined if pair.isdisjoint(broken)]
    for cores in shorted:
        joined.append(set(cores).union(*(group for group in joined if not group.isdisjoint(cores))))
    return "".join(str(int(any(set(pair) <= group for group in joined))) for pair in _PAIRS)
