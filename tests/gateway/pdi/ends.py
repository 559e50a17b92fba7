"""Both ends of a link in memory, and stand-ins for what lies behind a PDI connection."""

import asyncio
from contextlib import asynccontextmanager
from random import Random

from gateway.links import Link, memory_pair
from gateway.pdi import ElementPdi, InterlockingPdi, PdiRouter, PdiSettings
from protocols.sci import Codec
from protocols.sci.point import MsgPointPosition, Position

AT_RIGHT = [("W1", MsgPointPosition(Position.RIGHT))]


async def settle():
    """On virtual time, long enough for any exchange that waits for no timer."""
    await asyncio.sleep(0.1)


def settings(protocol="SCI-P", dialect="bl4r2", subsystem="OC1", elements=("W1",), **more):
    return PdiSettings(protocol, "EIL", subsystem, elements, Codec(dialect), **more)


def raw(head, sender, receiver, body=""):
    """A telegram written out by hand: `head` is the protocol and message type in hex."""
    names = b"".join(name.encode("latin-1").ljust(20, b"_") for name in (sender, receiver))
    return bytes.fromhex(head) + names + bytes.fromhex(body)


@asynccontextmanager
async def routers():
    near, far = memory_pair(0.001)
    server = Link("far", 2, 1, [far], rng=Random(1))
    client = Link("near", 1, 2, [near], rng=Random(2))
    pair = PdiRouter(client), PdiRouter(server)
    async with server, client:
        await client.wait_up()
        await server.wait_up()
        yield pair
        for router in pair:
            router.close()


class ScriptedElement:
    """Reports a given status, notes commands, and answers them from `answers` in turn."""

    def __init__(self, router, settings, status=AT_RIGHT):
        self.status = status
        self.commands = []
        self.answers = []
        self.pdi = ElementPdi(router, settings, self._report, self._carry_out)
        self.pdi.set_ready(True)

    def _report(self):
        for element, payload in self.status:
            self.pdi.send(element, payload)
        self.pdi.status_completed()

    def _carry_out(self, element, payload):
        self.commands.append(payload)
        for delay, answer in self.answers.pop(0) if self.answers else ():
            asyncio.get_running_loop().call_later(delay, self.pdi.send, element, answer)


@asynccontextmanager
async def connection(own=None, other=None, status=AT_RIGHT, enable=True):
    own = own or settings()
    async with routers() as (near, far):
        pdi = InterlockingPdi(near, own)
        element = ScriptedElement(far, other or own, status)
        if enable:
            pdi.enable()
            await settle()
        yield pdi, element


def names(pdi):
    return [exchange.telegram.name for exchange in pdi.history if exchange.telegram]
