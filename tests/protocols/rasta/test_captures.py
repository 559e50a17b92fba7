"""Traffic between other stacks, against the facts in the README that comes with it."""

import re
from collections import Counter, defaultdict
from random import Random

import pytest
from scapy.layers.inet import TCP, UDP
from scapy.utils import rdpcap

from protocols.rasta import STANDARD_MD4_IV, PduCodec, PduError, RastaParameters, dissect
from protocols.rasta.connection import Connection
from protocols.rasta.framing import LengthFraming
from tests.support import shared

ANNEX_A_WORDS = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)
ANNEX_A = "public_rasta_from_standard.pcapng"


def datagrams(name):
    """Frame number, time and bytes of each PDU."""
    streams = defaultdict(LengthFraming)
    for frame, packet in enumerate(rdpcap(str(shared(f"captures/{name}"))), 1):
        if UDP in packet:
            yield frame, float(packet.time), bytes(packet[UDP].payload)[: packet[UDP].len - 8]
        else:
            segment = packet[TCP]
            for datagram in streams[segment.sport, segment.dport].feed(bytes(segment.payload)):
                yield frame, float(packet.time), datagram


def entries():
    readme = shared("captures/README.md").read_text()
    return dict(entry.split("\n", 1) for entry in readme.split("\n### ")[1:])


def codec_in(entry):
    check, safety = re.search(r"Check code (\w); safety code (?:lower )?(\w+)", entry).groups()
    words = re.search(r"initial values((?: [0-9a-f]{8}){4})", entry)
    md4_iv = tuple(int(word, 16) for word in words[1].split()) if words else STANDARD_MD4_IV
    return PduCodec(safety, check, md4_iv)


def test_every_pdu_gets_the_verdict_of_the_readme():
    described = entries()
    assert described.keys() == {path.name for path in shared("captures").glob("*.pcap*")}
    del described[ANNEX_A]
    for name, entry in described.items():
        codec, distinct, refused = codec_in(entry), {}, []
        for frame, _, datagram in datagrams(name):
            found = dissect(datagram, codec.md4_iv)
            assert found[2:5] == (codec.check_code, True, codec.safety_code), (name, frame)
            distinct[found.pdu.sender, found.number, found.pdu.sn] = found.pdu.type_name
            try:
                assert codec.encode(*codec.decode(datagram)) == datagram
            except PduError as error:
                refused.append((frame, error.cause))
        bad = re.search(r"Bad safety code: frames ([\d, ]+)", entry)
        assert refused == [(int(n), "safety_code") for n in (bad[1].split(",") if bad else [])]
        counts = re.findall(r"(\w+) (\d+)", re.search(r"Distinct PDUs: ([^.(]+)", entry)[1])
        assert Counter(distinct.values()) == {kind: int(count) for kind, count in counts}, name


def test_the_examples_from_the_standard():
    verdicts = [
        dissect(datagram, ANNEX_A_WORDS if frame > 3 else STANDARD_MD4_IV)[4:]
        for frame, _, datagram in datagrams(ANNEX_A)
    ]
    assert verdicts == [("none", True), ("half", True), ("full", True)] * 2


@pytest.mark.parametrize("name", ["sbb_basic.pcap", "sbb_crc_b_full_iv.pcapng"])
def test_our_server_answers_a_recorded_request_with_the_bytes_that_sbb_sent(name):
    codec = codec_in(entries()[name])
    recorded = {codec.decode(data)[1].type_name: data for _, _, data in datagrams(name)}
    _, response = codec.decode(recorded["ConnResp"])
    parameters = RastaParameters(
        safety_code=codec.safety_code, check_code=codec.check_code, md4_iv=codec.md4_iv
    )
    server = Connection(0x62, 0x61, parameters, channels=2, rng=Random())
    server.safety.initial_sequence_number = lambda: response.sn
    server.open(0.0)
    server.receive(recorded["ConnReq"], 0, (response.ts + 0.5) / 1000)
    assert list(server.datagrams) == [recorded["ConnResp"]]
