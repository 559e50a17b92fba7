"""What waits to be published. Adding to it costs next to nothing and never waits."""

import asyncio
from collections import OrderedDict, deque
from typing import NamedTuple

from gateway.aps.messages import Message

MOST_WAITING = 10_000
# Brokers commonly take 20 unacknowledged messages, and the links get their turn after each batch.
_SHARE = 10


class Letter(NamedTuple):
    topic: str
    content: Message | str | None
    """None clears a retained topic."""
    qos: int = 1
    retain: bool = False
    expires_after: int | None = None

    @property
    def payload(self) -> str:
        content = self.content
        return content.model_dump_json() if isinstance(content, Message) else content or ""


class Outbox:
    """State coalesces by topic. Events queue up to a limit, beyond which the oldest go."""

    def __init__(self) -> None:
        self.dropped = 0
        self.filled = asyncio.Event()
        self._state: dict[str, Message] = {}
        self._stale: OrderedDict[str, None] = OrderedDict()
        self._events: deque[Letter] = deque()
        self._urgent: deque[Letter] = deque()
        self._open = self._missed = False

    def open(self) -> None:
        self._open = True
        self._stale = OrderedDict.fromkeys(self._state)

    def close(self) -> None:
        """Events are not kept for a later connection, where they would pass for news."""
        self._open, self._missed = False, True
        self.dropped += len(self._events)
        for waiting in (self._events, self._urgent, self._stale):
            waiting.clear()

    def retain(self, topic: str, content: Message | None) -> None:
        if content is None:
            self._state.pop(topic, None)
        else:
            self._state[topic] = content
        self.refresh(topic)

    def refresh(self, topic: str) -> None:
        """Publish the topic's state, or clear the topic if it has none."""
        if self._open:
            self._stale[topic] = None
            self.filled.set()

    def post(self, letter: Letter, *, urgent: bool = False) -> None:
        if not self._open:
            # What happens during the first attempt to connect is no loss: nobody could listen yet.
            self.dropped += self._missed and not urgent
            return
        queue = self._urgent if urgent else self._events
        if len(queue) >= MOST_WAITING:
            queue.popleft()
            self.dropped += 1
        queue.append(letter)
        self.filled.set()

    @property
    def state_waiting(self) -> int:
        return len(self._stale)

    def take(self) -> list[Letter]:
        """A share of each kind, so that none starves."""
        batch = [self._urgent.popleft() for _ in range(min(len(self._urgent), 5 * _SHARE))]
        batch += [self._events.popleft() for _ in range(min(len(self._events), _SHARE))]
        for _ in range(min(len(self._stale), _SHARE)):
            topic, _ = self._stale.popitem(last=False)
            batch.append(Letter(topic, self._state.get(topic), retain=True))
        return batch
