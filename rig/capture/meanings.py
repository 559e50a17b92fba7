"""What each telegram says of its element, and which answer each command calls for."""

from typing import NamedTuple

from protocols.sci import Payload, io, lc, ls, point, tds
from rig.capture.findings import ERROR, INFO, WARNING, Severity

POSITION, OCCUPANCY, CROSSING, ASPECT = "position", "occupancy", "crossing", "aspect"
CLOSED = frozenset({"activated_unprotected", "activated_protected"})
END_POSITIONS = frozenset({"left", "right"})

_OPEN = frozenset({"deactivated_unprotected", "deactivating_unprotected", "deactivated_idle"})
_ASPECTS = next(layout.fields for layout in ls.LAYOUTS if layout.fields[0].name == "basic_aspect")


class Alarm(NamedTuple):
    code: str
    severity: Severity
    words: str
    """The rest of a sentence that starts with the element's name."""


MISCOUNTED = Alarm("section_disturbed", WARNING, "is disturbed")


class Meaning(NamedTuple):
    topic: str = ""
    """Commands, and the messages that answer them, share one."""
    state: str = ""
    """What a status message reports. Empty for commands and events."""
    alarms: tuple[Alarm, ...] = ()
    wanted: frozenset[str] = frozenset()
    """The states that fulfil a command. Empty: any answer does."""
    unanswered: Severity | None = None
    """How grave it is when a command gets no answer. None: the element may ignore it."""


def meaning_of(payload: Payload) -> Meaning:
    for interface in (_point, _train_detection, _crossing, _signal, _io):
        if meaning := interface(payload):
            return meaning
    return Meaning()


def _when(holds: object, code: str, severity: Severity, words: str) -> tuple[Alarm, ...]:
    return (Alarm(code, severity, words),) if holds else ()


def _point(payload: Payload) -> Meaning | None:
    match payload:
        case point.CdMovePoint(position):
            return Meaning(POSITION, wanted=frozenset({str(position)}), unanswered=ERROR)
        case point.MsgPointPosition(position, degraded):
            trailed = position in (point.Position.TRAILED, point.Position.UNINTENDED)
            alarms = _when(trailed, "point_trailed", WARNING, f"reports the position {position}")
            is_degraded = str(degraded).startswith("degraded")
            alarms += _when(is_degraded, "point_degraded", WARNING, f"reports {degraded}")
            return Meaning(POSITION, str(position), alarms)
        case point.MsgMovementFailed():
            words = f"did not reach its end position and sent {payload.NAME}"
            return Meaning(POSITION, alarms=(Alarm("throw_failed", ERROR, words),))
        case point.MsgAbilityToMovePoint(ability):
            unable = ability == point.Ability.UNABLE
            alarms = _when(unable, "point_unable", WARNING, "reports that it is unable to move")
            return Meaning("ability", str(ability), alarms)
    return None


def _train_detection(payload: Payload) -> Meaning | None:
    match payload:
        case tds.CdFc() | tds.CdDrfc() | tds.CdUpdateFillingLevel() | tds.CdCancel():
            return Meaning(OCCUPANCY, unanswered=WARNING)
        case tds.MsgTvpsOccupancyStatus():
            return Meaning(OCCUPANCY, str(payload.occupancy), _section_alarms(payload))
        case tds.MsgCommandRejected(reason):
            words = f"rejected a command for a reason that is {reason}"
            return Meaning(OCCUPANCY, alarms=(Alarm("command_rejected", WARNING, words),))
        case tds.MsgTvpsFcPFailed(reason) | tds.MsgTvpsFcPAFailed(reason):
            failed = reason != tds.SweepFailure.CANCELLED
            words = f"reports that the sweeping run failed: {reason}"
            return Meaning(OCCUPANCY, alarms=_when(failed, "sweep_failed", WARNING, words))
        case tds.MsgTdpStatus(passing):
            disturbed = passing == tds.Passing.DISTURBED
            alarms = _when(disturbed, "detection_point_disturbed", WARNING, "is disturbed")
            return Meaning("passing", str(passing), alarms)
    return None


