"""The same traffic, in every shape in which people bring it."""

import gzip
import random
import struct

import pytest
from scapy.layers.inet import IP, TCP, UDP, IPOption_NOP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, fragment6
from scapy.layers.l2 import ARP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback
from scapy.packet import Raw

from gateway.errors import BadInput
from protocols.sci.point import CdMovePoint, MsgPointPosition
from tests.rig.capture import traffic
from tests.rig.capture.traffic import Talk, analysed, analysed_frames, found, pcap, pcapng, troubles

TALK = Talk().connect().establish(MsgPointPosition("right")).wait(1)
TALK.say(CdMovePoint("left")).wait(1).say(MsgPointPosition("left")).wait(1).close()
FRAMES = traffic.frames_of(TALK)
PDUS = {"ConnReq": 1, "ConnResp": 1, "DiscReq": 1, "HB": 19, "Data": 8, "RetrReq": 0}
MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
V4, V6 = IP(src="127.0.0.1", dst="127.0.0.2"), IPv6(src="::1", dst="::1")


@pytest.fixture
def read(tmp_path):
    def write_and_analyse(content):
        (tmp_path / "capture").write_bytes(content)
        return analysed(tmp_path / "capture")

    return write_and_analyse


def assert_whole(analysis):
    assert PDUS.items() <= analysis.pdus.items()
    assert troubles(analysis) == []
    assert analysis.to_json()["elements"][0]["longest_answer"] == pytest.approx(1, abs=0.02)


def over(lower):
    packets = sorted(TALK.packets)
    return [(p.time, lower / UDP(sport=p.source, dport=p.destination) / p.payload) for p in packets]


def raw(frames):
    return [(time, bytes(packet)) for time, packet in frames]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("write", "options"),
    [
        (pcap, {}),
        (pcap, {"ticks": 10**9}),
        (pcapng, {}),
        (pcapng, {"resolution": 9, "offset": 1_600_000_000}),
        (pcapng, {"resolution": 0x80 | 20}),
    ],
)
def test_file_formats(read, write, options, order, pack):
    analysis = read(pack(write(FRAMES, order=order, **options)))
    assert_whole(analysis)
    assert analysis.network.start == pytest.approx(FRAMES[0][0], abs=1e-5)


@pytest.mark.parametrize(
    ("link_type", "lower"),
    [
        (1, Ether(**MACS) / Dot1Q(vlan=7) / V4),
        (1, Ether(**MACS) / Dot1AD(vlan=1) / Dot1Q(vlan=7) / V6),
        (1, Ether(**MACS) / IP(src="127.0.0.1", options=[IPOption_NOP()] * 4)),
        (1, Ether(**MACS) / V6 / IPv6ExtHdrHopByHop()),
        (113, CookedLinux() / V4),
        (113, CookedLinux() / Dot1Q() / V6),
        (276, CookedLinuxV2() / V4),
        (0, Loopback(type=2) / V4),
        (108, Raw(b"\0\0\0\x18") / V6),
        (101, V4),
        (101, V6),
        (228, V4),
        (229, V6),
    ],
    ids=lambda each: each if isinstance(each, int) else each.summary()[:24],
)
def test_link_types(read, link_type, lower):
    assert_whole(read(pcap(raw(over(lower)), link_type)))


def test_a_frame_check_sequence_is_not_payload(read):
    assert_whole(read(pcap([(time, data + b"FCS!") for time, data in FRAMES], 0x24000001)))


def test_fragments_in_any_order(read):
    v4 = [(time, part) for time, whole in over(V4) for part in reversed(fragment(whole, 32))]
    v6 = [(t, part) for t, p in over(V6 / IPv6ExtHdrFragment(id=7)) for part in fragment6(p, 88)]
    assert_whole(read(pcap(raw(v4), 101)))
    assert_whole(read(pcap(raw(v6), 101)))


def test_each_section_of_a_pcapng_has_its_own_interfaces(read):
    bare = [(time, data[14:]) for time, data in FRAMES[20:]]
    other_block = traffic.block(0x0BAD, b"private")
    assert_whole(read(pcapng(FRAMES[:20]) + other_block + pcapng(bare, 101, ">", resolution=9)))


def test_a_rotated_set_is_read_in_the_order_of_its_times(tmp_path):
    for name, start in (("ring.pcap10", 0), ("ring.pcap9", 20), ("ring.pcap0", 40)):
        (tmp_path / name).write_bytes(pcap(FRAMES[start : start + 20]))
    assert_whole(analysed(*sorted(tmp_path.iterdir())))
    assert_whole(analysed(tmp_path))
    assert_whole(analysed(tmp_path / "ring.*"))


def test_a_file_for_each_channel_is_merged(tmp_path):
    for channel in (0, 1):
        (tmp_path / f"{channel}.pcap").write_bytes(pcap(FRAMES[channel::2]))
    analysis = analysed(tmp_path)
    assert_whole(analysis)
    assert found(analysis, "disconnect")[0].frame == len(FRAMES) - 1


