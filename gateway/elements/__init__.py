"""Field elements as the interlocking sees and commands them."""

from gateway.elements.base import Change, Element
from gateway.elements.crossing import Crossing
from gateway.elements.detection import DetectionPoint, Section
from gateway.elements.io_system import IoSystem
from gateway.elements.point import Point
from gateway.elements.signal import Signal
from gateway.pdi.errors import (
    CommandFailed,
    CommandRefused,
    ElementError,
    NotEstablished,
    WaitTimeout,
)

__all__ = [
    "Change",
    "CommandFailed",
    "CommandRefused",
    "Crossing",
    "DetectionPoint",
    "Element",
    "ElementError",
    "IoSystem",
    "NotEstablished",
    "Point",
    "Section",
    "Signal",
    "WaitTimeout",
]
