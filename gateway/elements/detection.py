"""The interlocking's view of train detection."""

from collections.abc import Callable

from gateway.elements.base import Element, Outcome, word
from protocols.sci import Payload
from protocols.sci.tds import (
    NO_FILLING_LEVEL,
    Bl3CommandRejected,
    Bl3FcPAFailed,
    Bl3FcPFailed,
    CdCancel,
    CdDrfc,
    CdFc,
    CdUpdateFillingLevel,
    ChangeTrigger,
    Direction,
    Disturbance,
    FcMode,
    MsgCommandRejected,
    MsgTdpStatus,
    MsgTvpsFcPAFailed,
    MsgTvpsFcPFailed,
    MsgTvpsOccupancyStatus,
    Occupancy,
    Passing,
    Pom,
    SweepFailure,
)

_REJECTIONS = (MsgCommandRejected, Bl3CommandRejected)
_SWEEP_FAILURES = (MsgTvpsFcPFailed, MsgTvpsFcPAFailed, Bl3FcPFailed, Bl3FcPAFailed)
_SWEEPS = (FcMode.FC_P, FcMode.FC_P_A)


class Section(Element):
    FIELDS = {
        "occupancy": Occupancy,
        "vacant": bool,
        "able_to_be_forced_to_clear": bool,
        "filling_level": int,
        "pom": Pom,
        "disturbance": Disturbance,
        "change_trigger": ChangeTrigger,
    }
    STATUS = (MsgTvpsOccupancyStatus,)

    @property
    def occupancy(self) -> Occupancy | None:
        return self._status.occupancy if self._status else None

    @property
    def vacant(self) -> bool:
        return self.occupancy is Occupancy.VACANT

    @property
    def able_to_be_forced_to_clear(self) -> bool:
        return bool(self._status and self._status.able_to_be_forced_to_clear)

    @property
    def filling_level(self) -> int | None:
        level = None if self._status is None else self._status.filling_level
        return None if level == NO_FILLING_LEVEL else level

    @property
    def pom(self) -> Pom | None:
        return self._status.pom if self._status else None

    @property
    def disturbance(self) -> Disturbance | None:
        return self._status.disturbance if self._status else None

    @property
    def change_trigger(self) -> ChangeTrigger | None:
        return self._status.change_trigger if self._status else None

    @property
    def _status(self) -> MsgTvpsOccupancyStatus | None:
        return self._latest(MsgTvpsOccupancyStatus)

    async def force_clear(
        self, mode: FcMode | str = FcMode.FC_U, *, within: float = 5.0, issuer: object = None
    ) -> float:
        """Returns when it is vacant or, for FC-P and FC-P-A, when it awaits the sweeping train.

        To a vacant section nothing is sent.
        """
        command = CdFc(word(FcMode, mode))
        if self.vacant:
            return 0.0
        sweep = command.mode in _SWEEPS
        wanted = Occupancy.WAITING_FOR_SWEEPING_TRAIN if sweep else Occupancy.VACANT
        done = self._answered(command, lambda: self.occupancy is wanted)
        return await self._command(command, done, f"occupancy={wanted}", within, issuer)

    async def swept(self, *, within: float = 600.0) -> float:
        """Wait for the end of a sweeping run: vacant, or waiting for the acknowledgement."""

        def ended(message: Payload | None) -> bool:
            if isinstance(message, _SWEEP_FAILURES):
                reason = getattr(message, "reason", "unknown")
                raise self._failed(f"the sweeping run failed: {reason}", reason)
            return self.occupancy in (Occupancy.VACANT, Occupancy.WAITING_FOR_ACKNOWLEDGEMENT)

        return await self._await_connected(ended, "end of the sweeping run", within)

    async def cancel(self, *, within: float = 5.0, issuer: object = None) -> float:
        """Cancel FC-P or FC-P-A."""

        def cancelled(message: Payload | None) -> bool:
            self._raise_if_rejected(CdCancel(), message)
            return getattr(message, "reason", None) is SweepFailure.CANCELLED

        return await self._command(CdCancel(), cancelled, "answer to Cd_Cancel", within, issuer)

    async def lift_restriction(self, *, within: float = 5.0, issuer: object = None) -> float:
        """DRFC. Returns when it can be forced to clear; if it already can, nothing is sent."""
        if self.able_to_be_forced_to_clear:
            return 0.0
        done = self._answered(CdDrfc(), lambda: self.able_to_be_forced_to_clear)
        return await self._command(CdDrfc(), done, "ability to be forced to clear", within, issuer)

    async def update_filling_level(self, *, within: float = 5.0) -> int:
        """Ask for the number of axles in it."""
        command = CdUpdateFillingLevel()
        levels: list[int] = []

        def counted() -> bool:
            if self.filling_level is not None:
                levels.append(self.filling_level)
            return bool(levels)

        await self._command(
            command, self._answered(command, counted), "filling level", within, None
        )
        return levels[0]

    def _answered(self, command: Payload, holds: Callable[[], bool]) -> Outcome:
        """Only a status that arrives after the command can be its answer."""

        def done(message: Payload | None) -> bool:
            self._raise_if_rejected(command, message)
            return isinstance(message, MsgTvpsOccupancyStatus) and holds()

        return done

    def _raise_if_rejected(self, command: Payload, message: Payload | None) -> None:
        if isinstance(message, _REJECTIONS):
            reason = getattr(message, "reason", "unknown")
            raise self._failed(f"{command} was rejected: {reason}", reason)


class DetectionPoint(Element):
    FIELDS = {"passing": Passing, "direction": Direction}
    STATUS = (MsgTdpStatus,)

    @property
    def passing(self) -> Passing | None:
        report = self._latest(MsgTdpStatus)
        return report.passing if report else None

    @property
    def direction(self) -> Direction | None:
        report = self._latest(MsgTdpStatus)
        return report.direction if report else None
