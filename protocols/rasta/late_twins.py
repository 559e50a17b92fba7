"""Recognises copies that a slower channel brings after their connection has ended."""

from collections import deque

from protocols.rasta.pdu import Pdu, PduType
from protocols.rasta.wrapping import MASK

_CONNECTIONS_REMEMBERED = 16


class LateTwins:
    """Redundancy numbers start again at 0, so an old ConnReq would otherwise look new."""

    def __init__(self, t_max: int) -> None:
        self._memory = t_max / 1000
        self._span: tuple[Pdu, Pdu] | None = None
        self.ended: deque[tuple[float, Pdu, Pdu]] = deque(maxlen=_CONNECTIONS_REMEMBERED)
        """When to forget each connection, and the first and last PDU of its peer."""

    def note(self, pdu: Pdu) -> None:
        self._span = (self._span[0] if self._span else pdu, pdu)

    def end_connection(self, now: float) -> None:
        if self._span:
            self.ended.append((now + self._memory, *self._span))
            self._span = None

    def include(self, pdu: Pdu, now: float) -> bool:
        while self.ended and self.ended[0][0] <= now:
            self.ended.popleft()
        if pdu.type in (PduType.ConnReq, PduType.ConnResp):
            return any(pdu == first for _, first, _ in self.ended)
        # The timestamps tell connections apart where a peer always starts at the same SN.
        return any(
            _between(first.sn, pdu.sn, last.sn) and _between(first.ts, pdu.ts, last.ts)
            for _, first, last in self.ended
        )


def _between(first: int, value: int, last: int) -> bool:
    return (value - first) & MASK <= (last - first) & MASK
