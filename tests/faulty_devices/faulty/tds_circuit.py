"""Track circuit sections and train detection points."""

from gateway.controllers.tds.detection_point import TrainDetectionPoint
from gateway.controllers.tds.track_circuit import TrackCircuitSection
from gateway.controllers.tds.wheel_sensor import Wheel
from protocols.sci.tds import CdFc, Direction, Occupancy, Passing, Pom
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import CIRCUIT, DETECTION_POINT

faulty = faulty_on(CIRCUIT)


@faulty("tds.circuit.follows")
class AlwaysVacant(TrackCircuitSection):
    """Does not report a train on its track circuit."""

    def occupancy(self):
        return Occupancy.DISTURBED if self.failed else Occupancy.VACANT


@faulty("tds.circuit.power-off")
class VacantWithoutSupply(TrackCircuitSection):
    """Reports vacant when the track circuit has lost its supply."""

    def occupancy(self):
        return Occupancy.VACANT if self.pom() is Pom.NOT_OK else super().occupancy()


@faulty("tds.circuit.critical-failure")
class HidesCircuitFailure(TrackCircuitSection):
    """Does not report a failed track circuit as disturbed."""

    @property
    def failed(self):
        return False


@faulty("tds.circuit.power-off")
class PomAlwaysOk(TrackCircuitSection):
    """Reports its power supply as good whatever the monitor says."""

    def pom(self):
        return Pom.OK


@faulty("tds.circuit.monitor-alone")
class PomAloneIsNoNews(TrackCircuitSection):
    """Sends no message when only the power off monitoring changes."""

    def condition(self):
        return self.occupancy()


@faulty("tds.circuit.never-forced")
class CircuitCanBeForced(TrackCircuitSection):
    """Reports an occupied track circuit as vacant after Cd_FC."""

    forced = False

    def command(self, payload, now):
        self.forced = isinstance(payload, CdFc) and self.occupancy() is Occupancy.OCCUPIED
        if not self.forced:
            super().command(payload, now)

    def occupancy(self):
        self.forced &= super().occupancy() is Occupancy.OCCUPIED
        return Occupancy.VACANT if self.forced else super().occupancy()


@faulty("tds.tdp.direction", DETECTION_POINT)
class KnowsOneDirection(TrainDetectionPoint):
    """Reports every passing in the reference direction."""

    def wheel_passed(self, direction, now):
        super().wheel_passed(Direction.REFERENCE, now)


@faulty("tds.tdp.hold-time", DETECTION_POINT)
class HoldsPassedTooShort(TrainDetectionPoint):
    """Holds "passed" for half the configured time."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"hold_time": 1.0})


@faulty("tds.tdp.hold-time", DETECTION_POINT)
class HoldsFromFirstWheel(TrainDetectionPoint):
    """Does not start the hold time again with each wheel."""

    def wheel_passed(self, direction, now):
        until = self.held_until
        super().wheel_passed(direction, now)
        self.held_until = until or self.held_until


@faulty("tds.tdp.direction", DETECTION_POINT)
class KeepsDirection(TrainDetectionPoint):
    """Keeps the direction in "not passed"."""

    def tick(self, now):
        direction = self.direction
        super().tick(now)
        if self.passing is Passing.NOT_PASSED:
            self.direction = direction


@faulty("tds.tdp.undefined-pattern", DETECTION_POINT)
class PointIgnoresUndefinedPattern(TrainDetectionPoint):
    """Is not disturbed by an undefined pattern."""

    def undefined_pattern(self, now):
        pass


@faulty("tds.tdp.critical-failure", DETECTION_POINT)
class PointHidesFailure(TrainDetectionPoint):
    """Is not disturbed by a failed sensor."""

    def sensed(self, sensor, wheel, now):
        if wheel is not Wheel.FAILED:
            super().sensed(sensor, wheel, now)
