"""A RaSTA end that does only what a case tells it to, and shares no logic with the rig's own."""

import asyncio
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

from gateway.alarm import Alarm
from gateway.links import Link
from protocols.rasta import Pdu, PduType
from protocols.rasta.pdu import connection_body, data_body, describe_reason, disconnection_body
from protocols.sci import Payload, Telegram
from protocols.sci.generic import (
    CdInitialisationRequest,
    CdPdiVersionCheck,
    MsgPdiVersionCheck,
    MsgStartInitialisation,
    VersionResult,
)
from rig.conformance.wire import MODULUS, Heard, Wire, reaches
from rig.testing import Trial
from rig.testing.errors import Unreachable
from rig.testing.trial import RESPONSE_TIME

ALLOWANCE = 0.1
"""Added to the device's timers: two network legs of 50 ms (Eu.PoS.1063)."""

_NOT_HEARTBEAT = frozenset(PduType) - {PduType.HB}
_WAITS_FOR_RESPONSE = (1 / 3, 1 / 3, 1 / 3, 1, 1, 1)
"""In Tmax."""
_NEAR = 1000


class _Standing(NamedTuple):
    time: float
    sn: int
    number: int
    origin: int
    stamps: dict[int, int]
    latest: Pdu


_left_open: WeakKeyDictionary[Link, _Standing] = WeakKeyDictionary()


