"""Lost PDUs, in both directions."""

from itertools import pairwise

from protocols.rasta import Pdu, PduType, Reason
from rig.conformance.peer import ALLOWANCE, Peer, name
from rig.conformance.suites.rasta import case, sbb
from rig.conformance.wire import MODULUS
from rig.testing import Trial

_ASKING = sbb("retransmission, receiver")
_RESENDING = sbb("retransmission, sender")


async def _cause_request(t: Trial, peer: Peer, kind: PduType = PduType.Data) -> Pdu:
    """Returns the last PDU that was in sequence."""
    await peer.in_step()
    peer.hold()
    last = peer.send(PduType.HB)
    start = peer.mark()
    peer.lose()
    peer.send(kind, peer.question if kind == PduType.Data else b"", "after the gap")
    request = (await peer.expect(PduType.RetrReq, peer.t_max / 2)).pdu
    t.check(request.cs == last.sn, f"RetrReq confirms SN {request.cs}, not {last.sn}")
    t.check(not peer.since(start, PduType.Data), "the Data after the gap was answered")
    return last


async def _expect_one_answer(t: Trial, peer: Peer, start: int) -> None:
    await peer.expect_answer()
    await peer.expect_alive()
    answers = len(peer.since(start, PduType.Data))
    t.check(answers == 1, f"one message got {answers} answers")


@case("gap-before-data", _ASKING)
async def gap_before_data(t: Trial, peer: Peer) -> None:
    """Data after a gap causes RetrReq, and is delivered once when it is resent."""
    start = peer.mark()
    await _cause_request(t, peer)
    peer.send(PduType.RetrResp)
    peer.send(PduType.RetrData, peer.question)
    peer.resume()
    await _expect_one_answer(t, peer, start)


@case("gap-before-heartbeat", _ASKING)
async def gap_before_heartbeat(t: Trial, peer: Peer) -> None:
    """A heartbeat after a gap causes RetrReq, and a response without RetrData mends it."""
    await _cause_request(t, peer, PduType.HB)
    peer.send(PduType.RetrResp)
    await peer.expect_alive()


@case("retransmission-ended-by-data", sbb("state RetrRun, Data"))
async def retransmission_ended_by_data(t: Trial, peer: Peer) -> None:
    """New Data ends a retransmission, and is delivered."""
    await _cause_request(t, peer, PduType.HB)
    start = peer.mark()
    peer.send(PduType.RetrResp)
    peer.beating = True
    peer.send(PduType.Data, peer.question)
    await _expect_one_answer(t, peer, start)


@case("data-while-waiting", sbb("state RetrReq, Data"))
async def data_while_waiting(t: Trial, peer: Peer) -> None:
    """Until RetrResp, Data is ignored, even with the missing sequence number."""
    last = await _cause_request(t, peer, PduType.HB)
    start = peer.mark()
    peer.send_invalid(peer.build(PduType.Data, peer.question, sn=last.sn + 1), "before RetrResp")
    peer.send(PduType.RetrResp)
    await peer.expect_alive()
    t.check(not peer.since(start, PduType.Data), "the Data was answered")


@case("gap-during-retransmission", sbb("state RetrRun, SN wrong"))
async def gap_during_retransmission(t: Trial, peer: Peer) -> None:
    """A gap within a retransmission causes a second RetrReq."""
    start = peer.mark()
    await _cause_request(t, peer)
    response = peer.send(PduType.RetrResp)
    peer.lose()
    peer.send(PduType.HB, why="after the gap")
    request = (await peer.expect(PduType.RetrReq, peer.t_max / 2)).pdu
    t.check(request.cs == response.sn, f"RetrReq confirms SN {request.cs}, not {response.sn}")
    peer.send(PduType.RetrResp)
    peer.send(PduType.RetrData, peer.question)
    peer.resume()
    await _expect_one_answer(t, peer, start)


@case("retransmission-never-comes", sbb("a retransmission must end within Ti"))
async def retransmission_never_comes(t: Trial, peer: Peer) -> None:
    """If RetrReq is not answered, the connection times out although heartbeats go on."""
    await _cause_request(t, peer, PduType.HB)
    asked = t.now
    peer.resume()
    end = await peer.expect_disconnection(Reason.TIMEOUT, within=2 * peer.t_max)
    t.measure("RetrReq to DiscReq", end.time - asked, at_most=peer.t_max + ALLOWANCE)


