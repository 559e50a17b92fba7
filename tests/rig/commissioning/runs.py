"""Commissioning runs for tests, and an installation in a thread that stands for a real one."""

import asyncio
import re
import threading
from contextlib import AsyncExitStack, contextmanager

import yaml

from rig.commissioning.command import Options, commission
from rig.commissioning.findings import findings_of
from tests.rig.bench.benches import plan_of


def run_emulated(bench, folder, **options):
    text = bench if isinstance(bench, str) else yaml.safe_dump(bench, sort_keys=False)
    options = {"allow_motion": True, "virtual_time": True, "measuring_time": 1} | options
    return commission(plan_of(text), folder, Options(**options))


def case(record, step):
    return next(each for each in record.cases if each.id == step)


def causes(record, step):
    return [cause for found in findings_of(case(record, step)) for cause in found.causes]


def faults(record, step):
    return [str(cause.fault) for cause in causes(record, step)]


def failed(record):
    return {each.id for each in record.cases if each.outcome == "failed"}


class Elsewhere:
    """An event loop in a thread."""

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.stack = AsyncExitStack()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    async def do(self, action):
        async def act():
            if asyncio.iscoroutine(result := action()):
                return await result
            return result

        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(act(), self.loop))


@contextmanager
def elsewhere():
    there = Elsewhere()
    thread = threading.Thread(target=there.loop.run_forever, daemon=True)
    thread.start()
    try:
        yield there
    finally:
        there.run(there.stack.aclose())
        there.loop.call_soon_threadsafe(there.loop.stop)
        thread.join(60)
        there.loop.close()


class Person:
    """Reads each prompt, and looks at the plants or works them."""

    def __init__(self, there, plants, before_answering=lambda question: None):
        self.there, self.plants = there, plants
        self.questions = []
        self._before_answering = before_answering

    async def ask(self, question, choices):
        self.questions.append(question)
        answer = self._before_answering(question) or await self.there.do(
            lambda: self._act(question)
        )
        assert answer in choices
        return answer

    async def _act(self, question):
        if match := re.match(r"Stand at the tip of (\w+)", question):
            return self.plants[match[1]].position or "between"
        if match := re.match(
            r"Isolate the drive of (\w+)\. Wind it by hand (to its (\w+))?", question
        ):
            self.plants[match[1]].crank(match[3])
            return "done"
        if match := re.match(r"Watch (\w+)", question):
            plant = self.plants[match[1]]
            await asyncio.sleep(0.5)
            while plant.model.deadline() is not None:
                await asyncio.sleep(0.05)
            return "closed" if plant.road_closed else "open"
        if question.startswith("Shunt"):
            await self.plants["TDS"].occupy("C1")
            return "done"
        if question.startswith("Take the shunt"):
            await self.plants["TDS"].vacate("C1")
            return "done"
        if "What stands in it?" in question:
            return "nothing"
        return "skip" if question.startswith("Pull") else "go"
