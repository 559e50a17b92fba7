"""Point controllers."""

from dataclasses import replace
from math import inf

from gateway.controllers.base import Service
from gateway.controllers.host import ControllerHost
from gateway.controllers.point import PointController
from gateway.controllers.point.machine import PointMachine
from protocols.equipment.point import opposite
from protocols.sci.point import Degraded, MsgAbilityToMovePoint, MsgMovementFailed, Position
from tests.faulty_devices.device import faulty_on, later
from tests.faulty_devices.setups import LONG_POINT, POINT, POINT_BL3, REDRIVING_POINT

faulty = faulty_on(POINT)
ENDS = (Position.LEFT, Position.RIGHT)


@faulty("point.end-position-not-early")
class ReportsEndPositionEarly(PointController):
    """Reports the end position as soon as the throw begins."""

    def _position(self):
        return Position(self.throw.side) if self.throw else super()._position()


@faulty("point.end-position-not-early")
class ReportsLeftByTheClock(PointController):
    """Reports left after 3.8 s of a throw, wherever the blades are."""

    def deadline(self):
        due = self.throw and self.throw.side == "left" and self.throw.expires - 8.2
        return min(due, super().deadline()) if due and self.now < due else super().deadline()

    def _step(self, now):
        self.now = now
        super()._step(now)

    def _position(self):
        due = self.throw and self.throw.side == "left" and self.now >= self.throw.expires - 8.2
        return Position.LEFT if due else super()._position()


@faulty("point.sides")
class SwapsSides(PointController):
    """Swaps left and right, in commands and in reports alike."""

    def _move(self, side, now):
        super()._move(opposite(side), now)

    def _position_message(self):
        message = super()._position_message()
        if message.position not in ENDS:
            return message
        return replace(message, position=Position(opposite(message.position)))


@faulty("point.throw")
class NeverMovesRight(PointController):
    """Ignores commands to the right."""

    def _move(self, side, now):
        if side == "left":
            super()._move(side, now)


@faulty("point.throw")
class HidesThrow(PointController):
    """Keeps reporting the old end position while the blades move."""

    def _position_message(self):
        return self._told_position if self.throw else super()._position_message()


@faulty("point.answer-time")
class AnswersLate(ControllerHost):
    """Reports every change two seconds late."""

    def _send(self, report):
        if self.pdi.is_established:
            later(2, super()._send, report)
        else:
            super()._send(report)


@faulty("point.throw-report-times", POINT_BL3)
class AnswersSlightlyLate(ControllerHost):
    """Reports every change after 450 ms, where 250 are allowed."""

    def _send(self, report):
        if self.pdi.is_established:
            later(0.45, super()._send, report)
        else:
            super()._send(report)


@faulty("point.drive-stops")
class LeavesDriveOnAtEnd(PointMachine):
    """Keeps the motor on after the point has arrived at the left."""

    def outputs(self):
        held = self.origin is not None and self.target == "left" and self.detected() == "left"
        return {"drive_left": True, "drive_right": False} if held else super().outputs()


@faulty("point.timeout-stops-drive")
class LeavesDriveOnAfterTimeout(PointController):
    """Reports the failed movement, and keeps the motor on."""

    stuck = None

    def _fail(self, throw):
        super()._fail(throw)
        self.stuck = throw.side

    def _drive(self):
        super()._drive()
        if self.throw:
            self.stuck = None
        elif self.stuck:
            self.outputs |= {f"drive_{self.stuck}": True, "detection": False}


@faulty("point.timeout")
class HasNoTimer(PointController):
    """Drives an obstructed point for an hour."""

    def _expiry(self, throw):
        return throw.expires + 3600


@faulty("point.timeout-time")
class TimesOutLate(PointController):
    """Gives up a throw after 14 s instead of 12."""

    def _expiry(self, throw):
        return throw.expires + 2


@faulty("point.timeout-time")
class TimesOutEarly(PointController):
    """Gives up a throw after 10 s instead of 12."""

    def _expiry(self, throw):
        return throw.expires - 2


@faulty("point.timeout-time")
class TimesOnlyThrowsToTheLeft(PointController):
    """Does not supervise a throw to the right."""

    def _expiry(self, throw):
        return throw.expires + 3600 * (throw.side == "right")