class Peer(Wire):
    """Once connected it sends heartbeats and confirms what it hears, until told not to."""

    _latest: Pdu | None

    def __init__(self, t: Trial) -> None:
        super().__init__(t)
        self.parameters = self.link.parameters
        self.t_max = self.parameters.t_max / 1000
        self.t_h = self.parameters.t_h / 1000
        self.t_seq = self.parameters.t_seq / 1000
        self._rng = self.link.faults.rng
        self._heartbeat = Alarm(self._beat)
        self._clock_origin = 0
        self.stamps: dict[int, int] = {}
        """The timestamp of each PDU sent, by SN."""
        self.open = False
        self.begin()

    async def __aenter__(self) -> Self:
        left = _left_open.pop(self.link, None)
        if left is not None and self.t.now - left.time < self.t_h and not self.was_connected:
            self.begin(left.sn)
            self.number, self._clock_origin, self.stamps = left.number, left.origin, left.stamps
            self.cs, self.cts, self._latest = left.latest.sn, left.latest.ts, left.latest
            self.open = self.was_connected = True
        return self

    async def __aexit__(self, error: object, *_: object) -> None:
        """A device that is the client takes Tmax to call again, so an unspoilt connection stays."""
        unspoilt = self.beating and self.confirming and self.echoing and not self._has_spoken
        # An interlocking's PDI timer would speak up in the middle of a later case.
        worth_it = not self.link.client and self.t.subject.side == "controller"
        if error is None and unspoilt and worth_it and self._latest:
            self.hold()
            _left_open[self.link] = _Standing(
                self.t.now, self.sn, self.number, self._clock_origin, self.stamps, self._latest
            )
        else:
            self.disconnect()

    def begin(self, sn: int | None = None) -> None:
        """Forget the last connection."""
        self.sn = self._rng.randrange(1000, MODULUS - 1000) if sn is None else sn
        self._first_sn = self.sn
        self.number = self.cs = self.cts = 0
        self.beating = self._has_spoken = False
        self.confirming = self.echoing = True
        self.channels: Iterable[int] | None = None
        self._latest = None
        self._heartbeat.cancel()

    # Sending

    @property
    def clock(self) -> int:
        return (int(self.t.now * 1000) + self._clock_origin) % MODULUS

    def build(self, kind: int, body: bytes = b"", **fields: int) -> Pdu:
        ends = self.link.remote_id, self.link.local_id
        wrapped: dict[str, Any] = {name: value % MODULUS for name, value in fields.items()}
        return Pdu(kind, *ends, self.sn, self.cs, self.clock, self.cts, body)._replace(**wrapped)

    def prepare(self, kind: int, body: bytes = b"", **fields: int) -> tuple[bytes, Pdu]:
        """The next PDU of the connection, for the case to put on the wire or to lose."""
        pdu = self.build(kind, body, **fields)
        datagram = self.codec.encode(self.number, pdu)
        self.stamps[pdu.sn] = pdu.ts
        self._has_spoken |= kind in (PduType.Data, PduType.RetrData)
        self.sn = (self.sn + 1) % MODULUS
        self.number += 1
        self._heartbeat.set(self.t.now + self.t_h if self.beating else None)
        return datagram, pdu

    def send(self, kind: int, body: bytes = b"", why: str = "", **fields: int) -> Pdu:
        datagram, pdu = self.prepare(kind, body, **fields)
        self.put(datagram, pdu, why, self.channels)
        return pdu

    def send_invalid(
        self, pdu: Pdu, why: str, encode: Callable[[int, Pdu], bytes] | None = None
    ) -> None:
        """It takes a redundancy number, but no SN."""
        self.put((encode or self.codec.encode)(self.number, pdu), pdu, why)
        self.number += 1

    def lose(self) -> None:
        """Skip one SN, so that the safety layer sees the gap at once."""
        self.sn = (self.sn + 1) % MODULUS
        self.t.timeline.add(self._ours, None, "one PDU is lost")

    def hold(self) -> None:
        self.beating = False
        self._heartbeat.cancel()

    def resume(self) -> Pdu:
        self.beating = self.open
        return self.send(PduType.HB)

    def confirm(self) -> None:
        """Go back to confirming all that is heard."""
        self.confirming = True
        self.cs = self._latest.sn if self._latest else self.cs

    def disconnect(self, reason: int = 0) -> None:
        self.hold()
        if self.open:
            self.confirm()
            self.channels = None
            self.send(PduType.DiscReq, disconnection_body(reason))
            self.open = False

    @property
    def question(self) -> bytes:
        """The body of a Data PDU that moves nothing, and that the device answers once."""
        settings = self.t.settings
        if self.t.subject.side == "controller":
            return self._body(CdPdiVersionCheck(settings.version))
        checksum = bytes(16) if settings.checksum is None else settings.checksum
        return self._body(MsgPdiVersionCheck(VersionResult.MATCH, settings.version, checksum))

    @property
    def sequel(self) -> bytes:
        """What may follow the question."""
        to_controller = self.t.subject.side == "controller"
        return self._body(CdInitialisationRequest() if to_controller else MsgStartInitialisation())

    def _body(self, payload: Payload) -> bytes:
        settings = self.t.settings
        telegram = Telegram(settings.protocol, self._ours, self._theirs, payload)
        return data_body([settings.codec.encode(telegram)])

    def belongs(self, pdu: Pdu) -> bool:
        return (
            pdu.type == PduType.ConnReq
            or _near(pdu.cs, self._first_sn)
            or (self._latest is not None and _near(pdu.sn, self._latest.sn))
        )

    def received(self, pdu: Pdu) -> None:
        if pdu.type == PduType.DiscReq:
            self.open = False
            self.hold()
        elif pdu.type in (PduType.ConnReq, PduType.ConnResp) or (
            self._latest and 0 < (pdu.sn - self._latest.sn) % MODULUS < _NEAR
        ):
            self._latest = pdu
            self.cs = pdu.sn if self.confirming else self.cs
            self.cts = pdu.ts if self.echoing else self.cts

    # The handshake

    def greeting(self, version: bytes = b"0303", window: int | None = None) -> bytes:
        return connection_body(window or self.parameters.n_send_max, version)

    async def call(
        self, body: bytes | None = None, sn: int | None = None, clock: int | None = None
    ) -> Heard:
        """Send ConnReq until ConnResp comes. A server may take a while to listen again."""
        await asyncio.sleep(ALLOWANCE)  # until the slower channel has delivered the last DiscReq
        for wait in _WAITS_FOR_RESPONSE:
            self.begin(sn)
            self._set_clock(clock)
            self.mark()
            self.send(PduType.ConnReq, body or self.greeting(), cs=0, cts=0)
            if response := await self.next(wait * self.t_max, [PduType.ConnResp]):
                self.open = self.was_connected = True
                return response
        raise self._no_connection("no ConnResp came")

    async def listening(self) -> None:
        """Make sure that the server listens, which one that has just closed may not do at once."""
        await self.call()
        self.disconnect()
        closed = self.t.now
        await self.call()
        reopening = self.t.now - closed
        self.disconnect()
        await self.next(reopening, ())
        self.begin()
        self.mark()

    async def be_called(self, sn: int | None = None, clock: int | None = None) -> Heard:
        self.begin(sn)
        self.mark()
        if request := await self.next(4 * self.t_max, [PduType.ConnReq]):
            self._set_clock(clock)
            return request
        raise self._no_connection("no ConnReq came")

    def respond(self, body: bytes | None = None, why: str = "", **fields: int) -> Pdu:
        self.open = True
        return self.send(PduType.ConnResp, body or self.greeting(), why, **fields)

    async def connect(
        self, body: bytes | None = None, sn: int | None = None, clock: int | None = None
    ) -> Heard:
        """Returns the device's half of the handshake."""
        if self.link.client:
            opening = await self.call(body, sn, clock)
            self.resume()
        else:
            opening = await self.be_called(sn, clock)
            self.beating = True
            self.respond(body)
            if not await self.next(self.t_max, [PduType.HB]):
                raise self._no_connection("our ConnResp was not confirmed")
            self.was_connected = True
        if self.t.subject.side == "interlocking":
            # Its own version checks come first, and are no answers to ours.
            await self.next(RESPONSE_TIME, [PduType.Data])
            await self.in_step()
        self.garbled.clear()
        return opening

    def _beat(self, _now: float) -> None:
        self.send(PduType.HB)

    def _set_clock(self, clock: int | None) -> None:
        self._clock_origin += 0 if clock is None else clock - self.clock

    def _no_connection(self, what: str) -> Unreachable:
        heard = f"; the device sent {self.garbled[-1]}" if self.garbled else ""
        if self.was_connected:
            self.t.fail(f"the device takes no new connection after a DiscReq: {what}{heard}")
        return Unreachable(f"not run: no RaSTA connection on link {self.link.name}: {what}{heard}")

    # Expectations

    async def expect(self, kind: PduType, within: float) -> Heard:
        """Only heartbeats and Data may come first."""
        heard = await self.next(within, {kind} | _NOT_HEARTBEAT - {PduType.Data})
        if heard is None:
            self.t.fail(f"no {kind.name} within {within:g} s")
        self.t.check(heard.pdu.type == kind, f"expected {kind.name}, but {name(heard.pdu)} came")
        return heard

    async def expect_disconnection(self, *reasons: int, within: float | None = None) -> Heard:
        """Without `within`, it must come sooner than a timeout could."""
        heard = await self.expect(PduType.DiscReq, within or self.t_max / 2)
        wanted = " or ".join(map(describe_reason, reasons))
        self.t.check(heard.pdu.reason in reasons, f"expected {wanted}, but {name(heard.pdu)} came")
        return heard

    async def expect_confirmation(self, pdu: Pdu) -> Heard:
        """The device accepts this PDU, without asking for anything again or disconnecting."""
        deadline = self.t.now + self.t_max
        while heard := await self.next(deadline - self.t.now):
            undisturbed = heard.pdu.type in (PduType.HB, PduType.Data)
            self.t.check(undisturbed, f"expected a confirmation, but {name(heard.pdu)} came")
            if reaches(heard.pdu.cs, pdu.sn):
                break
        if heard is None:
            self.t.fail(f"the {pdu.type_name} with SN {pdu.sn} was not confirmed within Tmax")
        return heard

    async def expect_alive(self) -> None:
        await self.expect_confirmation(self.resume())

    async def expect_answer(self) -> Heard:
        return await self.expect(PduType.Data, RESPONSE_TIME)

    async def expect_discarded(self, what: str) -> None:
        """What was just sent changed nothing, and a sound PDU after it is accepted."""
        self.hold()
        last, start = (self.sn - 1) % MODULUS, self.mark()
        settled = self.t.now + self.t_seq + ALLOWANCE
        while (heard := await self.expect_any()).time < settled and heard.pdu.type == PduType.HB:
            pass
        for pdu in self.since(start):
            self.t.check(pdu.type == PduType.HB, f"{what} was not discarded: {name(pdu)} came")
            self.t.check(reaches(last, pdu.cs), f"{what} was accepted: the device confirmed it")
        await self.expect_alive()
        self.t.check(not self.since(start, PduType.Data), f"{what} was answered")

    async def expect_any(self) -> Heard:
        heard = await self.next(self.t_max)
        if heard is None:
            self.t.fail("the device has fallen silent")
        return heard

    async def in_step(self) -> Heard:
        """Wait for a heartbeat, so that none can cross what the case sends next."""
        self.mark()
        return await self.expect(PduType.HB, self.t_max)

    async def stay_up(self, seconds: float) -> list[Heard]:
        """Returns what was heard meanwhile."""
        start = len(self.heard)
        await asyncio.sleep(seconds)
        await self.expect_alive()
        return self.heard[start:]


def _near(number: int, other: int) -> bool:
    return (number - other + _NEAR) % MODULUS < 2 * _NEAR


def name(pdu: Pdu) -> str:
    reason = f" with {describe_reason(pdu.reason)}" if pdu.type == PduType.DiscReq else ""
    return pdu.type_name + reason
