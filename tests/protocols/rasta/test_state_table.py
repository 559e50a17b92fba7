"""Every cell, judged by what the layer sends and delivers rather than by its own table."""

import contextlib
import itertools

import pytest

from protocols.rasta import PduType, connection_body, disconnection_body
from protocols.rasta.safety import NotConnected
from protocols.rasta.states import TABLE, Event, State
from tests.protocols.rasta.scripted_peer import ScriptedPeer

STATES = "closed down client_start server_start up retr_req retr_run".split()  # noqa: SIM905

# Dn: DiscReq with reason n. ok: accepted. >x: the next state. A type: it is sent.
# again: RetrResp, a RetrData for the unconfirmed Data, and an HB.
EXPECTED = """
open as client       | ConnReq >client_start | >closed | D5 | D5 | D5 | D5 | D5
open as server       | >down | >closed | D5 | D5 | D5 | D5 | D5
close                | - | >closed | D0 | D0 | D0 | D0 | D0
send                 | - | >closed | D5 | D5 | Data | Data | Data
Th                   | - | - | - | HB | HB | HB | HB
Ti                   | - | - | D4 | D4 | D4 | D4 | D4
ConnReq              | - | ok ConnResp >server_start | D2 | D2 | D2 | D2 | D2
ConnReq old          | - | D6 | D2 | D2 | D2 | D2 | D2
ConnResp             | - | - | ok HB >up | D2 | D2 | D2 | D2
ConnResp old         | - | - | D6 | D2 | D2 | D2 | D2
DiscReq              | - | - | >closed | >closed | >closed | >closed | >closed
HB                   | - | - | D2 | ok >up | ok | - | ok >up
HB bad_cts           | - | - | D2 | D8 | D8 | - | D8
HB gap               | - | - | D2 | D3 | RetrReq >retr_req | - | RetrReq >retr_req
Data                 | - | - | D2 | D2 | ok | - | ok >up
Data bad_cts         | - | - | D2 | D2 | D8 | - | D8
Data gap             | - | - | D2 | D2 | RetrReq >retr_req | - | RetrReq >retr_req
RetrData             | - | - | D2 | D2 | D2 | - | ok
RetrData bad_cts     | - | - | D2 | D2 | D2 | - | D8
RetrData gap         | - | - | D2 | D2 | D2 | - | RetrReq >retr_req
RetrResp             | - | - | D2 | D2 | D2 | ok >retr_run | D2
RetrReq held         | - | - | D2 | D2 | ok again | ok again | D2
RetrReq              | - | - | D2 | D2 | D7 | D7 | D2
RetrReq gap held     | - | - | D2 | D2 | again RetrReq >retr_req | again | again RetrReq >retr_req
RetrReq gap          | - | - | D2 | D2 | D7 | D7 | D7
"""
ROWS = {
    event.strip(): cells for event, *cells in (row.split("|") for row in EXPECTED.split("\n")[1:-1])
}


def peer_in(state):
    peer = ScriptedPeer(client=state not in ("down", "server_start"))
    if state in ("down", "client_start", "server_start"):
        peer.layer.open(peer.now)
    if state == "server_start":
        peer.send(PduType.ConnReq, sn=5000)
    if state in ("up", "retr_req", "retr_run"):
        peer.connect()
        if state != "up":
            expected = peer.sn
            peer.send(PduType.HB, sn=expected + 1)
            peer.sn = expected
        if state == "retr_run":
            peer.send(PduType.RetrResp, sn=expected + 7)
        peer.offer(b"unconfirmed")
    peer.take()
    peer.layer.notices.clear()
    assert peer.layer.state == state
    return peer


def pdu_for(peer, kind, flags):
    pdu = peer.pdu(kind)
    if kind == PduType.DiscReq:
        return pdu._replace(body=disconnection_body(0))
    if kind == PduType.ConnResp and not peer.heard:
        pdu = pdu._replace(cs=(peer.layer.sn_t - 1) % 2**32)
    changes = {
        "old": {"body": connection_body(20, b"0301")},
        "gap": {"sn": pdu.sn + 2},
        "bad_cts": {"cts": pdu.cts + 1800},
        "held": {"cs": (pdu.cs - 1) % 2**32},
    }
    for flag in flags:
        pdu = pdu._replace(**changes[flag])
    return pdu


def apply(peer, event):
    """Returns the PDU that the peer sent, if any."""
    layer = peer.layer
    name, *flags = event.split()
    if name == "open":
        layer.client = flags[-1] == "client"
        layer.open(peer.now)
    elif name == "close":
        layer.close(peer.now)
    elif name == "send":
        with contextlib.suppress(NotConnected):
            layer.send(b"more", peer.now)
    elif name in ("Th", "Ti"):
        layer.tick(peer.now + (0.301 if name == "Th" else 1.801))
    else:
        pdu = pdu_for(peer, PduType[name], flags)
        layer.receive(pdu, peer.now)
        return pdu
    return None


@pytest.mark.parametrize(("event", "state"), list(itertools.product(ROWS, STATES)))
def test_cell(event, state):
    words = ROWS[event][STATES.index(state)].replace("again", "RetrResp RetrData HB").split()
    peer = peer_in(state)
    received = apply(peer, event)

    sent = peer.take()
    shown = [f"D{pdu.reason}" if pdu.type == PduType.DiscReq else pdu.type_name for pdu in sent]
    assert shown == [word for word in words if word[0].isupper()]
    disconnects = words[0][1:].isdigit()
    following = words[-1][1:] if words[-1].startswith(">") else state
    assert peer.layer.state == ("closed" if disconnects else following)
    accepted = "ok" in words
    assert peer.notices(bytes) == ([b"hello"] if accepted and "Data" in event else [])
    if received and disconnects:
        assert sent[0].cs == received.sn
    elif received:
        assert (peer.layer.sn_r == received.sn + 1) == accepted
    if state not in ("closed", "down"):
        assert set(peer.causes()) <= {"sequence"}, "the PDU never reached the table"


def test_the_cells_above_are_all_that_there_are():
    assert list(TABLE) == STATES == list(State)
    assert all(row.keys() == set(Event) for row in TABLE.values())
    assert len(ROWS) == len(Event)
