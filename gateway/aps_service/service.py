"""APS in charge of a field."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, get_args

from gateway.alarm import Alarm
from gateway.aps import Aps, ApsSettings, Outcome
from gateway.aps import messages as m
from gateway.aps.map import TrackMap
from gateway.aps.map.difference import changed_track
from gateway.aps_service.announced import StateChange, state_change
from gateway.aps_service.clearing import clear_section, require_no_train
from gateway.aps_service.field import ElementState, Field, Update
from gateway.aps_service.holding import Holding
from gateway.aps_service.refusal import Refusal, RequestRefused
from gateway.aps_service.store import StateStore
from gateway.aps_service.translation import observation_of, telegram_for
from gateway.elements.base import word
from gateway.errors import BadInput
from gateway.feed import Feed
from gateway.text import printable
from protocols.sci.tds import FcMode

TrainReport = m.PositionReport | m.EndOfMission | m.TrainLeft | m.WarningSystemReport

_log = logging.getLogger("railrig.aps")


class ApsService:
    """Make it before the links start: it learns of the elements from their changes alone."""

    def __init__(
        self,
        track: TrackMap,
        settings: ApsSettings | None,
        fields: Iterable[Field],
        state_file: Path | None = None,
        vet_map: Callable[[TrackMap], None] = lambda track: None,
    ) -> None:
        self.events: Feed[m.Event] = Feed()
        """Every event in order, answers included."""
        self.state_changes: Feed[StateChange] = Feed()
        self._store = None if state_file is None else StateStore(state_file)
        self.written: Feed[int] = self._store.written if self._store else Feed()
        """Tells when `saved` rises."""
        self._holding = self._store and Holding(self._store, self._announce)
        self.logic = self._restore(track, settings, vet_map)
        """For its queries. Whatever changes it must go through this service."""
        self._state: dict[str, dict[str, Any]] = dict(self.logic.snapshot())
        self._loop = asyncio.get_running_loop()
        self._alarm = Alarm(lambda now: self._follow(self.logic.advance(now)))
        self._backlog: deque[m.Event | m.Command] = deque()
        self._draining = self._closed = False
        self._hooks = ExitStack()
        self._owners: dict[str, Field] = {}
        self._elements: dict[str, ElementState] = {}
        for field in fields:
            self._owners.update(dict.fromkeys(field.names, field))
            self._hooks.callback(field.updates.subscribe(self._hear))
        self._alarm.set(self._loop.time())

    async def request(self, request: m.Request) -> m.AnswerEvent:
        """The checks' answer. Raises RequestRefused if the request could not be put to them."""
        return await self.submit(request)

    def submit(self, request: m.Request) -> asyncio.Future[m.AnswerEvent]:
        """Like `request`, but it is decided before this returns."""
        self._require_running()
        if isinstance(request, m.DpsGroupRequest) and request.dps_group in self._owners:
            self._owners[request.dps_group].require_motion(request.dps_group)
        if self._holding:
            self._holding.require_room(request)
        track = self.logic.track
        outcome = self.logic.request(request, self._loop.time())
        answer = outcome.answer
        answered: asyncio.Future[m.AnswerEvent] = self._loop.create_future()
        self._save()
        position = next(n for n, event in enumerate(outcome.events) if event is answer)
        self._queue(outcome.events[:position])
        if not (self._holding and self._holding.holds_answer(request, answer, answered)):
            self._backlog.append(answer)
            answered.set_result(answer)
        self._follow(Outcome(outcome.events[position + 1 :], outcome.commands))
        if self.logic.track is not track:
            self._hear_afresh(track)
        return answered

    def observe(self, report: TrainReport) -> None:
        """Take a train's report, or a warning system's. The elements speak for themselves."""
        if not isinstance(report, TrainReport):
            taken = ", ".join(kind.__name__ for kind in get_args(TrainReport))
            raise TypeError(f"APS takes {taken} here, not {type(report).__name__}")
        if not self._closed:
            self._follow(self.logic.observe(report, self._loop.time()))

    def hear_neighbour(self, seen: m.NeighbourObserved) -> None:
        if not self._closed:
            self._follow(self.logic.observe(seen, self._loop.time()))

    def report_to(self, neighbour: str) -> tuple[dict[str, m.BorderReport], int]:
        """Our side of the borders now. It may be sent once `saved` has reached the number."""
        self._follow(self.logic.advance(self._loop.time()))
        return self.logic.border_reports(neighbour), self._store.latest if self._store else 0

    @property
    def saved(self) -> int:
        return self._store.durable if self._store else 0

    async def force_clear(
        self, section: str, mode: FcMode | str = FcMode.FC_U, *, within: float = 5.0
    ) -> None:
        """An operator's word that a section is empty. Refused where a known train may be."""
        self._require_running()
        mode = word(FcMode, mode)
        if self.logic.section(section).occupancy is m.Occupancy.VACANT:
            return
        require_no_train(self.logic, section, self._loop.time())
        await clear_section(self._owners[section], section, mode, within)

    def snapshot(self) -> m.Snapshot:
        """For each object, the event that last described it."""
        return m.Snapshot.model_validate(self._state)

    @property
    def saving_failure(self) -> str | None:
        return self._store.failure if self._store else None

    async def close(self) -> None:
        self._closed = True
        self._hooks.close()
        self._alarm.cancel()
        if self._store and self._holding:
            await self._store.close()
            self._holding.abandon()

    def _restore(
        self, track: TrackMap, settings: ApsSettings | None, vet_map: Callable[[TrackMap], None]
    ) -> Aps:
        if self._store is None:
            return Aps(track, settings, vet_map=vet_map)
        try:
            logic = Aps(track, settings, self._store.records, vet_map=vet_map)
            vet_map(logic.track)
        except BadInput as error:
            self._store.release()
            raise BadInput(f"{self._store.path}: {error}") from None
        return logic

    def _require_running(self) -> None:
        if self._closed:
            raise RequestRefused(Refusal.NO_APS, "APS has stopped")

    def _hear_afresh(self, before: TrackMap) -> None:
        """After an update of the map, APS knows nothing yet of the elements where it changed."""
        track = self.logic.track
        changed = changed_track(before, track)
        names = [
            *(dps.group for dps in track.dps_index.overlapping(changed)),
            *(section.name for section in track.section_index.overlapping(changed)),
            *track.signals,
            *track.detectors_on,
        ]
        for name in dict.fromkeys(names):
            if name in self._elements:
                self._hear(self._elements[name])

    def _hear(self, update: Update) -> None:
        if isinstance(update, ElementState):
            self._elements[update.element] = update
        if observation := observation_of(update, self.logic.track):
            self._follow(self.logic.observe(observation, self._loop.time()))

    def _follow(self, outcome: Outcome) -> None:
        self._save()
        self._alarm.set(self.logic.deadline)
        self._queue(outcome.events)
        self._backlog.extend(outcome.commands)
        self._drain()

    def _save(self) -> None:
        if self._store:
            self._store.put(self.logic.take_changes())

    def _queue(self, events: Iterable[m.Event]) -> None:
        holding = self._holding
        self._backlog.extend(e for e in events if not (holding and holding.holds_news(e)))

    def _announce(self, event: m.Event) -> None:
        self._backlog.append(event)
        self._drain()

    def _drain(self) -> None:
        """A listener may call back into APS; all listeners still hear everything in order."""
        if self._draining:
            return
        self._draining = True
        try:
            while self._backlog:
                item = self._backlog.popleft()
                if isinstance(item, m.Command):
                    self._command(item)
                else:
                    self._publish(item)
        finally:
            self._draining = False

    def _publish(self, event: m.Event) -> None:
        if change := state_change(event):
            if change.event is None:
                self._state[change.kind].pop(change.name, None)
            else:
                self._state[change.kind][change.name] = change.event
            self.state_changes.publish(change)
        self.events.publish(event)

    def _command(self, command: m.Command) -> None:
        # APS supervises each command, so one that never goes out ends as a disturbance.
        try:
            self._owners[command.element].send(command.element, telegram_for(command))
        except RequestRefused as error:
            _log.warning("%s", printable(f"APS could not send {command.type}: {error}"))
