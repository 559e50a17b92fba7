"""Plan Execution's way to an MP: points first, then flank protection, then crossings."""

from gateway.aps.map import CrossingClass, Dps, TrackPath
from gateway.aps.messages import (
    DpsGroupRequest,
    DpsGroupState,
    Drivability,
    MovementPermission,
    MpRejectCode,
    ProhibitionZoneRequest,
    Rejection,
)
from rig.traffic.desk import Desk

_LEASE = 30.0
_REST = 3.0


class RouteSetting:
    """Two trains may want one element in different positions, one of them for its flank. So a
    train leases the elements for a while, and then lets others have a turn."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._leases: dict[str, tuple[str, float]] = {}

    async def advance(self, train: str, extent: TrackPath, beyond: TrackPath, now: float) -> bool:
        """Take the next step towards this MP. False if APS refused something."""
        desk = self._desk
        permission = desk.draft(train, extent, beyond)
        on_the_way = desk.track.dps_index.overlapping(extent + beyond.part(0, _buffer(permission)))
        flank = desk.state.flank_protection(train, permission)
        positions = {dps.group: dps.position for dps in on_the_way if dps.position}
        positions |= {} if flank.sufficient else flank.moves
        if not self._lease(train, list(positions), now):
            return True
        if wrong := [name for name, side in positions.items() if not self._lies(name, side)]:
            return all([await self._throw(name, positions[name]) for name in wrong])
        if not flank.sufficient:
            for zone in flank.zones:
                await desk.ask(ProhibitionZoneRequest, zone=zone, active=True)
            return False
        roads = [dps for dps in on_the_way if not dps.position]
        if unsecured := [dps for dps in roads if not self._secured(dps)]:
            return all([await self._secure(dps, at_once=False) for dps in unsecured])
        answer = await desk.permit(
            train, permission.model_copy(update={"risk_paths": flank.risk_paths})
        )
        if isinstance(answer, Rejection):
            for failure in answer.failures:
                if failure.code is MpRejectCode.LX_APPROACH_TIME_TOO_SHORT:
                    await self._secure(desk.track.dps[failure.cause], at_once=True)
            return False
        for name in positions:
            del self._leases[name]
        return True

    def _lease(self, train: str, elements: list[str], now: float) -> bool:
        leases = {name: self._leases.get(name, (train, -_REST)) for name in elements}
        for holder, ends in leases.values():
            if ends <= now < ends + _REST if holder == train else now < ends:
                return False
        running = [ends for holder, ends in leases.values() if holder == train and now < ends]
        self._leases.update(dict.fromkeys(elements, (train, min(running, default=now + _LEASE))))
        return True

    def _lies(self, point: str, position: str) -> bool:
        group = self._desk.state.dps_group(point)
        wanted = self._desk.state.drivability_for(point, position)
        at_rest = group.state is DpsGroupState.READY or Drivability.FULL in wanted.values()
        return at_rest and group.drivability == wanted

    async def _throw(self, point: str, position: str) -> bool:
        if self._desk.state.dps_group(point).state is DpsGroupState.PROCESSING:
            return True
        return (await self._desk.throw(point, position)).granted

    def _secured(self, dps: Dps) -> bool:
        drivability = self._desk.state.dps_group(dps.group).drivability[dps.name]
        return drivability in (Drivability.FULL, Drivability.FEASIBILITY_CHECKED)

    async def _secure(self, dps: Dps, *, at_once: bool) -> bool:
        if self._desk.state.dps_group(dps.group).state is DpsGroupState.PROCESSING:
            return True
        crossing = self._desk.track.groups[dps.group].crossing
        on_time = crossing and crossing.lx_class is CrossingClass.C and not at_once
        wanted = {dps.name: Drivability.FEASIBILITY_CHECKED if on_time else Drivability.FULL}
        answer = await self._desk.ask(DpsGroupRequest, dps_group=dps.group, drivability=wanted)
        return answer.granted


def _buffer(permission: MovementPermission) -> int:
    return sum(part.end - part.start for part in permission.risk_buffer)
