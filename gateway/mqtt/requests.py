"""Admits each request once and only while it is fresh, carries it out, and answers."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable
from functools import partial

from gateway.aps import Aps
from gateway.aps import messages as m
from gateway.aps.answers import unknown
from gateway.aps_service import ApsService, Refusal, RequestRefused
from gateway.aps_service.field import LocalField
from gateway.aps_service.service import TrainReport
from gateway.elements import ElementError
from gateway.errors import BadInput
from gateway.mqtt.connection import Connection
from gateway.mqtt.messages import (
    ElementCommand,
    FlankProtectionProposal,
    FlankProtectionQuery,
    ForceClearRequest,
    RequestRefusedEvent,
)
from gateway.mqtt.outbox import Letter
from gateway.mqtt.reading import Received, read_request, syntax_rejection
from gateway.mqtt.telegrams import read_command
from gateway.text import printable

REMEMBERED_IDS = 100_000
_MOST_UNANSWERED = 5000


class RequestDesk:
    def __init__(
        self, connection: Connection, field: LocalField, aps: ApsService | None, lifetime: float
    ) -> None:
        self._connection = connection
        self._field = field
        self._aps = aps
        self._lifetime = lifetime
        self._seen: OrderedDict[str, float] = OrderedDict()
        self._unanswered: set[asyncio.Future[m.Message]] = set()
        connection.listen(connection.topics / "request", self._hear)

    def close(self) -> None:
        for waiting in self._unanswered:
            waiting.cancel()

    def _hear(self, payload: bytes, retained: bool) -> None:
        request = read_request(payload)
        if isinstance(request, m.Rejection):
            self._answer(request)
            return
        try:
            self._admit(request, retained)
            answer = self._carry_out(request)
        except (RequestRefused, BadInput) as error:
            answer = _refusal(request.id, error)
        if isinstance(answer, m.Message):
            self._answer(answer)
        else:
            waiting = asyncio.ensure_future(answer)
            self._unanswered.add(waiting)
            waiting.add_done_callback(partial(self._answer_later, request.id))

    def _admit(self, request: Received, retained: bool) -> None:
        now = asyncio.get_running_loop().time()
        if retained:
            raise RequestRefused(Refusal.RETAINED, "a retained request is never carried out")
        if request.id in self._seen:
            raise RequestRefused(Refusal.REPEATED, "this id has been used; its first answer stands")
        lifetime = self._lifetime
        if self._aps and isinstance(request.content, m.PositionReport):
            lifetime = min(lifetime, self._aps.logic.settings.report_delay)
        elif self._aps and isinstance(request.content, m.WarningSystemReport):
            lifetime = min(lifetime, self._aps.logic.settings.field_delay)
        if self._connection.tickets.age(request.ticket, now) > lifetime:
            topic = self._connection.topics / "ticket"
            message = f"it needs a ticket from {topic} that is at most {lifetime:g} s old"
            raise RequestRefused(Refusal.EXPIRED, message)
        if len(self._unanswered) >= _MOST_UNANSWERED:
            raise RequestRefused(Refusal.BUSY, "too many requests await their answers")
        if len(self._seen) >= REMEMBERED_IDS:
            # An id may be forgotten only once its ticket has run out.
            if now - next(iter(self._seen.values())) <= self._lifetime:
                raise RequestRefused(Refusal.BUSY, "requests come too fast")
            self._seen.popitem(last=False)
        self._seen[request.id] = now

    def _carry_out(self, request: Received) -> m.Message | Awaitable[m.Message]:
        content = request.content
        if isinstance(content, ElementCommand):
            return self._command(content)
        if self._aps is None:
            raise RequestRefused(Refusal.NO_APS, "APS does not run in this process")
        if isinstance(content, ForceClearRequest):
            return _force_clear(self._aps, content)
        if isinstance(content, FlankProtectionQuery):
            return _propose(self._aps.logic, content)
        if isinstance(content, TrainReport):
            self._aps.observe(content)
            return m.RequestGrantedEvent(request_id=request.id)
        answered = self._aps.submit(content)
        return answered.result() if answered.done() else answered

    def _command(self, command: ElementCommand) -> m.Message:
        element = self._field.elements.get(command.element)
        if element is None:
            raise BadInput(f"this process has no element {command.element!r}")
        try:
            payload = read_command(element, command.telegram, command.fields)
        except ValueError as error:
            return syntax_rejection(command.id, str(error))
        self._field.send_as_outsider(element.name, payload)
        return m.RequestGrantedEvent(request_id=command.id)

    def _answer_later(self, request_id: str, waiting: asyncio.Future[m.Message]) -> None:
        self._unanswered.discard(waiting)
        if not waiting.cancelled():
            try:
                self._answer(waiting.result())
            except (RequestRefused, BadInput, ElementError) as error:
                self._answer(_refusal(request_id, error))

    def _answer(self, answer: m.Message) -> None:
        self._connection.outbox.post(Letter(self._connection.topics / "answer", answer))


async def _force_clear(aps: ApsService, request: ForceClearRequest) -> m.Message:
    await aps.force_clear(request.section, request.mode)
    return m.RequestGrantedEvent(request_id=request.id)


def _propose(aps: Aps, query: FlankProtectionQuery) -> m.Message:
    if aps.train(query.train) is None:
        return unknown(query, "train", query.train)
    try:
        proposal = aps.flank_protection(query.train, query.permission)
    except BadInput as error:
        return syntax_rejection(query.id, str(error))
    return FlankProtectionProposal(request_id=query.id, **vars(proposal))


def _refusal(request_id: str, error: Exception) -> RequestRefusedEvent:
    if isinstance(error, RequestRefused):
        reason = error.reason
    else:
        reason = Refusal.UNKNOWN_ELEMENT if isinstance(error, BadInput) else Refusal.FAILED
    return RequestRefusedEvent(request_id=request_id, reason=reason, detail=printable(str(error)))
