"""Channels, copies and order."""

from protocols.rasta import PduType
from rig.conformance.peer import ALLOWANCE, Peer
from rig.conformance.suites.rasta import CHECK_CODE, case, sbb
from rig.conformance.wire import Heard
from rig.testing import Trial

_SINGLE_FAILURE = "Eu.Doc.100 Eu.PoS.20"


async def _expect_on_both(t: Trial, peer: Peer, heard: list[Heard]) -> None:
    await t.timeline.wait(lambda: all(len(each.channels) == 2 for each in heard), peer.t_max / 2)
    for each in heard:
        only = min(each.channels) + 1
        t.check(len(each.channels) == 2, f"{each.pdu.type_name} came only on channel {only}")


@case(
    "both-channels",
    sbb("the same bytes go on every channel"),
    needs=["two_channels"],
    connected=False,
)
async def both_channels(t: Trial, peer: Peer) -> None:
    """Every PDU comes on both channels, byte for byte the same."""
    first = await peer.connect()
    opening = peer.heard.index(first)
    peer.send(PduType.Data, peer.question)
    await peer.stay_up(peer.t_h)
    await _expect_on_both(t, peer, peer.heard[opening:])


@case("first-channel-lost", _SINGLE_FAILURE, needs=["two_channels"])
async def first_channel_lost(t: Trial, peer: Peer) -> None:
    """The connection outlasts Tmax on the second channel alone, and the first comes back."""
    peer.channels = [1]
    t.note("nothing is sent on channel 1")
    heard = await peer.stay_up(peer.t_max + peer.t_h)
    t.check(all(1 in each.channels for each in heard[:-1]), "the device does not send on channel 2")
    peer.channels = [0]
    await peer.expect_alive()
    await _expect_on_both(t, peer, [await peer.in_step()])


@case("second-channel-lost", _SINGLE_FAILURE, needs=["two_channels"])
async def second_channel_lost(t: Trial, peer: Peer) -> None:
    """Data is delivered and answered on the first channel alone."""
    peer.channels = [0]
    peer.send(PduType.Data, peer.question, "on channel 1 only")
    answer = await peer.expect_answer()
    await peer.expect_alive()
    t.check(0 in answer.channels, "the answer did not come on channel 1")


@case("connect-on-second-channel", _SINGLE_FAILURE, needs=["two_channels"], connected=False)
async def connect_on_second_channel(t: Trial, peer: Peer) -> None:
    """A connection can be set up while the first channel is down."""
    if peer.link.client:
        await peer.listening()
        peer.channels = [1]
        peer.send(PduType.ConnReq, peer.greeting(), "on channel 2 only")
        opening = await peer.expect(PduType.ConnResp, peer.t_max)
        peer.open = True
    else:
        opening = await peer.be_called()
        peer.channels = [1]
        peer.respond(why="on channel 2 only")
    await peer.expect_alive()
    t.check(1 in opening.channels, f"{opening.pdu.type_name} did not come on channel 2")


@case("alternating-loss", sbb("the channels are merged"), needs=["two_channels"])
async def alternating_loss(t: Trial, peer: Peer) -> None:
    """PDUs that each come on only one of the channels cause no retransmission."""
    for channel in (0, 1, 1, 0, 1, 0):
        peer.channels = [channel]
        peer.send(PduType.HB, why=f"on channel {channel + 1} only")
        await peer.next(peer.t_seq / 4, ())
    peer.channels = None
    await peer.expect_alive()


@case("late-copy", sbb("a duplicate is dropped"))
async def late_copy(t: Trial, peer: Peer) -> None:
    """A copy of a datagram that comes long after the first is not delivered again."""
    datagram, pdu = peer.prepare(PduType.Data, peer.question)
    peer.put(datagram, pdu, channels=[0])
    await peer.expect_answer()
    await peer.expect_alive()
    peer.put(datagram, pdu, "a late copy")
    await peer.expect_discarded("a late copy")


@case("reordering", "Eu.Doc.92 Eu.SCI.50-84: Tseq, NdeferQueueSize")
async def reordering(t: Trial, peer: Peer) -> None:
    """PDUs that overtake another by less than Tseq are put in order, without a RetrReq."""
    if not peer.t_seq:
        t.skip("needs a Tseq above 0")
    peer.hold()
    first = peer.prepare(PduType.HB)
    for _ in range(min(3, peer.parameters.n_defer_queue_size)):
        peer.send(PduType.HB, why="overtakes")
    await peer.next(peer.t_seq / 4, ())
    peer.put(*first, "late")
    await peer.expect_alive()


@case("lost-on-all-channels", "Eu.Doc.92 Eu.SCI.50-84: Tseq")
async def lost_on_all_channels(t: Trial, peer: Peer) -> None:
    """A PDU that comes on no channel is given up after Tseq, and asked for again."""
    await peer.in_step()
    peer.hold()
    peer.send(PduType.HB)
    peer.prepare(PduType.HB)
    peer.send(PduType.HB, why="the one before is lost")
    sent = t.now
    request = await peer.expect(PduType.RetrReq, peer.t_max)
    t.measure("gap to RetrReq", request.time - sent, at_most=peer.t_seq + ALLOWANCE)
    peer.send(PduType.RetrResp)
    await peer.expect_alive()


@case("redundancy-number-far-ahead", sbb("range of 10 x NdeferQueueSize"))
async def redundancy_number_far_ahead(t: Trial, peer: Peer) -> None:
    """A datagram with a redundancy number far out of range is discarded."""
    pdu = peer.build(PduType.Data, peer.question)
    number = peer.number + 10 * peer.parameters.n_defer_queue_size + 100
    peer.put(peer.codec.encode(number, pdu), pdu, "redundancy number far ahead")
    await peer.expect_discarded("a datagram with a number far ahead")


@case("corrupt-copy", sbb("check code"), needs=["two_channels", CHECK_CODE])
async def corrupt_copy(t: Trial, peer: Peer) -> None:
    """A copy with a wrong check code does not displace the sound copy on the other channel."""
    datagram, pdu = peer.prepare(PduType.HB)
    peer.put(datagram[:28] + bytes([datagram[28] ^ 1]) + datagram[29:], pdu, "corrupt", [0])
    await peer.next(peer.t_seq / 4, ())
    peer.put(datagram, pdu, "sound", [1])
    await peer.expect_alive()
