"""A link's channels in the hands of a test, past the rig's own RaSTA machine."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from gateway.links import Datagram
from protocols.rasta import Pdu, PduCodec, PduError, PduType
from protocols.rasta.pdu import describe_reason
from rig.testing import Trial

MODULUS = 2**32


def reaches(number: int, other: int) -> bool:
    """Whether a wrapping number is at or past another."""
    return (number - other) % MODULUS < MODULUS // 2


@dataclass
class Heard:
    """A PDU from the device, with the time of its first copy."""

    time: float
    number: int
    pdu: Pdu
    channels: set[int] = field(default_factory=set)


class Wire:
    """The link stays open, so that the capture goes on, but its machine hears nothing."""

    def __init__(self, t: Trial) -> None:
        self.t = t
        self.link = t.link
        self.codec = PduCodec.of(t.link.parameters)
        self.heard: list[Heard] = []
        self.garbled: list[str] = []
        self._by_bytes: dict[bytes, Heard] = {}
        self._cursor = 0
        self._ours, self._theirs = t.parties[:: 1 if t.subject.side == "controller" else -1]
        self.was_connected = self.link.up
        self.link.reconnects = False
        self.link.disconnect()
        t.clean_up.enter_context(self.link.faults.drop(direction="received"))
        t.watch(self.link.traffic, self._take)

    def put(
        self, datagram: bytes, pdu: Pdu, why: str = "", channels: Iterable[int] | None = None
    ) -> None:
        """`why` says what is odd about it."""
        for channel in range(len(self.link.channels)) if channels is None else channels:
            self.link.send_raw(datagram, channel)
        label = f"{self._describe(pdu)}: {why}" if why else self._describe(pdu)
        routine = pdu.type == PduType.HB and not why
        self.t.timeline.add(self._ours, self._theirs, label, minor=routine)

    def mark(self) -> int:
        """Move on from all that has been heard. Returns how much that is."""
        self._cursor = len(self.heard)
        return self._cursor

    async def next(self, within: float, kinds: Collection[int] = tuple(PduType)) -> Heard | None:
        """Move on to the next PDU of these types."""

        def index() -> int | None:
            waiting = range(self._cursor, len(self.heard))
            return next((n for n in waiting if self.heard[n].pdu.type in kinds), None)

        await self.t.timeline.wait(lambda: index() is not None, max(within, 0))
        if (found := index()) is None:
            return None
        self._cursor = found + 1
        return self.heard[found]

    def since(self, start: int, *kinds: PduType) -> list[Pdu]:
        return [each.pdu for each in self.heard[start:] if not kinds or each.pdu.type in kinds]

    def belongs(self, pdu: Pdu) -> bool:
        """False for what is still under way from an earlier connection."""
        return True

    def received(self, pdu: Pdu) -> None:
        """For each PDU, once."""

    def _take(self, datagram: Datagram) -> None:
        if datagram.direction != "received":
            return
        if datagram.data not in self._by_bytes:
            try:
                number, pdu = self.codec.decode(datagram.data)
            except PduError as error:
                self.garbled.append(str(error))
                self.t.timeline.add(self._theirs, self._ours, str(error), marked=True)
                return
            if not self.belongs(pdu):
                return
            self._by_bytes[datagram.data] = Heard(datagram.time, number, pdu)
            self.heard.append(self._by_bytes[datagram.data])
            routine = pdu.type == PduType.HB
            self.t.timeline.add(self._theirs, self._ours, self._describe(pdu), minor=routine)
            self.received(pdu)
        self._by_bytes[datagram.data].channels.add(datagram.channel)

    def _describe(self, pdu: Pdu) -> str:
        words = [pdu.type_name, f"SN {_short(pdu.sn)}", f"CS {_short(pdu.cs)}"]
        if pdu.type == PduType.DiscReq:
            words.append(describe_reason(pdu.reason))
        kinds = map(self.t.settings.codec.kind_of, pdu.messages)
        return " ".join([*words, *(kind.NAME for kind in kinds if kind)])


def _short(number: int) -> str:
    return str(number) if number < 1000 else f"..{number % 1000:03}"
