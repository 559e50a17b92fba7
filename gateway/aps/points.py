"""A point or a derailer as a DPS Group (RCA.Doc.62 4.3)."""

from collections.abc import Mapping

from gateway.aps.map import Dps, DpsGroup
from gateway.aps.messages import DpsGroupState, Drivability, PointObserved
from gateway.aps.messages.field import Side
from gateway.aps.settings import ApsSettings

SIDES: tuple[Side, Side] = ("left", "right")


def drivability_in(group: DpsGroup, position: str | None) -> dict[str, Drivability]:
    return {
        dps.name: Drivability.FULL if dps.position == position else Drivability.NONE
        for dps in group.dps
    }


def position_for(group: DpsGroup, wanted: Mapping[str, Drivability]) -> Side:
    """The end position that comes closest to the wanted drivability."""
    return max(SIDES, key=lambda side: len(drivability_in(group, side).items() & wanted.items()))


def repelling_position(dps: Dps) -> Side:
    return "left" if dps.position == "right" else "right"


class Point:
    def __init__(self, group: DpsGroup, settings: ApsSettings) -> None:
        self.group = group
        self.seen = PointObserved(element=group.name)
        self.trailed = False
        """Stays set until an operator resets it, whatever is reported."""
        self._settings = settings
        self._target: Side | None = None
        self._in_transit: tuple[Side, float] | None = None
        """A command that followed another, and until when reports may be about that one."""
        self._failed = False
        self._give_up_at: float | None = None
        self._doubt_until: float | None = None

    @property
    def position(self) -> Side | None:
        """Where it can be relied on to lie."""
        return self.seen.position if self._at_rest and not self._failed else None

    @property
    def disturbance(self) -> str | None:
        if not self.seen.connected:
            return "no link"
        if self.trailed or (self.seen.trailed and not self._target):
            return "trailed"
        if self._target:
            return None
        if self._failed:
            return "movement failed"
        if self.position is None:
            return "no end position"
        return None if self.seen.able_to_move else "unable to move"

    @property
    def state(self) -> DpsGroupState:
        if self.disturbance:
            return DpsGroupState.DISTURBED
        return DpsGroupState.PROCESSING if self._target else DpsGroupState.READY

    @property
    def deadline(self) -> float | None:
        return self._give_up_at if self._doubt_until is None else self._doubt_until

    def drivability(self, dps: Dps) -> Drivability:
        return Drivability.FULL if dps.position == self.position else Drivability.NONE

    def repels(self, dps: Dps) -> bool:
        """Whether it keeps vehicles off this DPS."""
        lies = self.position
        if self.group.protects_when_degraded and self._at_rest and not self.seen.position:
            lies = self.seen.degraded_position
        return lies == repelling_position(dps)

    def command(self, side: Side, now: float) -> None:
        earlier, answered_by = self._target, now + 2 * self._settings.field_delay
        if self._in_transit and now < self._in_transit[1]:
            earlier = self._in_transit[0]  # a failure reported since may be that of an older throw
        if earlier not in (None, side):
            # Reports of the countermanded throw may still be on their way.
            self._doubt_until = answered_by
        self._in_transit = (side, answered_by) if earlier else None
        self._target, self._failed = side, False
        self._give_up_at = now + self._settings.throw_timeout
        self._arrive()

    def observe(self, seen: PointObserved) -> None:
        if not seen.connected:
            seen = PointObserved(element=seen.element)
            self._end_throw()
        if seen.trailed and not self.seen.trailed:
            self.trailed = True
            self._end_throw()
        if seen.position and seen.position != self.seen.position:
            self._failed = False
        self.seen = seen
        self._arrive()

    def fail(self) -> None:
        self._end_throw()
        self._failed = True

    def advance(self, now: float) -> None:
        if self._doubt_until is not None and now >= self._doubt_until:
            self._doubt_until = None
            self._arrive()
        if self._give_up_at is not None and now >= self._give_up_at:
            self.fail()

    @property
    def _at_rest(self) -> bool:
        trailed = self.trailed or self.seen.trailed
        return not trailed and self._target is None and self._doubt_until is None

    def _arrive(self) -> None:
        if self._target and self._target == self.seen.position and self._doubt_until is None:
            self._in_transit = None
            self._end_throw()

    def _end_throw(self) -> None:
        self._target = self._give_up_at = None
