"""The elements as APS reaches them, whether in this process or behind a gateway."""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, Literal, Protocol

from gateway.aps.map import TrackMap
from gateway.aps.messages import Message
from gateway.aps_service.refusal import Refusal, RequestRefused
from gateway.elements import Change, CommandRefused, Element, NotEstablished
from gateway.feed import Feed
from gateway.links import NotConnected, QueueFull
from gateway.pdi import Command, InterlockingPdi
from protocols.sci import Payload
from protocols.sci.tds import CdCancel, CdDrfc

# Neither can make a section vacant.
_HARMLESS = (CdDrfc, CdCancel)


class ElementState(Message):
    """An element's whole state."""

    type: Literal["ElementState"] = "ElementState"
    element: str
    kind: str
    state: dict[str, Any]


class ElementMessage(Message):
    """A telegram from an element other than its main status, such as Msg_Movement_Failed."""

    type: Literal["ElementMessage"] = "ElementMessage"
    element: str
    telegram: str
    fields: dict[str, Any]


Update = ElementState | ElementMessage


class Field(Protocol):
    updates: Feed[Update]

    @property
    def names(self) -> Collection[str]: ...

    def require_motion(self, element: str) -> None:
        """Raises RequestRefused if the element may not be commanded."""

    def send(self, element: str, command: Payload) -> None:
        """Raises RequestRefused if the command does not go out."""


def state_of(element: Element) -> ElementState:
    return ElementState(element=element.name, kind=type(element).__name__, state=element.state)


def json_fields(payload: Payload) -> dict[str, Any]:
    return {n: v.hex() if isinstance(v, bytes) else v for n, v in payload.fields.items()}


def motion_not_allowed(name: str) -> RequestRefused:
    message = f"{name} is not emulated here, so commanding it needs --allow-motion"
    return RequestRefused(Refusal.MOTION_NOT_ALLOWED, message)


def elements_of(track: TrackMap) -> frozenset[str]:
    """The elements of which APS takes charge."""
    return frozenset((*track.groups, *track.sections, *track.signals))


class LocalField:
    """The handles of this process."""

    def __init__(self, elements: Mapping[str, Element], read_only: Collection[str] = ()) -> None:
        self.elements = elements
        self.read_only = frozenset(read_only)
        self.updates: Feed[Update] = Feed()
        self._hooks = ExitStack()
        self._reserved: Collection[str] = ()
        self._guarded: set[InterlockingPdi] = set()
        for element in elements.values():
            self._hooks.callback(element.changes.subscribe(self._changed))
            self._hooks.callback(element.messages.subscribe(partial(self._heard, element)))

    @property
    def names(self) -> Collection[str]:
        return self.elements.keys()

    def reserve(self, names: Collection[str]) -> None:
        """From now on, these elements are commanded through `send` alone."""
        self._reserved = names
        connections = (element.pdi for name, element in self.elements.items() if name in names)
        for connection in dict.fromkeys(connections):
            if connection not in self._guarded:
                self._guarded.add(connection)
                connection.add_guard(self._guard)

    def close(self) -> None:
        self._hooks.close()

    def require_motion(self, element: str) -> None:
        if element in self.read_only:
            raise motion_not_allowed(element)

    def send(self, element: str, command: Payload) -> None:
        self._send(self.elements[element].send, command, self)

    def send_as_outsider(self, element: str, command: Payload) -> None:
        self._send(self.elements[element].send, command, None)

    def _send(self, send: Callable[..., None], command: Payload, issuer: object) -> None:
        try:
            send(command, issuer=issuer)
        except (NotEstablished, NotConnected) as error:
            raise RequestRefused(Refusal.NOT_CONNECTED, str(error)) from None
        except QueueFull as error:
            raise RequestRefused(Refusal.BUSY, str(error)) from None
        except RequestRefused:
            raise
        except CommandRefused as error:
            raise RequestRefused(Refusal.FAILED, str(error)) from None

    def _guard(self, command: Command) -> None:
        name, telegram = command.connection.name, command.telegram
        released = not any(each in self._reserved for each in command.connection.settings.elements)
        if command.issuer is self or released:
            return
        if telegram is not None and telegram.receiver in command.connection.settings.elements:
            name = telegram.receiver
            if name not in self._reserved or isinstance(telegram.payload, _HARMLESS):
                return
        message = f"APS is in charge of {name}; send APS a request, or run the bench without it"
        raise RequestRefused(Refusal.APS_IN_CHARGE, message)

    def _changed(self, change: Change) -> None:
        self.updates.publish(state_of(change.element))

    def _heard(self, element: Element, message: Payload) -> None:
        if not isinstance(message, element.STATUS):
            fields = json_fields(message)
            self.updates.publish(
                ElementMessage(element=element.name, telegram=message.NAME, fields=fields)
            )