@faulty("point.timeout")
class FailsSilently(PointController):
    """Stops on a timeout without a message."""

    def _reports_failure(self, throw):
        return False


@faulty("point.throw-after-timeout")
class ReportsOnlyFirstFailure(PointController):
    """Reports a failed movement once, until the point has been in an end position again."""

    told = False

    def _step(self, now):
        super()._step(now)
        self.told = self.told and self._position() not in ENDS

    def _reports_failure(self, throw):
        told, self.told = self.told, True
        return not told


@faulty("point.timeout")
class ReportsFailureTwice(PointController):
    """Sends Msg_Movement_Failed twice."""

    def _fail(self, throw):
        self._send(MsgMovementFailed())
        super()._fail(throw)


@faulty("point.timeout-stops-drive")
class RetriesAfterTimeout(PointController):
    """Tries a failed throw once more by itself."""

    def _fail(self, throw):
        super()._fail(throw)
        if not throw.redrive:
            self._begin(throw.side, throw.expires, redrive=True)


@faulty("point.same-command-keeps-timer")
class RepeatedCommandRestartsTimer(PointController):
    """Starts its timer again on the same command, like the eulynx-live simulator."""

    def _move(self, side, now):
        super()._move(side, now)
        if self.throw:
            self.throw.expires = now + self.settings.tmax_point_operation


@faulty("point.reversal-restarts-timer")
class ReversalKeepsTimer(PointController):
    """Does not start its timer again on a reversal."""

    def _begin(self, side, now, *, redrive=False):
        expires = self.throw.expires if self.throw else inf
        super()._begin(side, now, redrive=redrive)
        self.throw.expires = min(expires, self.throw.expires)


@faulty("point.reversal")
class DoesNotReverse(PointController):
    """Ignores the opposite command during a throw."""

    def _move(self, side, now):
        if not self.throw:
            super()._move(side, now)


