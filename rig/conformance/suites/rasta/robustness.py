"""What is known to stop or to trip a real stack.

A case that can halt the device runs only where somebody is there to restart it.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from protocols.rasta import PduType, Reason
from protocols.rasta.pdu import MAX_MESSAGE_SIZE, SAFETY_HEADER, data_body, split_messages
from protocols.sci.layout import MAX_LENGTH
from rig.conformance.peer import Peer, name
from rig.conformance.suites.rasta import SAFETY_CODE, case, sbb
from rig.conformance.wire import reaches
from rig.testing import Need, Trial
from rig.testing.errors import Unreachable

_MAY_HALT = ["device_operator"]
_SBB_HALTS = "whether the standard lets a stack halt on this, as the SBB stack does"
_LENGTH_CHECK = sbb("length check")
_MD4_BLOCK = 64
_LONGEST_BOOT = 120.0  # Con_tmax_Booting of Eu.Doc.20 v3.0

_ANSWERS_EVERY_QUESTION = Need(
    "a Baseline 4 controller",
    lambda s: s.side == "controller" and s.subsystem.dialect.baseline == 4,
)


@asynccontextmanager
async def _restarted_if_halted(t: Trial, peer: Peer) -> AsyncIterator[None]:
    try:
        yield
    except AssertionError:
        if t.subject.is_device:
            await t.step("If the device has halted, restart it", lambda: None, at_device=True)
        await _wait_for_boot(t, peer)
        raise


async def _wait_for_boot(t: Trial, peer: Peer) -> None:
    """So that the next case does not take the blame."""
    deadline = t.now + _LONGEST_BOOT
    peer.disconnect()
    while t.now < deadline:
        with suppress(Unreachable, AssertionError):
            await peer.connect()
            return


async def _expect_outlived(t: Trial, peer: Peer, datagram: bytes, why: str) -> None:
    """It bears a redundancy number that has been used, so the next PDU is awaited either way."""
    peer.put(datagram, peer.build(PduType.HB), why)
    async with _restarted_if_halted(t, peer):
        await peer.expect_alive()


async def _expect_carried(t: Trial, peer: Peer, size: int) -> None:
    """The padding makes it a bad telegram, for which Baseline 3 ends the connection."""
    [question] = split_messages(peer.question)
    sent = peer.send(PduType.Data, data_body([question.ljust(size, b"\x00")]), f"{size} bytes")
    deadline = t.now + peer.t_max
    async with _restarted_if_halted(t, peer):
        while (heard := await peer.next(deadline - t.now)) and not reaches(heard.pdu.cs, sent.sn):
            pass
        if heard is None:
            t.fail(f"Data with a message of {size} bytes was not confirmed within Tmax")
        refused = heard.pdu.type == PduType.DiscReq and heard.pdu.reason != Reason.USER_REQUEST
        t.check(not refused, f"Data with a message of {size} bytes got {name(heard.pdu)}")


def _old_heartbeat(peer: Peer) -> bytes:
    return peer.codec.encode(0, peer.build(PduType.HB))


@case("late-confirmation", sbb("CTS is compared with the last CTS, not with the clock"))
async def late_confirmation(t: Trial, peer: Peer) -> None:
    """Heartbeats that confirm the same, older timestamp are accepted while it is within Tmax."""
    await peer.in_step()
    peer.echoing = False
    for _ in range(2):
        await peer.next(peer.t_h / 3, ())
        peer.send(PduType.HB, why="CTS stands still")
    peer.echoing = True
    await peer.expect_alive()


@case(
    "bad-timestamp-reason",
    sbb("CTS check, reason 8"),
    advisory="the SBB stack gives reason 8; librasta and Railway-CCS give 4",
)
async def bad_timestamp_reason(t: Trial, peer: Peer) -> None:
    """A bad confirmed timestamp in a heartbeat is a protocol sequence error, not a timeout."""
    await peer.in_step()
    echoed = peer.send(PduType.HB).cts
    peer.send(PduType.HB, why="CTS steps back", cts=echoed - 50)
    await peer.expect_disconnection(Reason.PROTOCOL_ERROR)


@case(
    "full-send-buffer",
    "Eu.Doc.92 Eu.SCI.50-84: NsendMax",
    needs=[_ANSWERS_EVERY_QUESTION],
    advisory="the SBB stack stops reading while its send buffer is nearly full",
)
async def full_send_buffer(t: Trial, peer: Peer) -> None:
    """A device with nearly NsendMax answers unconfirmed still takes their confirmation."""
    await peer.in_step()
    peer.confirming = False
    for _ in range(peer.parameters.n_send_max - 2):
        peer.send(PduType.Data, peer.question)
    await peer.next(peer.t_h / 2, ())
    peer.confirm()
    await peer.expect_alive()


@case("longest-telegram", "Eu.Doc.93 Eu.SCI-XX.PDI.52", needs=_MAY_HALT)
async def longest_telegram(t: Trial, peer: Peer) -> None:
    """Data with a message of 1024 bytes, the longest telegram, is accepted."""
    await _expect_carried(t, peer, MAX_LENGTH)


@case("md4-padding", "RFC 1320 3.1", needs=[*_MAY_HALT, SAFETY_CODE])
async def md4_padding(t: Trial, peer: Peer) -> None:
    """Data whose safety code covers one byte less than whole MD4 blocks is accepted."""
    await _expect_carried(t, peer, 2 * _MD4_BLOCK - 1 - SAFETY_HEADER.size - 2)


@case("wrong-datagram-length", _LENGTH_CHECK, needs=_MAY_HALT, advisory=_SBB_HALTS)
async def wrong_datagram_length(t: Trial, peer: Peer) -> None:
    """The connection outlasts a datagram that is longer than its length field says."""
    await _expect_outlived(t, peer, _old_heartbeat(peer) + b"\x00", "a byte too many")


@case("short-datagram", _LENGTH_CHECK, needs=_MAY_HALT, advisory=_SBB_HALTS)
async def short_datagram(t: Trial, peer: Peer) -> None:
    """The connection outlasts a datagram that is too short to hold a PDU."""
    await _expect_outlived(t, peer, peer.codec.wrap(0, bytes(4)), "too short")


@case("long-datagram", _LENGTH_CHECK, needs=_MAY_HALT, advisory=_SBB_HALTS)
async def long_datagram(t: Trial, peer: Peer) -> None:
    """The connection outlasts a datagram that is longer than any PDU."""
    await _expect_outlived(t, peer, peer.codec.wrap(0, bytes(MAX_MESSAGE_SIZE + 200)), "too long")


@case("odd-version", sbb("version check"), needs=_MAY_HALT, advisory=_SBB_HALTS, connected=False)
async def odd_version(t: Trial, peer: Peer) -> None:
    """A peer whose protocol version is not four digits is refused with reason 6."""
    if peer.link.client:
        await peer.listening()
        peer.send(PduType.ConnReq, peer.greeting(b"03.3"), "version 03.3")
    else:
        await peer.be_called()
        peer.respond(peer.greeting(b"03.3"), "version 03.3")
    async with _restarted_if_halted(t, peer):
        await peer.expect_disconnection(Reason.VERSION_ERROR, within=peer.t_max)
