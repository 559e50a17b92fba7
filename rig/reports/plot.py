"""A plot of measurements as inline SVG. Series differ in their marker, not only in colour."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from rig.reports.svg import drawing, line, tag, text, ticks

_WIDTH, _HEIGHT = 900, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 730, 26, 210
_MARKERS = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-3-3h6v6h-6z",
    "m0-4l4 7h-8z",
    "m0-4l4 4l-4 4l-4-4z",
    "m-3-3l6 6m0-6l-6 6",
    "m-4 0h8m-4-4v8",
)
MOST_SERIES = len(_MARKERS)


def plot(
    series: Mapping[str, Sequence[tuple[float, float]]],
    x_label: str,
    y_label: str,
    *,
    limit: float | None = None,
    joined: bool = False,
) -> Markup:
    """Points (x, y) by series, on a y axis from zero. `limit` is drawn as a dashed line."""
    if len(series) > MOST_SERIES:
        raise ValueError(f"a plot tells at most {MOST_SERIES} series apart")
    xs = [x for points in series.values() for x, _ in points] or [0.0]
    ys = [y for points in series.values() for _, y in points]
    margin = (max(xs) - min(xs)) * 0.02 or 1.0
    first, last = min(xs) - margin, max(xs) + margin
    low, high = min([0.0, *ys]), max([0.0, limit or 0.0, *ys]) * 1.08 or 1.0

    def across(x: float) -> float:
        return _LEFT + (x - first) / (last - first) * (_RIGHT - _LEFT)

    def up(y: float) -> float:
        return _BOTTOM - (y - low) / (high - low) * (_BOTTOM - _TOP)

    parts = [
        text(y_label, 4, 13, "muted"),
        text(x_label, (_LEFT + _RIGHT) / 2, _HEIGHT - 5, "muted middle"),
        line(_LEFT, _BOTTOM, _RIGHT, _BOTTOM, "axis"),
    ]
    for y in ticks(low, high, 5):
        parts.append(line(_LEFT, up(y), _RIGHT, up(y), "grid"))
        parts.append(text(f"{y:g}", _LEFT - 8, up(y) + 4, "end"))
    for x in ticks(first, last, 10):
        parts.append(line(across(x), _BOTTOM, across(x), _BOTTOM + 4, "axis"))
        parts.append(text(f"{x:g}", across(x), _BOTTOM + 17, "middle"))
    if limit is not None:
        parts.append(line(_LEFT, up(limit), _RIGHT, up(limit), "limit"))
        parts.append(text(f"limit {limit:g}", _RIGHT, up(limit) - 5, "end muted"))
    for index, (name, points) in enumerate(series.items()):
        places = [f"{across(x):.0f} {up(y):.0f}" for x, y in points]
        parts.append(_series(index, name, places, joined))
    return drawing(_WIDTH, _HEIGHT, f"{y_label} against {x_label}", parts)


def _series(index: int, name: str, places: list[str], joined: bool) -> Markup:
    path = Markup()
    if joined and places:
        path = tag("path", d="M" + "L".join(places), class_="joined")
        places = places[:: len(places) // 12 + 1]
    key = _TOP + 8 + index * 19
    marks = "".join(
        f"M{place}{_MARKERS[index]}" for place in dict.fromkeys([*places, f"{_RIGHT + 18} {key}"])
    )
    legend = text(name, _RIGHT + 29, key + 4, most=22)
    return tag("g", path + tag("path", d=marks) + legend, class_=f"series s{index}")
