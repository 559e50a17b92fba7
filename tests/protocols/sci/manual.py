"""Writes the tables of docs/telegrams.md: python -m tests.protocols.sci.manual"""

from protocols.sci import Dialect, Protocol, generic, io, lc, ls, neupro_lc, point, tds
from protocols.sci.layout import Encoding
from protocols.sci.wire import describe_ranges
from tests.support import ROOT

PAGE = ROOT / "docs/telegrams.md"
MARK = "<!-- From here on, written by: python -m tests.protocols.sci.manual -->\n"
SECTIONS = {
    "Generic telegrams": generic,
    **{
        f"{protocol} (protocol type {protocol.code:02X})": module
        for protocol, module in zip(Protocol, (point, tds, lc, ls, io), strict=True)
    },
    "NeuPro level crossing (protocol type 60)": neupro_lc,
}


def content(field):
    words = [f"{code:02X} `{str(value).lower()}`" for code, value in field.values.items()]
    match field.encoding:
        case Encoding.CHOICE:
            return ", ".join(words)
        case Encoding.COUNTED_CHOICES:
            return f"n, at most {field.max_count}; then n of {', '.join(words)}"
        case Encoding.COUNTED_BYTES:
            return "n; then n bytes"
        case Encoding.REST:
            return "not interpreted"
        case Encoding.NUMBER:
            kind = f"number, {field.byte_order}-endian" if field.size > 1 else "number"
        case other:
            kind = "BCD" if other is Encoding.BCD else other.replace("_", " ")
    return f"{kind}: {describe_ranges(field.permitted)}" if field.permitted else kind


def rows(layout):
    dialects = " ".join(each for each in Dialect if each in layout.dialects)
    head = [
        f"{layout.type_code:04X}",
        layout.name + " (provisional)" * layout.provisional,
        "all" if len(layout.dialects) == len(Dialect) else dialects,
        f"{layout.length}{' + n' * layout.variable}",
    ]
    if not layout.fields:
        yield [*head, "", "", ""]
    for field in layout.fields:
        last = f"-{field.offset + field.size - 1}" * (field.size > 1)
        yield [*head, f"{field.offset}{last}", f"`{field.name}`", content(field)]
        head = [""] * 4


def current_page():
    lines = []
    for title, module in SECTIONS.items():
        lines += ["", f"### {title}", ""]
        lines += [
            "| Type | Telegram | Dialects | Length | Offset | Field | Values |",
            "|---" * 7 + "|",
        ]
        lines += [f"| {' | '.join(row)} |" for layout in module.LAYOUTS for row in rows(layout)]
    return PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
