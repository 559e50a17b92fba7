"""Small pieces from which the diagrams are put together."""

import math

from markupsafe import Markup

from gateway.text import printable


def tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    """An element. Content and attributes are escaped, unless they are Markup."""
    written = Markup().join(
        Markup(' {}="{}"').format(
            key.rstrip("_").replace("_", "-"),
            f"{value:.1f}" if isinstance(value, float) else value,
        )
        for key, value in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, content)


def text(words: str, x: float, y: float, style: str = "", most: int = 200) -> Markup:
    """A label. One that is longer than `most` is cut, and shows in full under the pointer."""
    words = printable(words)
    if len(words) > most:
        words = words[: most - 1] + "…" + tag("title", words)
    return tag("text", words, x=x, y=y, class_=style)


def line(x1: float, y1: float, x2: float, y2: float, style: str) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=style)


def drawing(width: int, height: int, title: str, parts: list[Markup]) -> Markup:
    return tag(
        "svg",
        Markup().join(parts),
        viewBox=f"0 0 {width} {height}",
        width=width,
        role="img",
        aria_label=printable(title),
        class_="diagram",
    )


def ticks(low: float, high: float, about: int) -> list[float]:
    """Round values from `low` to `high`, which must differ."""
    rough = (high - low) / about
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
