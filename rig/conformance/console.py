"""What `railrig conform` prints."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from protocols.sci import Dialect
from rig.conformance.catalogue import Case
from rig.evidence import CaseResult, Outcome, Record


class Progress:
    """A line for each case in real time. On virtual time, only for what did not go well."""

    def __init__(self, say: Callable[[str], object], *, every_case: bool) -> None:
        self._say = say
        self._every_case = every_case
        self._errors: Counter[str] = Counter()

    def __call__(self, result: CaseResult, done: int, total: int) -> None:
        noteworthy = result.outcome in (Outcome.FAILED, Outcome.ERROR) or result.advisory_miss
        if result.outcome is Outcome.ERROR:
            self._errors[result.message] += 1
        if not (noteworthy or self._every_case) or self._errors[result.message] > 1:
            return
        line = f"{done:>{len(str(total))}}/{total}  {result.verdict:<13}  {result.id}"
        if noteworthy:
            for text in (line, *(f"    {part}" for part in result.message.split("\n"))):
                self._say(text)
        else:
            detail = result.message or "; ".join(map(str, result.measurements))
            self._say(f"{line}  {detail}".rstrip())


def closing_lines(record: Record, folder: Path) -> list[str]:
    groups: dict[tuple[str, str], list[CaseResult]] = {}
    for case in record.cases:
        groups.setdefault((case.suite, case.subject), []).append(case)
    width = max(len(subject) for _, subject in groups)
    lines = [
        f"{suite:<13} {subject:<{width}}  {record.model_copy(update={'cases': cases}).summary()}"
        for (suite, subject), cases in groups.items()
    ]
    headline = f"{record.conclusion()[1]}. {record.summary()}."
    return ["", *lines, "", *record.remarks, headline, f"Report: {folder / 'report.html'}"]


def catalogue_entry(case: Case) -> dict[str, object]:
    return {
        "id": case.id,
        "suite": case.suite.name,
        "title": case.title,
        "cites": case.cites,
        "advisory": case.advisory,
        "needs": [need.what for need in case.needs],
        "dialects": [str(dialect) for dialect in Dialect if dialect in case.dialects],
    }


def catalogue_lines(cases: Sequence[Case]) -> list[str]:
    lines = []
    for case in cases:
        lines += [case.id, f"    {case.title}", f"    source: {case.cites}"]
        if case.advisory:
            lines.append(f"    advisory: {case.advisory}")
        if case.needs:
            lines.append(f"    needs: {'; '.join(need.what for need in case.needs)}")
        if case.dialects != frozenset(Dialect):
            lines.append(f"    dialects: {', '.join(sorted(case.dialects))}")
    return [*lines, f"{len(cases)} cases"]
