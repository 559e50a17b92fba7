"""The running commentary of a bench. A terminal that stalls must never hold up a link."""

import contextlib
import functools
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TextIO

from gateway.text import printable
from protocols.signals import Level

if TYPE_CHECKING:
    from gateway.aps_service import ApsService
    from rig.bench.running import Bench

_QUEUE_LIMIT = 5000
_FLUSH_WITHIN = 2.0


class Journal(logging.Handler):
    """Lines go to standard output, and logged warnings to standard error, from a thread."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.dropped = 0
        self._lines: queue.Queue[tuple[TextIO, str] | None] = queue.Queue(_QUEUE_LIMIT)
        self._writer = threading.Thread(target=self._write_lines, daemon=True)
        self._writer.start()

    def say(self, line: str) -> None:
        self._put(sys.stdout, printable(line))

    def note(self, line: str) -> None:
        now = time.time()
        self.say(
            f"{time.strftime('%H:%M:%S', time.localtime(now))}.{int(now % 1 * 1000):03} {line}"
        )

    def emit(self, record: logging.LogRecord) -> None:
        message = self.format(record) if record.exc_info else printable(record.getMessage())
        self._put(sys.stderr, f"{record.levelname.lower()}: {message}")

    def finish(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put(None, timeout=_FLUSH_WITHIN)
            self._writer.join(_FLUSH_WITHIN)

    def _put(self, stream: TextIO, line: str) -> None:
        try:
            self._lines.put_nowait((stream, line))
        except queue.Full:
            self.dropped += 1

    def _write_lines(self) -> None:
        told = 0
        while (item := self._lines.get()) is not None:
            _write(*item)
            if self.dropped > told and self._lines.empty():
                _write(sys.stderr, f"warning: {self.dropped - told} lines came too fast to show")
                told = self.dropped


def _write(stream: TextIO, line: str) -> None:
    # Past the stream's buffer, whose lock a stalled write would hold against the exit.
    with contextlib.suppress(OSError):
        data = f"{line}{os.linesep}".encode(stream.encoding, "backslashreplace")
        if stream.isatty() and os.name == "nt":
            print(line, file=stream, flush=True)
            return
        while data:
            data = data[os.write(stream.fileno(), data) :]


@contextlib.contextmanager
def open_journal() -> Iterator[Journal]:
    journal = Journal()
    logging.getLogger().addHandler(journal)
    try:
        yield journal
    finally:
        logging.getLogger().removeHandler(journal)
        journal.finish()


def follow(bench: "Bench", journal: Journal, *, telegrams: bool) -> None:
    """Note each link event, each telegram or else each change of an element, and APS's news."""
    from gateway.elements import Change
    from gateway.links import LinkDown, LinkUp
    from gateway.pdi import Exchange

    def on_link(name: str, event: LinkUp | LinkDown) -> None:
        journal.note(
            f"link {name} is up" if isinstance(event, LinkUp) else f"link {name} was {event}"
        )

    def on_exchange(exchange: Exchange) -> None:
        journal.note(str(exchange.telegram or f"unreadable telegram {exchange.data.hex()}"))

    def on_change(change: Change) -> None:
        fields = ", ".join(f"{name}={value}" for name, value in change.fields.items())
        journal.note(f"{change.element.name}: {fields}")

    def on_inputs(name: str, change: tuple[Mapping[str, Level], float]) -> None:
        levels = (f"{signal}={'?' if on is None else int(on)}" for signal, on in change[0].items())
        journal.note(f"{name} inputs: {', '.join(levels)}")

    # A 4-wire point that was never commanded reports nothing, whatever is done to it by hand.
    for name, port in bench.field.ports.items():
        if not bench.allow_motion and not bench.plan.subsystems[name].emulated:
            port.changes.subscribe(functools.partial(on_inputs, name))
    for name, link in bench.links.items():
        link.events.subscribe(functools.partial(on_link, name))
    if telegrams or not bench.connections:
        for pdi in bench.connections.values() or [h.pdi for h in bench.field.hosts.values()]:
            pdi.telegrams.subscribe(on_exchange)
    else:
        for element in bench.elements.values():
            element.changes.subscribe(on_change)
    if bench.aps:
        _follow_aps(bench.aps, journal)


def _follow_aps(aps: "ApsService", journal: Journal) -> None:
    from gateway.aps.messages import DpsGroupUpdateEvent, Event
    from rig.panel.log import entry_for

    def on_event(event: Event) -> None:
        # The lines about the links have said so already.
        if isinstance(event, DpsGroupUpdateEvent) and event.disturbance == "no link":
            return
        if entry := entry_for(event):
            journal.note(f"APS {entry}")

    aps.events.subscribe(on_event)