def test_unrelated_traffic_is_passed_over(read):
    rng = random.Random(1)
    lower = [V4 / UDP(sport=53), V4 / TCP(seq=5), V6 / UDP(dport=9000), V4, ARP(psrc="127.0.0.1")]
    heads = [bytes(Ether(**MACS) / each / bytes(100))[:-100] for each in lower]
    noise = [(time, rng.choice(heads) + rng.randbytes(100)) for time, _ in FRAMES * 5]
    analysis = read(pcap(sorted(FRAMES + noise, key=lambda frame: frame[0])))
    assert_whole(analysis)
    assert analysis.network.frames == 6 * len(FRAMES)


def tcp_frames(cut, rng):
    frames, next_byte = [], {}
    for time, source, destination, payload in sorted(TALK.packets):
        sequence = next_byte.get(source, 2**32 - 300)
        next_byte[source] = sequence + len(payload)
        for start, end in cut(len(payload), rng) if sequence > 2**32 - 300 else [(0, 999)]:
            acknowledged = next_byte.get(destination, 0) % 2**32
            head = (source, destination, (sequence + start) % 2**32, acknowledged, 0x50, 0x18)
            segment = struct.pack(">HHIIBB6x", *head) + payload[start:end]
            frames.append((time, traffic.ethernet(traffic.ipv4(segment, 6))))
    return frames


@pytest.mark.parametrize(
    "cut",
    [
        lambda size, rng: [(n, n + 1) for n in range(size)],
        lambda size, rng: [(0, size)] * 2,
        lambda size, rng: [(0, 30), (10, size), (0, 30)],
        lambda size, rng: rng.sample([(0, 7), (7, 25), (25, size)], 3),
    ],
    ids=["split", "repeated", "overlapping", "reordered"],
)
def test_tcp_segments(cut):
    assert_whole(analysed_frames(tcp_frames(cut, random.Random(1))))


def test_tcp_finds_its_feet_after_a_start_or_a_hole_in_mid_pdu():
    frames = tcp_frames(lambda size, _: [(0, 20), (20, size)], None)
    for missed in range(4, len(frames) - 8):
        analysis = analysed_frames(frames[:missed] + frames[missed + 1 :])
        assert PDUS.items() <= analysis.pdus.items() and not troubles(analysis), missed
        assert not troubles(analysed_frames(frames[missed:])), missed


@pytest.mark.parametrize("write", [pcap, pcapng])
@pytest.mark.parametrize("short_by", [1, 30, 95])
def test_a_cut_file_gives_all_before_the_cut(read, write, short_by):
    analysis = read(write(FRAMES)[:-short_by])
    assert troubles(analysis) == ["truncated_file"]
    assert analysis.network.frames == len(FRAMES) - 1 and PDUS.items() <= analysis.pdus.items()


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_a_cut_gzip_file(read, write):
    for short_by in (4, 500):
        analysis = read(gzip.compress(write(FRAMES))[:-short_by])
        assert troubles(analysis) == ["truncated_file"] and analysis.pdus["Data"] >= 6


@pytest.mark.parametrize("snap", [62, 68, 80, 96, 128])
def test_a_short_snap_length_gives_the_counts_and_no_false_alarm(read, snap):
    analysis = read(pcap(FRAMES, snap=snap))
    assert PDUS.items() <= analysis.pdus.items()
    assert troubles(analysis) == ["truncated_file"]
    assert analysis.to_json()["connections"][0]["safety_code"] == "half"


@pytest.mark.parametrize("snap", [30, 54])
def test_a_snap_length_that_leaves_nothing_is_named_as_the_cause(read, snap):
    assert set(troubles(read(pcap(FRAMES, snap=snap)))) == {"truncated_file", "no_rasta"}


@pytest.mark.parametrize(
    "content",
    [
        pcap(FRAMES) + struct.pack("<4I", 0, 0, 2**31, 2**31) + bytes(99),
        pcapng(FRAMES) + struct.pack("<3I", 6, 2**31, 0),
    ],
    ids=["pcap", "pcapng"],
)
def test_a_record_past_the_limit_is_refused(read, content):
    (finding,) = found(read(content), "damaged_file")
    assert "the limit is" in finding.message and finding.frame == len(FRAMES) + 1


def test_nothing_to_analyse_is_not_called_healthy(read):
    assert troubles(read(pcap([]))) == ["no_rasta"]
    assert troubles(read(pcap(FRAMES, 127))) == ["unknown_link_type", "no_rasta"]


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "empty"), (b"No.,Time", "not a pcap"), (b"PK\3\4", "zip"), (b"\x1f\x8bxx", "gzip")],
)
def test_what_is_no_capture_is_refused(read, content, words):
    with pytest.raises(BadInput, match=words):
        read(content)
