"""The panel's web server."""

import logging
import os
import secrets
from collections.abc import Callable, Iterator
from dataclasses import asdict
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Self

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from gateway.errors import BadInput
from rig.bench.running import Bench
from rig.panel import guard, metrics
from rig.panel.commands.console import Console
from rig.panel.commands.forms import read_command
from rig.panel.readings import decoded_bytes
from rig.panel.watching import Question, Watcher

LARGEST_BODY = 8192

_CONTENT_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}

_log = logging.getLogger("railrig.panel")


class Panel:
    """Enter it when the bench is assembled and before it starts, since drawing a map takes time."""

    def __init__(
        self, bench: Bench, host: str, port: int, journal_dropped: Callable[[], int] = lambda: 0
    ) -> None:
        self.token = secrets.token_urlsafe(18)
        self.console = Console(bench)
        self.watcher = Watcher(bench, self.console)
        self._bench = bench
        self._host, self._port = host, port
        self._journal_dropped = journal_dropped
        self._files = dict(_files_in(files("rig.panel") / "static", ""))
        self._runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=0.5)

    @property
    def origin(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        return f"http://[{host}]:{self._port}" if ":" in host else f"http://{host}:{self._port}"

    @property
    def url(self) -> str:
        """A browser keeps what follows the # to itself."""
        return f"{self.origin}/#token={self.token}"

    async def __aenter__(self) -> Self:
        await self.watcher.catalogue()
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, self._host, self._port).start()
        except OSError as error:
            await self.__aexit__()
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise BadInput(
                f"the panel cannot listen on {self._host}:{self._port}: {cause}; "
                "choose another place with --panel-address"
            ) from None
        self._port = self._runner.addresses[0][1]
        if not guard.is_loopback(self._host):
            _log.warning(
                "the panel is not encrypted: all who reach %s can watch, or overhear the token",
                self._host,
            )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.console.close()
        self.watcher.close()
        await self._runner.cleanup()

    def _application(self) -> web.Application:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            guard.require_own_host(request, self._host)
            try:
                return await handler(request)
            except ValidationError as error:
                first = error.errors()[0]
                place = ".".join(map(str, first["loc"])) or "request"
                raise web.HTTPBadRequest(text=f"{place!a}: {first['msg']}") from None

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(guard.HEADERS)

        application = web.Application(middlewares=[check], client_max_size=LARGEST_BODY)
        application.on_response_prepare.append(add_headers)
        application.add_routes(
            [
                web.get("/bench", self._catalogue),
                web.post("/news", self._news),
                web.get("/decode", self._decode),
                web.post("/commands", self._command),
                web.get("/metrics", self._metrics),
                web.get("/{path:.*}", self._file),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.Response:
        path = request.match_info["path"] or "index.html"
        if path not in self._files:
            raise web.HTTPNotFound
        content_type = _CONTENT_TYPES[path.rpartition(".")[2]]
        return web.Response(body=self._files[path], content_type=content_type, charset="utf-8")

    async def _catalogue(self, _: web.Request) -> web.Response:
        return web.Response(body=await self.watcher.catalogue(), content_type="application/json")

    async def _news(self, request: web.Request) -> web.Response:
        question = Question.model_validate_json(await request.read())
        return web.json_response(self.watcher.answer(question))

    async def _decode(self, request: web.Request) -> web.Response:
        try:
            subsystem = self._bench.plan.subsystems[request.query["subsystem"]]
            data = bytes.fromhex(request.query["hex"])
        except (KeyError, ValueError):
            raise web.HTTPBadRequest(text="Name a subsystem, and give its bytes as hex.") from None
        return web.json_response(decoded_bytes(data, subsystem.pdi.codec))

    async def _command(self, request: web.Request) -> web.Response:
        guard.require_authority(request, self.token)
        entry = await self.console.run(read_command(await request.read()))
        return web.json_response(asdict(entry))

    async def _metrics(self, _: web.Request) -> web.Response:
        bench = metrics.bench_samples(self._bench, self._journal_dropped)
        text = await metrics.exposition(bench, self.watcher.samples())
        return web.Response(body=text.encode(), headers={"Content-Type": metrics.CONTENT_TYPE})


def _files_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    """Read once, so that no request waits for a disk or names a path."""
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{entry.name}/")
        elif entry.name.rpartition(".")[2] in _CONTENT_TYPES:
            yield prefix + entry.name, entry.read_bytes()
