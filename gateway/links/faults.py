"""Faults on the way between a link, or a proxy, and its channels."""

from collections import deque
from collections.abc import Callable, Collection
from functools import partial
from random import Random
from typing import Literal, Self, TypedDict, Unpack

from gateway.links.channel import Direction
from gateway.links.memory import DelayLine
from protocols.rasta import Pdu, PduCodec, PduError
from protocols.rasta.codes import check_code_with
from protocols.rasta.pdu import MIN_DATAGRAM_SIZE

Forward = Callable[[bytes], object]
Path = tuple[Direction, int]
Effect = Callable[[bytes, Path, Forward], object]
Part = Literal["any", "body", "safety_code", "check_code"]

_PDUS_REMEMBERED = 1024


class Selection(TypedDict, total=False):
    """Which datagrams a fault hits. By default, all."""

    direction: Direction | Literal["sent", "received"] | None
    channel: int | None
    """Counted from 0."""
    when: int | Collection[int] | Callable[[Pdu], bool] | None
    """A PDU type, several, or a test of the PDU."""
    times: int | None
    """How many PDUs. The copies of one PDU on several channels count once."""
    probability: float
    """Drawn anew for each copy."""


class Fault:
    """In force inside its `with` block."""

    def __init__(self, faults: "Faults", effect: Effect, selection: Selection) -> None:
        _check(selection, faults.channels)
        self._faults = faults
        self._effect = effect
        self._selection = selection
        self._hit: deque[bytes] = deque(maxlen=_PDUS_REMEMBERED)
        self.hits = 0
        """How many PDUs it has hit. A test should make sure that this is not 0."""

    def __enter__(self) -> Self:
        self._faults.active += (self,)
        return self

    def __exit__(self, *_: object) -> None:
        self._faults.active = tuple(other for other in self._faults.active if other is not self)

    def _carry(self, path: Path, forward: Forward, datagram: bytes) -> None:
        if self in self._faults.active and self._selects(datagram, path) and self._count(datagram):
            self._effect(datagram, path, forward)
        else:
            forward(datagram)

    def _selects(self, datagram: bytes, path: Path) -> bool:
        direction, channel = path
        selection = self._selection
        return (
            selection.get("direction") in (None, direction)
            and selection.get("channel") in (None, channel)
            and self._pdu_fits(datagram)
            and self._faults.rng.random() < selection.get("probability", 1.0)
        )

    def _pdu_fits(self, datagram: bytes) -> bool:
        when = self._selection.get("when")
        if when is None:
            return True
        try:
            _, pdu = self._faults.codec.decode(datagram)
        except PduError:
            return False
        if callable(when):
            return when(pdu)
        return pdu.type == when if isinstance(when, int) else pdu.type in when

    def _count(self, datagram: bytes) -> bool:
        if datagram not in self._hit:
            if self.hits == self._selection.get("times"):
                return False
            self._hit.append(datagram)
            self.hits += 1
        return True


def _check(selection: Selection, channels: int) -> None:
    """A fault that silently hits nothing would let a test pass untested."""
    if unknown := sorted(selection.keys() - Selection.__annotations__.keys()):
        raise TypeError(f"a fault takes {', '.join(Selection.__annotations__)}; not {unknown[0]}")
    if selection.get("direction") not in (None, *Direction):
        raise ValueError(f"direction is 'sent' or 'received', not {selection['direction']!r}")
    if selection.get("channel") not in (None, *range(channels)):
        raise ValueError(f"channel is 0 to {channels - 1}, not {selection['channel']!r}")
    if not 0 <= selection.get("probability", 1.0) <= 1:
        raise ValueError(f"probability is 0 to 1, not {selection['probability']!r}")
    if (times := selection.get("times")) is not None and times < 1:
        raise ValueError(f"times is 1 or more, not {times!r}")
    if isinstance(when := selection.get("when"), str):
        raise TypeError(f"when takes a PduType, such as PduType.Data, not the text {when!r}")


