"""An on-board unit that talks to two APS."""

from collections.abc import Sequence
from typing import Protocol

from gateway.aps import messages as m
from gateway.aps.map import TrackMap, TrackPath
from gateway.aps_service.service import TrainReport
from gateway.feed import Feed
from rig.traffic.driver import Driver, Limit, limits_of
from rig.traffic.train import Train


class ApsPort(Protocol):
    events: Feed[m.Event]

    async def request(self, request: m.Request) -> m.AnswerEvent: ...

    async def force_clear(self, section: str) -> None: ...

    def observe(self, report: TrainReport) -> None: ...


class Area:
    def __init__(self, name: str, track: TrackMap, aps: ApsPort) -> None:
        self.name = name
        self.track = track
        self.aps = aps

    def part_of(self, path: TrackPath) -> TrackPath:
        return TrackPath(span for span in path if span.edge in self.track.edges)


class ThroughDriver(Driver):
    """It reports to each APS on whose track the train is, and obeys the authorities of them all."""

    def __init__(
        self, train: Train, line: TrackMap, areas: Sequence[Area], route: TrackPath
    ) -> None:
        super().__init__(train, line, self._report_to_each)
        self.permissions: dict[Area, m.MpEvent] = {}
        self._areas = areas
        self._route = train.intended = route
        self._origin = train.reading_at_start_of(route) or 0.0

    def receive_from(self, area: Area, event: m.Event) -> None:
        if getattr(event, "train", None) != self._train.name:
            return
        if isinstance(event, m.MpEvent):
            self.permissions[area] = event
        elif isinstance(event, m.MpRemovalEvent):
            self.permissions.pop(area, None)
        elif isinstance(event, m.EmergencyStopEvent):
            self.receive(event)
        self._train.decide()

    def _in_force(self) -> list[Limit]:
        limits = []
        for area in self._areas:
            if area.part_of(self._train.body):
                event = self.permissions.get(area)
                start = self._route.distance_to(event.permission.path.start) if event else None
                if event is None or start is None:
                    return []
                limits += limits_of(event.authority, self._origin + start / 1000)
        return limits

    def _report_to_each(self, report: m.PositionReport) -> None:
        for area in self._areas:
            if part := area.part_of(m.as_path(report.extent)):
                area.aps.observe(report.model_copy(update={"extent": m.as_extent(part)}))
