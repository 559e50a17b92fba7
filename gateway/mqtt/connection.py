"""One process's connection to the broker, which comes back by itself."""

import asyncio
import contextlib
import itertools
import logging
import socket
from collections.abc import Callable
from pathlib import Path

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from gateway.aps.messages import Snapshot
from gateway.errors import RigError
from gateway.feed import Feed
from gateway.mqtt.client import Client
from gateway.mqtt.messages import Status
from gateway.mqtt.outbox import Letter, Outbox
from gateway.mqtt.settings import MqttSettings, parse_broker
from gateway.mqtt.tickets import Tickets
from gateway.mqtt.topics import ELEMENTS, Topics
from gateway.text import printable

Listener = Callable[[bytes, bool], None]
"""Takes a payload, and whether it was published as retained."""

_KEEPALIVE = 4
_TIMEOUT = 5.0
_TICKET_PERIOD = 0.25
_TICKETS_PER_STATUS = 8
# A broker that restarts from its own disk has no will to send, so "online" must run out.
_STATUS_EXPIRY = 6
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 2.0
_FLUSH_WITHIN = 1.0
_LARGEST_PACKET = 16 * 2**20

_log = logging.getLogger("railrig.mqtt")


class Connection:
    def __init__(self, settings: MqttSettings, folder: Path, topics: Topics) -> None:
        self._loop = asyncio.get_running_loop()
        if not isinstance(self._loop, asyncio.SelectorEventLoop):
            raise RigError("MQTT needs an asyncio.SelectorEventLoop")
        self.topics = topics
        self.broker = parse_broker(settings.url)
        self.outbox = Outbox()
        self.tickets = Tickets(self._loop.time())
        """A new series begins whenever the connection is made or lost."""
        self.changes: Feed[bool] = Feed()
        self.connected = False
        self.trouble = "not yet tried"
        self.status: Callable[[], Status] = lambda: Status(online=True)
        self._credentials = {
            "username": settings.username,
            "password": settings.read_password(folder),
            "tls_context": settings.tls_context(folder),
        }
        self._listeners: dict[str, Listener] = {}
        self._online = asyncio.Event()
        self._drained = asyncio.Event()
        self._drops_told = 0
        self._closing = False
        self._task: asyncio.Task[None] | None = None

    @property
    def dropped(self) -> int:
        return self.outbox.dropped

    def listen(self, topic: str, listener: Listener) -> None:
        self._listeners[topic] = listener

    def start(self) -> None:
        self._task = asyncio.create_task(self._stay_connected())
        self._task.add_done_callback(self._report_crash)

    async def online(self, within: float = 30.0) -> None:
        """Wait until the broker has the whole state."""
        try:
            await asyncio.wait_for(self._online.wait(), within)
        except TimeoutError:
            raise RigError(f"no MQTT connection to {self.broker}: {self.trouble}") from None

    async def close(self) -> None:
        if self._task is None:
            return
        if self.connected:
            self._drained.clear()
            self.outbox.filled.set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._drained.wait(), _FLUSH_WITHIN)
        self._closing = True
        while not self._task.done():
            # Before Python 3.12, wait_for can swallow a cancellation.
            self._task.cancel()
            await asyncio.wait([self._task], timeout=0.1)

    async def _stay_connected(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closing:
            client, began = self._make_client(), self._loop.time()
            try:
                await client.__aenter__()
                await self._serve(client)
            except aiomqtt.MqttError as error:
                self._complain("it was lost" if self.connected else printable(str(error)))
            finally:
                client.abandon()
                self._set_connected(False)
            steady = self._loop.time() - began > _TIMEOUT
            pause = _FIRST_PAUSE if steady else min(2 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause)

    def _make_client(self) -> Client:
        def hear(message: aiomqtt.Message) -> None:
            if not client.abandoned:
                self._hear(message)

        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = _LARGEST_PACKET
        stale = Status(online=False).model_dump_json()
        client = Client(
            hear,
            self.broker.host,
            self.broker.port,
            # Of two processes in the same place, the broker keeps one at a time.
            identifier=self.topics.base,
            clean_start=True,
            keepalive=_KEEPALIVE,
            timeout=_TIMEOUT,
            will=aiomqtt.Will(self.topics / "status", stale, qos=1, retain=True),
            properties=limits,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **self._credentials,
        )
        return client

    async def _serve(self, client: Client) -> None:
        tasks = [asyncio.create_task(job) for job in (client.until_lost(), self._talk(client))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            next(task for task in tasks if task in done).result()
        finally:
            for task in tasks:
                task.cancel()
                task.add_done_callback(lambda task: task.cancelled() or task.exception())

    async def _talk(self, client: Client) -> None:
        await _publish(client, Letter(self.topics / "status", Status(online=False), retain=True))
        self.outbox.open()
        await self._find_leftovers(client)
        await _subscribe(client, list(self._listeners), qos=1)
        self._set_connected(True)
        unpublished = self.outbox.state_waiting
        ticking = None
        try:
            while not client.abandoned:
                if ticking is None and (unpublished <= 0 or not self.outbox.state_waiting):
                    ticking = asyncio.create_task(self._tick())
                batch = self.outbox.take()
                unpublished -= sum(letter.retain for letter in batch)
                await self._send(client, batch)
        finally:
            if ticking is not None:
                ticking.cancel()

    async def _find_leftovers(self, client: Client) -> None:
        """What the broker retains of removed objects arrives before the unsubscription's answer.

        A broker drops what overfills a client's queue: so QoS 0, and one kind at a time.
        """
        for kind in (*Snapshot.model_fields, ELEMENTS):
            await _subscribe(client, [self.topics / f"state/{kind}/#"], qos=0)
            await client.unsubscribe(self.topics / f"state/{kind}/#")

    async def _send(self, client: Client, batch: list[Letter]) -> None:
        if not batch:
            self._drained.set()
            self.outbox.filled.clear()
            await self.outbox.filled.wait()
            return
        sending = (_publish(client, letter) for letter in batch)
        for result in await asyncio.gather(*sending, return_exceptions=True):
            if isinstance(result, BaseException):
                raise result
        if any(isinstance(letter.content, Status) for letter in batch):
            self._online.set()

    async def _tick(self) -> None:
        for count in itertools.count():
            self._post_perishable("ticket", self.tickets.issue(self._loop.time()))
            if count % _TICKETS_PER_STATUS == 0:
                self._post_perishable("status", self.status())
                self._tell_drops()
            await asyncio.sleep(_TICKET_PERIOD)

    def _post_perishable(self, name: str, content: Status | str) -> None:
        qos = int(isinstance(content, Status))
        letter = Letter(self.topics / name, content, qos, True, _STATUS_EXPIRY)
        self.outbox.post(letter, urgent=True)

    def _tell_drops(self) -> None:
        if untold := self.dropped - self._drops_told:
            _log.warning("MQTT: %d events could not be published; the state is current", untold)
            self._drops_told = self.dropped

    def _hear(self, message: aiomqtt.Message) -> None:
        topic = message.topic.value
        if listener := self._listeners.get(topic):
            # Without a payload it only clears a retained message.
            if message.payload:
                listener(bytes(message.payload), message.retain)
        elif topic.startswith(self.topics / "state/"):
            self.outbox.refresh(topic)

    def _set_connected(self, connected: bool) -> None:
        self.tickets = Tickets(self._loop.time())
        if not connected:
            self._online.clear()
            self.outbox.close()
        elif self.trouble != "not yet tried":
            _log.warning("MQTT: connected to %s", self.broker)
        if connected != self.connected:
            self.connected = connected
            self.changes.publish(connected)

    def _complain(self, trouble: str) -> None:
        if self.connected or trouble != self.trouble:
            _log.warning("MQTT: no connection to %s: %s; trying again", self.broker, trouble)
        self.trouble = trouble

    def _report_crash(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            context = {"message": "Exception in the MQTT connection", "exception": error}
            self._loop.call_exception_handler(context)


async def _subscribe(client: Client, topics: list[str], qos: int) -> None:
    # Otherwise a retained request would look like a plain one to whoever already listens.
    options = SubscribeOptions(qos=qos, noLocal=True, retainAsPublished=True)
    codes = await client.subscribe([(topic, options) for topic in topics])
    for topic, code in zip(topics, codes, strict=True):
        if getattr(code, "is_failure", False):
            raise aiomqtt.MqttError(f"the broker refuses the subscription to {topic}: {code}")


async def _publish(client: Client, letter: Letter) -> None:
    properties = None
    if letter.expires_after is not None:
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        properties.MessageExpiryInterval = letter.expires_after
    await client.publish(letter.topic, letter.payload, letter.qos, letter.retain, properties)
