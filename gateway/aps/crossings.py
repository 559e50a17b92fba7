"""A level crossing as a DPS Group, with a DPS for each track (RCA.Doc.79 5.9.4)."""

import math

from gateway.aps.map import CrossingClass, CrossingData, Dps, DpsGroup
from gateway.aps.messages import CrossingObserved, DpsGroupState, Drivability
from gateway.aps.settings import ApsSettings

SECURED = (Drivability.FULL, Drivability.FEASIBILITY_CHECKED)


class Crossing:
    def __init__(self, group: DpsGroup, data: CrossingData, settings: ApsSettings) -> None:
        self.group = group
        self.data = data
        self.seen = CrossingObserved(element=group.name)
        self.requested: dict[str, Drivability] = {}
        """By DPS: FULL to be closed now, FEASIBILITY_CHECKED to be closed in time."""
        self.used: set[str] = set()
        """The requested DPS over which an MP has been granted."""
        self.blocked = False
        self.blocked_once = False
        self.commanded: bool | None = None
        """Whether the last command was to activate. None if it acts on its own."""
        self.opened_at = -math.inf
        self.opened_unseen = False
        """It may have opened at any time up to its first report after a restart."""
        self._field_delay = settings.field_delay
        self._commanded_at = 0.0
        self._active_since = 0.0
        self._off_time_ends: float | None = None
        self._stale_until: float | None = None
        self._must_be_protected = False
        self._must_be_activated = False

    @property
    def activated(self) -> bool:
        # Until a deactivation has been reported, "activated" may be news from before it.
        return self.seen.activated and self._stale_until is None

    @property
    def protected(self) -> bool:
        return self.activated and self.seen.protected

    @property
    def disturbance(self) -> str | None:
        if not self.seen.connected:
            return "no link"
        if self.seen.failed:
            return "failure"
        if self._must_be_activated and not self.activated:
            return "not activated"
        if self._must_be_protected and not self.protected:
            return "not protected"
        if self.protected and self._obstructed:
            return "obstacle"
        return None

    @property
    def state(self) -> DpsGroupState:
        if self.disturbance:
            return DpsGroupState.DISTURBED
        busy = self.commanded and not self._secured
        return DpsGroupState.PROCESSING if busy else DpsGroupState.READY

    @property
    def deadlines(self) -> list[float]:
        due = [time for time in (self._off_time_ends, self._stale_until) if time is not None]
        if self.commanded and not self._must_be_activated:
            due.append(self._answer_due)
        if self.commanded and not self._must_be_protected:
            due.append(self._answer_due + self.data.protect_time)
        return due

    @property
    def keeps_opening_time(self) -> bool:
        has_opened = self.opened_unseen or self.opened_at > -math.inf
        return has_opened and self.data.min_open_time > 0

    def drivability(self, dps: Dps) -> Drivability:
        if self.disturbance:
            return Drivability.NONE
        if dps.name not in self.requested:
            return Drivability.LIMITED
        if self.commanded and self._secured:
            return Drivability.FULL
        if self.data.lx_class is CrossingClass.C:
            return Drivability.FEASIBILITY_CHECKED
        return Drivability.LIMITED

    def passable_at(self, now: float) -> float:
        """When a train may reach the road, if the crossing is activated now at the latest."""
        if self.protected and self.data.min_approach_time <= self.data.protect_time:
            return -math.inf
        if self.activated:
            return self._active_since + self.data.min_approach_time
        start = self._commanded_at if self.commanded else now
        return start + self._field_delay + self.data.min_approach_time

    def request(self, dps: str, wanted: Drivability) -> None:
        if wanted not in SECURED:
            self.requested.pop(dps, None)
            self.used.discard(dps)
        else:
            on_time = self.data.lx_class is CrossingClass.C
            self.requested[dps] = wanted if on_time else Drivability.FULL

    def activate(self, now: float) -> None:
        if not self.commanded:
            self.commanded, self._commanded_at = True, now
            self._start_off_time(now)
            self._note_progress()

    def deactivate(self, now: float) -> None:
        if self.commanded or self.seen.activated:
            self._stale_until = now + 2 * self._field_delay
            self.opened_at = now
        if not self.seen.activated:
            self._off_time_ends = None
        self.commanded = False
        self._must_be_activated = self._must_be_protected = False

    def observe(self, seen: CrossingObserved, now: float) -> None:
        before = self.seen
        self.seen = seen if seen.connected else CrossingObserved(element=seen.element)
        if seen.connected and self.opened_unseen:
            self.opened_at, self.opened_unseen = now, False
        if not seen.connected:
            self.commanded = self._stale_until = None
            self._must_be_activated = self._must_be_protected = False
        elif seen.activated and not before.activated:
            self._active_since = now
            if not self.commanded and self._stale_until is None:
                self.commanded = None
                self._start_off_time(now)
        elif before.activated and not seen.activated:
            self._stale_until = None
            if not self.commanded:
                self.opened_at, self._off_time_ends = now, None
        self._note_progress()

    def advance(self, now: float) -> bool:
        """Returns whether the maximum Off-time has just run out."""
        if self._stale_until is not None and now >= self._stale_until:
            self._stale_until = None
            self._note_progress()
        if self.commanded:
            self._must_be_activated |= now >= self._answer_due
            self._must_be_protected |= now >= self._answer_due + self.data.protect_time
        if self._off_time_ends is None or now < self._off_time_ends:
            return False
        self._off_time_ends = None
        return True

    @property
    def _answer_due(self) -> float:
        return self._commanded_at + 2 * self._field_delay

    @property
    def _obstructed(self) -> bool:
        if self.data.obstacle_detection:
            return self.seen.obstacle is not False
        return bool(self.seen.obstacle)

    @property
    def _secured(self) -> bool:
        return self.protected if self.data.lx_class is CrossingClass.A else self.activated

    def _note_progress(self) -> None:
        """What it has once reached under our command, it must keep."""
        if self.commanded:
            self._must_be_activated |= self.activated
            self._must_be_protected |= self.protected

    def _start_off_time(self, now: float) -> None:
        if self._off_time_ends is None and self.data.max_off_time is not None:
            self._off_time_ends = now + self.data.max_off_time
