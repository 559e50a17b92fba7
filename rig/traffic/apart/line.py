"""Calls from one process to the objects of the other, in order."""

import asyncio
import inspect
import pickle
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from gateway.errors import RigError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SIZE_BYTES = 4
_MOST_UNSENT = 32 * 2**20
_PATIENCE = 60.0


class LineBroken(RigError):
    def __init__(self, how: str = "has ended") -> None:
        super().__init__(f"the simulation's other process {how}")


class Line:
    """A call names a method, and the other end calls it on the object that it has of that class.

    It carries pickles, so the other end must have proved who it is.
    """

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._offered: dict[str, object] = {}
        self._unsent: list[bytes] = []
        self._answers: deque[asyncio.Future[Any]] = deque()

    def offer(self, *objects: object) -> None:
        self._offered |= {type(each).__name__: each for each in objects}

    def tell(
        self,
        method: Callable[Concatenate[Any, Arguments], object],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> None:
        self._send(("tell", method.__qualname__, arguments, named))

    async def ask(
        self,
        method: Callable[Concatenate[Any, Arguments], Awaitable[Result]],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """A RigError that it raises there is raised here."""
        answer: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._answers.append(answer)
        self._send(("ask", method.__qualname__, arguments, named))
        try:
            async with asyncio.timeout(_PATIENCE):
                return await answer
        except TimeoutError:
            raise LineBroken(f"has not answered for {_PATIENCE:g} s") from None

    async def serve(self) -> None:
        """Raises LineBroken when the other end has gone."""
        while True:
            match await self._receive():
                case "tell", *call:
                    await self._call(*call)
                case "ask", *call:
                    try:
                        self._send(("answer", await self._call(*call)))
                    except RigError as error:
                        self._send(("answer", error))
                case "answer", result:
                    self._answer(result)

    def close(self) -> None:
        self._writer.transport.abort()

    async def _call(self, method: str, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        owner, name = method.split(".")
        result = getattr(self._offered[owner], name)(*arguments, **named)
        return await result if inspect.isawaitable(result) else result

    def _answer(self, result: object) -> None:
        answer = self._answers.popleft()
        if answer.cancelled():
            return
        if isinstance(result, RigError):
            answer.set_exception(result)
        else:
            answer.set_result(result)

    def _send(self, message: tuple[object, ...]) -> None:
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self._flush)
        data = pickle.dumps(message)
        self._unsent += len(data).to_bytes(_SIZE_BYTES), data

    def _flush(self) -> None:
        if self._writer.transport.get_write_buffer_size() > _MOST_UNSENT:
            self.close()
        if not self._writer.is_closing():
            self._writer.write(b"".join(self._unsent))
        self._unsent.clear()

    async def _receive(self) -> Any:
        try:
            size = int.from_bytes(await self._reader.readexactly(_SIZE_BYTES))
            return pickle.loads(await self._reader.readexactly(size))
        except (EOFError, ConnectionError):
            raise LineBroken from None
