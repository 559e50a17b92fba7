"""Runs a controller or a plant model on its signals."""

import asyncio
from collections.abc import Callable, Mapping

from gateway.alarm import Alarm
from gateway.boards.port import SignalPort
from gateway.feed import Feed
from protocols.signals import Level, SignalLogic


class LogicRunner:
    """The time that the logic is told never goes back, though edges may be reported late."""

    def __init__(
        self,
        logic: SignalLogic,
        port: SignalPort,
        *,
        before_drive: Callable[[], None] | None = None,
    ) -> None:
        self.logic = logic
        self.port = port
        self.stepped: Feed[float] = Feed()
        """The time, after each step of the logic."""
        self._before_drive = before_drive
        self._alarm = Alarm(self._tick)
        self._deadline: float | None = None
        self._now = 0.0
        self._unsubscribe: Callable[[], None] | None = None

    def start(self) -> None:
        if self._unsubscribe is not None:
            return
        self._now = asyncio.get_running_loop().time()
        self._unsubscribe = self.port.changes.subscribe(self._sense)
        self.logic.inputs.update(self.port.levels)
        self._step(self.logic.start, self._now)

    def stop(self) -> None:
        """Leaves the outputs at their safe values, and the port free for another runner."""
        if self._unsubscribe is not None:
            self._unsubscribe()
            self._unsubscribe = None
            self._alarm.cancel()
            self.port.rest()

    def settle(self) -> None:
        """Drive the outputs and set the timer, after the logic was worked from outside."""
        self._now = max(self._now, asyncio.get_running_loop().time())
        self._step(None, self._now)

    def _sense(self, change: tuple[Mapping[str, Level], float]) -> None:
        levels, time = change
        if self._deadline is not None and self._deadline <= time:
            self._tick(time)
        self._now = max(self._now, time)
        self._step(lambda now: self.logic.sense(levels, now), self._now)

    def _tick(self, now: float) -> None:
        self._now = max(self._now, now)
        self._step(self.logic.tick, self._now)

    def _step(self, work: Callable[[float], None] | None, now: float) -> None:
        if self._unsubscribe is None:
            return
        try:
            if work is not None:
                work(now)
            if self._before_drive is not None:
                self._before_drive()
            if self._unsubscribe is None:
                return
            self.port.drive(self.logic.outputs)
            self._deadline = self.logic.deadline()
        except BaseException:
            # Logic that has failed will not end a throw that it began.
            self.stop()
            raise
        self._alarm.set(self._deadline)
        self.stepped.publish(now)
