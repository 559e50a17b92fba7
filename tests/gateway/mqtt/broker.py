"""A Mosquitto of the test's own on loopback, and a client that watches it."""

import asyncio
import contextlib
import functools
import getpass
import json
import socket
import subprocess
import time

import aiomqtt
import jsonschema
import pytest

from gateway.mqtt.schema import FILE
from tests.gateway.aps_service.yard import new_id, until
from tests.support import free_ports, tool

BASE = "railrig/yard"


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        (self.port,) = free_ports(1, socket.SOCK_STREAM)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / "mosquitto.conf"
        self._file.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def start(self):
        self.process = subprocess.Popen(
            [tool("mosquitto"), "-c", self._file], stderr=subprocess.DEVNULL
        )
        deadline = time.monotonic() + 30
        while True:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            assert self.process.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)

    def kill(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, kill


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@functools.cache
def validator(topic):
    definitions = json.loads(FILE.read_text())["$defs"]
    return jsonschema.Draft202012Validator({"$ref": f"#/$defs/{topic}", "$defs": definitions})


class Watcher:
    """Topics are relative to the bench's prefix. All JSON that it hears must fit the schema."""

    def __init__(self, client, base):
        self.base = base
        self.client = client
        self.latest = {}
        self.log = []

    async def listen(self):
        with contextlib.suppress(aiomqtt.MqttError):
            async for message in self.client.messages:
                topic, text = message.topic.value.removeprefix(f"{self.base}/"), message.payload
                if not text:
                    self.latest.pop(topic, None)
                elif not topic.endswith("request"):
                    self.latest[topic] = (
                        text.decode() if topic.endswith("ticket") else json.loads(text)
                    )
                    self.log.append((topic, self.latest[topic]))

    def shows(self, topic, **fields):
        content = self.latest.get(topic)
        if content is not None and content["type"] == "ElementState":
            content = content["state"]
        return content is not None and fields.items() <= content.items()

    async def sees(self, topic, within=60, **fields):
        try:
            await until(lambda: self.shows(topic, **fields), within)
        except TimeoutError:
            pytest.fail(f"{topic} is {self.latest.get(topic)}, without {fields}")

    async def ticket(self, at=""):
        self.latest.pop(f"{at}ticket", None)
        await until(lambda: f"{at}ticket" in self.latest)
        return self.latest[f"{at}ticket"]

    async def send(self, payload, at="", **options):
        """Returns the next answer."""
        start = len(self.log)
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        await self.client.publish(f"{self.base}/{at}request", text, qos=1, **options)

        def answers():
            return [content for topic, content in self.log[start:] if topic == f"{at}answer"]

        await until(answers)
        return answers()[0]

    async def written(self, request, at=""):
        fields = request if isinstance(request, dict) else request.model_dump(mode="json")
        await until(lambda: f"{at}ticket" in self.latest)
        return {"id": new_id(), "ticket": self.latest[f"{at}ticket"]} | fields

    async def ask(self, request, at=""):
        fields = await self.written(request, at)
        answer = await self.send(fields, at)
        if answer["type"] == "RequestGrantedEvent":
            validator("request").validate(fields)
        return answer

    def check_traffic(self):
        for topic, content in self.log:
            levels = topic.split("/")
            kind = levels[2] if levels[0] == "gateways" else levels[0]
            if kind != "ticket":
                validator(kind).validate(content)


@contextlib.asynccontextmanager
async def watching(broker, base=BASE, **options):
    async with aiomqtt.Client("127.0.0.1", broker.port, **options) as client:
        watcher = Watcher(client, base)
        await client.subscribe(f"{base}/#")
        listening = asyncio.create_task(watcher.listen())
        try:
            yield watcher
        finally:
            listening.cancel()
    watcher.check_traffic()


def command(element, telegram, **fields):
    return {"type": "ElementCommand", "element": element, "telegram": telegram, "fields": fields}
