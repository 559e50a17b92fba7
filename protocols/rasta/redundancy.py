"""The redundancy layer: merges the channels' copies into one ordered stream of PDUs."""

from protocols.rasta.diagnostics import ChannelDiagnostics
from protocols.rasta.parameters import RastaParameters
from protocols.rasta.pdu import Cause, Pdu, PduError, PduType
from protocols.rasta.wrapping import HALF_RANGE, MASK

# Dropping one of these costs the connection, so they are kept even when the queue is full.
_NEVER_REPEATED = frozenset({PduType.RetrReq, PduType.RetrResp, PduType.DiscReq})


class RedundancyLayer:
    def __init__(self, parameters: RastaParameters, channels: int) -> None:
        self.parameters = parameters
        self.diagnostics = ChannelDiagnostics(parameters, channels)
        self.seq_tx = 0
        self.seq_rx = 0
        self.deferred: dict[int, tuple[float, Pdu]] = {}
        """PDUs that came early, in the order of arrival, each with the end of its Tseq."""

    def reset(self) -> None:
        self.seq_tx = self.seq_rx = 0
        self.deferred.clear()
        self.diagnostics.forget_awaited()

    def next_number(self) -> int:
        number = self.seq_tx
        self.seq_tx = (number + 1) & MASK
        return number

    def receive(self, number: int, pdu: Pdu, channel: int, now: float) -> list[Pdu]:
        """The PDUs that are now in order. Raises PduError for a number that is out of range."""
        if number == self.seq_rx:
            self.diagnostics.first_copy(number, channel, now)
            self.seq_rx = (number + 1) & MASK
            return [pdu, *self._release()] if self.deferred else [pdu]
        if self.is_duplicate(number):
            self.diagnostics.copy(number, channel, now)
        else:
            self.check_range(number)
            self.diagnostics.first_copy(number, channel, now)
            self.defer(number, pdu, now)
        return []

    def is_duplicate(self, number: int) -> bool:
        return (number - self.seq_rx) & MASK > HALF_RANGE or number in self.deferred

    def check_range(self, number: int) -> None:
        starting = self.seq_rx == self.seq_tx == 0
        limit = 0 if starting else 10 * self.parameters.n_defer_queue_size
        if (number - self.seq_rx) & MASK > limit:
            raise PduError(
                Cause.REDUNDANCY_NUMBER,
                f"redundancy number {number}, too far ahead of {self.seq_rx}",
            )

    def defer(self, number: int, pdu: Pdu, now: float) -> None:
        if len(self.deferred) < self.parameters.n_defer_queue_size or pdu.type in _NEVER_REPEATED:
            self.deferred[number] = (now + self.parameters.t_seq / 1000, pdu)

    def deadline(self) -> float | None:
        return next(iter(self.deferred.values()))[0] if self.deferred else None

    def tick(self, now: float) -> list[Pdu]:
        """Give up on what Tseq has not brought. The safety layer will see the gap."""
        released = []
        while (deadline := self.deadline()) is not None and deadline <= now:
            self.seq_rx = min(self.deferred, key=lambda number: (number - self.seq_rx) & MASK)
            released += self._release()
        return released

    def _release(self) -> list[Pdu]:
        released = []
        while self.seq_rx in self.deferred:
            released.append(self.deferred.pop(self.seq_rx)[1])
            self.seq_rx = (self.seq_rx + 1) & MASK
        return released
