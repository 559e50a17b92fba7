"""Setting up and ending a connection."""

from collections.abc import Callable

from protocols.rasta import Pdu, PduType, Reason
from protocols.rasta.pdu import disconnection_body
from rig.conformance.peer import ALLOWANCE, Peer, name
from rig.conformance.suites.rasta import CLIENT, SAFETY_CODE, SERVER, case, sbb
from rig.conformance.suites.rasta.checks import foreign_codec, stranger
from rig.conformance.wire import MODULUS, Heard
from rig.testing import Trial

_HANDSHAKE = sbb("handshake")
_START = sbb("state Start")


def _check_opening(t: Trial, peer: Peer, opening: Heard, cs: int) -> None:
    pdu, what = opening.pdu, opening.pdu.type_name
    ids = peer.link.remote_id, peer.link.local_id
    t.check((pdu.sender, pdu.receiver) == ids, f"{what} from {pdu.sender:#x} to {pdu.receiver:#x}")
    t.check(opening.number == 0, f"{what} has the redundancy number {opening.number}, not 0")
    t.check(pdu.cs == cs, f"{what} has CS {pdu.cs}, not {cs}")
    t.check(pdu.version == b"0303", f"{what} has version {pdu.version.decode('latin-1')}")
    t.check(pdu.body[6:] == bytes(8), f"the reserved bytes of {what} are {pdu.body[6:].hex()}")


@case("connection-response", _HANDSHAKE, needs=[SERVER], connected=False)
async def connection_response(t: Trial, peer: Peer) -> None:
    """ConnReq is answered by a ConnResp that confirms it, and a heartbeat completes the set-up."""
    response = await peer.call()
    _check_opening(t, peer, response, cs=(peer.sn - 1) % MODULUS)
    await peer.expect_alive()


@case("connection-request", _HANDSHAKE, needs=[CLIENT], connected=False)
async def connection_request(t: Trial, peer: Peer) -> None:
    """The client sends ConnReq, and confirms the ConnResp with a heartbeat."""
    request = await peer.be_called()
    response = peer.respond()
    _check_opening(t, peer, request, cs=0)
    heartbeat = (await peer.expect_any()).pdu
    t.check(heartbeat.type == PduType.HB, f"expected HB, but {name(heartbeat)} came")
    t.check(heartbeat.sn == (request.pdu.sn + 1) % MODULUS, "its SN does not follow the ConnReq")
    t.check(heartbeat.cs == response.sn, "it does not confirm the SN of the ConnResp")
    t.check(heartbeat.cts == response.ts, "it does not confirm the timestamp of the ConnResp")


@case("send-window-announced", "Eu.Doc.92 Eu.SCI.50-84: NsendMax", connected=False)
async def send_window_announced(t: Trial, peer: Peer) -> None:
    """The handshake announces the configured NsendMax."""
    announced, wanted = (await peer.connect()).pdu.n_send_max, peer.parameters.n_send_max
    t.measure("NsendMax", announced, at_least=wanted, at_most=wanted, unit="")


@case("initial-sequence-number", sbb("SN_T is random on opening"), connected=False)
async def initial_sequence_number(t: Trial, peer: Peer) -> None:
    """A new connection does not start with the sequence number of the last."""
    first = await peer.connect()
    peer.disconnect()
    second = await peer.connect()
    t.check(first.pdu.sn != second.pdu.sn, f"both connections start with SN {first.pdu.sn}")


@case("old-version-refused", sbb("version check, reason 6"), connected=False)
async def old_version_refused(t: Trial, peer: Peer) -> None:
    """A peer with protocol version 03.01 is refused with reason 6."""
    if peer.link.client:
        await peer.listening()
        peer.send(PduType.ConnReq, peer.greeting(b"0301"), "version 03.01")
    else:
        await peer.be_called()
        peer.respond(peer.greeting(b"0301"), "version 03.01")
    await peer.expect_disconnection(Reason.VERSION_ERROR, within=peer.t_max)


