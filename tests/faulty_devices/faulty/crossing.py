"""Level crossing controllers."""

from dataclasses import replace

from gateway.controllers.base import Service
from gateway.controllers.lc import CrossingController
from gateway.controllers.lc.controller import State
from gateway.controllers.lc.facility import Facility
from protocols.sci.lc import BarrierPosition, Detection, FunctionalStatus, MsgLcFailureStatus
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import CROSSING, REOPENING_CROSSING

faulty = faulty_on(CROSSING)


@faulty("lc.activation")
class ProtectedAtOnce(CrossingController):
    """Reports protected as soon as it has activated."""

    def _protected(self):
        return True


@faulty("lc.not-protected-with-barrier-up")
class ProtectedWithBarrierUp(CrossingController):
    """Reports protected by the clock, with a barrier up."""

    due = now = 0.0

    def _activate(self, now):
        if self.state is not State.ACTIVATED:
            self.due = now + 10.5
        super()._activate(now)

    def _step(self, now):
        self.now = now
        super()._step(now)

    def deadline(self):
        times = [super().deadline(), self.due if self.now < self.due else None]
        return min((time for time in times if time is not None), default=None)

    def _protected(self):
        overdue = self.now >= self.due > 0 and not self.inputs["barriers_down"]
        return super()._protected() or (overdue and self.inputs["barriers_intact"])


@faulty("lc.protection-lost")
class LatchesProtected(CrossingController):
    """Stays protected when a barrier is broken off."""

    def _protected(self):
        return super()._protected() or self._told[0].status is FunctionalStatus.ACTIVATED_PROTECTED


@faulty("lc.deactivation-does-not-wait")
class ProtectedWhileOpening(CrossingController):
    """After a deactivation, reports protected until the barriers are up."""

    def _functional_status(self):
        was = self._told[0].status is FunctionalStatus.ACTIVATED_PROTECTED
        if was and self.state is State.DEACTIVATED and not self.facility.idle:
            return FunctionalStatus.ACTIVATED_PROTECTED
        return super()._functional_status()


@faulty("lc.road-follows")
class NeverOpens(CrossingController):
    """Reports the deactivation, and keeps the road closed."""

    def _drive(self):
        super()._drive()
        self.outputs["keep_open"] = False


@faulty("lc.activation-while-opening")
class IgnoresActivationWhileOpening(CrossingController):
    """Takes no activation until the barriers are up."""

    def _activate(self, now):
        if self.facility.idle or self.service is not Service.ESTABLISHED:
            super()._activate(now)


@faulty("lc.loss.activates")
class StaysOpenOnLoss(CrossingController):
    """Stays open when the link is lost."""

    def _connection_lost(self, now):
        pass


@faulty("lc.loss.when-pre-activated")
class StaysPreActivatedOnLoss(CrossingController):
    """Activates on a loss, unless it is pre-activated."""

    def _connection_lost(self, now):
        if self.state is not State.PRE_ACTIVATED:
            super()._connection_lost(now)


@faulty("lc.loss.by-maintenance")
class StaysOpenOnRelease(CrossingController):
    """Activates on a loss, but not on a release for maintenance."""

    def _connection_lost(self, now):
        if self.service is Service.LOST:
            super()._connection_lost(now)


@faulty("lc.loss.when-activated")
class OpensOnReconnection(CrossingController):
    """Deactivates by itself when the connection is back."""

    def service_changed(self, service, now):
        if service is Service.ESTABLISHED:
            self._deactivate(now)
        super().service_changed(service, now)


@faulty("lc.start-up")
class BootsOpen(CrossingController):
    """Does not activate when it boots."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"initial_activation": False})


@faulty("lc.loss.delayed-deactivation", REOPENING_CROSSING)
class ReopensEarly(CrossingController):
    """Opens after half the configured time without a connection."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"deactivate_after_loss": 15})


@faulty("lc.loss.reconnection-cancels-delay", REOPENING_CROSSING)
class ReopensAfterReconnection(CrossingController):
    """Opens when the delay after a loss ends, although the connection is back."""

    def service_changed(self, service, now):
        reopens = self._reopens
        super().service_changed(service, now)
        self._reopens = self._reopens or reopens


@faulty("lc.pre-activation.then-activation")
class PreActivationCloses(CrossingController):
    """Closes the road on a pre-activation."""

    def _drive(self):
        super()._drive()
        self.outputs["keep_open"] &= self.state is not State.PRE_ACTIVATED


