"""The interlocking's view of a point."""

from typing import Any

from gateway.elements.base import Element, word
from gateway.pdi.connection import Exchange
from protocols.sci import Payload
from protocols.sci.point import (
    Ability,
    CdMovePoint,
    Degraded,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
    Position,
)

_OPPOSITE = {Position.LEFT: Position.RIGHT, Position.RIGHT: Position.LEFT}


class Point(Element):
    FIELDS = {"position": Position, "degraded": Degraded, "able_to_move": bool}
    STATUS = (MsgPointPosition,)

    _last_target: Position | None = None

    @property
    def position(self) -> Position | None:
        """What older dialects call trailed is unintended here."""
        report = self._latest(MsgPointPosition)
        return _current_name(report.position) if report else None

    @property
    def degraded(self) -> Degraded | None:
        report = self._latest(MsgPointPosition)
        return report.degraded if report else None

    @property
    def able_to_move(self) -> bool:
        """A connected point that does not report its ability counts as able."""
        report = self._latest(MsgAbilityToMovePoint)
        return report.ability is Ability.ABLE if report else self.connected

    def start_move(self, position: Position | str, *, issuer: object = None) -> None:
        self.send(CdMovePoint(_end_position(position)), issuer=issuer)

    async def move(
        self, position: Position | str, *, within: float = 35.0, issuer: object = None
    ) -> float:
        """Returns on arrival, with the seconds that it took. If it lies there, nothing is sent."""
        target = _end_position(position)
        if self.connected and not self.able_to_move and self.position is not target:
            raise self._failed(f"unable to move to {target}", "unable")

        def arrived(message: Payload | None) -> bool:
            if self.position is target:
                return True
            if isinstance(message, MsgMovementFailed):
                raise self._failed(f"the movement to {target} failed", "movement_failed")
            if not self.able_to_move:
                raise self._failed(f"became unable to move, on its way to {target}", "unable")
            if message is not None and self.position is _OPPOSITE[target] is self._last_target:
                raise self._failed(f"another command sent it to {self.position}", "replaced")
            return False

        what = f"position={target}"
        return await self._bring_about(CdMovePoint(target), arrived, what, within, issuer)

    def _checked(self, name: str, value: Any) -> Any:
        checked = super()._checked(name, value)
        return _current_name(checked) if name == "position" else checked

    def _note(self, exchange: Exchange) -> None:
        super()._note(exchange)
        if exchange.telegram and isinstance(exchange.telegram.payload, CdMovePoint):
            self._last_target = exchange.telegram.payload.position


def _current_name(position: Position) -> Position:
    return Position.UNINTENDED if position is Position.TRAILED else position


def _end_position(position: Position | str) -> Position:
    if position not in (Position.LEFT, Position.RIGHT):
        raise ValueError(f"a point moves to 'left' or 'right', not to {position!r}")
    return word(Position, position)
