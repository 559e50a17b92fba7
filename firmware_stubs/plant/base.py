"""What every plant model has: signals, and faults that come and go by name."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

from protocols.signals import SignalLogic

FaultOptions = Mapping[str, str | float]


class PlantModel(SignalLogic):
    """Its inputs carry the names of its controller's outputs, and the other way round."""

    FAULTS: ClassVar[Mapping[str, str]]
    """Each fault's name, and a line on what it does."""

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        super().__init__(inputs, outputs)
        self.faults: dict[str, FaultOptions] = {}

    def inject(self, fault: str, options: FaultOptions, now: float) -> None:
        self._require_known(fault)
        self._check_options(fault, options)
        self.tick(now)
        self.faults[fault] = dict(options)
        self._fault_changed(fault, now)

    def repair(self, fault: str, now: float) -> None:
        self._require_known(fault)
        self.tick(now)
        if self.faults.pop(fault, None) is not None:
            self._fault_changed(fault, now)

    def _require_known(self, fault: str) -> None:
        if fault not in self.FAULTS:
            raise ValueError(f"no fault is called {fault!r}; there are {', '.join(self.FAULTS)}")

    @abstractmethod
    def _check_options(self, fault: str, options: FaultOptions) -> None:
        """Raise ValueError for an option that would otherwise be ignored."""

    @abstractmethod
    def _fault_changed(self, fault: str, now: float) -> None: ...
