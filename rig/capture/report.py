"""The HTML report on a capture."""

from collections import Counter
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from protocols.rasta import PduError, describe_reason
from protocols.rasta.pdu import peek, split_messages
from protocols.sci.wire import unpack_identifier
from rig.capture import listing, strips, summary
from rig.capture.analysis import Analysis
from rig.capture.connection import Connection
from rig.capture.elements import Element
from rig.capture.findings import ERROR, INFO, WARNING, Finding, Severity, counted
from rig.capture.history import History, Seen, Series
from rig.capture.readings import RECEIVER, SENDER
from rig.capture.shape import DATA, DISC_REQ, HB, HEADERS, RETR_DATA, ahead
from rig.reports.page import render
from rig.reports.plot import plot
from rig.reports.sequence import Step, sequence_diagram

_MOST_PER_CODE, _MOST_CONNECTIONS, _MOST_ELEMENTS = 25, 100, 200


class _Unit(NamedTuple):
    name: str
    seconds: float


def html_report(analysis: Analysis, history: History, title: str) -> str:
    duration = max(analysis.network.last_time, 0.001)
    unit = _Unit("s", 1) if duration < 600 else _Unit("min", 60)
    unit = _Unit("h", 3600) if duration > 5 * 3600 else unit
    findings = _findings(analysis)
    elements = sorted(analysis.interfaces.elements.values(), key=lambda each: not each.faults)
    elements = sorted(elements[:_MOST_ELEMENTS], key=lambda each: (each.protocol, each.name))
    errors, warnings = analysis.findings.total(ERROR), analysis.findings.total(WARNING)
    return render(
        "rig.capture",
        "report.html.j2",
        title=title,
        analysis=analysis,
        history=history,
        tone="failed" if errors else "warning" if warnings else "passed",
        gravest=next((f for f in summary.first_of_each_kind(analysis) if f.severity != INFO), None),
        findings=[
            (each, _diagram(analysis, each, history.diagrams.get(each))) for each in findings
        ],
        unlisted=_unlisted(analysis, findings),
        connections=_connections(analysis),
        elements=[(each, _strips(history, each, duration)) for each in elements],
        axis=strips.axis(duration, unit.seconds),
        unit=unit.name,
        throws=_plot(history.throws, unit, "Throw time, s", _throw_limit(analysis)),
        round_trips=_plot(history.round_trips, unit, "Round trip, ms", None),
        clock=partial(_clock, analysis),
        key=strips.key,
        summary=summary,
        listing=listing,
    )


def _clock(analysis: Analysis, seconds: float) -> str:
    try:
        return f"{analysis.start + timedelta(seconds=seconds):%H:%M:%S}" if analysis.start else ""
    except OverflowError:
        return ""


def _findings(analysis: Analysis) -> list[Finding]:
    counts: Counter[tuple[str, Severity]] = Counter()
    shown = []
    for finding in analysis.findings.in_order():
        counts[finding.code, finding.severity] += 1
        if counts[finding.code, finding.severity] <= _MOST_PER_CODE:
            shown.append(finding)
    return shown


def _unlisted(analysis: Analysis, shown: list[Finding]) -> list[tuple[str, int]]:
    rest = analysis.findings.counts - Counter((each.code, each.severity) for each in shown)
    return [(code, count) for (code, _), count in rest.most_common()]


def _connections(analysis: Analysis) -> list[Connection]:
    troubled = {each.connection for each in analysis.findings.in_order() if each.severity != INFO}
    shown = sorted(analysis.directory.listed, key=lambda each: each.index not in troubled)
    return sorted(shown[:_MOST_CONNECTIONS], key=lambda each: each.index)


def _strips(history: History, element: Element, duration: float) -> list[tuple[str, Markup]]:
    """The main topic, and of the others those that ever change or show a fault."""
    return [
        (topic, strips.strip(timeline, duration, f"{element.name}: {topic} over time"))
        for topic, timeline in history.timelines.get(element, {}).items()
        if topic not in ("ability", "failure", "obstacle")
        or any(is_fault for _, is_fault in timeline.states)
    ]


def _throw_limit(analysis: Analysis) -> float | None:
    limits = {
        e.limits.throw for e in analysis.interfaces.elements.values() if e.protocol == "SCI-P"
    }
    return limits.pop() if len(limits) == 1 else None


def _plot(series: Series, unit: _Unit, label: str, limit: float | None) -> Markup | None:
    points = {
        name: [(time / unit.seconds, value) for time, value in peaks.points]
        for name, peaks in series.by_name.items()
        if peaks.points
    }
    if not points:
        return None
    is_dense = limit is None and max(map(len, points.values())) > 60
    return plot(points, f"Time, {unit.name}", label, limit=limit, joined=is_dense)


def _diagram(analysis: Analysis, finding: Finding, pdus: list[Seen] | None) -> Markup | None:
    if not pdus:
        return None
    connection = pdus[0].sender.connection
    names = {connection.client: "client", connection.server: "server"}
    names = {sender: f"{sender.name} ({role})" for sender, role in names.items()}
    steps: list[Step] = []
    leads: dict[str, int] = {}
    # The finding may be about a twin, which is drawn only as its first copy.
    marked = max(seen.frame for seen in pdus if seen.frame <= finding.frame)
    for seen in pdus:
        source, target = names[seen.sender], names[seen.sender.peer]
        when = f"{seen.frame}  ·  {seen.time:.3f} s"
        if peeked := peek(seen.payload):
            # The SN runs ahead of the count by as many PDUs as the capture lacks.
            lead = peeked[1].sn - seen.sent
            missing, leads[source] = ahead(lead, leads.get(source, lead)), lead
            if 0 < missing < 10**6 and seen.is_intact:
                words = f"{counted(missing, 'PDU')} not in the capture"
                steps.append(Step("", source, target, words, lost=True, minor=True))
        is_routine = bool(peeked and peeked[1].type == HB)
        steps += [
            Step(when, source, target, label, seen.frame == marked, not seen.is_intact, is_routine)
            for label in _labels(analysis, seen)
        ]
    return sequence_diagram(steps, list(names.values()))


def _labels(analysis: Analysis, seen: Seen) -> list[str]:
    peeked = peek(seen.payload)
    if peeked is None:
        return [f"{len(seen.payload)} bytes"]
    pdu = peeked[1]
    if not seen.is_intact:
        return [f"{pdu.type_name}, damaged"]
    if pdu.type == DISC_REQ and len(pdu.body) >= 4:
        return [f"DiscReq, {describe_reason(pdu.reason)}"]
    if pdu.type not in (DATA, RETR_DATA):
        return [pdu.type_name]
    try:
        messages = split_messages(seen.payload[HEADERS : len(seen.payload) - seen.sender.code_size])
    except PduError:
        return [pdu.type_name]
    labels = []
    for data in messages[:4]:
        reading = analysis.interfaces.reading(seen.sender.connection, data)
        element = unpack_identifier(data[RECEIVER if reading.is_command else SENDER])
        labels.append(f"{'resent: ' if pdu.type == RETR_DATA else ''}{element}: {reading}")
    return labels
