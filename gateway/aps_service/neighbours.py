"""The link to a neighbouring APS, over anything that may lose, delay or repeat messages.

Each side sends its whole state, often. A message is believed only if it is the newest, and only
until the message of ours that it echoes is `neighbour_timeout` old. So no clocks need agree.
"""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Annotated, Literal

from pydantic import Field

from gateway.alarm import Alarm
from gateway.aps import messages as m
from gateway.aps.messages.values import Name
from gateway.aps_service.service import ApsService
from gateway.text import printable

_MESSAGES_PER_TIMEOUT = 8
_MOST_UNSAVED = 8

_log = logging.getLogger("railrig.aps")


class Stamp(m.Message):
    session: Name
    """New at each start of an APS."""
    sequence: Annotated[int, Field(ge=1)]


class NeighbourMessage(m.Message):
    type: Literal["NeighbourMessage"] = "NeighbourMessage"
    stamp: Stamp
    echo: Stamp | None = None
    """The newest stamp that the sender has heard."""
    borders: dict[Name, m.BorderReport]


class Neighbour:
    def __init__(
        self, aps: ApsService, name: str, send: Callable[[NeighbourMessage], object]
    ) -> None:
        self.name = name
        self._aps = aps
        self._send = send
        self._timeout = aps.logic.settings.neighbour_timeout
        self._now = asyncio.get_running_loop().time
        self._session = secrets.token_hex(8)
        self._sequence = 0
        self._sent: dict[int, float] = {}
        """When each message was made whose echo would still be good."""
        self._unsaved: deque[tuple[int, NeighbourMessage]] = deque(maxlen=_MOST_UNSAVED)
        self._heard: Stamp | None = None
        self._connected = self._missed = False
        self._trains: dict[str, tuple[str, ...]] = {}
        self._lease = Alarm(lambda _: self.lose(f"silent for {self._timeout:g} s"))
        self._telling = Alarm(self._tell)
        self._hooks = ExitStack()
        self._hooks.callback(aps.events.subscribe(self._notice))
        self._hooks.callback(aps.written.subscribe(lambda _: self._send_what_is_saved()))
        self._telling.set(self._now())

    def close(self) -> None:
        self._hooks.close()
        self._lease.cancel()
        self._telling.cancel()

    def hear(self, message: NeighbourMessage) -> None:
        heard, stamp, echo = self._heard, message.stamp, message.echo
        if heard and heard.session == stamp.session and heard.sequence >= stamp.sequence:
            return
        self._heard = stamp
        if heard is None or heard.session != stamp.session:
            # From now on, only a session that is still running can echo us.
            self._sent.clear()
            self.lose("it has restarted")
            self._telling.set(self._now())
        sent = self._sent.get(echo.sequence) if echo and echo.session == self._session else None
        if sent is None or (age := self._now() - sent) >= self._timeout:
            return
        if not self._connected:
            self._tell_of_contact(message)
        self._connected = True
        self._lease.set(sent + self._timeout)
        for border in self._borders():
            report = message.borders.get(border)
            self._aps.hear_neighbour(m.NeighbourObserved(border=border, report=report, age=age))

    def lose(self, cause: str) -> None:
        self._lease.cancel()
        if self._connected:
            self._connected = False
            self._missed = True
            self._warn(f"is lost: {cause}")
            for border in self._borders():
                self._aps.hear_neighbour(m.NeighbourObserved(border=border))

    def _tell_of_contact(self, message: NeighbourMessage) -> None:
        if self._missed:
            self._warn("is heard again")
        for border in self._borders():
            if border not in message.borders:
                self._warn(f"has no border {border} with us; both maps must give it that name")

    def _warn(self, news: str) -> None:
        _log.warning("%s", printable(f"neighbour {self.name} {news}"))

    def _borders(self) -> list[str]:
        return self._aps.logic.track.borders_to.get(self.name, [])

    def _notice(self, event: m.Event) -> None:
        """What bears on a train at the border does not wait for the next regular message."""
        if isinstance(event, m.BorderUpdateEvent) and event.neighbour == self.name:
            self._trains[event.border] = event.entering
            self._telling.set(self._now())
        elif isinstance(event, m.MpEvent | m.MpRemovalEvent) and self._enters(event.train):
            self._telling.set(self._now())

    def _enters(self, train: str) -> bool:
        return any(train in entering for entering in self._trains.values())

    def _tell(self, now: float) -> None:
        reports, mark = self._aps.report_to(self.name)
        self._sequence += 1
        self._sent = {n: at for n, at in self._sent.items() if now - at < self._timeout}
        self._sent[self._sequence] = now
        stamp = Stamp(session=self._session, sequence=self._sequence)
        # The neighbour must not rely on what this APS would forget in a restart.
        self._unsaved.append(
            (mark, NeighbourMessage(stamp=stamp, echo=self._heard, borders=reports))
        )
        self._send_what_is_saved()
        self._telling.set(now + self._timeout / _MESSAGES_PER_TIMEOUT)

    def _send_what_is_saved(self) -> None:
        while self._unsaved and self._unsaved[0][0] <= self._aps.saved:
            self._send(self._unsaved.popleft()[1])
