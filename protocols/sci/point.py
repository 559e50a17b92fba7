"""SCI-P: points."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

from protocols.sci.layout import BASELINE_4, Field, Layout, choice, from_one
from protocols.sci.telegram import Dialect, Payload


class Position(StrEnum):
    """Only RIGHT and LEFT can be commanded."""

    RIGHT = auto()
    LEFT = auto()
    NO_END_POSITION = auto()
    UNINTENDED = auto()
    TRAILED = auto()
    """The name of UNINTENDED before Baseline 4 Release 2."""


class Degraded(StrEnum):
    DEGRADED_RIGHT = auto()
    DEGRADED_LEFT = auto()
    NOT_DEGRADED = auto()
    NOT_APPLICABLE = auto()


class Ability(StrEnum):
    ABLE = auto()
    UNABLE = auto()


@dataclass(frozen=True)
class CdMovePoint(Payload):
    NAME = "Cd_Move_Point"
    position: Position


@dataclass(frozen=True)
class MsgPointPosition(Payload):
    NAME = "Msg_Point_Position"
    position: Position
    degraded: Degraded | None = Degraded.NOT_APPLICABLE

    def synonyms(self) -> tuple[Payload, ...]:
        names = (Position.UNINTENDED, Position.TRAILED)
        if self.position not in names:
            return ()
        return tuple(replace(self, position=name) for name in names if name != self.position)


class MsgMovementFailed(Payload):
    NAME = "Msg_Movement_Failed"

    def synonyms(self) -> tuple[Payload, ...]:
        return (MsgTimeout(),)


class MsgTimeout(MsgMovementFailed):
    """The name of Msg_Movement_Failed before Baseline 4 Release 2."""

    NAME = "Msg_Timeout"

    def synonyms(self) -> tuple[Payload, ...]:
        return (MsgMovementFailed(),)


@dataclass(frozen=True)
class MsgAbilityToMovePoint(Payload):
    NAME = "Msg_Ability_To_Move_Point"
    ability: Ability


def _position(fourth: Position) -> Field:
    return choice("position", 43, from_one(*_ENDS, Position.NO_END_POSITION, fourth))


_ENDS = (Position.RIGHT, Position.LEFT)
_R1 = frozenset({Dialect.BL4R1})
_R2 = frozenset({Dialect.BL4R2})
_OLDER = frozenset({Dialect.BL3, Dialect.CCS})
_DEGRADED = choice("degraded", 44, from_one(*tuple(Degraded)[:3], ff=Degraded.NOT_APPLICABLE))

LAYOUTS = (
    Layout(CdMovePoint, 0x0001, BASELINE_4 | _OLDER, (choice("position", 43, from_one(*_ENDS)),)),
    Layout(MsgPointPosition, 0x000B, _R2, (_position(Position.UNINTENDED), _DEGRADED)),
    Layout(MsgPointPosition, 0x000B, _R1, (_position(Position.TRAILED), _DEGRADED)),
    Layout(MsgPointPosition, 0x000B, _OLDER, (_position(Position.TRAILED),)),
    Layout(MsgMovementFailed, 0x000C, _R2),
    Layout(MsgTimeout, 0x000C, _R1 | _OLDER),
    Layout(MsgAbilityToMovePoint, 0x000D, BASELINE_4, (choice("ability", 43, from_one(*Ability)),)),
)
