"""What happened during one test, and what the test found."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NoReturn

from gateway.text import printable
from rig.evidence.record import Measurement, Moment
from rig.testing.errors import ExpectationFailed

RIG = "Test"
_KEPT = 40
_SHOWN = 12


class Timeline:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self.began = self._loop.time()
        self.moments: deque[Moment] = deque(maxlen=_KEPT)
        self.measurements: list[Measurement] = []
        self.notes: list[str] = []
        self.checks = 0

    def add(
        self,
        sender: str,
        receiver: str | None,
        label: str,
        *,
        marked: bool = False,
        minor: bool = False,
    ) -> None:
        """Of a run of routine moments, only the ends are kept."""
        moments = self.moments
        if minor and len(moments) >= 4 and all(moments[-n].minor for n in range(1, 5)):
            del moments[-2]
        time = round(self._loop.time() - self.began, 4)
        moments.append(
            Moment(
                time=time, sender=sender, receiver=receiver, label=label, marked=marked, minor=minor
            )
        )
        self.wake()

    def wake(self, _cause: object = None) -> None:
        self._changed.set()

    async def wait(self, condition: Callable[[], object], within: float) -> bool:
        """Whether the condition came to hold. It is asked again after each `wake`."""
        try:
            async with asyncio.timeout(within):
                while not condition():
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            return bool(condition())
        return True

    def fail(self, problem: str) -> NoReturn:
        __tracebackhide__ = True
        shown = [f"  {printable(str(moment))}" for moment in list(self.moments)[-_SHOWN:]]
        self.add(RIG, None, problem, marked=True)
        raise ExpectationFailed(printable(problem), "\n".join(shown or ["  (nothing happened)"]))
