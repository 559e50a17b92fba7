"""Follows a bench, and answers a browser that asks what is new."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from itertools import cycle, islice
from typing import Annotated, Any

from pydantic import BaseModel, Field

from gateway.aps import messages as m
from gateway.aps_service import ApsService
from gateway.aps_service.announced import StateChange
from gateway.controllers.host import ControllerHost
from gateway.feed import Feed
from gateway.links import LinkDown, LinkUp
from gateway.pdi import Exchange
from protocols.sci.ls import MsgIndicatedSignalAspect
from rig.bench.running import Bench
from rig.panel import readings
from rig.panel.catalogue import catalogue
from rig.panel.commands.console import Console
from rig.panel.commands.routes import destinations
from rig.panel.log import Entry, entry_for
from rig.panel.metrics import Sample
from rig.panel.news import Changes, Key, Recent
from rig.panel.readings import Json

# These bound the time for which one answer keeps the event loop from the links.
OBJECTS_PER_ANSWER = 200
TELEGRAMS_PER_ANSWER = 100
TELEGRAMS_KEPT = 2000
_LINKS_SURVEYED = 50
_SURVEY_INTERVAL = 0.2

_Names = Annotated[list[str], Field(max_length=40)]
_Number = Annotated[int, Field(ge=0)]


class Question(BaseModel):
    """How far a browser has read, and which details it shows."""

    epoch: str = ""
    since: _Number = 0
    telegrams: _Number | None = None
    log: _Number | None = None
    links: _Names = []
    subsystems: _Names = []
    train: str | None = None


class Watcher:
    """Make it before the bench starts."""

    def __init__(self, bench: Bench, console: Console) -> None:
        self.changes = Changes()
        self.telegrams: Recent[tuple[str, Exchange]] = Recent(TELEGRAMS_KEPT)
        self._bench = bench
        self._console = console
        self._hooks = ExitStack()
        self._aps_objects: dict[Key, m.Message] = {}
        self._answers: Counter[str] = Counter()
        self._violations: Counter[str] = Counter()
        self._reporters: dict[str, ControllerHost] = {}
        self._channels: dict[str, list[bool]] = {}
        self._survey = cycle(bench.links)
        self._next_survey = 0.0
        self._track = bench.aps.logic.track if bench.aps else None
        self._catalogue: asyncio.Task[bytes] | None = None
        self._follow_elements()
        self._follow_equipment()
        if bench.aps:
            self._follow_aps(bench.aps)

    def close(self) -> None:
        self._hooks.close()

    async def catalogue(self) -> bytes:
        """A new map is drawn in a thread, since a region would hold up the links for too long."""
        self._notice_new_map()
        if self._catalogue is None:
            self._catalogue = asyncio.create_task(asyncio.to_thread(self._write_catalogue))
        return await asyncio.shield(self._catalogue)

    def _write_catalogue(self) -> bytes:
        # Piece by piece, because `dumps` would keep the interpreter to itself.
        encoder = json.JSONEncoder(separators=(",", ":"))
        return "".join(encoder.iterencode(catalogue(self._bench, self._console.trains))).encode()

    def answer(self, question: Question) -> Json:
        self._notice_new_map()
        self._survey_links()
        if question.epoch != self.changes.epoch:
            question = question.model_copy(update={"since": 0, "telegrams": None, "log": None})
        keys, since = self.changes.since(question.since, OBJECTS_PER_ANSWER)
        exchanges, telegrams, missed = self.telegrams.since(
            question.telegrams, TELEGRAMS_PER_ANSWER
        )
        entries, log, missed_entries = self._console.log.since(question.log, TELEGRAMS_PER_ANSWER)
        return {
            "next": {
                "epoch": self.changes.epoch,
                "since": since,
                "telegrams": telegrams,
                "log": log,
            },
            "complete": since == self.changes.latest,
            "more": since < self.changes.latest or telegrams < self.telegrams.latest,
            "objects": [[*key, self._describe(key)] for key in keys],
            "telegrams": [readings.telegram_row(*each) for each in exchanges],
            "log": [asdict(entry) for entry in entries],
            "missed": {"telegrams": missed, "log": missed_entries},
            "details": self._details(question),
        }

    def samples(self) -> Iterator[Sample]:
        yield "telegrams_total", {}, self.telegrams.latest
        yield (
            "dropped_total",
            {"queue": "panel"},
            self.telegrams.dropped + self._console.log.dropped,
        )
        for name, label, counts in (
            ("aps_objects", "kind", Counter(k.removeprefix("aps.") for k, _ in self._aps_objects)),
            ("aps_answers_total", "answer", self._answers),
            ("aps_violations_total", "violation", self._violations),
            ("panel_commands_total", "outcome", self._console.outcomes),
        ):
            yield from [(name, {label: value}, count) for value, count in counts.items()]

    def _details(self, question: Question) -> Json:
        bench, aps = self._bench, self._bench.aps
        return {
            "links": [
                [name, readings.link_health(bench.links[name])]
                for name in question.links
                if name in bench.links
            ],
            "subsystems": [
                [name, readings.subsystem_signals(bench, name)]
                for name in question.subsystems
                if name in bench.plan.subsystems
            ],
            "train": question.train,
            "destinations": destinations(aps.logic, question.train)
            if aps and question.train
            else [],
            "placed": list(self._console.trains.names),
            "mqtt": bench.mqtt and bench.mqtt.connected,
            "saving_failure": aps and aps.saving_failure,
        }

    def _describe(self, key: Key) -> Json | None:
        bench, (kind, name) = self._bench, key
        match kind:
            case "elements" if name in bench.elements:
                return bench.elements[name].state
            case "elements":
                return _as_reported(self._reporters[name], name)
            case "links":
                link = bench.links[name]
                channels = self._channels[name] = [each.alive for each in link.health().channels]
                faults = self._console.faults.on_link(name)
                return {"up": link.up, "channels": channels, "faults": faults}
            case "boards":
                return {"online": bench.boards[name].online, "problem": bench.boards[name].problem}
            case "plants":
                return {"faults": dict(bench.plants[name].model.faults)}
        event = self._aps_objects.get(key)
        return event.model_dump(mode="json", exclude={"type", "request_id"}) if event else None

    def _listen(self, feed: Feed[Any], listener: Callable[[Any], object]) -> None:
        self._hooks.callback(feed.subscribe(listener))

    def _watch(self, key: Key, *feeds: Feed[Any]) -> None:
        self.changes.note(key)
        for feed in feeds:
            self._listen(feed, lambda _: self.changes.note(key))

    def _watch_seldom(self, key: Key, *feeds: Feed[Any]) -> None:
        """For feeds that mostly tell of something else."""
        last = None

        def compare(_: object) -> None:
            nonlocal last
            if (now := self._describe(key)) != last:
                last = now
                self.changes.note(key)

        self.changes.note(key)
        for feed in feeds:
            self._listen(feed, compare)

    def _follow_elements(self) -> None:
        bench = self._bench
        for name, element in bench.elements.items():
            self._watch(("elements", name), element.changes)
        for name, connection in bench.connections.items():
            self._listen(connection.telegrams, partial(self._note_telegram, name))
        for name, host in bench.field.hosts.items():
            if name not in bench.connections:
                self._listen(host.pdi.telegrams, partial(self._note_telegram, name))
                for reporter in host.pdi.settings.elements:
                    self._reporters[reporter] = host
                    self._watch(("elements", reporter), host.pdi.telegrams, host.pdi.changes)

    def _follow_equipment(self) -> None:
        for name, link in self._bench.links.items():
            self._watch(("links", name), link.events)
            self._listen(link.events, partial(self._note_link, name))
        self._listen(self._console.faults.changed, lambda name: self.changes.note(("links", name)))
        for name, board in self._bench.boards.items():
            self._watch_seldom(("boards", name), board.reports, board.changes)
            self._listen(board.reports, lambda line: self._console.log.add(Entry("alarm", line)))
        for name, plant in self._bench.plants.items():
            self._watch_seldom(("plants", name), plant.touched, plant.stepped)

    def _follow_aps(self, aps: ApsService) -> None:
        for kind, objects in aps.snapshot():
            for name, event in objects.items() if isinstance(objects, dict) else ():
                self._note_aps_object(StateChange(kind, name, event))
        self._listen(aps.state_changes, self._note_aps_object)
        self._listen(aps.events, self._note_aps_event)

    def _note_aps_object(self, change: StateChange) -> None:
        key = (f"aps.{change.kind}", change.name)
        if change.event is None:
            self._aps_objects.pop(key, None)
            self.changes.note_removal(key)
        else:
            self._aps_objects[key] = change.event
            self.changes.note(key)

    def _note_aps_event(self, event: m.Event) -> None:
        if isinstance(event, m.Rejection):
            self._answers[event.reason] += 1
        elif isinstance(event, m.SafetyViolationEvent):
            self._violations[event.violation] += 1
        elif getattr(event, "request_id", None):
            self._answers["granted"] += 1
        if entry := entry_for(event):
            self._console.log.add(entry)

    def _note_telegram(self, subsystem: str, exchange: Exchange) -> None:
        self.telegrams.add((subsystem, exchange))

    def _note_link(self, name: str, event: LinkUp | LinkDown) -> None:
        if isinstance(event, LinkDown):
            self._console.log.add(Entry("alarm", f"Link {name} was {event}"))

    def _notice_new_map(self) -> None:
        if self._bench.aps and self._bench.aps.logic.track is not self._track:
            self._track, self._catalogue = self._bench.aps.logic.track, None
            self.changes.begin_epoch()

    def _survey_links(self) -> None:
        """No event tells of a channel that falls silent, so a few links are looked at each time."""
        now = asyncio.get_running_loop().time()
        if now >= self._next_survey:
            self._next_survey = now + _SURVEY_INTERVAL
            for name in islice(self._survey, min(_LINKS_SURVEYED, len(self._bench.links))):
                channels = self._bench.links[name].health().channels
                if [each.alive for each in channels] != self._channels.get(name):
                    self.changes.note(("links", name))


def _as_reported(host: ControllerHost, element: str) -> Json:
    """Where another process or a device is the interlocking: what our controller tells it."""
    state: Json = {"connected": host.pdi.is_established}
    for report in (
        host.controller.status(asyncio.get_running_loop().time()) if host.pdi.is_established else ()
    ):
        if report.element == element:
            fields = dict(report.payload.fields)
            if "channels" in fields:
                fields = {
                    "inputs" if "Input" in report.payload.NAME else "outputs": fields["channels"]
                }
            if isinstance(report.payload, MsgIndicatedSignalAspect):
                fields = {"vector": report.payload.vector, "dark": report.payload.dark == "dark"}
            state |= fields
    return state
