"""APS as its users see it: requests and observations in, events and commands out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gateway.aps import (
    borders,
    detectors,
    dps_groups,
    granting,
    handover,
    map_updates,
    occupancy,
    restrictions,
    runaway,
    saving,
    trains,
    views,
    warning_areas,
)
from gateway.aps import messages as m
from gateway.aps.checks.mp_general import mp_request_syntax_check
from gateway.aps.flank import RiskPathSearch
from gateway.aps.granting import FlankProposal
from gateway.aps.map import Span, TrackMap
from gateway.aps.points import drivability_in
from gateway.aps.settings import ApsSettings
from gateway.aps.state import GROUP, PERMISSION, SITE, TRAIN, OperatingState
from gateway.aps.supervision import supervise
from gateway.aps.timers import Key
from gateway.errors import BadInput
from gateway.text import printable, suggestion

_REQUESTS: dict[type, Callable[[OperatingState, Any], m.AnswerEvent]] = {
    m.DpsGroupRequest: dps_groups.request_group,
    m.DpsGroupResetRequest: dps_groups.reset_group,
    m.DpsBlockAgainstDeactivation: dps_groups.block_deactivation,
    m.DpsReleaseBlockAgainstDeactivation: dps_groups.block_deactivation,
    m.MpRemovalRequest: granting.request_removal,
    m.MobAllocationRequest: occupancy.allocate,
    m.UraRequest: restrictions.request_ura,
    m.UraDemand: restrictions.demand_ura,
    m.UraRemovalRequest: restrictions.request_removal,
    m.UraRemovalConfirmation: restrictions.confirm_removal,
    m.ProhibitionZoneRequest: restrictions.switch_zone,
    m.WarningAreaRequest: warning_areas.request_area,
    m.WarningAreaActivation: warning_areas.activate,
    m.WarningAreaRemovalRequest: warning_areas.remove,
    m.TrainAnnouncement: borders.announce_train,
}
_OBSERVATIONS: dict[type, Callable[[OperatingState, Any], None]] = {
    m.PointObserved: dps_groups.observe_point,
    m.PointMovementFailed: dps_groups.observe_failure,
    m.CrossingObserved: dps_groups.observe_crossing,
    m.SectionObserved: occupancy.observe_section,
    m.PositionReport: trains.observe_position,
    m.EndOfMission: trains.end_mission,
    m.TrainLeft: borders.leave_area,
    m.SignalObserved: borders.observe_signal,
    m.InputsObserved: detectors.observe_inputs,
    m.WarningSystemReport: warning_areas.observe_system,
}
_TIMERS: dict[str, Callable[[OperatingState, str], None]] = {
    GROUP: dps_groups.group_timer,
    TRAIN: trains.silence_timer,
    occupancy.DOUBT: occupancy.doubt_timer,
    runaway.RUNAWAY: runaway.runaway_timer,
    SITE: warning_areas.site_timer,
    borders.APPROACH: borders.approach_timer,
    borders.SIGNAL: borders.signal_timer,
}


@dataclass(frozen=True)
class Outcome:
    events: tuple[m.Event, ...]
    commands: tuple[m.Command, ...]


@dataclass(frozen=True)
class Answered(Outcome):
    answer: m.AnswerEvent
    """It is among the events too."""


class Aps:
    """The safety logic for one map. It has no clock: call `advance` when `deadline` comes."""

    def __init__(
        self,
        track: TrackMap,
        settings: ApsSettings | None = None,
        saved: Mapping[str, saving.Record] | None = None,
        *,
        vet_map: Callable[[TrackMap], None] = lambda track: None,
    ) -> None:
        """`vet_map` raises BadInput for an updated map that does not fit the field."""
        self.settings = settings or ApsSettings()
        self._vet_map = vet_map
        self._saved = dict(saved or {})
        self._state = saving.restore(track, self.settings, self._saved)
        self.track = self._state.track
        """Replaced by each update of the map."""
        self._search = RiskPathSearch(self._state)
        self._publisher = views.Publisher(self._state)
        self._unsaved: dict[Key, None] = {}
        for detector in self.track.detectors.values():
            detectors.arm(self._state, detector)

    @property
    def deadline(self) -> float | None:
        return self._state.timers.next

    def advance(self, now: float) -> Outcome:
        return self._outcome(self._catch_up(now))

    def request(self, request: m.Request, now: float) -> Answered:
        events = self._catch_up(now)
        answer: m.AnswerEvent
        if isinstance(request, m.PermissionRequest):
            borders.wait_at_signal(self._state, request.train)
            answer = granting.request_permission(self._state, self._search, request)
        elif isinstance(request, m.MapUpdateRequest):
            answer = map_updates.update_map(self._state, request, self._vet_map)
            if self._state.track is not self.track:
                self.track, self._search = self._state.track, RiskPathSearch(self._state)
        else:
            answer = _REQUESTS[type(request)](self._state, request)
        self._publisher.answered(answer)
        outcome = self._outcome([*events, answer, *self._settle()])
        return Answered(outcome.events, outcome.commands, answer)

    def observe(self, observation: m.Observation, now: float) -> Outcome:
        self._require_on_map(observation)
        events = self._catch_up(now)
        if isinstance(observation, m.NeighbourObserved):
            handover.observe_neighbour(self._state, self._search, observation)
        else:
            _OBSERVATIONS[type(observation)](self._state, observation)
        return self._outcome(events + self._settle())

    def snapshot(self) -> m.Snapshot:
        return views.snapshot(self._state)

    def dps_group(self, name: str) -> m.DpsGroupUpdateEvent:
        _require(name, "DPS Group", self.track.groups)
        return views.group_event(self._state.element(name))

    def section(self, name: str) -> m.SectionUpdateEvent:
        _require(name, "section", self.track.sections)
        return views.section_event(self._state.sections[name])

    def train(self, name: str) -> m.MobUpdateEvent | None:
        train = self._state.trains.get(name)
        return views.train_event(train) if train else None

    def permission(self, train: str) -> m.MpUpdatedEvent | None:
        permission = self._state.permissions.get(train)
        return (
            views.permission_event(self._state, m.MpUpdatedEvent, permission)
            if permission
            else None
        )

    def border_reports(self, neighbour: str) -> dict[str, m.BorderReport]:
        """What to tell a neighbouring APS of each border, as of the last call's `now`."""
        return {
            name: handover.report_for(self._state, border)
            for name, border in self._state.borders.items()
            if border.node.neighbour == neighbour
        }

    def trains_that_may_be_in(self, section: str, now: float) -> list[str]:
        _require(section, "section", self.track.sections)
        return occupancy.possible_trains(self._state, self._state.sections[section], now)

    def drivability_for(self, group: str, position: str) -> dict[str, m.Drivability]:
        """What to request for a point or derailer to lie left or right."""
        _require(group, "point or derailer", self._state.points)
        _require(position, "end position", dict.fromkeys(("left", "right")))
        return drivability_in(self.track.groups[group], position)

    def flank_protection(self, train: str, permission: m.MovementPermission) -> FlankProposal:
        """The Risk Paths that this MP would need now. Changes nothing."""
        _require(train, "train", self._state.trains)
        if fault := self.track.path_fault(permission.path + m.as_path(permission.risk_buffer)):
            raise BadInput(printable(f"MP {permission.id}: {fault}"))
        request = m.MpRequest(id=permission.id, train=train, permission=permission)
        if finding := next(mp_request_syntax_check(request, self._state), None):
            raise BadInput(printable(f"MP {permission.id}: {finding.cause}: {finding.detail}"))
        return granting.propose_risk_paths(self._state, self._search, train, permission)

    def take_changes(self) -> dict[str, saving.Record | None]:
        """The records to store, or with None to delete, since the last call."""
        changes = {}
        for kind, name in self._unsaved:
            key, record = f"{kind}/{name}", saving.record(self._state, (kind, name))
            if record != self._saved.get(key):
                changes[key] = record
                if record is None:
                    del self._saved[key]
                else:
                    self._saved[key] = record
        self._unsaved.clear()
        return changes

    def _require_on_map(self, observation: m.Observation) -> None:
        match observation:
            case m.PointObserved() | m.PointMovementFailed():
                _require(observation.element, "point or derailer", self._state.points)
            case m.CrossingObserved():
                _require(observation.element, "crossing", self._state.crossings)
            case m.SectionObserved():
                _require(observation.element, "section", self._state.sections)
            case m.SignalObserved():
                _require(observation.element, "signal", self.track.signals)
            case m.InputsObserved():
                _require(observation.element, "IO system", self.track.detectors_on)
            case m.NeighbourObserved():
                shared = {n: b for n, b in self._state.borders.items() if b.node.neighbour}
                _require(observation.border, "border with a neighbour", shared)

    def _catch_up(self, now: float) -> list[m.Event]:
        state = self._state
        state.now = max(now, state.now)
        for kind, name in state.timers.expired(state.now):
            _TIMERS[kind](state, name)
        return self._settle()

    def _settle(self) -> list[m.Event]:
        """Let MPs and crossings react to what changed near them, and tell of the result."""
        state = self._state
        while state.changed_track:
            places, state.changed_track = state.changed_track, {}
            self._react(places)
        if state.borders:
            moved = [name for kind, name in state.changed if kind in (TRAIN, PERMISSION)]
            handover.follow_trains(state, dict.fromkeys(moved))
        events, state.notices = state.notices, []
        for key in state.changed:
            events += self._publisher.news(key)
            self._note_unsaved(key)
        state.changed.clear()
        return events

    def _react(self, places: dict[str | None, list[Span]]) -> None:
        state = self._state
        spans = [span for each in places.values() for span in each]
        for group in dict.fromkeys(dps.group for dps in self.track.dps_index.overlapping(spans)):
            if crossing := state.crossings.get(group):
                dps_groups.control_crossing(state, crossing)
        for site in state.worked.overlapping(spans) if state.sites else ():
            warning_areas.control(state, site)
        # A change to an MP concerns its neighbours. The MP itself has just been checked.
        concerned = (
            train
            for changer, each in places.items()
            for train in state.surroundings.overlapping(each)
            if train != changer
        )
        for train in dict.fromkeys(concerned):
            supervise(state, self._search, train)

    def _note_unsaved(self, key: Key) -> None:
        """Bounded even if nobody takes the changes: what came and went unsaved is forgotten."""
        if self._publisher.knows(key) or "/".join(key) in self._saved:
            self._unsaved[key] = None
        else:
            self._unsaved.pop(key, None)

    def _outcome(self, events: list[m.Event]) -> Outcome:
        commands, self._state.commands = self._state.commands, []
        return Outcome(tuple(events), tuple(commands))


def _require(name: str, kind: str, known: Mapping[str, object]) -> None:
    if name not in known:
        raise BadInput(printable(f"APS knows no {kind} {name!r}; {suggestion(name, known)}"))
