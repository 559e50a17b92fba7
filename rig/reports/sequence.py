"""A sequence diagram as inline SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from rig.reports.svg import drawing, line, tag, text

_WIDTH, _GUTTER, _HEAD, _ROW = 900, 150, 34, 24
_LETTER = 6.4


@dataclass(frozen=True)
class Step:
    """An arrow from one party to another or, without a receiver, a note on the sender's line."""

    when: str
    sender: str
    receiver: str | None
    label: str
    marked: bool = False
    """The step that the reader should look at."""
    lost: bool = False
    """The arrow ends in a cross, short of the receiver."""
    minor: bool = False
    """Routine traffic, drawn faintly."""


def sequence_diagram(steps: Sequence[Step], parties: Sequence[str] = ()) -> Markup:
    """`parties` fixes the order from left to right; others follow as they appear."""
    named = [name for step in steps for name in (step.sender, step.receiver) if name is not None]
    order = list(dict.fromkeys([*parties, *named]))
    spacing = (_WIDTH - _GUTTER - 180) / max(len(order) - 1, 1)
    places = {name: _GUTTER + 90 + index * spacing for index, name in enumerate(order)}
    height = _HEAD + _ROW * len(steps) + 14
    parts = [
        tag("rect", x=0, y=_HEAD + _ROW * row + 3, width=_WIDTH, height=_ROW, class_="band")
        for row, step in enumerate(steps)
        if step.marked
    ]
    for name, x in places.items():
        parts += [
            line(x, 26, x, height, "lifeline"),
            tag("rect", x=x - 85, y=1, width=170, height=25, class_="party"),
            text(name, x, 18, "middle strong", most=24),
        ]
    for row, step in enumerate(steps):
        y = _HEAD + _ROW * (row + 1) - 3
        parts.append(text(("▶ " if step.marked else "") + step.when, 4, y - 2, "muted", most=30))
        parts.append(_step(step, places, y))
    return drawing(_WIDTH, height, f"Sequence diagram: {', '.join(order)}", parts)


def _step(step: Step, places: dict[str, float], y: int) -> Markup:
    style = "marked" if step.marked else "minor" if step.minor else "step"
    start = places[step.sender]
    if step.receiver is None or step.receiver == step.sender:
        leftwards = start > (_WIDTH + _GUTTER) / 2
        room = start - _GUTTER if leftwards else _WIDTH - start
        label = text(
            step.label,
            start + (-9 if leftwards else 9),
            y - 2,
            "note end" if leftwards else "note",
            most=int(room / _LETTER) - 2,
        )
        return tag("g", tag("circle", cx=start, cy=y - 6, r=3.5) + label, class_=style)
    end = places[step.receiver]
    label = text(step.label, (start + end) / 2, y - 5, "middle", int(abs(end - start) / _LETTER))
    if step.lost:
        end = start + (end - start) * 0.9
        head = tag("path", d=f"M{end - 5:.1f} {y - 5}l10 10m0 -10l-10 10", class_="cross")
    else:
        head = tag("path", d=f"M{end:.1f} {y}l{-8 if end > start else 8} -3.5v7z")
    return tag("g", line(start, y, end, y, "arrow") + head + label, class_=style)
