"""A bench plan as tables, for an engineer to check against the drawings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gateway.links.channel import show_address
from rig.bench.file import Side
from rig.bench.link_planning import SIDES
from rig.bench.named_files import missing_ports
from rig.bench.plan import BenchPlan, LinkPlan, SubsystemPlan

PROVISIONAL_LC = "the SCI-LC codes are provisional: railrig's own choice, not those of Eu.Doc.109"


def summarise(plan: BenchPlan) -> dict[str, Any]:
    subsystems = plan.subsystems.values()
    provisional = any(subsystem.pdi.provisional for subsystem in subsystems)
    return {
        "bench": plan.name,
        "sha256": plan.document.sha256,
        "links": [_link(link) for link in plan.links.values()],
        "subsystems": [_subsystem(subsystem) for subsystem in subsystems],
        "boards": [
            {
                "board": name,
                "where": board.entry.url or f"virtual {board.entry.virtual}",
                "inputs": board.inputs,
                "outputs": board.outputs,
            }
            for name, board in plan.boards.items()
            if name in plan.file.boards
        ],
        "wiring": [
            {
                "subsystem": subsystem.name,
                "signal": signal,
                "board": wire.board,
                "terminal": str(replace(wire, board=None)),
            }
            for subsystem in subsystems
            for signal, wire in subsystem.wiring.items()
            if wire.board in plan.file.boards
        ],
        "real_parts": plan.real_parts,
        "notes": [*plan.cautions, *missing_ports(plan), *([PROVISIONAL_LC] if provisional else [])],
    }


def _link(link: LinkPlan) -> dict[str, Any]:
    def end(side: Side) -> str:
        places = [*map(show_address, link.ends[side].addresses), *link.ends[side].serial_ports]
        return " ".join([f"{link.ids[side]:#x}", *places])

    parameters = link.parameters
    return {
        "link": link.name,
        "transport": link.transport,
        "channels": link.channels,
        **{side: end(side) for side in SIDES},
        "client": link.client,
        "t_max": parameters.t_max,
        "t_h": parameters.t_h,
        "safety_code": parameters.safety_code,
        "check_code": parameters.check_code,
    }


def _subsystem(subsystem: SubsystemPlan) -> dict[str, Any]:
    return {
        "subsystem": subsystem.name,
        "protocol": subsystem.pdi.protocol,
        "technical_name": subsystem.pdi.subsystem,
        "link": subsystem.link,
        "dialect": subsystem.dialect,
        "pdi_version": subsystem.pdi.version,
        "controller": subsystem.entry.controller,
        "plant": subsystem.plant,
        "elements": list(subsystem.pdi.elements),
    }


def summary_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    for key in "links", "subsystems", "boards", "wiring":
        if summary[key]:
            yield from table(summary[key])
            yield ""
    for note in summary["notes"]:
        yield f"Note: {note}."
    real = summary["real_parts"]
    parts = f"Real: {', '.join(real)}." if real else "All of it is emulated."
    yield f"Bench {summary['bench']} is valid. {parts}"


def table(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Plain columns: a region has tens of thousands of rows, and no cell is ever cut."""
    cells = [[key.replace("_", " ").upper() for key in rows[0]]]
    cells += [
        [" ".join(v) if isinstance(v, list) else str(v) for v in row.values()] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    widths[-1] = 0
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths))
