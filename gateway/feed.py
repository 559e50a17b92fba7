"""Synchronous publish and subscribe inside one process."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Feed(Generic[Item]):
    """Listeners run at once and in order, so they must not block."""

    def __init__(self) -> None:
        self._listeners: tuple[Callable[[Item], object], ...] = ()

    def __bool__(self) -> bool:
        """Whether anyone listens, so that hot paths can skip building the item."""
        return bool(self._listeners)

    def subscribe(self, listener: Callable[[Item], object]) -> Callable[[], None]:
        """Returns the function that unsubscribes."""
        self._listeners += (listener,)

        def unsubscribe() -> None:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

        return unsubscribe

    def publish(self, item: Item) -> None:
        for listener in self._listeners:
            try:
                listener(item)
            except Exception as error:
                # The publisher's state stays whole. A running bench stops on this report.
                asyncio.get_running_loop().call_exception_handler(
                    {"message": f"Exception in listener {listener!r}", "exception": error}
                )
