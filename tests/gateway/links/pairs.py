"""Two links joined to each other, with a record of what each saw."""

import asyncio
from contextlib import asynccontextmanager
from random import Random

from gateway.links import Link, memory_pair
from protocols.rasta import RastaParameters, dissect

CLIENT_ID, SERVER_ID = 0x61, 0x62
# Real sockets on a busy machine
PATIENT = RastaParameters(t_max=20_000, t_h=100)


class WatchedLink(Link):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.got, self.told, self.wire = [], [], []
        self.messages.subscribe(self.got.append)
        self.events.subscribe(self.told.append)
        self.traffic.subscribe(self.wire.append)

    def sent(self, kind=None, channel=0):
        """Time and PDU of what this link put on one channel."""
        datagrams = [d for d in self.wire if d.direction == "sent" and d.channel == channel]
        pdus = [(d.time, dissect(d.data).pdu) for d in datagrams]
        return [(time, pdu) for time, pdu in pdus if kind in (None, pdu.type)]


def make_links(pairs=None, parameters=None, seed=1, ids=(CLIENT_ID, SERVER_ID)):
    near, far = zip(*(pairs or [memory_pair(0.001), memory_pair(0.001)]), strict=True)
    return (
        WatchedLink("client", *ids, near, parameters, rng=Random(seed)),
        WatchedLink("server", *reversed(ids), far, parameters, rng=Random(seed + 10**6)),
    )


async def until(condition, limit=60):
    async with asyncio.timeout(limit):
        while not condition():
            await asyncio.sleep(0.005)


@asynccontextmanager
async def connected(pairs=None, parameters=None, **options):
    client, server = make_links(pairs, parameters, **options)
    async with server, client:
        await until(lambda: client.up and server.up)
        yield client, server


def numbered(count):
    return [b"message %d" % number for number in range(count)]


async def exchange(client, server, count=3):
    """Messages cross both ways, whole and in order."""
    messages = numbered(count)
    client.got.clear()
    server.got.clear()
    for message in messages:
        await client.send(message)
        await server.send(message)
    await until(lambda: len(client.got) >= count and len(server.got) >= count)
    assert client.got == server.got == messages
