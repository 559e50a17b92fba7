"""Plays the peer of one safety layer by hand, keeping its own count of what crossed."""

from random import Random

from protocols.rasta import Pdu, PduType, RastaParameters, connection_body, data_body
from protocols.rasta.events import Closed, Rejected
from protocols.rasta.safety import SafetyLayer

OURS, THEIRS = 0x61, 0x62
WRAP = 2**32


class ScriptedPeer:
    def __init__(self, *, client=True, **parameters):
        self.layer = SafetyLayer(OURS, THEIRS, RastaParameters(**parameters), client, Random(3))
        self.now = 100.0
        self.sn = 0
        self.heard = []

    def pdu(self, kind, body=None, **fields):
        """By default in sequence, and confirming all that the layer has sent."""
        self.take()
        last = self.heard[-1] if self.heard else Pdu(0, 0, 0, 0)
        if body is None:
            handshake = kind in (PduType.ConnReq, PduType.ConnResp)
            data = kind in (PduType.Data, PduType.RetrData)
            body = connection_body(20) if handshake else data_body([b"hello"]) if data else b""
        cs = 0 if kind == PduType.ConnReq else last.sn
        clock = round((self.now - 100) * 1000)
        return Pdu(kind, OURS, THEIRS, self.sn, cs, clock, last.ts, body)._replace(**fields)

    def send(self, kind, body=None, **fields):
        """Returns the layer's answer."""
        pdu = self.pdu(kind, body, **fields)
        self.sn = (pdu.sn + 1) % WRAP
        self.layer.receive(pdu, self.now)
        return self.take()

    def take(self):
        fresh = self.layer.outgoing.copy()
        self.layer.outgoing.clear()
        self.heard += fresh
        return fresh

    def connect(self, n_send_max=20, sn=5000):
        self.layer.open(self.now)
        opening = PduType.ConnResp if self.layer.client else PduType.ConnReq
        self.send(opening, connection_body(n_send_max), sn=sn)
        self.send(PduType.HB)
        self.layer.notices.clear()
        return self

    def offer(self, *messages):
        for message in messages:
            self.layer.send(message, self.now)
        return self.take()

    def wait_for_timer(self):
        self.now = self.layer.deadline()
        self.layer.tick(self.now)
        return self.take()

    def notices(self, kind):
        return [notice for notice in self.layer.notices if isinstance(notice, kind)]

    def causes(self):
        return [notice.cause for notice in self.notices(Rejected)]

    def closed(self):
        (closed,) = self.notices(Closed)
        return closed


def names(pdus):
    return [pdu.type_name for pdu in pdus]
