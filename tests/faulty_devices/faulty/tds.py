"""Axle counter sections."""

from dataclasses import replace

from gateway.controllers.base import Service
from gateway.controllers.host import ControllerHost
from gateway.controllers.tds import TdsController
from gateway.controllers.tds.axle_counter import AxleCounterSection
from gateway.controllers.tds.counting import UNRELIABLE, State
from gateway.controllers.tds.wheel_sensor import Wheel
from protocols.sci.tds import ChangeTrigger, Disturbance, Occupancy, SweepFailure
from tests.faulty_devices.device import faulty_on, later
from tests.faulty_devices.setups import COUNTER, COUNTER_B, PLAIN_COUNTER

faulty = faulty_on(COUNTER)


@faulty("tds.boots-unreliable")
class BootsVacant(AxleCounterSection):
    """Reports vacant after booting."""

    def restart(self, trigger):
        self.clear(trigger)


@faulty("tds.fc-c.not-after-axle-in")
class ClearsAfterAxleIn(AxleCounterSection):
    """Clears a section on FC-C after an axle went in."""

    def fc_c(self, trigger):
        return self.fc_u(trigger)


@faulty("tds.maintainer.fc-c-not-after-axle-in")
class MaintainerClearsAfterAxleIn(AxleCounterSection):
    """Treats the maintainer's FC-C as FC-U."""

    def pressed(self, button):
        super().pressed("fc_u" if button == "fc_c" else button)


@faulty("tds.boot-status", COUNTER_B)
class BehavesAsVariantA(AxleCounterSection):
    """Is able to be forced to clear after booting, although configured as variant B."""

    def fitted(self):
        self.rules = self.rules.model_copy(update={"variant": "A"})


@faulty("tds.not-able-after-axle-in")
class InvertsAbility(AxleCounterSection):
    """Sends the ability to be forced to clear inverted, like sci-rs."""

    def status(self):
        able = self.able_to_be_forced_to_clear()
        return replace(super().status(), able_to_be_forced_to_clear=not able)


@faulty("tds.train-through", COUNTER, PLAIN_COUNTER)
class ClearsOnFirstAxleOut(AxleCounterSection):
    """Reports vacant when the first axle has left."""

    def axle_out(self, now):
        self.count = min(self.count, 1)
        super().axle_out(now)


@faulty("tds.train-through")
class ToleratesOneAxle(AxleCounterSection):
    """Reports vacant with one axle of a longer train left inside."""

    def axle_out(self, now):
        self.count -= self.count == 2
        super().axle_out(now)


@faulty("tds.count-beyond-a-byte")
class CountsInOneByte(AxleCounterSection):
    """Keeps its count in one byte, so that a train of 257 axles counts as one."""

    def axle_in(self, now):
        super().axle_in(now)
        self.count %= 256


@faulty("tds.train-against-reference")
class BlindAgainstReference(AxleCounterSection):
    """Does not see wheels that run against the reference direction."""

    def sensed(self, sensor, wheel, now):
        if wheel is not Wheel.AGAINST_REFERENCE:
            super().sensed(sensor, wheel, now)


@faulty("tds.every-sensor")
class BlindAtThirdSensor(AxleCounterSection):
    """Counts at two of the three sensors of a section with a branch."""

    def sensed(self, sensor, wheel, now):
        if sensor not in self.settings.sensors[2:] or wheel in (Wheel.FAILED, Wheel.RESTORED):
            super().sensed(sensor, wheel, now)


@faulty("tds.axle-out-of-vacant")
class IgnoresNegativeCount(AxleCounterSection):
    """Stays vacant when an axle leaves a vacant section."""

    def axle_out(self, now):
        if self.state is not State.VACANT:
            super().axle_out(now)


@faulty("tds.unreliable-never-clears")
class CountsDisturbanceAway(AxleCounterSection):
    """Clears a disturbed section when its count comes to zero."""

    def axle_out(self, now):
        super().axle_out(now)
        if self.state in UNRELIABLE and self.count == 0 and not self.sweep:
            self.last_axle_out(now)


@faulty("tds.undefined-pattern")
class IgnoresUndefinedPattern(AxleCounterSection):
    """Takes no notice of an undefined sensor pattern."""

    def undefined_pattern(self):
        pass


@faulty("tds.clearing-resets-count")
class KeepsCountWhenForced(AxleCounterSection):
    """Keeps its count when it is forced to clear, so that the next train leaves it occupied."""

    def fc_u(self, trigger):
        count, accepted = self.count, super().fc_u(trigger)
        self.count = count
        return accepted


@faulty("tds.notification-delay")
class SkipsNotificationDelay(AxleCounterSection):
    """Reports vacant without the configured delay."""

    def fitted(self):
        self.rules = self.rules.model_copy(update={"notification_delay": 0})


@faulty("tds.axle-in-during-delay")
class DelayClearsNextTrain(AxleCounterSection):
    """Reports vacant when the delay ends, although another axle has come in."""

    def axle_counted(self, sensor, inward, now):
        due = self.available_at
        super().axle_counted(sensor, inward, now)
        self.available_at = self.available_at or due


@faulty("tds.inhibition-time")
class SkipsInhibitionTime(AxleCounterSection):
    """Can be forced to clear straight after a wheel."""

    def inhibit(self, now):
        pass


@faulty("tds.inhibition-time")
class InhibitsFromFirstWheel(AxleCounterSection):
    """Does not start the inhibition time again with each wheel."""

    def inhibit(self, now):
        if self.inhibited_until is None:
            super().inhibit(now)


