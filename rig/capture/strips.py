"""Draws an element's states over time. Each state has a height and a fill, so none needs colour."""

from itertools import pairwise

from markupsafe import Markup

from rig.capture.history import CHANGING, Timeline
from rig.reports.svg import drawing, line, tag, text, ticks

WIDTH, _HEIGHT = 720, 18
_LETTER = 6.2
_AT_REST = frozenset(
    {"right", "vacant", "deactivated_unprotected", "deactivated_idle", "not_passed", "up", "day"}
    | {"able", "none", "stop", "Hp0", "not_applicable"}
)
_BETWEEN = ("no_end_position", "activated_un", "pre_", "deactivating", "intermediate", "waiting")


def strip(timeline: Timeline, duration: float, title: str) -> Markup:
    scale = WIDTH / duration
    timeline.coarsen(1.5 / scale)
    places = [min(max(time * scale, 0), WIDTH - 1) for time in timeline.times]
    outlines: dict[str, list[str]] = {style: [] for style in _STYLES}
    labels = []
    for (start, end), (state, is_fault) in zip(
        pairwise([*places, WIDTH]), timeline.states, strict=True
    ):
        if not state:
            continue
        style, width = _style(state, is_fault), max(end - start, 2.0 if is_fault else 0.8)
        top, height = _STYLES[style]
        outlines[style].append(f"M{start:.1f} {top}h{width:.1f}v{height}h-{width:.1f}z")
        if width > min(len(state), 12) * _LETTER + 8 and style != "between":
            words = state.replace("_", " ")
            labels.append(text(words, start + 4, 13, f"on-{style}", int((width - 8) / _LETTER)))
    paths = [tag("path", d="".join(d), class_=style) for style, d in outlines.items() if d]
    return drawing(WIDTH, _HEIGHT, title, [line(0, 9, WIDTH, 9, "unknown"), *paths, *labels])


def axis(duration: float, unit: float) -> Markup:
    parts = [line(0, 19, WIDTH, 19, "axis")]
    for tick in ticks(0, duration / unit, 10):
        x = tick * unit / duration * WIDTH
        side = "" if x < 15 else "end" if x > WIDTH - 15 else "middle"
        parts += [line(x, 15, x, 19, "axis"), text(f"{tick:g}", x, 11, side)]
    return drawing(WIDTH, 20, "Time", parts)


def key(style: str) -> Markup:
    top, height = _STYLES[style]
    return drawing(22, _HEIGHT, style, [tag("path", d=f"M1 {top}h20v{height}h-20z", class_=style)])


def _style(state: str, is_fault: bool) -> str:
    if is_fault or state == CHANGING:
        return "fault" if is_fault else "changing"
    if state.startswith(_BETWEEN):
        return "between"
    return "rest" if state in _AT_REST else "active"


# Top and height. Later ones are drawn over earlier ones.
_STYLES = {
    "rest": (2, 14),
    "active": (2, 14),
    "changing": (2, 14),
    "between": (6, 6),
    "fault": (0, 18),
}