class Faults:
    """Each method makes a fault for a `with` block. Nested faults act outermost first."""

    def __init__(self, codec: PduCodec, channels: int, rng: Random) -> None:
        self.codec = codec
        self.channels = channels
        self.rng = rng
        self.active: tuple[Fault, ...] = ()

    def carry(self, datagram: bytes, direction: Direction, channel: int, forward: Forward) -> None:
        """Pass a datagram through the faults in force, and `forward` whatever comes out."""
        for fault in reversed(self.active):
            forward = partial(fault._carry, (direction, channel), forward)
        forward(datagram)

    def drop(self, **selection: Unpack[Selection]) -> Fault:
        return Fault(self, lambda _datagram, _path, _forward: None, selection)

    def cut(self, channel: int | None = None) -> Fault:
        """Nothing passes this channel, or any channel, in either direction."""
        return self.drop(channel=channel)

    def delay(self, seconds: float, **selection: Unpack[Selection]) -> Fault:
        """What is under way when the block ends still arrives late."""
        if not seconds >= 0:
            raise ValueError(f"a delay is 0 seconds or more, not {seconds!r}")
        line = DelayLine(seconds)
        return Fault(self, lambda datagram, _, forward: line.carry(datagram, forward), selection)

    def duplicate(self, **selection: Unpack[Selection]) -> Fault:
        def twice(datagram: bytes, _: Path, forward: Forward) -> None:
            forward(datagram)
            forward(datagram)

        return Fault(self, twice, selection)

    def reorder(self, **selection: Unpack[Selection]) -> Fault:
        """Hold a datagram back until the next on its way has passed, or the block ends."""
        return _Reordering(self, selection)

    def corrupt(self, part: Part = "any", **selection: Unpack[Selection]) -> Fault:
        """Flip one bit. For "body" and "safety_code" the check code is made right again."""
        sizes = {
            "any": 1,
            "body": 1,
            "safety_code": self.codec.safety_code.size,
            "check_code": self.codec.check_code.size,
        }
        if not sizes.get(part):
            raise ValueError(f"the PDUs of this link have no part {part!r} to corrupt")
        return Fault(
            self, lambda datagram, _, forward: forward(self._flip(datagram, part)), selection
        )

    def rewrite(self, change: Callable[[Pdu], Pdu], **selection: Unpack[Selection]) -> Fault:
        """Alter a PDU, as by `pdu._replace(cts=0)`, and give it right codes."""

        def rewritten(datagram: bytes, _: Path, forward: Forward) -> None:
            number, pdu = self.codec.decode(datagram)
            forward(self.codec.encode(number, change(pdu)))

        if selection.get("when") is None:
            selection["when"] = lambda _: True  # passes over what does not decode
        return Fault(self, rewritten, selection)

    def _flip(self, datagram: bytes, part: Part) -> bytes:
        check_start = len(datagram) - self.codec.check_code.size
        safety_start = check_start - self.codec.safety_code.size
        if safety_start < MIN_DATAGRAM_SIZE:
            part = "any"
        start, end = {
            "any": (0, len(datagram)),
            # A PDU without a body gets it in the last field of its header.
            "body": (min(MIN_DATAGRAM_SIZE, safety_start - 1), safety_start),
            "safety_code": (safety_start, check_start),
            "check_code": (check_start, len(datagram)),
        }[part]
        flipped = bytearray(datagram)
        if flipped:
            flipped[self.rng.randrange(start, end)] ^= 1 << self.rng.randrange(8)
        if part in ("body", "safety_code"):
            flipped[check_start:] = check_code_with(self.codec.check_code)(
                bytes(flipped[:check_start])
            )
        return bytes(flipped)


class _Reordering(Fault):
    def __init__(self, faults: Faults, selection: Selection) -> None:
        super().__init__(faults, self._hold, selection)
        self._held: dict[Path, Callable[[], object]] = {}

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        while self._held:
            self._held.pop(next(iter(self._held)))()

    def _hold(self, datagram: bytes, path: Path, forward: Forward) -> None:
        self._held[path] = partial(forward, datagram)

    def _carry(self, path: Path, forward: Forward, datagram: bytes) -> None:
        if release := self._held.pop(path, None):
            forward(datagram)
            release()
        else:
            super()._carry(path, forward, datagram)
