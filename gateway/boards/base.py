"""What every IO board offers, whatever carries its bits."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, Protocol, Self

from gateway.alarm import Alarm
from gateway.errors import BadInput, RigError
from gateway.feed import Feed
from protocols.signals import Level


class BoardError(RigError):
    """A board does not answer, or not as it should."""


class MotionRefused(RigError):
    """An output of a real board was to be set without permission."""


class InputChange(NamedTuple):
    levels: Mapping[int, Level]
    """By channel: what changed together, with no known order among it."""
    time: float


class Timer(Protocol):
    def set(self, deadline: float | None) -> None: ...


class Board(ABC):
    """Digital inputs and outputs, numbered from 0. Levels are those at the terminals."""

    poll = 0.0
    """Seconds between two reads; 0 where changes arrive at once."""

    sees_every_edge = True
    """False where inputs are sampled, so that a short pulse can pass unseen."""

    def __init__(self, name: str, inputs: int, outputs: int, *, allow_motion: bool) -> None:
        self.name = name
        self.allow_motion = allow_motion
        self.online = False
        self.problem: str | None = None
        """Why the board is offline."""
        self.inputs: list[Level] = [None] * inputs
        self.outputs: list[Level] = [None] * outputs
        """As the board last confirmed them."""
        self.changes: Feed[InputChange] = Feed()
        self.reports: Feed[str] = Feed()
        """A line for the operator when the board goes, returns or misbehaves."""
        self.outputs_confirmed: Feed[None] = Feed()
        self.outputs_reset: Feed[Collection[int]] = Feed()
        """Channels whose last command no longer holds: they go to their safe level."""
        self._safe = [False] * outputs
        self._watchers: dict[int, list[Feed[InputChange]]] = {}
        self._gap_limits: dict[int, float] = {}

    @abstractmethod
    async def start(self) -> None:
        """Make the first attempt to reach the board. An absent one is picked up later."""

    @abstractmethod
    async def close(self) -> None:
        """Put the outputs in their safe state, or raise BoardError, and let go of the board."""

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def warnings(self) -> list[str]:
        """What the operator should know before anything moves."""
        return []

    def set_outputs(self, levels: Mapping[int, bool]) -> None:
        """Write in the background, in the order of the calls. An offline board drops the call."""
        self.require_motion()
        self.require_channels("DO", levels)
        if self.online and levels:
            self._write(levels)

    @abstractmethod
    def _write(self, levels: Mapping[int, bool]) -> None: ...

    def holds(self, channel: int, level: bool) -> bool:
        """Whether the board has confirmed this output level, with no other write to come."""
        return self.outputs[channel] == level

    def set_safe_level(self, channel: int, level: bool) -> None:
        """Choose the level that an output takes at start, at close and after a fault."""
        if self._safe[channel] != level:
            self._safe[channel] = level
            if self.allow_motion:
                self.set_outputs({channel: level})

    def limit_sample_gap(self, channel: int, seconds: float) -> None:
        """An input that goes unread for longer becomes unknown before its next level."""
        self._gap_limits[channel] = min(seconds, self._gap_limits.get(channel, seconds))

    def watch(self, channels: Iterable[int], feed: Feed[InputChange]) -> None:
        """Publish to `feed` each change that touches one of these inputs."""
        for channel in channels:
            self._watchers.setdefault(channel, []).append(feed)

    def unwatch(self, channels: Iterable[int], feed: Feed[InputChange]) -> None:
        for channel in channels:
            self._watchers[channel].remove(feed)

    def timer(self, ring: Callable[[float], None]) -> Timer:
        """A timer that rings once the inputs are known up to its deadline."""
        return Alarm(ring)

    def require_motion(self) -> None:
        if not self.allow_motion:
            raise MotionRefused(f"board {self.name}: setting an output needs --allow-motion")

    def require_channels(self, kind: str, channels: Iterable[int]) -> None:
        count = len(self.outputs if kind == "DO" else self.inputs)
        for channel in channels:
            if not 0 <= channel < count:
                has = f"{kind}0 to {kind}{count - 1}" if count else "none"
                raise BadInput(f"board {self.name} has no {kind}{channel}: it has {has}")

    def _take_inputs(self, levels: Iterable[tuple[int, Level]], time: float) -> None:
        inputs = self.inputs
        changed = {channel: level for channel, level in levels if inputs[channel] != level}
        if not changed:
            return
        for channel, level in changed.items():
            inputs[channel] = level
        change = InputChange(changed, time)
        for feed in {feed: None for c in changed for feed in self._watchers.get(c, ())}:
            feed.publish(change)
        self.changes.publish(change)

    def _forget_inputs(self) -> None:
        unknown = [(channel, None) for channel in range(len(self.inputs))]
        self._take_inputs(unknown, asyncio.get_running_loop().time())
