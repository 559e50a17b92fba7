"""What every object controller offers to the host that runs it."""

from abc import abstractmethod
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from protocols.sci import Payload
from protocols.signals import SignalLogic


class Report(NamedTuple):
    element: str
    """The operational identifier that sends it."""
    payload: Payload


class Service(Enum):
    """The state of the PDI connection, as far as it changes a controller's behaviour."""

    ESTABLISHED = auto()
    LOST = auto()
    SUSPENDED = auto()
    """Released for maintenance, or not ready."""


class NotPermitted(Exception):
    """A well-formed command that this site does not allow: a content error on the PDI."""


class Controller(SignalLogic):
    """The host drops reports made while the PDI connection is not established."""

    def __init__(self, elements: Iterable[str], inputs: Iterable[str], outputs: Iterable[str]):
        super().__init__(inputs, outputs)
        self.elements = tuple(elements)
        self.reports: list[Report] = []
        """Waiting to be sent; the host empties it."""
        self.retained: dict[str, str] = {}
        """Restored before `start`. The host saves a change before it drives the outputs."""

    @abstractmethod
    def status(self, now: float) -> list[Report]:
        """The status messages of the PDI handshake."""

    @abstractmethod
    def command(self, element: str, payload: Payload, now: float) -> None:
        """Carry out a command to one of `elements`, or raise NotPermitted."""

    @abstractmethod
    def service_changed(self, service: Service, now: float) -> None:
        """Called on each change. After `start` the service is LOST."""
