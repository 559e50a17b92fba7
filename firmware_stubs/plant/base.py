"""What every plant model has: signals, and faults that come and go by name."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from typing import ClassVar, Generic, NamedTuple, TypeVar

from protocols.signals import SignalLogic

FaultOptions = Mapping[str, str | float]
Details = TypeVar("Details")


class FaultSite(NamedTuple):
    fault: str
    place: Hashable
    """What tells it from the same fault elsewhere in the plant."""


class PlacedFaults(Generic[Details]):
    """The checked options of the faults that are present, by name and place."""

    def __init__(self) -> None:
        self._places: dict[str, dict[Hashable, Details]] = {}

    def __contains__(self, fault: str) -> bool:
        return fault in self._places

    def __bool__(self) -> bool:
        return bool(self._places)

    def all(self, fault: str) -> list[Details]:
        return list(self._places.get(fault, {}).values())

    def latest(self, fault: str) -> Details | None:
        return self.all(fault)[-1] if fault in self._places else None

    def at(self, fault: str, place: Hashable) -> Details | None:
        return self._places[fault].get(place) if fault in self._places else None

    def put(self, site: FaultSite, details: Details | None) -> None:
        """None takes it away."""
        places = self._places.pop(site.fault, {})
        places.pop(site.place, None)
        if details is not None:
            places[site.place] = details
        if places:
            self._places[site.fault] = places

    def mend(self, fault: str) -> bool:
        """At every place. Returns whether it was present."""
        return self._places.pop(fault, None) is not None

    def clear(self) -> None:
        self._places.clear()


class PlantModel(SignalLogic):
    """Its inputs carry the names of its controller's outputs, and the other way round."""

    FAULTS: ClassVar[Mapping[str, str]]
    """Each fault's name, and a line on what it does."""

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        super().__init__(inputs, outputs)
        self._injected: dict[FaultSite, FaultOptions] = {}

    @property
    def faults(self) -> dict[str, FaultOptions]:
        """For display: of a fault at several places, each option lists its values."""
        merged: dict[str, dict[str, str | float]] = {}
        for (fault, _), options in self._injected.items():
            shown = merged.setdefault(fault, {})
            for key, value in options.items():
                shown[key] = f"{shown[key]}, {value}" if key in shown else value
        return dict(merged)

    def inject(self, fault: str, options: FaultOptions, now: float) -> FaultSite:
        """At a place that has this fault already, the options are replaced."""
        self._require_known(fault)
        self.tick(now)
        site = FaultSite(fault, self._place_of(fault, options))
        self._injected[site] = dict(options)
        self._fault_changed(site, options, now)
        return site

    def repair(self, fault: str, now: float, where: FaultOptions | None = None) -> None:
        """Everywhere, or only at the place that the options in `where` name."""
        self._require_known(fault)
        self.tick(now)
        sites = [site for site in self._injected if site.fault == fault]
        if where:
            named = FaultSite(fault, self._place_of(fault, where))
            if sites and named not in sites:
                raise ValueError(f"{fault} is not at that place, but at {self.faults[fault]}")
            sites = [named]
        for site in sites:
            self.remove(site, now)

    def remove(self, site: FaultSite, now: float) -> None:
        self.tick(now)
        if self._injected.pop(site, None) is not None:
            self._fault_changed(site, None, now)

    def _require_known(self, fault: str) -> None:
        if fault not in self.FAULTS:
            raise ValueError(f"no fault is called {fault!r}; there are {', '.join(self.FAULTS)}")

    @abstractmethod
    def _place_of(self, fault: str, options: FaultOptions) -> Hashable:
        """Raises ValueError for an option that would otherwise be ignored."""

    @abstractmethod
    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        """Without options, it has been repaired."""
