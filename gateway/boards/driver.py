"""What a board at the end of a cable needs from its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from protocols.signals import Level


class Reading(NamedTuple):
    samples: Sequence[tuple[float, Sequence[Level]]]
    """Each a time and all inputs, oldest first."""
    until: float
    """The inputs are known up to this time."""
    outputs: Sequence[bool] | None
    more_to_come: bool = False


class Driver(ABC):
    """Requests come one at a time. Every failure is a BoardError."""

    sees_every_edge = False
    watchdog_knows_safe_levels = False
    """Otherwise it sets every output low."""
    watchdog: float | None = None

    @abstractmethod
    async def connect(self) -> None:
        """Get in step with the board, from any state, and write nothing."""

    @abstractmethod
    async def take_over(self, safe: Sequence[bool]) -> None:
        """Put every output at its safe level, and arm the watchdog."""

    @abstractmethod
    async def change_safe_levels(self, safe: Sequence[bool]) -> None:
        """Tell the watchdog, if it can be told, and leave the outputs as they are."""

    @abstractmethod
    async def write(self, levels: Mapping[int, bool], idle: Mapping[int, bool]) -> None:
        """`idle` holds other outputs, at their safe levels, which may be written again."""

    @abstractmethod
    async def read(self, with_outputs: bool) -> Reading: ...

    @abstractmethod
    async def hand_back(self) -> None:
        """Undo what `take_over` did to the watchdog, once the outputs are safe."""

    @abstractmethod
    async def close(self) -> None: ...
