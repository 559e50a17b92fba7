"""A record as JUnit XML."""

from collections import Counter
from xml.etree import ElementTree as xml

from gateway.text import printable
from rig.evidence.record import CaseResult, Outcome, Record

# JUnit has no word for aborted, and `skipped` would leave a build green.
_TAGS = {
    Outcome.FAILED: "failure",
    Outcome.ERROR: "error",
    Outcome.ABORTED: "error",
    Outcome.SKIPPED: "skipped",
}


def junit_xml(record: Record) -> str:
    cases = [*record.cases, *_trouble_outside_cases(record)]
    root = xml.Element("testsuites", _totals(cases), name=f"railrig {record.kind}")
    suite = xml.SubElement(root, "testsuite", _totals(cases), name=printable(record.bench))
    suite.set("timestamp", record.started.isoformat(timespec="seconds"))
    facts = {"bench_sha256": record.bench_sha256, "clock": record.clock, **record.versions}
    facts |= {"aborted": str(record.aborted).lower(), "remarks": " ".join(record.remarks)}
    _add_properties(suite, facts)
    for case in cases:
        _add_case(suite, case)
    xml.indent(root)
    return xml.tostring(root, encoding="unicode", xml_declaration=False) + "\n"


def _trouble_outside_cases(record: Record) -> list[CaseResult]:
    """A build server must not show a run without a verdict as green."""
    outcome, headline = record.conclusion()
    shown = any(_TAGS.get(case.outcome) in ("failure", "error") for case in record.cases)
    if outcome is Outcome.PASSED or shown:
        return []
    message = "\n".join([headline, *record.problems])
    return [CaseResult(id="run", suite=record.kind, outcome=Outcome.ERROR, message=message)]


def _totals(cases: list[CaseResult]) -> dict[str, str]:
    tags = Counter(_TAGS.get(case.outcome) for case in cases)
    return {
        "tests": str(len(cases)),
        "failures": str(tags["failure"]),
        "errors": str(tags["error"]),
        "skipped": str(tags["skipped"]),
        "time": f"{sum(case.duration for case in cases):.3f}",
    }


def _add_case(suite: xml.Element, case: CaseResult) -> None:
    element = xml.SubElement(
        suite,
        "testcase",
        classname=printable(case.suite),
        name=printable(case.id),
        time=f"{case.duration:.3f}",
    )
    facts = {"subject": case.subject, "cites": case.cites, "advisory": case.advisory or ""}
    _add_properties(element, facts)
    if tag := _TAGS.get(case.outcome):
        headline = printable(case.message.partition("\n")[0])
        if case.advisory_miss or case.outcome is Outcome.ABORTED:
            headline = f"{case.verdict}: {headline}"
        detail = xml.SubElement(element, tag, message=headline)
        detail.text = _lines([*case.message.split("\n"), *map(str, case.timeline)])
    if said := [*map(str, case.measurements), *case.notes]:
        xml.SubElement(element, "system-out").text = _lines(said)


def _add_properties(parent: xml.Element, facts: dict[str, str]) -> None:
    if given := {name: value for name, value in facts.items() if value}:
        properties = xml.SubElement(parent, "properties")
        for name, value in given.items():
            xml.SubElement(properties, "property", name=name, value=printable(value))


def _lines(lines: list[str]) -> str:
    return "\n".join(map(printable, lines))