@case("unrequested-response", sbb("state Up, RetrResp"))
async def unrequested_response(t: Trial, peer: Peer) -> None:
    """A RetrResp that was not asked for ends the connection with reason 2."""
    peer.send(PduType.RetrResp, why="not requested")
    await peer.expect_disconnection(Reason.UNEXPECTED_TYPE)


@case("unrequested-data", sbb("state Up, RetrData"))
async def unrequested_data(t: Trial, peer: Peer) -> None:
    """RetrData outside a retransmission ends the connection with reason 2, undelivered."""
    start = peer.mark()
    peer.send(PduType.RetrData, peer.question, "not requested")
    await peer.expect_disconnection(Reason.UNEXPECTED_TYPE)
    t.check(not peer.since(start, PduType.Data), "the RetrData was answered")


async def _lose_answers(peer: Peer, *bodies: bytes) -> list[bytes]:
    """Provoke Data and confirm none of it. Returns its bodies."""
    peer.confirming = False
    start = peer.mark()
    for body in bodies:
        peer.send(PduType.Data, body)
    if bodies:
        await peer.expect_answer()
    await peer.in_step()
    return [pdu.body for pdu in peer.since(start, PduType.Data)]


async def _expect_resent(t: Trial, peer: Peer, lost: list[bytes]) -> None:
    last_sn = peer.heard[-1].pdu.sn
    peer.mark()
    peer.send(PduType.RetrReq)
    series = [(await peer.expect(PduType.RetrResp, peer.t_max / 2)).pdu]
    while series[-1].type in (PduType.RetrResp, PduType.RetrData):
        series.append((await peer.expect_any()).pdu)
    end = series[-1]
    t.check(end.type in (PduType.HB, PduType.Data), f"the retransmission ends with {name(end)}")
    resent = [pdu.body for pdu in series[1:-1]]
    t.check(len(resent) == len(lost), f"{len(lost)} Data PDUs were lost, {len(resent)} resent")
    t.check(resent == lost, "the RetrData differs from the lost Data in content or order")
    t.check(0 < (series[0].sn - last_sn) % MODULUS < 10, "RetrResp does not take a new SN")
    in_sequence = all(b.sn == (a.sn + 1) % MODULUS for a, b in pairwise(series))
    t.check(in_sequence, "the sequence numbers of the retransmission are not consecutive")


@case("resend", _RESENDING)
async def resend(t: Trial, peer: Peer) -> None:
    """RetrReq is answered by RetrResp, all unconfirmed Data in its order, and a heartbeat."""
    await _expect_resent(t, peer, await _lose_answers(peer, peer.question, peer.sequel))
    peer.confirm()
    await peer.expect_alive()


@case("resend-only-unconfirmed", _RESENDING)
async def resend_only_unconfirmed(t: Trial, peer: Peer) -> None:
    """Confirmed Data and heartbeats are not resent."""
    peer.send(PduType.Data, peer.question)
    await peer.expect_answer()
    await _expect_resent(t, peer, await _lose_answers(peer))
    peer.confirm()
    await peer.expect_alive()


@case("resend-twice", _RESENDING)
async def resend_twice(t: Trial, peer: Peer) -> None:
    """RetrData that is lost too is resent again."""
    lost = await _lose_answers(peer, peer.question)
    start = peer.mark()
    await _expect_resent(t, peer, lost)
    peer.cs = peer.since(start, PduType.RetrResp)[0].sn
    await _expect_resent(t, peer, lost)


@case("resend-impossible", sbb("RetrReq for what is not held, reason 7"))
async def resend_impossible(t: Trial, peer: Peer) -> None:
    """A RetrReq for a PDU that the device does not hold ends the connection with reason 7."""
    await peer.in_step()
    peer.send(PduType.RetrReq, why="nothing is missing")
    await peer.expect_disconnection(Reason.RETRANSMISSION_FAILED)


@case("loss-both-ways", sbb("state Up, RetrReq with SN wrong"))
async def loss_both_ways(t: Trial, peer: Peer) -> None:
    """A RetrReq that itself follows a gap is served, and answered by a RetrReq in turn."""
    lost = await _lose_answers(peer, peer.question)
    peer.hold()
    peer.lose()
    await _expect_resent(t, peer, lost)
    await peer.expect(PduType.RetrReq, peer.t_max / 2)
    peer.confirm()
    peer.send(PduType.RetrResp)
    await peer.expect_alive()
