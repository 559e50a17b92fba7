"""Named digital signals: all that a controller and its plant know of each other."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

Level = bool | None
"""None is unknown: not yet read, a lost board, or a pair of contacts that disagree."""


class SignalLogic(ABC):
    """Logic between input and output signals, which takes time (seconds) as an argument.

    After each call, the caller drives `outputs` and arranges to call `tick` at `deadline()`.
    """

    optional_signals: frozenset[str] = frozenset()
    """Signals that a bench may leave unwired."""

    exclusive_outputs: tuple[frozenset[str], ...] = ()
    """Groups of outputs of which at most one may be on."""

    max_sample_gap: Mapping[str, float] = {}
    """Inputs whose edges are counted, and how long they may go unread before they are unknown."""

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        self.inputs: dict[str, Level] = dict.fromkeys(inputs)
        self.outputs: dict[str, bool] = dict.fromkeys(outputs, False)

    @abstractmethod
    def start(self, now: float) -> None:
        """Boot. `inputs` holds what is known so far."""

    def sense(self, changes: Mapping[str, Level], now: float) -> None:
        """Take inputs that changed together, with no known order among them."""
        self.inputs.update(changes)
        self._react(changes, now)

    @abstractmethod
    def _react(self, changes: Mapping[str, Level], now: float) -> None: ...

    @abstractmethod
    def deadline(self) -> float | None:
        """When `tick` is next needed. An idle logic needs none."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Handle what is due. `now` is at least the deadline, and may be much later."""
