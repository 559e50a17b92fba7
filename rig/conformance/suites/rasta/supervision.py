"""Heartbeats, numbering, timeliness and flow control on a connection that is up."""

from itertools import pairwise

from protocols.rasta import PduType, Reason
from rig.conformance.peer import ALLOWANCE, Peer
from rig.conformance.suites.rasta import SAFETY_CODE, case, sbb
from rig.conformance.suites.rasta.checks import send_flipped
from rig.conformance.wire import MODULUS
from rig.testing import Trial

_T_MAX = "Eu.Doc.92 Eu.SCI.50: Tmax"
_SMALL_WINDOW = 3


@case("heartbeat-period", "Eu.Doc.92 Eu.SCI.50-84: Th")
async def heartbeat_period(t: Trial, peer: Peer) -> None:
    """An idle connection stays up past Tmax, with a PDU from the device every Th."""
    heard = await peer.stay_up(peer.t_max + peer.t_h)
    t.check(len(heard) > 1, "the device sends no heartbeats")
    longest = max(later.time - earlier.time for earlier, later in pairwise(heard))
    t.measure("longest pause between PDUs", longest, at_most=peer.t_h + ALLOWANCE)


@case("numbering", sbb("every PDU takes one SN and one redundancy number"), connected=False)
async def numbering(t: Trial, peer: Peer) -> None:
    """Sequence numbers and redundancy numbers rise by one with each PDU, of any type."""
    opening = await peer.connect()
    peer.send(PduType.Data, peer.question)
    # MWA PDUs make it answer at once, which shows many numbers in a short time.
    deadline = t.now + peer.t_max
    while len(peer.heard) < 24 and t.now < deadline:
        burst = [peer.send(PduType.HB) for _ in range(peer.parameters.mwa)]
        await peer.expect_confirmation(burst[0])
    await peer.expect_alive()
    for earlier, later in pairwise(peer.heard[peer.heard.index(opening) :]):
        sn, next_sn = earlier.pdu.sn, later.pdu.sn
        t.check(next_sn == (sn + 1) % MODULUS, f"SN {next_sn} follows SN {sn}")
        t.check(later.number == earlier.number + 1, f"number {later.number} after {earlier.number}")


@case("confirmed-timestamp", sbb("CS and CTS are those of the last PDU accepted"))
async def confirmed_timestamp(t: Trial, peer: Peer) -> None:
    """Each PDU echoes the timestamp of the PDU that it confirms."""
    await peer.expect_alive()
    for pdu in (heard.pdu for heard in await peer.stay_up(peer.t_h)):
        t.check(pdu.cs in peer.stamps, f"the device confirms SN {pdu.cs}, which was never sent")
        wanted = peer.stamps[pdu.cs]
        t.check(pdu.cts == wanted, f"CTS is {pdu.cts}, but SN {pdu.cs} had the timestamp {wanted}")


@case("timestamp-rate", sbb("timestamps count milliseconds"))
async def timestamp_rate(t: Trial, peer: Peer) -> None:
    """The device's timestamps keep pace with the clock."""
    first = await peer.in_step()
    last = (await peer.stay_up(0.9))[-1]
    error = (last.pdu.ts - first.pdu.ts) % MODULUS / 1000 - (last.time - first.time)
    t.measure("timestamps against our clock", abs(error), at_most=ALLOWANCE)


@case("data-delivered", "Eu.Doc.92 Eu.SCI.65: NmaxPaket")
async def data_delivered(t: Trial, peer: Peer) -> None:
    """Data is delivered and answered, with no more than NmaxPaket messages in a PDU."""
    start = peer.mark()
    peer.send(PduType.Data, peer.question)
    await peer.expect_answer()
    peer.send(PduType.Data, peer.sequel)
    await peer.stay_up(ALLOWANCE)
    most = max(len(pdu.messages) for pdu in peer.since(start))
    t.measure("messages in one PDU", most, at_most=peer.parameters.n_max_packet, unit="")


async def _fall_silent(t: Trial, peer: Peer) -> float:
    """The stacks count Ti differently, and agree only after a PDU with no round trip in it."""
    await peer.in_step()
    peer.hold()
    peer.send(PduType.HB, why="the last valid PDU")
    return t.now


@case("timeout", _T_MAX)
async def timeout(t: Trial, peer: Peer) -> None:
    """When the peer falls silent, the device disconnects after Tmax with reason 4."""
    silent = await _fall_silent(t, peer)
    end = await peer.expect_disconnection(Reason.TIMEOUT, within=2 * peer.t_max)
    # The SBB stack takes the round trip off twice.
    least, most = peer.t_max - 2 * ALLOWANCE, peer.t_max + ALLOWANCE
    t.measure("silence to DiscReq", end.time - silent, at_least=least, at_most=most)


@case("pause-tolerated", f"{_T_MAX}; Eu.SCI.247")
async def pause_tolerated(t: Trial, peer: Peer) -> None:
    """The connection outlasts a silence of half Tmax."""
    await _fall_silent(t, peer)
    await peer.next(peer.t_max / 2, ())
    await peer.expect_alive()


