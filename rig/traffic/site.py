"""The physical railway as those who operate it reach it, from this process or another."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol

from gateway.aps.map import Location, Span, TrackMap
from gateway.aps.messages import Event, PositionReport
from rig.bench.plant import Plant
from rig.bench.warning_system import WarningSystem
from rig.traffic.driver import Driver
from rig.traffic.monitor import Hazard, HazardKind, HazardMonitor
from rig.traffic.motion import MovingTrain
from rig.traffic.railway import Railway
from rig.traffic.stock import Stock
from rig.traffic.train import Train

MOST_HAZARDS = 1000

_HARMLESS_TO_THE_TRAIN = (
    HazardKind.OPEN_CROSSING,
    HazardKind.OVERSPEED,
    HazardKind.UNWARNED_WORKERS,
)


class Site(Protocol):
    circuits: Collection[str]
    """The sections that are track circuits."""

    @property
    def trains(self) -> Mapping[str, MovingTrain]: ...

    def trains_on(self, spans: Iterable[Span]) -> Sequence[MovingTrain]: ...

    async def put_on(self, train: str, stock: Stock, start: Location, distance: float) -> None:
        """With its front that far from `start`, and a driver who reports."""

    async def reverse(self, train: str) -> None: ...

    def take_off(self, train: str) -> None:
        """Nothing more is heard of it."""

    def tell_driver(self, train: str, event: Event) -> None: ...

    async def is_faulty(self, point: str) -> bool: ...


class LocalSite:
    """The trains on the plant models of this process, watched by the hazard monitor."""

    def __init__(
        self,
        track: TrackMap,
        plants: Mapping[str, Plant[Any]],
        send: Callable[[PositionReport], object],
        warning_systems: Iterable[WarningSystem] = (),
    ) -> None:
        self.railway = Railway(track, plants)
        self.monitor = HazardMonitor(self.railway, warning_systems)
        self.hazards: list[Hazard] = []
        self.circuits: Collection[str] = {
            section
            for section, plant in self.railway.detection.items()
            if section in plant.model.layout.circuits
        }
        self._send = send
        self._driven: dict[str, tuple[Train, Driver]] = {}
        self.monitor.hazards.subscribe(self._suffer)

    @property
    def trains(self) -> Mapping[str, Train]:
        return self.railway.trains

    def trains_on(self, spans: Iterable[Span]) -> Sequence[Train]:
        return self.railway.trains_on(spans)

    async def put_on(self, train: str, stock: Stock, start: Location, distance: float) -> None:
        vehicle = Train(train, stock, self.railway)
        driver = Driver(vehicle, self.railway.track, self._send)
        self._driven[train] = vehicle, driver
        vehicle.put_on(start, distance)
        driver.report()

    async def reverse(self, train: str) -> None:
        vehicle, driver = self._driven[train]
        vehicle.reverse()
        driver.report()

    def take_off(self, train: str) -> None:
        if train in self._driven:
            vehicle, driver = self._driven.pop(train)
            driver.close_desk()
            vehicle.lift_off()

    def tell_driver(self, train: str, event: Event) -> None:
        if train in self._driven:
            self._driven[train][1].receive(event)

    async def is_faulty(self, point: str) -> bool:
        return bool(self.railway.points[point].faults)

    def _suffer(self, hazard: Hazard) -> None:
        first_to_blame = hazard.preventable and not any(h.preventable for h in self.hazards)
        if len(self.hazards) < MOST_HAZARDS or first_to_blame:
            self.hazards.append(hazard)
        if hazard.kind not in _HARMLESS_TO_THE_TRAIN:
            for name in hazard.trains:
                self.railway.trains[name].wreck()
