"""A driver in memory, so that the rules of polling and writing can be tested on virtual time."""

import asyncio

from gateway.boards import BoardError
from gateway.boards.driver import Driver, Reading
from gateway.boards.remote import RemoteBoard


class ScriptedDriver(Driver):
    def __init__(self, delay=0.001):
        self.inputs = [False] * 4
        self.outputs = [False] * 4
        self.delay = delay
        self.stuck = {}
        self.present = True
        self.on_write = lambda: None

    def board(self):
        return RemoteBoard("io", 4, 4, self, poll=0.01, allow_motion=True)

    async def _travel(self):
        await asyncio.sleep(self.delay)
        if not self.present:
            raise BoardError("no answer")

    async def connect(self):
        await self._travel()

    async def take_over(self, safe):
        await self.write(dict(enumerate(safe)), {})

    async def change_safe_levels(self, safe):
        await self._travel()

    async def write(self, levels, idle):
        for channel, level in levels.items():
            await self._travel()
            self.outputs[channel] = self.stuck.get(channel, level)
            self.on_write()

    async def read(self, with_outputs):
        loop = asyncio.get_running_loop()
        asked = loop.time()
        await self._travel()
        outputs = list(self.outputs) if with_outputs else None
        return Reading([(loop.time(), list(self.inputs))], asked, outputs)

    async def hand_back(self):
        await self._travel()

    async def close(self):
        self.present = False
