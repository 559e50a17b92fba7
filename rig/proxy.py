"""Stands between an interlocking and a controller, and spoils their traffic on request."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from contextlib import AsyncExitStack, closing
from functools import partial
from pathlib import Path
from random import Random
from typing import Self

from gateway.errors import BadInput
from gateway.feed import Feed
from gateway.links import Channel, Datagram
from gateway.links.channel import Address, ChannelUser, Direction
from gateway.links.faults import Faults
from protocols.rasta import PduCodec, RastaParameters
from rig.recording import Recorder


class Proxy:
    """Its faults see the link as the interlocking does: "sent" is towards the controller.

    `interlocking` and `controller` are the channels that face them. The parameters are needed
    only for faults that look inside a PDU. On TCP, `client` is the side that calls.
    """

    def __init__(
        self,
        interlocking: Sequence[Channel],
        controller: Sequence[Channel],
        parameters: RastaParameters | None = None,
        *,
        client: str = "interlocking",
        capture: Path | None = None,
        seed: int | None = None,
    ) -> None:
        if not interlocking or len(interlocking) != len(controller):
            raise BadInput("a proxy needs the same number of channels to both sides")
        codec = PduCodec.of(parameters or RastaParameters())
        self.faults = Faults(codec, len(controller), Random(seed))
        self.traffic: Feed[Datagram] = Feed()
        """What the devices get, after the faults."""
        self.taken: Counter[tuple[Direction, int]] = Counter()
        self.passed: Counter[tuple[Direction, int]] = Counter()
        self._sources = {Direction.SENT: interlocking, Direction.RECEIVED: controller}
        self._targets = {Direction.SENT: controller, Direction.RECEIVED: interlocking}
        self._dialled = Direction.RECEIVED if client == "interlocking" else Direction.SENT
        self._capture = capture
        self._opened = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as opened:
            if self._capture is not None:
                recorder = opened.enter_context(closing(Recorder(self._capture)))
                opened.callback(self.traffic.subscribe(recorder.record))
            for direction, channels in self._sources.items():
                for index, channel in enumerate(channels):
                    take = partial(self._take, direction, index)
                    await channel.open(ChannelUser(take, client=direction is self._dialled))
                    opened.push_async_callback(channel.close)
            self._opened = opened.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._opened.aclose()

    def _take(self, direction: Direction, index: int, data: bytes, _: Address | None) -> None:
        self.taken[direction, index] += 1
        self.faults.carry(data, direction, index, partial(self._pass_on, direction, index))

    def _pass_on(self, direction: Direction, index: int, data: bytes) -> None:
        source, target = self._sources[direction][index], self._targets[direction][index]
        target.send(data)
        self.passed[direction, index] += 1
        if self.traffic and source.remote and target.remote:
            now = asyncio.get_running_loop().time()
            self.traffic.publish(
                Datagram(data, direction, index, source.remote, target.remote, now)
            )
