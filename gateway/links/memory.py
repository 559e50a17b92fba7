"""Channels inside one process. The same bytes cross them as would cross a socket."""

import asyncio
from collections import deque
from collections.abc import Callable

from gateway.links.channel import Channel, ChannelUser


class DelayLine:
    """Delivers later and in order, which timers that fall due together do not promise."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._in_flight: deque[tuple[Callable[[bytes], object], bytes]] = deque()

    def carry(self, datagram: bytes, deliver: Callable[[bytes], object]) -> None:
        self._in_flight.append((deliver, datagram))
        asyncio.get_running_loop().call_later(self._delay, self._deliver_oldest)

    def _deliver_oldest(self) -> None:
        deliver, datagram = self._in_flight.popleft()
        deliver(datagram)


class MemoryChannel(Channel):
    peer: "MemoryChannel"
    _loop: asyncio.AbstractEventLoop

    def __init__(self, delay: float) -> None:
        self._line = DelayLine(delay) if delay else None
        self._user: ChannelUser | None = None

    def __str__(self) -> str:
        return "memory"

    async def open(self, user: ChannelUser) -> None:
        self._loop = asyncio.get_running_loop()
        self._user = user

    def send(self, datagram: bytes) -> None:
        if self._user is None:
            return
        if self._line is None:
            self._loop.call_soon(self.peer._arrive, datagram)
        else:
            self._line.carry(datagram, self.peer._arrive)

    async def close(self) -> None:
        self._user = None

    def _arrive(self, datagram: bytes) -> None:
        if self._user is not None:
            self._user.receive(datagram, None)


def memory_pair(delay: float = 0.0) -> tuple[Channel, Channel]:
    """The two ends of one channel, with this delay in seconds each way."""
    one, other = MemoryChannel(delay), MemoryChannel(delay)
    one.peer, other.peer = other, one
    return one, other
