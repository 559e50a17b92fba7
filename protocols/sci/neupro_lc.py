"""The NeuPro level crossing. It has the protocol type of SCI-LC, and other telegrams."""

from dataclasses import dataclass, replace

from protocols.sci import generic
from protocols.sci.layout import UNINTERPRETED, Field, Layout
from protocols.sci.telegram import Dialect, Payload, UninterpretedPayload


@dataclass(frozen=True)
class CdAnFsue(Payload):
    """Switch on, addressed to a track."""

    NAME = "Cd_An_Fsue"
    parameter_j: int
    ep: int


@dataclass(frozen=True)
class CdAusFsue(Payload):
    """Switch off."""

    NAME = "Cd_Aus_Fsue"
    parameter_j: int


class MsgCrossingStatus(UninterpretedPayload):
    NAME = "Msg_Crossing_Status"


class MsgTrackStatus(UninterpretedPayload):
    NAME = "Msg_Track_Status"


_NEUPRO = frozenset({Dialect.NEUPRO})
_HANDSHAKE: dict[type[Payload], int] = {
    generic.CdPdiVersionCheck: 0x0010,
    generic.MsgPdiVersionCheck: 0x0020,
    generic.CdInitialisationRequest: 0x0011,
    generic.MsgStartInitialisation: 0x0021,
    generic.MsgInitialisationCompleted: 0x0022,
}
_UNFILLED = (
    *(
        replace(layout, type_code=_HANDSHAKE[layout.payload])
        for layout in generic.LAYOUTS
        if layout.payload in _HANDSHAKE
    ),
    Layout(CdAnFsue, 0x0055, _NEUPRO, (Field("parameter_j", 43), Field("ep", 44))),
    Layout(CdAusFsue, 0x0057, _NEUPRO, (Field("parameter_j", 43),)),
    Layout(MsgCrossingStatus, 0x0040, _NEUPRO, UNINTERPRETED),
    Layout(MsgTrackStatus, 0x0060, _NEUPRO, UNINTERPRETED),
)

LAYOUTS = tuple(replace(layout, dialects=_NEUPRO, filled_to=128) for layout in _UNFILLED)
