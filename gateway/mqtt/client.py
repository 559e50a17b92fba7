"""aiomqtt's client, for one connection that may break at any moment."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import Any

import aiomqtt

# Its warnings are about its own bookkeeping; the connection reports what matters.
_quiet = logging.getLogger("railrig.mqtt.client")
_quiet.setLevel(logging.CRITICAL)


class Client(aiomqtt.Client):
    def __init__(self, hear: Callable[[aiomqtt.Message], None], *address: Any, **options: Any):
        loop = asyncio.get_running_loop()

        class Direct(asyncio.Queue[aiomqtt.Message]):
            """Nothing piles up here, so a flood backs up into the broker."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                # A turn later, so that timers which ran out during a stall come first.
                loop.call_soon(hear, item)

        super().__init__(
            *address,
            protocol=aiomqtt.ProtocolVersion.V5,
            queue_type=Direct,
            logger=_quiet,
            **options,
        )
        self.abandoned = False

    async def until_lost(self) -> None:
        """Raises MqttError."""
        await anext(self.messages)

    def abandon(self) -> None:
        """Close without a goodbye, which makes the broker publish the will."""
        self.abandoned = True
        with contextlib.suppress(OSError):
            self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        # Connecting runs in a thread, which a cancellation does not stop.
        if self.abandoned:
            sock.close()
            raise ConnectionAbortedError
        super()._on_socket_open(client, userdata, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt would watch the socket even if it has closed meanwhile, and that error in a
        # callback would stop the bench.
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)
