"""An emulated warning system, with the field responsible person who sets up its Warning Area."""

import asyncio
import logging
from typing import Annotated, Self

from pydantic import Field, model_validator

from gateway.alarm import Alarm
from gateway.aps import messages as m
from gateway.aps.map import TrackArea, TrackMap
from gateway.aps.map.file import Track
from gateway.aps_service import ApsService, RequestRefused
from gateway.errors import BadInput
from gateway.text import printable, suggestion
from protocols.settings import Seconds, Settings

FAULTS = ("no_link", "rejects", "horn_failed")

_DELAY = 0.1
_REPORTS_PER_TIMEOUT = 5

_log = logging.getLogger("railrig.aps")


class WarningSystemEntry(Settings):
    track: Track
    min_warning_time: Annotated[Seconds, Field(gt=0, le=3600)] = 25.0
    max_warning_time: Annotated[Seconds, Field(gt=0, le=3600)] = 60.0
    responsible: Annotated[str, Field(min_length=1, max_length=128)] = "site"

    @model_validator(mode="after")
    def _times_in_order(self) -> Self:
        if self.min_warning_time >= self.max_warning_time:
            raise ValueError("min_warning_time must be below max_warning_time")
        return self

    def area(self, track: TrackMap) -> TrackArea:
        return track.area(*self.track)


class WarningSystem:
    """Its Warning Area has its name."""

    def __init__(self, name: str, entry: WarningSystemEntry, aps: ApsService) -> None:
        self.name = name
        self.track = entry.area(aps.logic.track)
        self.area = m.WarningArea(
            id=name,
            extent=m.as_extent(self.track),
            warning_system=name,
            **entry.model_dump(exclude={"track"}),
        )
        self.faults: set[str] = set()
        self.sounding_since: float | None = None
        self.workers_on_site = False
        """They are there while the area is active."""
        self._aps = aps
        self._now = asyncio.get_running_loop().time
        self._command: m.WarningCommand | None = None
        self._set_up = False
        self._reports = Alarm(self._report)
        self._unsubscribe = aps.events.subscribe(self._hear)
        self._reports.set(self._now())

    @property
    def sounding(self) -> bool:
        return self.sounding_since is not None

    def inject(self, fault: str) -> None:
        if fault not in FAULTS:
            raise BadInput(printable(f"there is no fault {fault!r}; {suggestion(fault, FAULTS)}"))
        self.faults.add(fault)
        self._reports.set(self._now())

    def repair(self) -> None:
        self.faults.clear()
        self._reports.set(self._now())

    def close(self) -> None:
        self._unsubscribe()
        self._reports.cancel()

    def _hear(self, event: m.Event) -> None:
        if isinstance(event, m.WarningAreaUpdateEvent) and event.area.id == self.name:
            self.workers_on_site = event.active
        elif "no_link" in self.faults:
            return
        elif isinstance(event, m.WarningCommand) and event.area_id == self.name:
            self._command = event
            self._reports.set(self._now() + _DELAY)

    def _report(self, now: float) -> None:
        self._reports.set(
            now + self._aps.logic.settings.warning_system_timeout / _REPORTS_PER_TIMEOUT
        )
        if not self._set_up:
            self._set_up = self._start_work()
        command, cut_off = self._command, "no_link" in self.faults
        # Without a link it cannot know of a train, so it warns.
        warns = cut_off or (command is not None and command.warn)
        if not warns or "horn_failed" in self.faults:
            self.sounding_since = None
        elif self.sounding_since is None:
            self.sounding_since = now
        if not cut_off:
            self._aps.observe(
                m.WarningSystemReport(
                    warning_system=self.name,
                    area_id=self.name,
                    number=command.number if command else 0,
                    accepted="rejects" not in self.faults,
                    sounding=self.sounding,
                )
            )

    def _start_work(self) -> bool:
        """An area that APS has kept through a restart stays as it is."""
        if self.name in self._aps.snapshot().warning_areas:
            return True
        by = self.area.responsible
        requests = (
            m.WarningAreaRequest(id=f"{self.name}-set-up", area=self.area),
            m.WarningAreaActivation(id=f"{self.name}-start", area_id=self.name, active=True, by=by),
        )
        try:
            for request in requests:
                self._aps.submit(request).add_done_callback(self._tell_if_refused)
        except RequestRefused:
            return False
        return True

    def _tell_if_refused(self, answered: asyncio.Future[m.AnswerEvent]) -> None:
        if not answered.exception() and isinstance(answer := answered.result(), m.Rejection):
            _log.warning("%s", printable(f"work at {self.name} cannot start: {answer.reason}"))
