"""Boards without hardware or sockets, for benches on virtual time."""

import asyncio
from abc import abstractmethod
from collections.abc import Mapping

from gateway.boards.base import Board
from protocols.signals import Level


class LocalBoard(Board):
    """A board inside this process, whose writes take effect at once."""

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(name, inputs, outputs, allow_motion=True)

    @abstractmethod
    def _terminal_inputs(self) -> list[Level]: ...

    @abstractmethod
    def _emit(self, levels: dict[int, bool]) -> None: ...

    async def start(self) -> None:
        if self.online:
            return
        self.online, self.problem = True, None
        self._write(dict(enumerate(self._safe)))
        self.outputs_reset.publish(range(len(self.outputs)))
        self._take_inputs(enumerate(self._terminal_inputs()), asyncio.get_running_loop().time())

    async def close(self) -> None:
        """It may be started again, which imitates a board that is unplugged for a while."""
        if not self.online:
            return
        self._write(dict(enumerate(self._safe)))
        self.online, self.problem = False, "closed"
        self.outputs = [None] * len(self.outputs)
        self.outputs_reset.publish(range(len(self.outputs)))
        self._forget_inputs()

    def _write(self, levels: Mapping[int, bool]) -> None:
        outputs = self.outputs
        if changed := {c: level for c, level in levels.items() if outputs[c] != level}:
            for channel, level in changed.items():
                outputs[channel] = level
            self._emit(changed)

    def _receive(self, levels: Mapping[int, bool]) -> None:
        # Deferred, so that no logic is entered again while it is still driving its outputs.
        if self.online:
            loop = asyncio.get_running_loop()
            loop.call_soon(self._arrive, levels, loop.time())

    def _arrive(self, levels: Mapping[int, bool], time: float) -> None:
        if self.online:
            self._take_inputs(levels.items(), time)


class MemoryBoard(LocalBoard):
    """One of two boards that are wired back to back."""

    _peer: "MemoryBoard"

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(name, inputs, outputs)
        self._wires: list[Level] = [None] * inputs

    @classmethod
    def pair(
        cls, inputs: int, outputs: int, name: str = "memory"
    ) -> tuple["MemoryBoard", "MemoryBoard"]:
        """The first one's output n is the second one's input n, and the other way round."""
        near, far = cls(name, inputs, outputs), cls(f"{name} (plant side)", outputs, inputs)
        near._peer, far._peer = far, near
        return near, far

    def _terminal_inputs(self) -> list[Level]:
        return self._wires

    def _emit(self, levels: dict[int, bool]) -> None:
        for channel, level in levels.items():
            self._peer._wires[channel] = level
        self._peer._receive(levels)
