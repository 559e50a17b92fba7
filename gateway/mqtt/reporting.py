"""A gateway's side of serving an APS in another process; remote_field.py has the other."""

import asyncio
import logging
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from gateway.alarm import Alarm
from gateway.aps_service import RequestRefused
from gateway.aps_service.field import LocalField, Update, state_of
from gateway.mqtt.connection import Connection
from gateway.mqtt.messages import GatewayOrder, GatewayPoll, GatewayReport
from gateway.mqtt.outbox import Letter
from gateway.mqtt.telegrams import read_command
from gateway.text import printable
from protocols.sci.ls import CdIndicateSignalAspect

Control = GatewayPoll | GatewayOrder

# A new watch knows nothing of the last one's orders, so the elements must have shown them by now
# (500 ms and the network, Eu.Doc.10 chapter 7).
_ORDER_SHOWS_WITHIN = 1.0
# After a stall many polls wait; only the last needs the whole state.
_SETTLING = 0.05

_CONTROL: TypeAdapter[Control] = TypeAdapter(Annotated[Control, Field(discriminator="type")])

_log = logging.getLogger("railrig.mqtt")


class Reporter:
    def __init__(
        self, connection: Connection, field: LocalField, timeout: float, stop_aspect: int
    ) -> None:
        self._connection = connection
        self._field = field
        self._timeout = timeout
        self._loop = asyncio.get_running_loop()
        self._stop = CdIndicateSignalAspect(stop_aspect)
        self._cleared: dict[str, None] = {}
        """The signals that APS has ordered to show anything but stop."""
        self._silence = Alarm(lambda _: self._forget_watch())
        self._due = Alarm(self._report)
        self._poll: GatewayPoll | None = None
        self._reports = self._orders = 0
        self._polled_at = self._ordered_at = float("-inf")
        self._news: list[Update] = []
        connection.listen(connection.topics / "control", self._hear)
        connection.changes.subscribe(lambda _: self._forget_watch())
        field.updates.subscribe(self._note)

    def _forget_watch(self) -> None:
        self._poll, self._news = None, []
        self._reports = self._orders = 0
        self._due.cancel()
        self._silence.cancel()
        self._put_signals_to_stop()

    def _put_signals_to_stop(self) -> None:
        """APS no longer can, and their links stay up, so they would not do it by themselves."""
        cleared, self._cleared = self._cleared, {}
        for name in cleared:
            self._ordered_at = self._loop.time()
            try:
                self._field.send(name, self._stop)
            except RequestRefused as error:
                _log.warning("%s", printable(f"APS is lost, and {name} got no stop: {error}"))

    def _hear(self, payload: bytes, retained: bool) -> None:
        try:
            message = _CONTROL.validate_json(payload)
        except ValidationError:
            return
        if retained:
            return
        if isinstance(message, GatewayPoll):
            self._polled(message, self._loop.time())
        else:
            self._obey(message, self._loop.time())

    def _polled(self, poll: GatewayPoll, now: float) -> None:
        if self._poll is None or poll.watch != self._poll.watch:
            self._forget_watch()
            self._due.set(max(now + _SETTLING, self._ordered_at + _ORDER_SHOWS_WITHIN))
        elif self._reports:
            self._due.set(now)
        self._poll, self._polled_at = poll, now
        self._watch_for_silence()

    def _watch_for_silence(self) -> None:
        self._silence.set(self._polled_at + self._timeout if self._cleared else None)

    def _note(self, update: Update) -> None:
        now = self._loop.time()
        if now - self._polled_at > self._timeout:
            self._forget_watch()
        elif self._reports:
            self._news.append(update)
            if len(self._news) == 1:
                self._due.set(now)

    def _report(self, now: float) -> None:
        assert self._poll is not None
        first = self._reports == 0
        report = GatewayReport(
            watch=self._poll.watch,
            sequence=self._reports,
            poll=self._poll.ticket,
            ticket=self._connection.tickets.issue(self._loop.time()),
            updates=tuple(map(state_of, self._field.elements.values()) if first else self._news),
            read_only=tuple(sorted(self._field.read_only)) if first else (),
        )
        self._reports, self._news = self._reports + 1, []
        self._connection.outbox.post(
            Letter(self._connection.topics / "report", report, 0), urgent=True
        )

    def _obey(self, order: GatewayOrder, now: float) -> None:
        try:
            if not (self._poll and self._reports and order.watch == self._poll.watch):
                raise ValueError("it belongs to an earlier watch")
            if self._connection.tickets.age(order.ticket, now) > self._timeout:
                raise ValueError("it came too late")
            if order.sequence <= self._orders:
                raise ValueError("it is a repetition")
            if order.element not in self._field.elements:
                raise ValueError("this gateway has no such element")
            self._orders, self._ordered_at = order.sequence, now
            element = self._field.elements[order.element]
            command = read_command(element, order.telegram, order.fields)
            self._field.send(element.name, command)
            if command == self._stop:
                self._cleared.pop(element.name, None)
            elif isinstance(command, CdIndicateSignalAspect):
                self._cleared[element.name] = None
            self._watch_for_silence()
        except (ValueError, RequestRefused) as error:
            what = f"APS's {order.telegram} to {order.element} was not sent: {error}"
            _log.warning("%s", printable(what))
