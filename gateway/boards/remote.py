"""A board at the end of a cable: polling, writing, reading back, losing it and finding it."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Self

from gateway.boards.base import Board, BoardError, Timer
from gateway.boards.claims import BoardBusy
from gateway.boards.driver import Driver, Reading
from gateway.stopping import closed_on_signal
from gateway.text import printable

_log = logging.getLogger("railrig.boards")

_FIRST_RETRY = 0.05
_RETRY_INTERVAL = 0.5
_READ_BACK_INTERVAL = 0.1
_READ_BACK_GRACE = 0.1  # a coupler's process image may trail a write
_MAX_QUEUED_WRITES = 256
_CLOSING_ATTEMPTS = 3
_LOG_INTERVAL = 10.0


class RemoteBoard(Board):
    """With `keep_outputs`, only what `set_outputs` names is written, and it stays after close."""

    def __init__(
        self,
        name: str,
        inputs: int,
        outputs: int,
        driver: Driver,
        *,
        poll: float,
        allow_motion: bool,
        keep_outputs: bool = False,
        cautions: Sequence[str] = (),
    ) -> None:
        super().__init__(name, inputs, outputs, allow_motion=allow_motion)
        self.sees_every_edge = driver.sees_every_edge
        self._driver = driver
        self.poll = poll
        self._owns_outputs = allow_motion and not keep_outputs
        self._cautions = cautions
        self._queue: deque[dict[int, bool]] = deque()
        self._wanted: dict[int, bool] = {}
        """Once the queue is written."""
        self._written: dict[int, bool] = {}
        self._unconfirmed: dict[int, float] = {}
        """Written at this time, and not yet read back."""
        self._armed_with: list[bool] | None = None
        self._timers: dict[_SampleTimer, float] = {}
        self._heard_at = self._sampled_at = self._read_back_at = 0.0
        self._logged_at: dict[str, float] = {}
        self._task: asyncio.Task[None] | None = None
        self._tried = asyncio.Event()
        self._wake = asyncio.Event()
        self._closing = False
        self._failure: Exception | None = None
        self._signal_hook = contextlib.ExitStack()

    async def __aenter__(self) -> Self:
        if self._owns_outputs:
            self._signal_hook.enter_context(closed_on_signal(self._begin_closing))
        return await super().__aenter__()

    def _begin_closing(self) -> None:
        self._closing = True
        self._wake.set()

    @property
    def warnings(self) -> list[str]:
        lines = list(self._cautions)
        if self._owns_outputs and self._driver.watchdog is None:
            lines.append(
                "no watchdog: if railrig is killed or the cable is cut, outputs stay as they are"
            )
        if self._owns_outputs and any(self._safe):
            high = ", ".join(f"DO{channel}" for channel, level in enumerate(self._safe) if level)
            zeroes = self._driver.watchdog and not self._driver.watchdog_knows_safe_levels
            cause = "power-up and its watchdog set" if zeroes else "power-up sets"
            lines.append(f"the safe level of {high} is high, but {cause} outputs low")
        return [f"board {self.name}: {line}" for line in lines]

    async def start(self) -> None:
        """Raises BoardError if someone else has the port or the unit."""
        if self._task is None:
            self._closing = False
            self._tried.clear()
            self._task = asyncio.create_task(self._run(), name=f"board {self.name}")
        try:
            await self._tried.wait()
        except asyncio.CancelledError:
            await self.close()
            raise
        if self._failure is not None:
            await self.close()

    async def close(self) -> None:
        if (task := self._task) is None:
            return
        self._begin_closing()
        interruption = None
        while not task.done():
            try:
                await asyncio.wait([task])
            except asyncio.CancelledError as cancelled:
                interruption = cancelled
        self._task = None
        failure, self._failure = self._failure, None
        if reason := failure or interruption:
            raise reason

    def holds(self, channel: int, level: bool) -> bool:
        return (
            self.outputs[channel] == level
            and channel not in self._unconfirmed
            and not any(channel in step for step in self._queue)
        )

    def timer(self, ring: Callable[[float], None]) -> Timer:
        return _SampleTimer(self._timers, ring)

    def _write(self, levels: Mapping[int, bool]) -> None:
        if step := {c: level for c, level in levels.items() if self._wanted.get(c) != level}:
            self._wanted.update(step)
            if len(self._queue) <= _MAX_QUEUED_WRITES:
                self._queue.append(step)
            self._wake.set()

    async def _run(self) -> None:
        try:
            while not self._closing:
                pause = await self._session()
                self._tried.set()
                await self._sleep(_now() + pause)
        except BoardError as error:
            self._failure = error
        except Exception as error:
            self._failure = error
            context = {"message": f"Board {self.name} has stopped", "exception": error}
            asyncio.get_running_loop().call_exception_handler(context)
        finally:
            self._go_offline("closed")
            try:
                await self._leave()
            finally:
                self._tried.set()
                self._signal_hook.close()

    async def _session(self) -> float:
        """Serve the board until it fails. Returns the pause before the next attempt."""
        try:
            await self._connect()
            while not self._closing:
                await self._exchange()
        except BoardError as error:
            if isinstance(error, BoardBusy) and not self._tried.is_set():
                raise BoardBusy(f"board {self.name}: {error}") from None
            was_online = self.online
            if str(error) != self.problem:
                self._report(f"offline: {error}{self._left_on() if was_online else ''}")
            self._go_offline(str(error))
            return _FIRST_RETRY if was_online else _RETRY_INTERVAL
        return 0.0

    def _left_on(self) -> str:
        live = [c for c, level in self._written.items() if level != self._safe[c]]
        live += [c for c in self._unconfirmed if self.outputs[c] != self._safe[c]]
        if not live or not self._owns_outputs or self._driver.watchdog is not None:
            return ""
        names = ", ".join(f"DO{channel}" for channel in sorted(set(live)))
        return f"; it has no watchdog, so {names} MAY STILL BE ENERGISED"

    async def _connect(self) -> None:
        await self._driver.connect()
        if self._owns_outputs:
            await self._take_over()
        self._heard_at = self._sampled_at = began = _now()
        reading = await self._driver.read(with_outputs=True)
        if self._tried.is_set():
            self._report("online again")
        self.online, self.problem = True, None
        self._announce_reset(range(len(self.outputs)))
        self._take_reading(reading, began)
        self._tried.set()

    async def _take_over(self) -> None:
        self._armed_with = safe = list(self._safe)
        self._wanted, self._written = dict(enumerate(safe)), dict(enumerate(safe))
        self._unconfirmed = dict.fromkeys(self._written, _now())
        await self._driver.take_over(safe)
        self._unconfirmed = dict.fromkeys(self._written, _now())
        if safe != self._safe:
            await self._take_over()

    async def _exchange(self) -> None:
        due = self._heard_at + self.poll
        await self._sleep(due)
        if self._owns_outputs and self._armed_with != self._safe:
            self._check_watchdog()
            self._armed_with = list(self._safe)
            await self._driver.change_safe_levels(self._armed_with)
        while self._queue and not self._closing:
            await self._write_next()
            if _now() >= due:
                break
        while not self._closing:
            began = self._check_watchdog()
            stale = began - self._read_back_at >= _READ_BACK_INTERVAL
            reading = await self._driver.read(with_outputs=stale or bool(self._unconfirmed))
            self._heard_at = began
            self._take_reading(reading, began)
            if self._queue or not reading.more_to_come:
                break

    async def _write_next(self) -> None:
        if len(self._queue) > _MAX_QUEUED_WRITES:
            raise BoardError("outputs change faster than the board can take them")
        self._check_watchdog()
        step = self._queue.popleft()
        idle = {c: level for c, level in self._written.items() if level == self._safe[c]}
        self._written.update(step)
        self._unconfirmed.update(dict.fromkeys(step, _now()))
        safe_first = sorted(step, key=lambda channel: step[channel] != self._safe[channel])
        await self._driver.write({channel: step[channel] for channel in safe_first}, idle)
        self._unconfirmed.update(dict.fromkeys(step, _now()))

    def _check_watchdog(self) -> float:
        now, watchdog = _now(), self._driver.watchdog
        if self._owns_outputs and watchdog is not None and now - self._heard_at > watchdog:
            raise BoardError(f"it was not served within its watchdog time of {watchdog:g} s")
        return now

    def _take_reading(self, reading: Reading, began: float) -> None:
        if reading.outputs is not None:
            self._read_back(reading.outputs, began)
        for time, levels in reading.samples:
            if not self.sees_every_edge:
                # The longest that the two samples can have been apart.
                gap = time - self._sampled_at
                missed = [(c, None) for c, limit in self._gap_limits.items() if gap > limit]
                self._take_inputs(missed, time)
            if levels != self.inputs:
                self._take_inputs(enumerate(levels), time)
        self._sampled_at = reading.until
        for timer, deadline in list(self._timers.items()):
            if deadline <= reading.until:
                timer.set(None)
                timer.ring(reading.until)

    def _read_back(self, levels: Sequence[bool], began: float) -> None:
        self._read_back_at = began
        self.outputs[:] = levels
        wrong = []
        for channel, level in self._written.items():
            if levels[channel] == level:
                self._unconfirmed.pop(channel, None)
            elif began - self._unconfirmed.get(channel, -1e9) > _READ_BACK_GRACE:
                wrong.append(channel)
        if wrong and self._owns_outputs:
            found = ", ".join(f"DO{c} is {'on' if levels[c] else 'off'}" for c in wrong)
            self._report(f"{found}, which is not what was written; mending it")
            self._mend(wrong)
        self.outputs_confirmed.publish(None)

    def _mend(self, channels: list[int]) -> None:
        safe = {channel: self._safe[channel] for channel in channels}
        others = ({c: v for c, v in step.items() if c not in safe} for step in self._queue)
        self._queue = deque([safe, *filter(None, others)])
        self._wanted.update(safe)
        self._announce_reset(channels)

    def _announce_reset(self, channels: Sequence[int]) -> None:
        if self._owns_outputs:
            self.outputs_reset.publish(channels)

    def _go_offline(self, problem: str) -> None:
        was_online, self.online, self.problem = self.online, False, problem
        self._queue.clear()
        self._wanted = {}
        self.outputs[:] = [None] * len(self.outputs)
        if was_online:
            self._announce_reset(range(len(self.outputs)))
            self._forget_inputs()

    async def _leave(self) -> None:
        """Runs to its end even if this task is cancelled, as it is when its loop shuts down."""
        if self._armed_with is not None:
            await _despite_cancellation(self._make_safe)
        await _despite_cancellation(self._driver.close)
        self._armed_with = None

    async def _make_safe(self) -> None:
        live = [c for c, v in self._written.items() if v != self._safe[c] or c in self._unconfirmed]
        for _ in range(_CLOSING_ATTEMPTS if live else 1):
            try:
                await self._driver.connect()
                await self._take_over()
                if live := await self._unsafe_outputs():
                    raise BoardError("the board still shows another level")
                return await self._driver.hand_back()
            except Exception as error:  # a defect of ours must not pass for safe outputs either
                cause = error
        if not live:
            return self._report(f"not reached at close, but last seen safe: {cause}")
        names = ", ".join(f"DO{channel}" for channel in live)
        message = f"board {self.name}: {names} MAY STILL BE ENERGISED; switch off by hand ({cause})"
        _log.critical("%s", printable(message))
        self._failure = BoardError(message)
        return None

    async def _unsafe_outputs(self) -> list[int]:
        deadline = _now() + _READ_BACK_GRACE
        while True:
            last_look = _now() > deadline
            levels = (await self._driver.read(with_outputs=True)).outputs or ()
            unsafe = [c for c, level in enumerate(levels) if level != self._safe[c]]
            if last_look or not unsafe:
                return unsafe
            await asyncio.sleep(_READ_BACK_GRACE / 5)

    async def _sleep(self, until: float) -> None:
        """Ends early for a write or for close."""
        if self._queue or self._closing:
            return
        self._wake.clear()
        timer = asyncio.get_running_loop().call_at(until, self._wake.set)
        try:
            await self._wake.wait()
        finally:
            timer.cancel()

    def _report(self, news: str) -> None:
        line, now = printable(f"board {self.name}: {news}"), _now()
        self._logged_at = {k: t for k, t in self._logged_at.items() if now - t < _LOG_INTERVAL}
        if line not in self._logged_at:
            self._logged_at[line] = now
            _log.warning("%s", line)
        self.reports.publish(line)


class _SampleTimer:
    """Rings after the first reading that reaches its deadline."""

    def __init__(self, running: dict["_SampleTimer", float], ring: Callable[[float], None]) -> None:
        self._running = running
        self.ring = ring

    def set(self, deadline: float | None) -> None:
        if deadline is None:
            self._running.pop(self, None)
        else:
            self._running[self] = deadline


async def _despite_cancellation(step: Callable[[], Awaitable[None]]) -> None:
    task = asyncio.current_task()
    assert task is not None
    while True:
        # Before Python 3.11.3, a timeout in a cancelled task looks like one more cancellation.
        while task.uncancel():
            pass
        with contextlib.suppress(asyncio.CancelledError):
            return await step()


def _now() -> float:
    return asyncio.get_running_loop().time()
