"""The first process's view of the trains, which are in the second."""

from collections.abc import Callable, Iterable

from gateway.aps.map import Span, SpanIndex, TrackArea, TrackMap, TrackPath
from gateway.aps.messages import PositionReport
from rig.traffic.motion import Motion, MovingTrain
from rig.traffic.stock import Stock


class SightedTrain(MovingTrain):
    gone = False

    @property
    def on_track(self) -> bool:
        return not self.gone

    def follow(self, motion: Motion) -> None:
        self._since, self._front, self._speed, self._acceleration, trail, self._trail_start = motion
        self._trail = TrackPath(trail)


class Sightings:
    """News of a train that is not expected, or no longer, is dropped."""

    def __init__(self, track: TrackMap, observe: Callable[[PositionReport], object]) -> None:
        self.trains: dict[str, SightedTrain] = {}
        self._expected: dict[str, SightedTrain] = {}
        self._track = track
        self._observe = observe
        self._on_edges: SpanIndex[SightedTrain] = SpanIndex()

    def trains_on(self, spans: Iterable[Span]) -> list[SightedTrain]:
        area = TrackArea(spans)
        return [train for train in self._on_edges.overlapping(area) if area.overlaps(train.body)]

    def expect(self, name: str, stock: Stock) -> None:
        self._expected[name] = SightedTrain(name, stock)

    def see(self, name: str, motion: Motion, wrecked: bool) -> None:
        if train := self._expected.get(name):
            self.trains[name] = train
            train.follow(motion)
            train.wrecked = wrecked
            self._on_edges.put(train, [self._track.edges[s.edge].span() for s in motion.trail])

    def hear(self, report: PositionReport) -> None:
        if report.train in self._expected:
            self._observe(report)

    def lose(self, name: str) -> None:
        self.trains.pop(name, None)
        if train := self._expected.pop(name, None):
            train.gone = True
            self._on_edges.discard(train)