@faulty("tds.technical-disturbance")
class HidesSensorFailure(AxleCounterSection):
    """Keeps its state when a sensor fails."""

    @property
    def failed(self):
        return False

    def sensed(self, sensor, wheel, now):
        if wheel is not Wheel.FAILED:
            super().sensed(sensor, wheel, now)


@faulty("tds.repair-is-like-booting")
class VacantAfterRepair(AxleCounterSection):
    """Reports vacant when a failed sensor works again."""

    broken = False

    def sensed(self, sensor, wheel, now):
        super().sensed(sensor, wheel, now)
        self.broken |= wheel is Wheel.FAILED
        if self.broken and not self.failed:
            self.broken = False
            self.clear(self.trigger)


@faulty("tds.technical-disturbance")
class CallsFailureOperational(AxleCounterSection):
    """Reports a technical disturbance as an operational one."""

    def disturbance(self):
        return Disturbance.OPERATIONAL if self.failed else super().disturbance()


@faulty("tds.trigger-passing")
class WrongChangeTrigger(AxleCounterSection):
    """Gives an internal trigger as the cause when a train passes."""

    def status(self):
        status = super().status()
        passing = status.change_trigger is ChangeTrigger.PASSING_DETECTED
        return replace(status, change_trigger=ChangeTrigger.INTERNAL_TRIGGER) if passing else status


@faulty("tds.occupancy-time")
class ReportsOccupationLate(ControllerHost):
    """Reports every change two seconds late."""

    def _send(self, report):
        if self.pdi.is_established:
            later(2, super()._send, report)
        else:
            super()._send(report)


@faulty("tds.counts-without-connection")
class StopsCountingUnconnected(TdsController):
    """Counts no axles while its connection is lost."""

    lost = False

    def service_changed(self, service, now):
        self.lost = service is not Service.ESTABLISHED

    def _read(self, sensor, now):
        wheel = super()._read(sensor, now)
        return None if self.lost else wheel


@faulty("tds.fc-clears-one-section")
class ClearsEverySection(TdsController):
    """Applies a command to all its sections."""

    def command(self, element, payload, now):
        super().command(element, payload, now)
        if self.parts[element].occupancy() is Occupancy.VACANT:
            for part in self.parts.values():
                part.fc_u(ChangeTrigger.COMMAND_FROM_EIL)
                self._publish(part)


@faulty("tds.drfc.does-not-clear")
class DrfcClears(AxleCounterSection):
    """Clears the section on DRFC, instead of only lifting the restriction."""

    def drfc(self, trigger):
        return super().drfc(trigger) and self.fc_u(trigger)


@faulty("tds.fc-c.rejected", unconfirmed=True)
class RejectsSilently(AxleCounterSection):
    """Sends no Msg_Command_Rejected."""

    def reject(self):
        pass


@faulty("tds.filling-level", unconfirmed=True)
class WrongFillingLevel(AxleCounterSection):
    """Gives the number of wheels as its filling level."""

    def filling_level(self):
        return 2 * self.count


@faulty("tds.no-status-per-axle", unconfirmed=True)
class ReportsEveryAxle(AxleCounterSection):
    """Sends its count with every axle."""

    def condition(self):
        return super().condition(), self.count

    def status(self):
        return replace(super().status(), filling_level=abs(self.count))


@faulty("tds.sweep.fc-p")
class SweepClearsAtOnce(AxleCounterSection):
    """Clears on FC-P without waiting for a train."""

    def start_sweep(self, needs_acknowledgement):
        if needs_acknowledgement:
            return super().start_sweep(needs_acknowledgement)
        return self.fc_u(ChangeTrigger.COMMAND_FROM_EIL)


@faulty("tds.sweep.fc-p-a")
class SweepSkipsAcknowledgement(AxleCounterSection):
    """Clears after FC-P-A without waiting for the acknowledgement."""

    def finish_sweep(self, sweep, trigger):
        self.clear(trigger)


def overlooking(failure):
    def fail_sweep(self, reason):
        if reason is not failure:
            AxleCounterSection.fail_sweep(self, reason)

    return fail_sweep


@faulty("tds.sweep.axle-out-first")
class SweepIgnoresWrongCount(AxleCounterSection):
    """Goes on with a sweep after a wrong count."""

    fail_sweep = overlooking(SweepFailure.INCORRECT_COUNT)


@faulty("tds.sweep.cancelled")
class SweepCannotBeCancelled(AxleCounterSection):
    """Goes on with a sweep after Cd_Cancel."""

    fail_sweep = overlooking(SweepFailure.CANCELLED)


@faulty("tds.sweep.too-quick")
class SweepHasNoLeastTime(AxleCounterSection):
    """Accepts a sweeping train that leaves before the minimum time."""

    def fitted(self):
        self.rules = self.rules.model_copy(update={"min_sweep_time": 0})


@faulty("tds.sweep.timeout")
class SweepHasNoGreatestTime(AxleCounterSection):
    """Waits an hour for the sweeping train to leave."""

    def fitted(self):
        self.rules = self.rules.model_copy(update={"max_sweep_time": 3600})


@faulty("tds.sweep.sensor-not-permitted")
class SweepsOverAnySensor(AxleCounterSection):
    """Accepts a sweeping train at a detection point that is not permitted."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"sweep_sensors": None})
