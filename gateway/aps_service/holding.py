"""Keeps a grant unannounced until it is on disk, so that nobody relies on what APS may forget."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gateway.aps import messages as m
from gateway.aps_service.refusal import Refusal, RequestRefused
from gateway.aps_service.store import StateStore

_MOST_HELD = 1000
# News of an MP cannot overtake its grant. If that takes longer than this, the train is stopped.
_LONGEST_SILENCE = 0.5
# The saved state holds more track than these leave, and the train must learn of them at once.
_GIVING_UP = (m.MpShortenRequest, m.MpRemovalRequest)


@dataclass
class _Held:
    mark: int
    answer: m.AnswerEvent
    answered: asyncio.Future[m.AnswerEvent]
    later: m.MpEvent | m.MpRemovalEvent | None = None
    stop: asyncio.TimerHandle | None = None


class Holding:
    def __init__(self, store: StateStore, announce: Callable[[m.Event], None]) -> None:
        self._store = store
        self._announce = announce
        self._held: deque[_Held] = deque()
        self._by_train: dict[str, _Held] = {}
        store.written.subscribe(self._release)

    def require_room(self, request: m.Request) -> None:
        if self._store.failure and not isinstance(request, (m.UraDemand, *_GIVING_UP)):
            message = f"APS cannot save its state: {self._store.failure}"
            raise RequestRefused(Refusal.NOT_SAVING, message)
        if getattr(request, "train", None) in self._by_train:
            raise RequestRefused(Refusal.BUSY, "this train's last request is not yet answered")
        if len(self._held) >= _MOST_HELD:
            raise RequestRefused(Refusal.BUSY, f"{_MOST_HELD} answers wait for the disk")

    def holds_answer(
        self, request: m.Request, answer: m.AnswerEvent, answered: asyncio.Future[m.AnswerEvent]
    ) -> bool:
        store = self._store
        if not answer.granted or isinstance(request, _GIVING_UP) or store.durable == store.latest:
            return False
        self._held.append(_Held(store.latest, answer, answered))
        if isinstance(answer, m.MpEvent):
            self._by_train[answer.train] = self._held[-1]
        return True

    def holds_news(self, event: m.Event) -> bool:
        if not isinstance(event, m.MpEvent | m.MpRemovalEvent):
            return False
        if (held := self._by_train.get(event.train)) is None:
            return False
        held.later = event
        if held.stop is None:
            stop = m.EmergencyStopEvent(train=event.train, cause="APS cannot save its state")
            held.stop = asyncio.get_running_loop().call_later(
                _LONGEST_SILENCE, self._announce, stop
            )
        return True

    def abandon(self) -> None:
        while self._held:
            held = self._take()
            if not held.answered.done():
                message = "APS stopped before the grant was saved"
                held.answered.set_exception(RequestRefused(Refusal.NOT_SAVING, message))

    def _release(self, durable: int) -> None:
        while self._held and self._held[0].mark <= durable:
            held = self._take()
            answer, later = held.answer, held.later
            if isinstance(later, m.MpEvent):
                present = later.model_fields_set - {"type", "request_id"}
                answer = answer.model_copy(update={f: getattr(later, f) for f in present})
            self._announce(answer)
            if isinstance(later, m.MpRemovalEvent):
                self._announce(later)
            if not held.answered.done():
                held.answered.set_result(answer)

    def _take(self) -> _Held:
        held = self._held.popleft()
        if held.stop is not None:
            held.stop.cancel()
        if isinstance(held.answer, m.MpEvent):
            del self._by_train[held.answer.train]
        return held