def _section_alarms(status: tds.MsgTvpsOccupancyStatus) -> tuple[Alarm, ...]:
    alarms = _when(status.pom == tds.Pom.NOT_OK, "power_off", WARNING, "reports its supply not ok")
    if status.occupancy != tds.Occupancy.DISTURBED:
        return alarms
    technical = status.disturbance == tds.Disturbance.TECHNICAL
    if technical or status.change_trigger == tds.ChangeTrigger.TECHNICAL_FAILURE:
        return (*alarms, MISCOUNTED._replace(words="is disturbed by a technical failure"))
    if status.change_trigger == tds.ChangeTrigger.INITIAL_SECTION_STATE:
        words = "is disturbed, as an axle counter is after booting"
        return (*alarms, MISCOUNTED._replace(severity=INFO, words=words))
    return (*alarms, MISCOUNTED)


def _crossing(payload: Payload) -> Meaning | None:
    match payload:
        case lc.CdActivation(lc.Activation.ACTIVATION):
            return Meaning(CROSSING, wanted=CLOSED, unanswered=ERROR)
        case lc.CdActivation():
            return Meaning(CROSSING, wanted=frozenset({"pre_activated"}))
        case lc.CdDeactivation():
            return Meaning(CROSSING, wanted=_OPEN, unanswered=ERROR)
        case lc.CdIsolateLc(isolation):
            isolates = isolation == lc.Isolation.ENABLE
            return Meaning(CROSSING, wanted=frozenset({"isolated"}) if isolates else _OPEN)
        case lc.MsgLcFunctionalStatus(status):
            return Meaning(CROSSING, str(status))
        case lc.MsgLcMonitoringStatus(closure_time):
            overrun = closure_time == lc.ClosureTime.OVERRUN
            words = "reports that its closure time is overrun"
            alarms = _when(overrun, "crossing_closed_too_long", WARNING, words)
            return Meaning("barriers", str(payload.barrier_position), alarms)
        case lc.MsgLcFailureStatus(minor, critical):
            alarms = _when(critical, "crossing_failure", ERROR, "reports a critical failure")
            alarms += _when(minor, "crossing_failure", WARNING, "reports a non-critical failure")
            state = "critical" if critical else "non_critical" if minor else "none"
            return Meaning("failure", state, alarms)
        case lc.MsgObstacleDetectionStatus(obstacle):
            alarms = _when(obstacle, "crossing_obstacle", WARNING, "reports an obstacle")
            return Meaning("obstacle", "obstacle" if obstacle else "none", alarms)
    return None


def _signal(payload: Payload) -> Meaning | None:
    match payload:
        case ls.CdIndicateSignalAspect():
            return Meaning(ASPECT, wanted=frozenset({_aspect(payload)}), unanswered=ERROR)
        case ls.MsgIndicatedSignalAspect():
            return Meaning(ASPECT, _aspect(payload))
        case ls.CdSetLuminosity(luminosity):
            # A signal whose luminosity is fixed ignores the command (Eu.LS.5304).
            return Meaning("luminosity", wanted=frozenset({str(luminosity)}), unanswered=INFO)
        case ls.MsgSetLuminosity(luminosity):
            return Meaning("luminosity", str(luminosity))
    return None


def _aspect(payload: ls.AspectPayload) -> str:
    basic, *others = zip(_ASPECTS, payload.vector, strict=False)
    shown = [basic, *((field, code) for field, code in others if code != ls.UNLIT)]
    return ", ".join(
        ("" if field is basic[0] else f"{field.name} ") + field.labels.get(code, f"{code:02X}")
        for field, code in shown
    )


def _io(payload: Payload) -> Meaning | None:
    if not isinstance(payload, io.MsgStateOfInputChannels | io.MsgStateOfOutputChannels):
        return None
    topic = "input" if isinstance(payload, io.MsgStateOfInputChannels) else "output"
    alarms = tuple(
        Alarm("io_disturbed", WARNING, f"reports {topic} channel {number} disturbed")
        for number, state in enumerate(payload.channels, start=1)
        if state == "disturbed"
    )
    return Meaning(f"{topic}s", ",".join(map(str, payload.channels)), alarms)
