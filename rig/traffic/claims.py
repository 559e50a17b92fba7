"""Plan Execution's own bookings of track, which keep trains out of each other's way."""

import asyncio
from collections.abc import Iterable


class Claims:
    """A train books all that it needs to reach its next waiting place, or nothing."""

    def __init__(self) -> None:
        self._holders: dict[str, str] = {}
        self._held: dict[str, dict[str, None]] = {}
        self._waiting: dict[str, list[tuple[str, tuple[str, ...], asyncio.Future[None]]]] = {}

    def free(self, resources: Iterable[str]) -> bool:
        return self._holders.keys().isdisjoint(resources)

    def book(self, train: str, resources: Iterable[str]) -> asyncio.Future[None]:
        """Done once the train holds them all. Cancelling it gives up the wait."""
        booked = asyncio.get_running_loop().create_future()
        self._try(train, tuple(resources), booked)
        return booked

    def keep_only(self, train: str, resources: Iterable[str]) -> None:
        kept = set(resources)
        held = self._held.pop(train, {})
        if remaining := {resource: None for resource in held if resource in kept}:
            self._held[train] = remaining
        freed = [resource for resource in held if resource not in kept]
        for resource in freed:
            del self._holders[resource]
        for resource in freed:
            for waiter in self._waiting.pop(resource, ()):
                self._try(*waiter)

    def _try(self, train: str, resources: tuple[str, ...], booked: asyncio.Future[None]) -> None:
        if booked.cancelled():
            return
        for resource in resources:
            if self._holders.get(resource, train) != train:
                self._waiting.setdefault(resource, []).append((train, resources, booked))
                return
        self._holders.update(dict.fromkeys(resources, train))
        self._held.setdefault(train, {}).update(dict.fromkeys(resources))
        booked.set_result(None)