@faulty("point.reversal-time", POINT_BL3)
class ReversesSlowly(PointController):
    """Pauses 900 ms in a reversal, where 500 are allowed."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"reversal_pause": 0.9})


@faulty("point.command-to-present-position")
class RepeatsPosition(PointController):
    """Answers a command to its present position, as only Baseline 3 does."""

    def _already_there(self):
        self._send(self._position_message())


@faulty("point.command-to-present-position", POINT_BL3)
class DoesNotRepeatPosition(PointController):
    """In Baseline 3, does not answer a command to its present position."""

    def _already_there(self):
        pass


@faulty("point.detection-lost")
class KeepsLastEndPosition(PointController):
    """Keeps reporting the end position when detection is lost at rest."""

    def _position_message(self):
        message = super()._position_message()
        lost = message.position is Position.NO_END_POSITION and not self.throw
        return self._told_position if lost else message


@faulty("point.trailed")
class HidesTrailing(PointMachine):
    """Reports a trailed point as having no end position."""

    def detected(self):
        position = super().detected()
        return Position.NO_END_POSITION if position is Position.UNINTENDED else position


@faulty("point.wound-over")
class BelievesEitherPattern(PointMachine):
    """Reports the end position of the side that it did not command."""

    def _read_pattern(self):
        target, self.target = self.target, opposite(self.target)
        other, self.target = super()._read_pattern(), target
        return other if other in ENDS and not self.busy else super()._read_pattern()


@faulty("point.four-wire.one-end-pattern")
class ReadsOneContact(PointMachine):
    """Takes an end position from one closed contact of the two."""

    def _read_pattern(self):
        closed = self._input("contact_13" if self.target == "left" else "contact_14")
        return Position(self.target) if closed else super()._read_pattern()


@faulty("point.trailed")
class LatchesUnintended(PointController):
    """Keeps reporting an unintended position until the next throw."""

    def _position_message(self):
        latched = self._told_position.position is Position.UNINTENDED and not self.throw
        return self._told_position if latched else super()._position_message()


@faulty("point.throw-from-trailed")
class RefusesToMoveWhenTrailed(PointController):
    """Takes no command while its position is unintended."""

    def _move(self, side, now):
        if self._position() is not Position.UNINTENDED:
            super()._move(side, now)


@faulty("point.ability")
class HidesInability(PointController):
    """Does not report that it has become unable to move."""

    def _send(self, payload):
        if not isinstance(payload, MsgAbilityToMovePoint):
            super()._send(payload)


@faulty("point.status-report")
class OmitsAbilityFromStatus(PointController):
    """Leaves its ability to move out of the status report."""

    def status(self, now):
        return super().status(now)[:1]


@faulty("point.command-while-unable")
class RemembersCommandWhileUnable(PointController):
    """Carries out a command that came while it was unable, once the power is back."""

    wish = None

    def _move(self, side, now):
        self.wish = None if self._able() else side
        super()._move(side, now)

    def _react(self, changes, now):
        if self.wish and self._able():
            self._move(self.wish, now)
        super()._react(changes, now)


@faulty("point.unable-while-moving")
class ResumesWhenPowerReturns(PointController):
    """Does not abandon a throw when it becomes unable, so that the point moves on later."""

    def _supervise(self, throw, now):
        if self._able():
            super()._supervise(throw, now)
        else:
            throw.expires = now + 3600

    def _react(self, changes, now):
        if self.throw and changes.get("drive_voltage"):
            self.throw.expires = now + self.settings.tmax_point_operation
        super()._react(changes, now)


@faulty("point.throw-outlasts-connection")
class StopsWhenConnectionIsLost(PointController):
    """Stops in mid-throw when the connection is lost."""

    def _held(self):
        return self.service is not Service.ESTABLISHED


@faulty("point.suspension-stops-throw")
class DrivesOnWhenSuspended(PointController):
    """Goes on with a throw after a release for maintenance."""

    def _held(self):
        return False


@faulty("point.change-while-closed")
class StaleStatusAfterReconnection(PointController):
    """Does not read its contacts while unconnected, and reports the position from before."""

    last = None

    def service_changed(self, service, now):
        if self.service is Service.ESTABLISHED:
            self.last = self._position_message()
        super().service_changed(service, now)

    def status(self, now):
        first, *rest = super().status(now)
        return [first._replace(payload=self.last or first.payload), *rest]


@faulty("point.restart-forgets-command")
class MovesOnBooting(PointController):
    """Drives to its last target when it boots."""

    def start(self, now):
        super().start(now)
        self._begin(self.machines[0].target, now)
        self._step(now)


@faulty("point.restart-at-rest")
class ForgetsLastTarget(PointController):
    """Does not keep its last target over a restart."""

    def _restore_targets(self):
        self.retained.clear()
        super()._restore_targets()


@faulty("point.no-redrive")
class RedrivesUnasked(PointController):
    """Drives back after losing its end position, although redrive is not configured."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"redrive": True})


@faulty("point.redrive.drives-back", REDRIVING_POINT)
class DoesNotRedrive(PointController):
    """Does not drive back, although redrive is configured."""

    def _redrive_due(self, before):
        return False


@faulty("point.redrive.one-attempt", REDRIVING_POINT)
class RedrivesForEver(PointController):
    """Tries a failed redrive again and again."""

    def _fail(self, throw):
        super()._fail(throw)
        if throw.redrive:
            self._begin(throw.side, throw.expires, redrive=True)


@faulty("point.machines.all-must-agree", LONG_POINT)
class ReadsFirstMachineOnly(PointController):
    """Reports the end position of its first machine as that of the point."""

    def _position(self):
        return self.machines[0].position()


@faulty("point.degraded.non-crucial-lost", LONG_POINT)
class NeverDegraded(PointController):
    """Does not report a degraded position."""

    def _position_message(self):
        return replace(super()._position_message(), degraded=Degraded.NOT_DEGRADED)


@faulty("point.degraded.crucial-lost", LONG_POINT)
class DegradedDespiteCrucialMachine(PointController):
    """Reports a degraded position when it is the crucial machine that has no detection."""

    def _position_message(self):
        message = super()._position_message()
        crucial, other = (machine.position() for machine in self.machines)
        if crucial in ENDS or other not in ENDS:
            return message
        return replace(message, degraded=Degraded(f"degraded_{other}"))


@faulty("point.ability", LONG_POINT)
class WatchesFirstSupplyOnly(PointController):
    """Is able to move while its second machine has no drive voltage."""

    def _able(self):
        return self.machines[0].powered


@faulty("point.drive-failure", LONG_POINT)
class IgnoresDriveFailure(PointController):
    """Drives on until the timeout after its drive has reported a failure."""

    def _drive_failed(self):
        return False
