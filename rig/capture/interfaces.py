"""Takes the application messages of each connection as SCI telegrams, and follows them."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from protocols.sci import Protocol
from protocols.sci.codec import PROTOCOLS
from protocols.sci.wire import pack_identifier, unpack_identifier
from rig.capture.connection import Connection, Message
from rig.capture.elements import Command, Element
from rig.capture.expectations import Expectations
from rig.capture.findings import ERROR, INFO, WARNING
from rig.capture.pdi import Pdi, Phase
from rig.capture.readings import RECEIVER, SENDER, Reader, Reading, protocol_name
from rig.capture.records import Moment

MOST_ELEMENTS = 20_000
_MOST_PDIS = 256


class Sighting(NamedTuple):
    """A telegram, for those who list them."""

    message: Message
    reading: Reading
    answers: Command | None
    delivered: bool

    @property
    def sender(self) -> str:
        return unpack_identifier(self.message.data[SENDER])

    @property
    def receiver(self) -> str:
        return unpack_identifier(self.message.data[RECEIVER])


class _Interface:
    """One protocol on one connection."""

    __slots__ = ("elements", "is_established", "pdis", "reader", "unannounced")

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.elements: dict[bytes, Element] = {}
        self.pdis: dict[bytes, Pdi] = {}
        self.is_established = False
        self.unannounced: Moment | None = None
        """The first specific telegram, if it came before any generic one."""


class Interfaces:
    def __init__(self, expectations: Expectations) -> None:
        self.telegrams: Counter[tuple[str, str]] = Counter()
        self.elements: dict[tuple[frozenset[int], int, bytes], Element] = {}
        self.listeners: list[Callable[[Sighting], None]] = []
        self.on_element: Callable[[Element], None] = lambda _: None
        self.shows_provisional_codes = False
        self._expectations = expectations
        self._open: dict[Connection, dict[int, _Interface]] = {}
        self._last_readers: dict[tuple[frozenset[int], int], Reader] = {}

    def deliver(self, message: Message) -> None:
        data, connection = message.data, message.sender.connection
        if message.cut or not data:
            connection.blind_spots += 1
            self.note(message)
            return
        try:
            interface = self._open[connection][data[0]]
        except KeyError:
            interface = self._start(connection, data)
        reading, answers = interface.reader.read(data), None
        self.telegrams[reading.protocol, reading.name] += 1
        if reading.problem:
            _report_malformed(message, reading, interface.reader, connection in self._open)
        elif reading.is_generic:
            self._generic(interface, message, reading)
        else:
            name = data[RECEIVER] if reading.is_command else data[SENDER]
            if not interface.is_established:
                _check_order(interface, message, reading, unpack_identifier(name))
            element = interface.elements.get(name) or self._element(interface, message, name)
            if element and reading.is_command:
                element.commanded(message, reading)
            elif element:
                answers = element.reported(message, reading)
        for listener in self.listeners:
            listener(Sighting(message, reading, answers, True))

    def note(self, message: Message) -> None:
        if self.listeners:
            reading = self.reading(message.sender.connection, message.data, message.cut)
            for listener in self.listeners:
                listener(Sighting(message, reading, None, False))

    def reading(self, connection: Connection, data: bytes, cut: bool = False) -> Reading:
        """Decode a telegram without following it."""
        key = _pair(connection), data[0] if data else -1
        reading = (self._last_readers.get(key) or Reader(self._expectations.codec)).peek(data)
        return Reading(reading.protocol, reading.name, None, "cut off") if cut else reading

    def review(self, connection: Connection, now: float, ended: bool) -> None:
        interfaces = self._open.pop(connection, {}) if ended else self._open.get(connection, {})
        for code, interface in interfaces.items():
            for pdi in interface.pdis.values():
                pdi.review(now, ended)
            for element in interface.elements.values():
                element.review(connection, now, ended)
            if dialects := interface.reader.dialects:
                connection.dialects[protocol_name(bytes([code]))] = dialects

    def _start(self, connection: Connection, data: bytes) -> _Interface:
        named = (unpack_identifier(data[place]) for place in (SENDER, RECEIVER))
        known = next(filter(None, map(self._expectations.subsystems.get, named)), None)
        reader = Reader(self._expectations.codec or (known.codec if known else None))
        if data[0] not in PROTOCOLS:
            return _Interface(reader)
        self.shows_provisional_codes |= data[0] == Protocol.LC.code and (
            reader.codec.lc_provisional
        )
        self._last_readers[_pair(connection), data[0]] = reader
        interface = self._open.setdefault(connection, {})[data[0]] = _Interface(reader)
        return interface

    def _generic(self, interface: _Interface, message: Message, reading: Reading) -> None:
        connection = message.sender.connection
        name = message.data[RECEIVER if reading.is_command else SENDER]
        if name not in interface.pdis:
            if len(interface.pdis) >= _MOST_PDIS:
                _report_limit(message, f"{_MOST_PDIS} PDI connections on one RaSTA connection")
                return
            if interface.unannounced and not interface.pdis and not connection.blind_spots:
                words = f"came before the PDI connection was opened in frame {message.frame}."
                text = f"A {reading.protocol} telegram {words}"
                connection.report("pdi_order", ERROR, interface.unannounced, text, [message.frame])
            subsystem = unpack_identifier(name)
            known = self._expectations.subsystems.get(subsystem)
            limit = self._expectations.limits_of(subsystem).pdi
            interface.pdis[name] = Pdi(connection, subsystem, known, limit)
        pdi = interface.pdis[name]
        assert reading.payload
        pdi.take(message, reading.payload)
        interface.is_established = all(
            p.phase == Phase.ESTABLISHED for p in interface.pdis.values()
        )
        if pdi.phase == Phase.CLOSED:
            # With several subsystems on a connection, the wire does not say whose an element is.
            for element in interface.elements.values() if len(interface.pdis) == 1 else ():
                element.review(connection, message.time, ended=True)
            connection.blind_spots += len(interface.pdis) > 1

    def _element(self, interface: _Interface, message: Message, name: bytes) -> Element | None:
        key = _pair(message.sender.connection), message.data[0], name
        if key not in self.elements:
            if len(self.elements) >= MOST_ELEMENTS:
                _report_limit(message, f"{MOST_ELEMENTS:,} elements")
                return None
            identifier = unpack_identifier(name)
            limits = self._expectations.limits_of(identifier)
            self.elements[key] = Element(identifier, protocol_name(message.data), limits)
            self.on_element(self.elements[key])
        element = interface.elements[name] = self.elements[key]
        return element


def _pair(connection: Connection) -> frozenset[int]:
    return frozenset((connection.client.id, connection.server.id))


def _check_order(interface: _Interface, message: Message, reading: Reading, name: str) -> None:
    connection, at = message.sender.connection, Moment(message.frame, message.time)
    saw_all = connection.request is not None and not connection.blind_spots
    if not interface.pdis:
        if saw_all and not interface.unannounced:
            interface.unannounced = at
            text = f"{reading.protocol} is used with no PDI handshake, as test programs do."
            connection.report("pdi_skipped", INFO, at, text)
        return
    # The wire says whose an element is only if it is named like its subsystem.
    named = interface.pdis.get(pack_identifier(name))
    pdis = [named] if named else list(interface.pdis.values())
    permitted = [Phase.UNKNOWN, Phase.ESTABLISHED] + [Phase.REPORTING] * (not reading.is_command)
    if any(pdi.phase in permitted or pdi.crosses(message) for pdi in pdis):
        return
    own = named or (pdis[0] if saw_all else None)
    if own and connection.first_time("order", own.subsystem, own.phase):
        text = (
            f"The PDI connection of {own.subsystem} was {own.phase} when {reading.name} "
            f"{'for' if reading.is_command else 'from'} {name} came."
        )
        # An element that only forgets to end its status report often works all the same.
        unfinished = own.phase == Phase.REPORTING
        text += " Msg_Initialisation_Completed had not been sent." if unfinished else ""
        connection.report("pdi_order", WARNING if unfinished else ERROR, at, text)


def _report_malformed(message: Message, reading: Reading, reader: Reader, among_sci: bool) -> None:
    sender, at = message.sender, Moment(message.frame, message.time)
    connection = sender.connection
    # Among SCI telegrams, an unknown protocol byte is a fault. Alone, it is another application.
    is_foreign = reading.protocol != "unknown" or not among_sci
    if message.data[0] not in PROTOCOLS and is_foreign:
        if connection.first_time("protocol", reading.protocol):
            kind = "not SCI" if reading.protocol == "unknown" else reading.protocol
            text = f"Messages from {sender.name} are {kind}, and are listed but not decoded."
            connection.report("not_decoded", INFO, at, text)
        return
    severity, text = ERROR, f"A telegram from {sender.name} is malformed: {reading.problem}."
    if reading.protocol == Protocol.LC and reader.codec.lc_provisional:
        severity = WARNING
        text += " The SCI-LC codes used here are provisional, so the sender may be right."
    connection.report("malformed_telegram", severity, at, text)


def _report_limit(message: Message, what: str) -> None:
    connection = message.sender.connection
    if connection.first_time("limit", what):
        text = f"The capture has more than {what}. The others are listed, but not followed."
        connection.report("too_many_elements", ERROR, Moment(message.frame, message.time), text)
