"""One run of a sweeping train, after FC-P or FC-P-A."""

from collections.abc import Collection

from gateway.controllers.tds.settings import CountingRules
from protocols.sci.tds import Occupancy, SweepFailure


class Sweep:
    """Keeps a count of its own, because the section's is in doubt."""

    def __init__(self, needs_acknowledgement: bool, sensors: Collection[str], rules: CountingRules):
        self.needs_acknowledgement = needs_acknowledgement
        self.stage = Occupancy.WAITING_FOR_SWEEPING_TRAIN
        self.deadline: float | None = None
        self._sensors = sensors
        self._rules = rules
        self._axles = 0
        self._earliest_exit = 0.0

    @property
    def train_has_left(self) -> bool:
        return self.stage is Occupancy.SWEEPING_TRAIN_DETECTED and self._axles == 0

    def await_acknowledgement(self) -> None:
        self.stage = Occupancy.WAITING_FOR_ACKNOWLEDGEMENT
        self.deadline = None

    def count(self, sensor: str, inward: bool, now: float) -> SweepFailure | None:
        """Gives the reason, if this axle makes the run fail."""
        if self.stage is Occupancy.WAITING_FOR_ACKNOWLEDGEMENT or not (inward or self._axles):
            return SweepFailure.INCORRECT_COUNT
        if sensor not in self._sensors:
            return SweepFailure.DETECTION_POINT_NOT_PERMITTED
        if not inward and now < self._earliest_exit:
            return SweepFailure.OUTGOING_AXLE_BEFORE_MIN_TIME
        if self.stage is Occupancy.WAITING_FOR_SWEEPING_TRAIN:
            self.stage = Occupancy.SWEEPING_TRAIN_DETECTED
            self._earliest_exit = now + self._rules.min_sweep_time
            self.deadline = now + self._rules.max_sweep_time
        self._axles += 1 if inward else -1
        return None
