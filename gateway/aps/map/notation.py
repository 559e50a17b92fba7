"""How people write places on the track: `main`, `main 100..250`, `main -50..`, `main 700 down`."""

import re
from collections.abc import Collection, Mapping

from gateway.aps.map.geometry import UP, Direction, Location, Span, metres
from gateway.aps.map.objects import Edge
from gateway.config import Place
from gateway.text import suggestion

_LENGTH = re.compile(r"(-?)([0-9]{1,9})(?:\.([0-9]{1,6}))?\s*(m|km)?")
_DECIMALS = {"m": 3, "km": 6}
_LONGEST = 10**9


class MapFault(ValueError):
    """Something wrong in a map, with the keys that lead to it."""

    def __init__(self, where: Place, message: str) -> None:
        super().__init__(message)
        self.where = where


def millimetres(length: object) -> int:
    match = _LENGTH.fullmatch(str(length).strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise ValueError(f"{length!r} is not a length, such as 120, 12.5 m or 1.2 km")
    minus, whole, fraction, unit = match.groups(default="")
    decimals = _DECIMALS[unit or "m"]
    if fraction[decimals:].strip("0"):
        raise ValueError(f"{length!r} is finer than a millimetre")
    result = int(minus + whole + fraction[:decimals].ljust(decimals, "0"))
    if abs(result) > _LONGEST:
        raise ValueError(f"{length!r} is more than 1000 km; lengths are in metres")
    return result


def unknown(what: str, name: str, known: Collection[str]) -> str:
    return f"there is no {what} {name!r}; {suggestion(name, known)}"


def parse_span(text: str, edges: Mapping[str, Edge]) -> Span:
    edge, rest = _edge_and_rest(text, edges)
    if not rest:
        return edge.span()
    first, dots, second = (part.strip() for part in rest.partition(".."))
    if not dots:
        raise ValueError(f"{text!r} is not a stretch of track, such as '{edge.name} 10..25'")
    entry = _offset(first, edge) if first else 0
    exit = _offset(second, edge) if second else edge.length
    if entry == exit:
        raise ValueError(f"{text!r} has no length")
    return Span.between(edge.name, entry, exit)


def parse_location(text: str, edges: Mapping[str, Edge]) -> Location:
    edge, rest = _edge_and_rest(text, edges)
    words = rest.split()
    direction = Direction(words.pop()) if words and words[-1] in ("up", "down") else UP
    if not words:
        raise ValueError(f"{text!r} is not a place, such as '{edge.name} 10 down'")
    return Location(edge.name, _offset(" ".join(words), edge), direction)


def _edge_and_rest(text: str, edges: Mapping[str, Edge]) -> tuple[Edge, str]:
    name, *rest = text.split(maxsplit=1) or [""]
    if name not in edges:
        raise ValueError(unknown("edge", name, edges))
    return edges[name], "".join(rest).strip()


def _offset(text: str, edge: Edge) -> int:
    """A negative offset counts back from the edge's end."""
    if text == "end":
        return edge.length
    offset = millimetres(text)
    if abs(offset) > edge.length:
        raise ValueError(f"{text} is off edge {edge.name}, which is {metres(edge.length)} m long")
    return offset + edge.length if offset < 0 else offset
