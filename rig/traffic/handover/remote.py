"""An APS in another process, as trains and Plan Execution reach it: through its MQTT topics."""

import asyncio
import json
import secrets
from typing import get_args

from gateway.aps import messages as m
from gateway.aps_service import Refusal, RequestRefused
from gateway.aps_service.service import TrainReport
from gateway.feed import Feed
from gateway.mqtt.connection import Connection
from gateway.mqtt.messages import ForceClearRequest
from gateway.mqtt.outbox import Letter
from gateway.mqtt.topics import Topics

_ANSWER_WITHIN = 6.0
_ANSWERS = {kind.__name__: kind for kind in get_args(m.AnswerEvent)}


class RemoteAps:
    """Make it before the connection starts. It hears of one train."""

    def __init__(self, connection: Connection, topics: Topics, train: str) -> None:
        self.events: Feed[m.Event] = Feed()
        self._connection = connection
        self._topics = topics
        self._ticket = ""
        self._waiting: dict[str, asyncio.Future[m.AnswerEvent]] = {}
        connection.listen(topics / "ticket", self._hear_ticket)
        connection.listen(topics / "answer", self._hear_answer)
        # The retained state, since events are lost while either end is away from the broker.
        self._follow(topics.state("permissions", train), m.MpUpdatedEvent)
        for kind in (m.MpRemovalEvent, m.EmergencyStopEvent):
            self._follow(topics.event(kind.__name__), kind)

    async def request(self, request: m.Request | ForceClearRequest) -> m.AnswerEvent:
        answered: asyncio.Future[m.AnswerEvent] = asyncio.get_running_loop().create_future()
        self._waiting[request.id] = answered
        self._post(request)
        try:
            return await asyncio.wait_for(answered, _ANSWER_WITHIN if self._ticket else 0.1)
        except TimeoutError:
            raise RequestRefused(Refusal.NO_APS, f"no APS answers at {self._topics.base}") from None
        finally:
            del self._waiting[request.id]

    async def force_clear(self, section: str) -> None:
        await self.request(ForceClearRequest(id=secrets.token_hex(8), section=section))

    def observe(self, report: TrainReport) -> None:
        self._post(report)

    def _post(self, message: m.Message) -> None:
        envelope = {"id": secrets.token_hex(8), "ticket": self._ticket}
        payload = json.dumps(envelope | message.model_dump(mode="json"))
        self._connection.outbox.post(Letter(self._topics / "request", payload))

    def _follow(
        self, topic: str, kind: type[m.MpUpdatedEvent | m.MpRemovalEvent | m.EmergencyStopEvent]
    ) -> None:
        self._connection.listen(
            topic, lambda payload, _: self.events.publish(kind.model_validate_json(payload))
        )

    def _hear_ticket(self, payload: bytes, _retained: bool) -> None:
        self._ticket = payload.decode()

    def _hear_answer(self, payload: bytes, _retained: bool) -> None:
        fields = json.loads(payload)
        answered = self._waiting.get(fields.get("request_id"))
        if answered is None or answered.done():
            return
        kind = _ANSWERS.get(fields["type"])
        if kind is None:
            answered.set_exception(RequestRefused(Refusal(fields["reason"]), fields["detail"]))
        else:
            answered.set_result(kind.model_validate(fields))
