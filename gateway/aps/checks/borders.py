"""Checks of what comes over a border, or goes (RCA.Doc.63 6.8.7)."""

from gateway.aps.authority import THRESHOLD
from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.checks.candidate import Candidate
from gateway.aps.messages import MpRejectCode as Code
from gateway.aps.messages import MpRemovalRequest, RejectCode, TrainAnnouncement
from gateway.aps.permission import Permission
from gateway.aps.state import Border, OperatingState


def unguarded_exit(permission: Permission, state: OperatingState) -> Border | None:
    """The border at its end, if the signal there might let a train in against it."""
    border = state.borders.get(permission.border.name) if permission.border else None
    if border is None or border.node.signal is None:
        return None
    return border if border.proceed or border.aspect != state.settings.stop_aspect else None


def border_signal_check(candidate: Candidate, state: OperatingState) -> Findings:
    if border := unguarded_exit(candidate.permission, state):
        detail = f"the signal at {border.name} is not known to show stop"
        yield Finding(Code.BORDER_SIGNAL_CONFLICT, border.node.signal or "", detail)


def signal_replacement_check(candidate: Candidate, state: OperatingState) -> Findings:
    """In a section that is occupied already, detection would not see the train pass the signal."""
    train = candidate.train
    border = state.borders[train.announced_at] if train.announced_at else None
    if border and border.node.signal:
        for section in state.sections_on(border.threshold):
            if section.owners - {train.name}:
                detail = f"another train is still in {section.name}"
                yield Finding(Code.BORDER_SIGNAL_CONFLICT, border.node.signal, detail)


def lent_risk_buffer_check(candidate: Candidate, state: OperatingState) -> Findings:
    """The train beyond the border is running by the rest of its Risk Buffer."""
    train, present = candidate.train, candidate.present
    lent = train.announced_at and present and present.extent.length == THRESHOLD
    if lent and present and not candidate.permission.path.starts_with(present.path):
        yield Finding(Code.BORDER_CONFLICT, present.id, "it must contain the present Risk Buffer")


def accepted_speed_check(candidate: Candidate, state: OperatingState) -> Findings:
    """The neighbour times its crossings and warnings by when the train can come."""
    new, present = candidate.permission, candidate.present
    if present is None or present.handover is None:
        return
    departure = state.borders[present.handover].leaving.get(present.train)
    at = new.extent.distance_to(present.extent.start)
    if departure and departure.onward and at is not None:
        for near, far, speed in present.speeds.pieces(0, present.extent.length):
            if new.highest_speed(at + near, at + far) > speed:
                detail = "the neighbour has accepted the train at its present speeds"
                yield Finding(Code.UPGRADE_CONFLICT, present.handover, detail)


def border_conflict_check(candidate: Candidate, state: OperatingState) -> Findings:
    """Two trains that both have an MP up to the border would wait for each other for ever."""
    own, name = candidate.train.name, candidate.permission.handover
    if name and own not in state.borders[name].leaving:
        for other in state.borders[name].entering:
            if (train := state.trains.get(other)) and train.announced_at:
                yield Finding(Code.BORDER_CONFLICT, other, f"it is announced at {name}")


def announced_train_check(subject: Candidate | MpRemovalRequest, state: OperatingState) -> Findings:
    """Only the other side knows whether a train beyond the border can still stop."""
    train = subject.train if isinstance(subject, Candidate) else state.trains.get(subject.train)
    if train and train.announced_at:
        yield Finding(Code.BORDER_CONFLICT, train.name, f"it is still beyond {train.announced_at}")


def announcement_check(request: TrainAnnouncement, state: OperatingState) -> Findings:
    """The signal is for whichever train stands before it, so there must be only one."""
    known = state.trains.get(request.train)
    if known and known.announced_at != request.border:
        yield Finding(RejectCode.ID_IN_USE, known.name, "a train of this name is elsewhere")
    for other in state.borders[request.border].entering:
        if other != request.train:
            yield Finding(RejectCode.BORDER_IN_USE, other, "it is announced there, and comes first")


ANNOUNCEMENT: tuple[Check[TrainAnnouncement], ...] = (announcement_check,)