@faulty("lc.pre-activation.when-activated")
class PreActivationOpens(CrossingController):
    """Opens an activated crossing on a pre-activation."""

    def _pre_activate(self):
        if self.state is not State.ISOLATED:
            self.state = State.PRE_ACTIVATED


@faulty("lc.pre-activation.revoked")
class KeepsPreActivation(CrossingController):
    """Does not revoke a pre-activation on Cd_Deactivation."""

    def _deactivate(self, now):
        if self.state is not State.PRE_ACTIVATED:
            super()._deactivate(now)


@faulty("lc.isolation.not-when-activated")
class IsolatesWhileActivated(CrossingController):
    """Lets an activated crossing be isolated, which opens it."""

    def _isolate(self, enable):
        if enable:
            self.state = State.DEACTIVATED
        super()._isolate(enable)


@faulty("lc.isolation.ignores-commands")
class ActivatesWhileIsolated(CrossingController):
    """Obeys an activation while it is isolated."""

    def _activate(self, now):
        self._isolate(False)
        super()._activate(now)


@faulty("lc.loss.when-isolated")
class LossEndsIsolation(CrossingController):
    """Activates an isolated crossing when the connection is lost."""

    def _connection_lost(self, now):
        self._isolate(False)
        super()._connection_lost(now)


@faulty("lc.closure.overrun")
class HidesOverrun(CrossingController):
    """Does not report that the road has been closed too long."""

    def _supervise_closure(self, now):
        self._closure_expires = None


@faulty("lc.closure.overrun")
class OpensOnOverrun(CrossingController):
    """Opens the road when the closure timer expires."""

    def _supervise_closure(self, now):
        before = self.overrun
        super()._supervise_closure(now)
        if self.overrun and not before:
            self._deactivate(now)


@faulty("lc.closure.outlasts-deactivation")
class ClosureTimerStopsOnCommand(CrossingController):
    """Stops the closure timer on the deactivation, although the barriers are still down."""

    def _deactivate(self, now):
        super()._deactivate(now)
        self._closure_expires = None


@faulty("lc.failure.classes")
class HidesLampFailure(Facility):
    """Reports no failure for a failed road light."""

    def failures(self):
        return super().failures() | {"lights": False}


@faulty("lc.failure.classes")
class SwapsFailureClasses(CrossingController):
    """Swaps critical and non-critical failures."""

    def _failure_message(self):
        message = super()._failure_message()
        return MsgLcFailureStatus(message.critical, message.non_critical)


@faulty("lc.failure.classes")
class KeepsFailure(CrossingController):
    """Does not report that a failure has gone."""

    def _send(self, payload):
        if payload != MsgLcFailureStatus(False, False):
            super()._send(payload)


@faulty("lc.failure.keeps-activation")
class OpensOnFailure(CrossingController):
    """Deactivates when its hardware fails."""

    def _react(self, changes, now):
        if changes.get("hardware_ok") is False:
            self._deactivate(now)
        super()._react(changes, now)


@faulty("lc.monitoring.barriers")
class BarriersAlwaysUp(CrossingController):
    """Reports its barriers as up wherever they are."""

    def _monitoring_message(self):
        return replace(super()._monitoring_message(), barrier_position=BarrierPosition.UP)


@faulty("lc.obstacle.reported")
class HidesObstacle(Facility):
    """Does not report an obstacle."""

    @property
    def obstacle(self):
        return False


@faulty("lc.detection.failed")
class FailedElementIsVacant(Facility):
    """Reports a failed detection element as vacant."""

    def _element(self, index):
        state = super()._element(index)
        return Detection.VACANT if state is Detection.FAILED else state


@faulty("lc.detection.occupied")
class SwapsDetectionElements(Facility):
    """Reports its detection elements in reverse order."""

    def detection(self):
        return super().detection()[::-1]


@faulty("lc.local.request-deactivation")
class ObeysLocalRequest(CrossingController):
    """Opens on the local operator's request, instead of only relaying it."""

    def _relay(self, index, button):
        super()._relay(index, button)
        if button == "request_deactivation":
            self.state = State.DEACTIVATED
            self._report_changes()
            self._drive()


@faulty("lc.local.handover")
class DropsHandoverReturn(CrossingController):
    """Does not relay that the operator has returned the handover."""

    def _relay(self, index, button):
        if button != "return_handover":
            super()._relay(index, button)


@faulty("lc.status-report")
class OmitsFailureStatus(CrossingController):
    """Leaves the failure status out of the status report."""

    def status(self, now):
        return [e for e in super().status(now) if not isinstance(e.payload, MsgLcFailureStatus)]
