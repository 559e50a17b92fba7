"""A commissioning record as a page to print and sign."""

from datetime import datetime

from rig.commissioning.findings import findings_of
from rig.commissioning.logbook import SETTLED, Particulars
from rig.evidence import CaseResult, Outcome, Record
from rig.reports.page import render


def report_html(record: Record) -> str:
    particulars = Particulars.model_validate(record.details)
    failed = [case for case in record.cases if case.outcome is Outcome.FAILED]
    # Working the equipment says more than looking at it did, so that comes first.
    failed.sort(key=lambda case: case.suite == "inputs")
    open_items: dict[tuple[Outcome, str], list[CaseResult]] = {}
    for case in record.cases:
        if case.outcome not in SETTLED:
            open_items.setdefault((case.outcome, case.message), []).append(case)
    chapters: dict[str, list[CaseResult]] = {}
    for case in record.cases:
        chapters.setdefault(case.case, []).append(case)
    return render(
        "rig.commissioning",
        "report.html.j2",
        record=record,
        particulars=particulars,
        engineers=", ".join(dict.fromkeys(s.engineer for s in particulars.sittings if s.engineer)),
        faults=[(case, finding) for case in failed for finding in findings_of(case)],
        open_items=open_items,
        overrides=[event for event in particulars.events if event.kind == "override"],
        chapters=[(cases, _common_notes(cases)) for cases in chapters.values()],
        dialogues=[c for c in record.cases if any(m.sender == "operator" for m in c.timeline)],
        when=_when,
    )


def _common_notes(cases: list[CaseResult]) -> list[str]:
    """What holds for every row is said once, under the table."""
    if len(cases) < 2:
        return []
    return [note for note in cases[0].notes if all(note in case.notes for case in cases)]


def _when(time: datetime) -> str:
    zone = f"{time:%z}"
    return f"{time:%Y-%m-%d %H:%M:%S} {zone[:3]}:{zone[3:]}"