@case(
    "newer-version-accepted",
    sbb("version check"),
    advisory="the SBB stack accepts any higher version, librasta only those on its list",
    connected=False,
)
async def newer_version_accepted(t: Trial, peer: Peer) -> None:
    """A peer with a higher protocol version is accepted."""
    if peer.link.client:
        await peer.listening()
        peer.send(PduType.ConnReq, peer.greeting(b"0304"), "version 03.04")
        await peer.expect(PduType.ConnResp, peer.t_max)
        peer.open = True
    else:
        await peer.be_called()
        peer.respond(peer.greeting(b"0304"), "version 03.04")
        await peer.expect(PduType.HB, peer.t_max)
    await peer.expect_alive()


async def _expect_request_ignored(
    t: Trial,
    peer: Peer,
    why: str,
    encode: Callable[[int, Pdu], bytes] | None = None,
    **fields: int,
) -> None:
    await peer.listening()
    peer.send_invalid(peer.build(PduType.ConnReq, peer.greeting(), **fields), why, encode)
    answer = await peer.next(peer.t_max / 3)
    peer.open = answer is not None
    # The bad request may or may not have used up redundancy number 0.
    for number in () if answer else (0, 1):
        peer.begin()
        peer.number = number
        peer.send(PduType.ConnReq, peer.greeting())
        if await peer.next(peer.t_max / 3, [PduType.ConnResp]):
            peer.open = True
            break
    t.check(answer is None, f"a ConnReq with {why} was answered")
    t.check(peer.open, f"after a ConnReq with {why}, a sound one is not answered")


@case("request-from-stranger", sbb("address check"), needs=[SERVER], connected=False)
async def request_from_stranger(t: Trial, peer: Peer) -> None:
    """A ConnReq from an unknown ID is not answered."""
    await _expect_request_ignored(t, peer, "a foreign sender", sender=stranger(peer.link.local_id))


@case(
    "request-from-other-network",
    sbb("safety code check"),
    needs=[SERVER, SAFETY_CODE],
    connected=False,
)
async def request_from_other_network(t: Trial, peer: Peer) -> None:
    """A ConnReq made with other MD4 words is not answered."""
    await _expect_request_ignored(t, peer, "foreign MD4 words", foreign_codec(peer).encode)


@case("request-with-confirmation", sbb("a ConnReq has CS 0"), needs=[SERVER], connected=False)
async def request_with_confirmation(t: Trial, peer: Peer) -> None:
    """A ConnReq that claims to confirm something is not answered."""
    await _expect_request_ignored(t, peer, "a CS other than 0", cs=77)


@case("response-to-other-request", sbb("CS check of ConnResp"), needs=[CLIENT], connected=False)
async def response_to_other_request(t: Trial, peer: Peer) -> None:
    """A ConnResp that confirms another ConnReq is ignored."""
    await peer.be_called()
    peer.send_invalid(peer.build(PduType.ConnResp, peer.greeting(), cs=peer.cs - 5), "wrong CS")
    peer.open = True
    t.check(not await peer.next(peer.t_max / 4), "the client reacted to it")
    peer.respond()
    await peer.expect(PduType.HB, peer.t_max / 2)


@case(
    "response-without-timestamp",
    "librasta and Railway-CCS send CTS 0 in a ConnResp; the SBB stack does not look at it",
    needs=[CLIENT],
    connected=False,
)
async def response_without_timestamp(t: Trial, peer: Peer) -> None:
    """A ConnResp with a confirmed timestamp of 0 is accepted."""
    await peer.be_called()
    peer.respond(why="CTS 0", cts=0)
    await peer.expect_alive()


@case("unanswered-request", _START, needs=[CLIENT], connected=False)
async def unanswered_request(t: Trial, peer: Peer) -> None:
    """A client that gets no answer gives up after Tmax, with reason 4."""
    request = await peer.be_called()
    end = await peer.expect_disconnection(Reason.TIMEOUT, within=2 * peer.t_max)
    _measure_t_max(t, peer, "ConnReq to DiscReq", end.time - request.time)


