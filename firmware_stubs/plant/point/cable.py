"""What a damaged four-core cable makes of the contacts at its far end."""

from collections.abc import Sequence

_PAIRS = ("13", "14", "24", "23")


def pattern_seen(
    pattern: str, broken: Sequence[str], shorted: Sequence[str], crossed: Sequence[str]
) -> str:
    """The pairs of cores that have continuity at the controller's end."""
    if not (broken or shorted or crossed):
        return pattern
    exchange = dict(zip(crossed, reversed(crossed), strict=True))
    joined = [
        {exchange.get(core, core) for core in pair}
        for pair, digit in zip(_PAIRS, pattern, strict=True)
        if digit == "1"
    ]
    joined = [pair for pair in joined if pair.isdisjoint(broken)]
    if shorted:
        joined.append(set(shorted).union(*(p for p in joined if not p.isdisjoint(shorted))))
    return "".join(str(int(any(set(pair) <= group for group in joined))) for pair in _PAIRS)
