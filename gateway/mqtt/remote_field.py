"""The elements of a gateway in another process, as APS may believe them.

APS polls with its own tickets, and believes a report until the ticket that it quotes is
`timeout` old. A gap, a stale report or silence ends the watch: every element becomes unknown, and
only the whole state, sent for a new watch, brings them back.
"""

import asyncio
import logging
import secrets
from collections.abc import Collection

from pydantic import ValidationError

from gateway.alarm import Alarm
from gateway.aps_service import Refusal, RequestRefused
from gateway.aps_service.field import ElementState, Update, json_fields, motion_not_allowed
from gateway.feed import Feed
from gateway.mqtt.connection import Connection
from gateway.mqtt.messages import GatewayOrder, GatewayPoll, GatewayReport, Status
from gateway.mqtt.outbox import Letter
from gateway.text import printable
from protocols.sci import Payload

_POLLS_PER_TIMEOUT = 4

_log = logging.getLogger("railrig.mqtt")


class RemoteField:
    def __init__(
        self, connection: Connection, name: str, names: Collection[str], timeout: float
    ) -> None:
        self.name = name
        self.names = dict.fromkeys(names).keys()
        self.updates: Feed[Update] = Feed()
        self._connection = connection
        self._topics = connection.topics.gateway(name)
        self._timeout = timeout
        self._loop = asyncio.get_running_loop()
        self._lease = Alarm(lambda _: self._lose(f"silent for {timeout:g} s"))
        self._polling = Alarm(self._poll)
        self._watch = ""
        self._latest: GatewayReport | None = None
        self._orders = 0
        self._read_only: frozenset[str] = frozenset()
        self._missed = False
        connection.listen(self._topics / "report", self._hear_report)
        connection.listen(self._topics / "status", self._hear_status)
        connection.changes.subscribe(lambda _: self._lose("no connection to the broker"))

    def require_motion(self, element: str) -> None:
        if element in self._read_only:
            raise motion_not_allowed(element)

    def send(self, element: str, command: Payload) -> None:
        self.require_motion(element)
        if self._latest is None:
            raise RequestRefused(Refusal.NOT_CONNECTED, f"gateway {self.name} is not heard")
        self._orders += 1
        order = GatewayOrder(
            watch=self._watch,
            sequence=self._orders,
            ticket=self._latest.ticket,
            element=element,
            telegram=command.NAME,
            fields=json_fields(command),
        )
        self._post(order)

    def _post(self, message: GatewayPoll | GatewayOrder) -> None:
        # One topic and QoS 0: they stay in order, and none is delivered twice.
        self._connection.outbox.post(Letter(self._topics / "control", message, 0), urgent=True)

    def _poll(self, now: float) -> None:
        self._post(GatewayPoll(watch=self._watch, ticket=self._connection.tickets.issue(now)))
        self._polling.set(now + self._timeout / _POLLS_PER_TIMEOUT)

    def _hear_status(self, payload: bytes, _retained: bool) -> None:
        try:
            online = Status.model_validate_json(payload).online
        except ValidationError:
            online = False
        if not online and self._latest is not None:
            self._lose("it has left the broker")

    def _hear_report(self, payload: bytes, retained: bool) -> None:
        try:
            report = GatewayReport.model_validate_json(payload)
        except ValidationError:
            if self._latest is not None and not retained:
                self._lose("an unreadable report")
            return
        if retained or report.watch != self._watch:
            return
        now = self._loop.time()
        left = self._timeout - self._connection.tickets.age(report.poll, now)
        if left <= 0:
            self._lose("a report came too late")
        elif report.sequence != (self._latest.sequence + 1 if self._latest else 0):
            self._lose("its reports are out of sequence")
        else:
            self._lease.set(now + left)
            self._believe(report)

    def _believe(self, report: GatewayReport) -> None:
        if self._latest is None:
            self._read_only = frozenset(report.read_only)
            self._tell_of_return(report)
        self._latest = report
        for update in report.updates:
            if update.element in self.names:
                self.updates.publish(update)

    def _tell_of_return(self, report: GatewayReport) -> None:
        if self._missed:
            self._warn("is heard")
            self._missed = False
        if lacking := self.names - {update.element for update in report.updates}:
            self._warn(f"lacks {len(lacking)} elements, such as {min(lacking)}; is its bench ours?")

    def _lose(self, cause: str) -> None:
        believed, self._latest = self._latest is not None, None
        self._watch, self._orders = secrets.token_hex(8), 0
        self._read_only = frozenset()
        if believed:
            self._missed = True
            self._warn(f"is lost, and its elements are unknown: {cause}")
            for name in self.names:
                self.updates.publish(ElementState(element=name, kind="", state={}))
        self._lease.cancel()
        if self._connection.connected:
            self._poll(self._loop.time())
        else:
            self._polling.cancel()

    def _warn(self, news: str) -> None:
        _log.warning("%s", printable(f"gateway {self.name} {news}"))
