"""From terminal levels to the value of one input signal: inversion, pairs and debouncing."""

from collections.abc import Sequence

from gateway.boards.wiring import Wire
from protocols.signals import Level

# A contact that never comes to rest must not keep its last value for ever.
_CHATTER_LIMIT_IN_DEBOUNCE_TIMES = 10


class InputFilter:
    """Unknown passes at once; only known values are delayed."""

    __slots__ = ("_changed_at", "_disagreeing_since", "_raw", "_restless_since", "value", "wire")

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.value: Level = None
        self._raw: Level = None
        self._disagreeing_since: float | None = None
        self._changed_at: float | None = None
        self._restless_since = 0.0

    def read(self, terminals: Sequence[Level], now: float) -> None:
        wire = self.wire
        level = terminals[wire.channel]
        if wire.partner is not None and level is not None:
            partner = terminals[wire.partner]
            if partner is None:
                level = None
            elif (level != partner) != wire.antivalent:
                if self._disagreeing_since is None:
                    self._disagreeing_since = now
                return
        if self._disagreeing_since is not None and self._changed_at is not None:
            self._changed_at = now
        self._disagreeing_since = None
        self._take(None if level is None else level != wire.inverted, now)

    def deadline(self) -> float | None:
        if self._disagreeing_since is not None:
            return None if self._raw is None else self._disagreeing_since + self.wire.discrepancy
        return None if self._changed_at is None else self._changed_at + self.wire.debounce

    def expire(self, now: float) -> None:
        """Call when the deadline has come."""
        if self._disagreeing_since is not None:
            self._take(None, now)
        else:
            self.value, self._changed_at = self._raw, None

    def _take(self, raw: Level, now: float) -> None:
        debounce = self.wire.debounce
        if raw is None or not debounce:
            self.value, self._changed_at = raw, None
        elif raw != self._raw:
            if self._changed_at is None:
                self._restless_since = now
            elif now - self._restless_since > debounce * _CHATTER_LIMIT_IN_DEBOUNCE_TIMES:
                self.value = None
            self._changed_at = now
        self._raw = raw
