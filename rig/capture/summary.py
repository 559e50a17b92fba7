"""The answer on one screen."""

import shutil
import textwrap
from collections import Counter

import typer

from gateway.text import printable
from protocols.rasta import STANDARD_MD4_IV, describe_reason
from rig.capture.analysis import PROVISIONAL, Analysis
from rig.capture.connection import Connection
from rig.capture.findings import ERROR, INFO, WARNING, Finding, Severity, counted

_MOST_CONNECTIONS, _MOST_KINDS = 3, 6
_COLOURS = {ERROR: "red", WARNING: "yellow", INFO: None}


def summary(analysis: Analysis, title: str, every_finding: bool = False) -> str:
    start = f" from {analysis.start:%Y-%m-%d %H:%M:%S} UTC" if analysis.start else ""
    span = f"{counted(analysis.network.frames, 'frame')}, {analysis.network.last_time:.3f} s{start}"
    lines = [_wrapped(f"{title}: ", span), ""]
    lines += _connections(analysis)
    lines += [_wrapped(f"{name:<12}", words) for name, words in totals(analysis)]
    if analysis.interfaces.shows_provisional_codes:
        lines.append(_wrapped(f"{'Note':<12}", PROVISIONAL))
    lines += ["", typer.style(verdict(analysis), bold=True)]
    if every_finding:
        return "\n".join([*lines, *map(finding_text, analysis.findings.in_order())])
    kinds = first_of_each_kind(analysis)
    for finding in sorted(kinds[:_MOST_KINDS], key=lambda finding: finding.frame):
        more = analysis.findings.counts[finding.code, finding.severity] - 1
        lines.append(finding_text(finding, f" ({more:,} more like this)" if more else ""))
    if hidden := analysis.findings.counts.total() - len(kinds[:_MOST_KINDS]):
        lines.append(f"--findings lists the other {counted(hidden, 'finding')}.")
    return "\n".join(lines)


def first_of_each_kind(analysis: Analysis) -> list[Finding]:
    """The gravest first."""
    firsts: dict[tuple[str, Severity], Finding] = {}
    for finding in analysis.findings.in_order():
        firsts.setdefault((finding.code, finding.severity), finding)
    return sorted(firsts.values(), key=lambda finding: list(Severity).index(finding.severity))


def verdict(analysis: Analysis) -> str:
    errors, warnings = analysis.findings.total(ERROR), analysis.findings.total(WARNING)
    if errors or warnings:
        found = ((errors, "error"), (warnings, "warning"))
        return " and ".join(counted(count, noun) for count, noun in found if count) + "."
    if any(code == "unknown_md4_iv" for code, _ in analysis.findings.counts):
        return "No errors or warnings, but safety codes could not be verified."
    return "No errors or warnings."


def finding_text(finding: Finding, suffix: str = "") -> str:
    words = f"frame {finding.frame}, {finding.time:.3f} s, {finding.code}: {finding.message}"
    text = _wrapped(f"{finding.severity:<9}", words + suffix)
    return typer.style(text[:9], fg=_COLOURS[finding.severity]) + text[9:]


def totals(analysis: Analysis) -> list[tuple[str, str]]:
    protocols: Counter[str] = Counter()
    for (protocol, _), count in analysis.interfaces.telegrams.items():
        protocols[protocol] += count
    telegrams = _listed(protocols)
    if elements := len(analysis.interfaces.elements):
        telegrams += f"; {counted(elements, 'element')}"
    return [("PDUs", _listed(analysis.pdus)), ("Telegrams", telegrams)]


def codes_text(connection: Connection) -> str:
    codes = connection.codes
    text = f"check code {codes.check_code or 'unknown'}, safety code {codes.safety_code}"
    if codes.md4_iv:
        return f"{text}, {'standard' if codes.md4_iv == STANDARD_MD4_IV else 'given'} MD4 words"
    return f"{text}, not verified" if codes.words_unknown else text


def dialects_text(connection: Connection) -> str:
    return "; ".join(f"{p} as {' or '.join(names)}" for p, names in connection.dialects.items())


def course_text(connection: Connection) -> str:
    disconnect = connection.disconnect
    seen = connection.request or connection.response
    opened = f"{'opened' if seen else 'already open'} in frame {connection.start.frame}"
    if connection.request and not connection.server.count:
        opened = f"requested in frame {connection.start.frame}"
    if disconnect is None:
        return f"{opened}, last seen in frame {connection.last.frame}"
    reason = "" if disconnect.reason is None else f", {describe_reason(disconnect.reason)}"
    return f"{opened}, closed by {disconnect.by.name} in frame {disconnect.at.frame}{reason}"


def _connections(analysis: Analysis) -> list[str]:
    listed, attempts = analysis.directory.listed, analysis.directory.attempts
    troubled = {each.connection for each in analysis.findings.in_order() if each.severity != INFO}
    shown = sorted(listed, key=lambda each: each.index not in troubled)[:_MOST_CONNECTIONS]
    lines, previous = [], ""
    for connection in sorted(shown, key=lambda each: each.index):
        lines.append(_wrapped("Connection  ", f"{connection.name}: {course_text(connection)}"))
        channels = max(len(sender.channels.by_flow) for sender in connection.senders)
        inferred = [counted(channels, "channel"), codes_text(connection), dialects_text(connection)]
        if (found := "; ".join(filter(None, inferred))) != previous:
            lines.append(_wrapped("  inferred  ", previous := found))
    if attempts > len(shown):
        lines.append(f"{'':<12}and {counted(attempts - len(shown), 'more connection')}")
    return lines


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count) or "none"


def _wrapped(label: str, words: str) -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 120)
    label = printable(label)
    return textwrap.fill(
        printable(words),
        width,
        initial_indent=label,
        subsequent_indent=" " * min(len(label), 12),
        break_on_hyphens=False,
    )