@case("timeout-despite-noise", sbb("only an accepted PDU renews Ti"), needs=[SAFETY_CODE])
async def timeout_despite_noise(t: Trial, peer: Peer) -> None:
    """Corrupt heartbeats do not keep the connection up."""
    silent = await _fall_silent(t, peer)
    start = peer.mark()
    while peer.open and t.now < silent + 2 * peer.t_max:
        send_flipped(peer, peer.build(PduType.HB), -1, "wrong safety code")
        await t.timeline.wait(lambda: peer.since(start, PduType.DiscReq), peer.t_h)
    end = await peer.expect_disconnection(Reason.TIMEOUT, within=ALLOWANCE)
    t.measure("last valid PDU to DiscReq", end.time - silent, at_most=peer.t_max + ALLOWANCE)


@case("ageing-messages", f"{_T_MAX}, the greatest age of a message")
async def ageing_messages(t: Trial, peer: Peer) -> None:
    """PDUs that keep coming but are older than Tmax end the connection."""
    echoed = await peer.in_step()
    peer.echoing = False
    t.timeline.add(t.parties[0], None, "the confirmed timestamp stands still from here")
    end = await peer.expect_disconnection(
        Reason.TIMEOUT, Reason.PROTOCOL_ERROR, within=2 * peer.t_max
    )
    # A stack that checks the age only on receipt notices with the next heartbeat.
    most = peer.t_max + peer.t_h + ALLOWANCE
    t.measure("age of messages at DiscReq", end.time - echoed.time, at_most=most)


@case("confirmed-timestamp-backwards", sbb("CTS check, reason 8; librasta gives 4"))
async def confirmed_timestamp_backwards(t: Trial, peer: Peer) -> None:
    """Data whose confirmed timestamp steps back ends the connection, and is not delivered."""
    await peer.in_step()
    start, echoed = peer.mark(), peer.send(PduType.HB).cts
    peer.send(PduType.Data, peer.question, "CTS steps back", cts=echoed - 50)
    await peer.expect_disconnection(Reason.PROTOCOL_ERROR, Reason.TIMEOUT)
    t.check(not peer.since(start, PduType.Data), "the Data was answered")


@case("confirmed-timestamp-ahead", sbb("CTS check, reason 8; librasta gives 4"))
async def confirmed_timestamp_ahead(t: Trial, peer: Peer) -> None:
    """A heartbeat that confirms a timestamp from the future ends the connection."""
    peer.hold()
    peer.send(PduType.HB, why="CTS far ahead", cts=peer.cts + 3 * peer.parameters.t_max)
    await peer.expect_disconnection(Reason.PROTOCOL_ERROR, Reason.TIMEOUT)


@case("sequence-wrap", sbb("sequence numbers wrap at 2^32"), connected=False)
async def sequence_wrap(t: Trial, peer: Peer) -> None:
    """The connection carries on when the peer's sequence number wraps."""
    await peer.connect(sn=MODULUS - 7)
    while peer.sn > 1:
        peer.send(PduType.HB)
    await peer.expect_alive()


@case("timestamp-wrap", sbb("timestamps wrap at 2^32"), connected=False)
async def timestamp_wrap(t: Trial, peer: Peer) -> None:
    """The connection carries on when the peer's clock wraps."""
    await peer.connect(clock=MODULUS - 2 * peer.parameters.t_h)
    await peer.stay_up(2.5 * peer.t_h)


@case("prompt-confirmation", "Eu.Doc.92 Eu.SCI.50-84: MWA")
async def prompt_confirmation(t: Trial, peer: Peer) -> None:
    """After MWA PDUs the device confirms at once, without waiting for its next heartbeat."""
    await peer.expect_alive()
    await peer.in_step()
    sent = t.now
    burst = [peer.send(PduType.HB) for _ in range(max(peer.parameters.mwa, 2))]
    confirmation = await peer.expect_confirmation(burst[0])
    most = max(peer.t_h / 2, ALLOWANCE)
    t.measure("MWA PDUs to their confirmation", confirmation.time - sent, at_most=most)


@case("send-window", sbb("flow control by the peer's NsendMax"), connected=False)
async def send_window(t: Trial, peer: Peer) -> None:
    """No more PDUs are sent unconfirmed than the peer's NsendMax; the rest follow later."""
    await peer.connect(peer.greeting(window=_SMALL_WINDOW))
    await peer.in_step()
    peer.confirming = False
    start = peer.mark()
    peer.send(PduType.HB, why="confirms nothing more from here")
    await t.timeline.wait(lambda: len(peer.since(start)) >= _SMALL_WINDOW, 2 * peer.t_max)
    await peer.next(peer.t_h + ALLOWANCE, ())
    unconfirmed = [pdu for pdu in peer.since(start) if pdu.type != PduType.DiscReq]
    t.measure("PDUs sent unconfirmed", len(unconfirmed), at_most=_SMALL_WINDOW, unit="")
    peer.confirm()
    await peer.expect_alive()
