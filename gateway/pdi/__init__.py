"""PDI connections on RaSTA links."""

from gateway.pdi.connection import Exchange, StateChange
from gateway.pdi.element import ElementPdi
from gateway.pdi.errors import CommandRefused, NotEstablished
from gateway.pdi.interlocking import Command, InterlockingPdi
from gateway.pdi.lc_file import read_lc_codes
from gateway.pdi.router import PdiRouter
from gateway.pdi.settings import PdiSettings
from protocols.sci.pdi.element import ElementState
from protocols.sci.pdi.interlocking import InterlockingState

__all__ = [
    "Command",
    "CommandRefused",
    "ElementPdi",
    "ElementState",
    "Exchange",
    "InterlockingPdi",
    "InterlockingState",
    "NotEstablished",
    "PdiRouter",
    "PdiSettings",
    "StateChange",
    "read_lc_codes",
]
