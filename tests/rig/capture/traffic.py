"""Scripted RaSTA traffic, and capture files in the shapes that people bring."""

import ipaddress
import struct
from typing import NamedTuple

from protocols.rasta import Pdu, PduCodec, PduType, connection_body, data_body, disconnection_body
from protocols.sci import Codec, Protocol, Telegram, generic
from rig.capture.analysis import Analysis
from rig.capture.files import CaptureFiles

EPOCH = 1_700_000_000
HEARTBEAT = 0.3
OWN_WORDS = (0x1BADC0DE, 0x2468ACE0, 0x13579BDF, 0x0F1E2D3C)


class Packet(NamedTuple):
    time: float
    source: int
    destination: int
    payload: bytes


class End:
    def __init__(self, rasta_id, port, sn):
        self.id, self.port, self.sn = rasta_id, port, sn
        self.number = self.cs = self.cts = 0
        self.sent = 0.0


class Talk:
    """Two ends that do as they are told, and confirm whatever they heard."""

    def __init__(self, codec=None, ids=(0x61, 0x62), port=9000, time=0.0, sn=1000, dialect="bl4r2"):
        self.codec, self.sci, self.time = codec or PduCodec(), Codec(dialect), time
        self.client, self.server = End(ids[0], port + 2, sn), End(ids[1], port, sn * 7 + 50_000)
        self.lags = {0: 0.0, 1: 0.00005}
        self.packets = []

    def send(self, end, kind, body=b"", *, heard=True, captured=True):
        peer = self.server if end is self.client else self.client
        self.time += 0.0002
        stamp = (int(self.time * 1000) + end.id * 100_000) % 2**32
        pdu = Pdu(kind, peer.id, end.id, end.sn % 2**32, end.cs, stamp, end.cts, body)
        payload = self.codec.encode(end.number, pdu)
        end.sn, end.number, end.sent = end.sn + 1, end.number + 1, self.time
        if heard:
            peer.cs, peer.cts = pdu.sn, stamp
        for channel, lag in self.lags.items() if captured else ():
            ports = end.port + channel, peer.port + channel
            self.packets.append(Packet(self.time + lag, *ports, payload))
        return self

    def request(self, **how):
        return self.send(self.client, PduType.ConnReq, connection_body(20), **how)

    def connect(self):
        self.request().send(self.server, PduType.ConnResp, connection_body(20))
        return self.send(self.client, PduType.HB)

    def close(self, reason=0, by=None):
        return self.send(by or self.client, PduType.DiscReq, disconnection_body(reason))

    def wait(self, seconds, only=None, **how):
        until, ends = self.time + seconds, [only] if only else [self.client, self.server]
        while (end := min(ends, key=lambda each: each.sent)).sent + HEARTBEAT < until:
            self.time = max(self.time, end.sent + HEARTBEAT)
            self.send(end, PduType.HB, **how)
        self.time = max(self.time, until)
        return self

    def telegram(self, payload, name="W1", protocol=Protocol.P):
        names = ("EIL", name) if payload.is_command() else (name, "EIL")
        return self.sci.encode(Telegram(protocol, *names, payload), strict=False)

    def say(self, payload, name="W1", protocol=Protocol.P, kind=PduType.Data, **how):
        end = self.client if payload.is_command() else self.server
        return self.send(end, kind, data_body([self.telegram(payload, name, protocol)]), **how)

    def establish(self, *status, name="W1", protocol=Protocol.P):
        for payload in (
            generic.CdPdiVersionCheck(1),
            generic.MsgPdiVersionCheck(generic.VersionResult.MATCH, 1, b"\x12\x34"),
            generic.CdInitialisationRequest(),
            generic.MsgStartInitialisation(),
            *status,
            generic.MsgInitialisationCompleted(),
        ):
            self.say(payload, name, protocol)
        return self


def udp(packet):
    header = struct.pack(">HHHH", packet.source, packet.destination, 8 + len(packet.payload), 0)
    return header + packet.payload


def ipv4(segment, protocol=17, fragment=0, options=b""):
    size, hosts = 20 + len(options), ipaddress.ip_address("127.0.0.1").packed * 2
    head = (0x40 | size // 4, 0, size + len(segment), 1, fragment, 64, protocol, 0)
    return struct.pack(">BBHHHBBH", *head) + hosts + options + segment


def ethernet(ip, ether_type=b"\x08\x00"):
    return (bytes(12) + ether_type + ip).ljust(60, b"\0")


def frames_of(*talks):
    packets = sorted((packet for talk in talks for packet in talk.packets), key=lambda p: p.time)
    return [(EPOCH + packet.time, ethernet(ipv4(udp(packet)))) for packet in packets]


def pcap_records(frames, order="<", ticks=10**6, snap=262_144):
    return b"".join(
        struct.pack(
            order + "IIII", *divmod(round(time * ticks), ticks), min(len(data), snap), len(data)
        )
        + data[:snap]
        for time, data in frames
    )


def pcap(frames, link_type=1, order="<", ticks=10**6, snap=262_144):
    magic = 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D
    head = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, snap, link_type)
    return head + pcap_records(frames, order, ticks, snap)


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def pcapng_records(frames, order="<", ticks=10**6, offset=0):
    return b"".join(
        block(
            6,
            struct.pack(
                order + "5I", 0, *divmod(round((time - offset) * ticks), 2**32), *[len(data)] * 2
            )
            + data,
            order,
        )
        for time, data in frames
    )


def pcapng(frames, link_type=1, order="<", resolution=6, offset=0):
    section = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)
    options = struct.pack(order + "HHB3xHHqHH", 9, 1, resolution, 14, 8, offset, 0, 0)
    interface = block(1, struct.pack(order + "HHI", link_type, 0, 0) + options, order)
    ticks = 2 ** (resolution & 0x7F) if resolution & 0x80 else 10**resolution
    return section + interface + pcapng_records(frames, order, ticks, offset)


def analysed(*paths, expectations=None):
    analysis = Analysis(expectations)
    analysis.run(CaptureFiles(paths).records(analysis.file_ends_badly))
    return analysis


def analysed_frames(frames, expectations=None):
    analysis = Analysis(expectations)
    analysis.run((time, 1, data, len(data)) for time, data in frames)
    return analysis


def heard(*talks, expectations=None):
    return analysed_frames(frames_of(*talks), expectations)


def troubles(analysis):
    """The codes of the errors and warnings, by frame."""
    return [each.code for each in analysis.findings.in_order() if each.severity != "info"]


def found(analysis, code):
    return [each for each in analysis.findings.in_order() if each.code == code]
