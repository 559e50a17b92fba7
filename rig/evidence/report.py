"""A record as one printable page."""

from collections import Counter
from collections.abc import Callable, Iterable

from markupsafe import Markup

from rig.evidence.record import VERDICTS, CaseResult, Moment, Outcome, Record
from rig.reports.page import render
from rig.reports.sequence import Step, sequence_diagram

_FINDINGS = ("failed", "error", "advisory miss")


def report_html(record: Record) -> str:
    return render("rig.evidence", "conformance.html.j2", **report_context(record))


def report_context(record: Record) -> dict[str, object]:
    groups = _grouped(record.cases, lambda case: (case.suite, case.subject))
    unchecked = (
        case
        for case in record.cases
        if case.outcome in (Outcome.SKIPPED, Outcome.ABORTED) and not case.advisory_miss
    )
    findings = [case for word in _FINDINGS for case in record.cases if case.verdict == word]
    tally = record.tally()
    return {
        "record": record,
        "groups": groups,
        "tallies": {key: Counter(case.verdict for case in cases) for key, cases in groups.items()},
        "verdicts": [word for word in VERDICTS if tally[word] or word in ("passed", "failed")],
        # One broken cable makes the same error of every case.
        "findings": _grouped(
            findings, lambda case: ("", case.message) if case.verdict == "error" else (case.id, "")
        ).values(),
        "unchecked": _by_reason(unchecked),
        "anchors": {case.id: f"case-{index}" for index, case in enumerate(record.cases)},
        "diagram": diagram,
    }


def diagram(case: CaseResult) -> Markup:
    def party(moment: Moment) -> str:
        """A line of their own for the test's notes would halve the room for the telegrams."""
        aside = case.parties and not moment.receiver and moment.sender not in case.parties
        return case.parties[0] if aside else moment.sender

    steps = [
        Step(f"{m.time:.3f} s", party(m), m.receiver, m.label, marked=m.marked, minor=m.minor)
        for m in case.timeline
    ]
    return sequence_diagram(steps, case.parties)


def _by_reason(cases: Iterable[CaseResult]) -> dict[tuple[str, str], list[str]]:
    """The subjects that lack the same cases for the same reason."""
    rows: dict[tuple[str, str], list[str]] = {}
    for (subject, reason), group in _grouped(cases, lambda c: (c.subject, c.message)).items():
        rows.setdefault((reason, ", ".join(case.case for case in group)), []).append(subject)
    return rows


def _grouped(
    cases: Iterable[CaseResult], key: Callable[[CaseResult], tuple[str, str]]
) -> dict[tuple[str, str], list[CaseResult]]:
    groups: dict[tuple[str, str], list[CaseResult]] = {}
    for case in cases:
        groups.setdefault(key(case), []).append(case)
    return groups