@case("unfinished-handshake", _START, needs=[SERVER], connected=False)
async def unfinished_handshake(t: Trial, peer: Peer) -> None:
    """A server whose ConnResp is not confirmed gives up after Tmax, with reason 4."""
    response = await peer.call()
    end = await peer.expect_disconnection(Reason.TIMEOUT, within=2 * peer.t_max)
    _measure_t_max(t, peer, "ConnResp to DiscReq", end.time - response.time)


def _measure_t_max(t: Trial, peer: Peer, what: str, seconds: float) -> None:
    t.measure(what, seconds, at_least=peer.t_max - ALLOWANCE, at_most=peer.t_max + ALLOWANCE)


@case("handshake-sequence-error", _START, needs=[SERVER], connected=False)
async def handshake_sequence_error(t: Trial, peer: Peer) -> None:
    """A first heartbeat that is out of sequence ends the set-up with reason 3."""
    await peer.call()
    peer.lose()
    peer.send(PduType.HB, why="out of sequence")
    await peer.expect_disconnection(Reason.SEQUENCE_ERROR)


@case("data-during-handshake", _START, needs=[SERVER], connected=False)
async def data_during_handshake(t: Trial, peer: Peer) -> None:
    """Data in place of the first heartbeat ends the set-up with reason 2, and is not delivered."""
    await peer.call()
    start = peer.mark()
    peer.send(PduType.Data, peer.question, "too early")
    await peer.expect_disconnection(Reason.UNEXPECTED_TYPE)
    t.check(not peer.since(start, PduType.Data), "the device sent Data before the set-up ended")


@case("disconnection", sbb("a DiscReq closes, and is not answered"))
async def disconnection(t: Trial, peer: Peer) -> None:
    """After DiscReq the device falls silent, and a new connection can be made."""
    await peer.in_step()
    peer.hold()
    peer.send(PduType.DiscReq, disconnection_body(Reason.USER_REQUEST))
    late = await peer.next(2 * peer.t_h, set(PduType) - {PduType.ConnReq})
    t.check(late is None, f"{late and name(late.pdu)} came after the DiscReq")
    peer.open = False
    opening = await peer.connect()
    t.check(opening.number == 0, f"the new connection starts with number {opening.number}")
    await peer.expect_alive()


@case("reconnection-time", "Eu.Doc.92 Eu.SCI.44", needs=[CLIENT])
async def reconnection_time(t: Trial, peer: Peer) -> None:
    """After a disconnection the client calls again between Tmax and 1.2 Tmax later."""
    peer.disconnect(Reason.TIMEOUT)
    closed = t.now
    peer.begin()
    request = await peer.next(3 * peer.t_max, [PduType.ConnReq])
    if request is None:
        t.fail("the client did not call again within 3 Tmax")
    peer.respond()
    await peer.next(peer.t_max)
    limits = {"at_least": peer.t_max - ALLOWANCE, "at_most": 1.2 * peer.t_max + ALLOWANCE}
    t.measure("DiscReq to the next ConnReq", request.time - closed, unit="s", **limits)


@case("request-while-up", sbb("state Up, ConnReq"))
async def request_while_up(t: Trial, peer: Peer) -> None:
    """A ConnReq inside a connection ends it with reason 2."""
    peer.send(PduType.ConnReq, peer.greeting(), "while up", cs=0, cts=0)
    await peer.expect_disconnection(Reason.UNEXPECTED_TYPE)


@case("response-while-up", sbb("state Up, ConnResp"))
async def response_while_up(t: Trial, peer: Peer) -> None:
    """A ConnResp inside a connection ends it with reason 2."""
    await peer.in_step()
    peer.send(PduType.ConnResp, peer.greeting(), "while up")
    await peer.expect_disconnection(Reason.UNEXPECTED_TYPE)
