"""What `railrig analyze` does once its options are read."""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import typer

from gateway.errors import BadInput
from rig.capture import listing, live
from rig.capture.analysis import Analysis
from rig.capture.files import STANDARD_INPUT, CaptureFiles
from rig.capture.interfaces import Sighting
from rig.capture.records import Record
from rig.capture.summary import finding_text, summary

_FRAMES_PER_UPDATE = 20_000


@dataclass(frozen=True)
class Interface:
    name: str
    capture_filter: str | None
    duration: float | None


@dataclass(frozen=True)
class Outputs:
    selection: listing.Selection
    json: bool = False
    telegrams: bool = False
    findings: bool = False
    html: Path | None = None
    csv: Path | None = None
    findings_csv: Path | None = None


def analyze(analysis: Analysis, source: CaptureFiles | Interface, outputs: Outputs) -> None:
    with ExitStack() as stack:
        if isinstance(source, Interface):
            title, records = source.name, _follow(analysis, source, outputs, stack)
        else:
            _check_targets(source, outputs)
            title, records = source.title, _read(analysis, source, outputs, stack)
        as_json = listing.JsonWriter(sys.stdout, outputs.telegrams)
        sinks: list[Callable[[Sighting], None]] = []
        if outputs.telegrams:
            sinks.append(as_json.add if outputs.json else lambda each: print(listing.line(each)))
        if outputs.csv:
            sinks.append(listing.CsvWriter(_create(outputs.csv, stack, "utf-8-sig")).add)
        findings = outputs.findings_csv and _create(outputs.findings_csv, stack, "utf-8-sig")
        if outputs.html:
            from rig.capture.history import History
            from rig.capture.report import html_report

            page, history = _create(outputs.html, stack, "utf-8"), History(analysis)
            sinks.append(history.telegram)
        analysis.interfaces.listeners += [outputs.selection.before(sink) for sink in sinks]

        # The pass makes millions of short-lived objects and few cycles, so collect seldom.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(20_000, 2, 2)
        analysis.run(records)

        if outputs.html:
            page.write(html_report(analysis, history, title))
        if findings:
            listing.write_findings_csv(findings, analysis.findings.in_order())
    if outputs.json:
        as_json.finish(analysis.to_json())
    else:
        is_below = outputs.telegrams or isinstance(source, Interface)
        typer.echo(("\n" if is_below else "") + summary(analysis, title, outputs.findings))


def _follow(
    analysis: Analysis, source: Interface, outputs: Outputs, stack: ExitStack
) -> Iterable[Record]:
    interrupted = stack.enter_context(_patient_with_ctrl_c())
    end = float("inf")
    records = stack.enter_context(
        live.listening(
            source.name, source.capture_filter, lambda: interrupted() or time.monotonic() > end
        )
    )
    end = time.monotonic() + (source.duration or end)
    typer.echo(f"Listening on {source.name}. Ctrl-C ends with the summary.", err=True)
    if not outputs.json:
        analysis.findings.listeners.append(lambda finding: typer.echo(finding_text(finding)))
    return records


def _read(
    analysis: Analysis, files: CaptureFiles, outputs: Outputs, stack: ExitStack
) -> Iterable[Record]:
    records = files.records(analysis.file_ends_badly)
    # A file that is no capture must be refused before an earlier report is overwritten.
    records = chain(list(islice(records, 1)), records)
    if files.names == [STANDARD_INPUT]:
        # Ctrl-C stops the tcpdump at the other end of the pipe, and the summary follows.
        stack.enter_context(_patient_with_ctrl_c())
    elif sys.stderr.isatty() and not outputs.telegrams:
        stack.callback(typer.echo, f"\r{'':30}\r", nl=False, err=True)
        return _with_progress(records, files)
    return records


def _with_progress(records: Iterator[Record], files: CaptureFiles) -> Iterator[Record]:
    for first in records:
        yield first
        yield from islice(records, _FRAMES_PER_UPDATE)
        share = min(files.bytes_read / max(files.size, 1), 1)
        typer.echo(f"\rAnalysing: {share:.0%}", nl=False, err=True)


@contextmanager
def _patient_with_ctrl_c() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C is only noted. The second acts as usual."""
    presses = []

    def note(*_: object) -> None:
        presses.append(True)
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, note)
    try:
        yield lambda: bool(presses)
    finally:
        signal.signal(signal.SIGINT, usual)


def _check_targets(files: CaptureFiles, outputs: Outputs) -> None:
    targets = [path for path in (outputs.html, outputs.csv, outputs.findings_csv) if path]
    if len({path.resolve() for path in targets}) < len(targets):
        raise BadInput("two outputs name the same file")
    for path in targets:
        # With its file name forgotten, `--html a.pcap b.pcap` would destroy a capture.
        is_input = path.exists() and any(
            n != STANDARD_INPUT and path.samefile(n) for n in files.names
        )
        if is_input or (path.exists() and {".pcap", ".pcapng", ".cap"} & set(path.suffixes)):
            raise BadInput(f"{path} is a capture, and will not be overwritten with a report")


def _create(path: Path, stack: ExitStack, encoding: str) -> TextIO:
    """CSV gets a byte-order mark, without which Excel misreads umlauts."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return stack.enter_context(path.open("w", encoding=encoding, newline=""))
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
