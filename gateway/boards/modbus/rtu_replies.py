"""Works out which request an RTU reply answers, though it carries no number.

A unit answers in order, if at all. So a reply is put down to the oldest unanswered request with
its function code, and requests older than that will never be answered. This may distrust a good
reply, but it never trusts a late one.
"""

from collections import deque
from dataclasses import dataclass

from pymodbus.framer import FramerRTU

from gateway.boards.modbus.unit import DECODER, EXCEPTION_FLAG

FORGET_AFTER = 30.0
"""No unit keeps a request for longer than this before it answers."""

_SHORTEST_REPLY = 5


@dataclass(eq=False)
class Request:
    frame: bytes
    sent_at: float
    reply: bytes | None = None

    @property
    def function(self) -> int:
        return self.frame[1]

    @property
    def is_read(self) -> bool:
        return self.function <= 4


class ReplyMatcher:
    def __init__(self) -> None:
        self.echoes: bool | None = None
        """Whether the adapter hears itself, as learned from reads that were answered."""
        self.noise = 0
        self.replying: set[int] = set()
        """Units that have answered anything, on time or not, since their last request."""
        self._unanswered: dict[int, deque[Request]] = {}
        self._echo: bytes | None = None
        self._current: Request | None = None

    def unanswered(self, unit: int, now: float) -> list[int]:
        """The function codes for which a late reply may yet come, oldest first."""
        waiting = self._unanswered.setdefault(unit, deque())
        while waiting and now - waiting[0].sent_at > FORGET_AFTER:
            waiting.popleft()
        return [request.function for request in waiting]

    def sent(self, frame: bytes, now: float) -> Request:
        self._current = request = Request(frame, now)
        self._unanswered.setdefault(frame[0], deque()).append(request)
        self.replying.discard(frame[0])
        # The echo of a write looks just like its confirmation, so when in doubt, expect one.
        self._echo = frame if request.is_read or self.echoes is not False else None
        return request

    def take(self, received: bytearray) -> None:
        """Remove every whole echo and reply, with the noise before it."""
        start = 0
        while start + _SHORTEST_REPLY <= len(received):
            if self._echo is not None and received.startswith(self._echo, start):
                size, self._echo = len(self._echo), None
            elif size := self._reply_size(received, start):
                self._attribute(bytes(received[start : start + size]))
            else:
                start += 1
                continue
            self.noise += start
            del received[: start + size]
            start = 0

    def _reply_size(self, received: bytearray, start: int) -> int:
        function = received[start + 1] & ~EXCEPTION_FLAG
        waiting = self._unanswered.get(received[start], ())
        if not any(request.function == function for request in waiting):
            return 0
        size = DECODER.calculateRtuFrameSize(bytes(received[start : start + 3]))
        frame = bytes(received[start : start + size])
        whole = len(frame) == size
        return size if whole and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])) else 0

    def _attribute(self, frame: bytes) -> None:
        waiting = self._unanswered[frame[0]]
        while (request := waiting.popleft()).function != frame[1] & ~EXCEPTION_FLAG:
            pass
        request.reply = frame[1:-2]
        self.replying.add(frame[0])
        if request is self._current and request.is_read:
            self.echoes = self.echoes or self._echo is None
