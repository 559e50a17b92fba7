"""Traffic between other stacks. What is expected here is what their README says."""

import re
import struct

import pytest
from scapy.utils import RawPcapReader

from protocols.rasta import parse_md4_iv
from rig.capture.expectations import Expectations
from rig.capture.files import CaptureFiles
from tests.rig.capture.traffic import analysed, analysed_frames, found, troubles
from tests.support import shared

HEALTHY = [
    "sbb_basic.pcap",
    "sbb_crc_b_full_iv.pcapng",
    "sbb_crc_c_half_iv.pcap",
    "sbb_crc_d_none_1ch.pcap",
    "sbb_crc_e_half.pcap",
    "sbb_wraparound.pcap",
    "sbb_mwa_one_way.pcap",
    "librasta_packed.pcapng",
    "librasta_tcp.pcap",
    "sbb_client_librasta_server.pcapng",
    "railwayccs_scip_example.pcap",
    "public_rasta_c_ESTW_C.pcapng",
]
# Each error and warning: code, frame, and words that tell the story.
STORIES = {
    "sbb_retransmission.pcapng": [
        ("sequence_gap", 29, "the network lost it"),
        ("retransmission", 31, "resent 2 messages (frames 35 and 37)"),
    ],
    "sbb_timeout.pcap": [("timeout", 49, "Nothing came from 0x62 after frame 40")],
    "sbb_channel_loss.pcapng": [("channel_silent", 33, ":28071"), ("channel_silent", 34, ":28073")],
    "sbb_bad_safety_code.pcap": [
        ("bad_safety_code", 27, ""),
        ("bad_safety_code", 28, ""),
        ("retransmission", 33, "frames 27 and 28 arrived damaged"),
    ],
    "sbb_idle_750_300.pcap": [("timeout", 11, "Tmax is probably too small")],
    "librasta_retransmission_drops_data.pcap": [
        ("message_lost", 27, "2 messages"),
        ("retransmission", 33, "resent nothing"),
    ],
    "librasta_packed_to_sbb.pcap": [
        ("message_lost", 23, "3 messages"),
        ("retransmission", 29, "packs 3 messages"),
    ],
    # It has 13 Data PDUs where the others have 14: the server never ends its status report.
    "sbb_client_railwayccs_server.pcap": [
        ("pdi_order", 21, "Msg_Initialisation_Completed had not been sent"),
        ("timeout", 48, "right after the valid frame 47"),
    ],
}


def capture(name):
    return shared(f"captures/{name}")


def entry(name):
    return capture("README.md").read_text().split(f"### {name}\n")[1].split("\n#")[0]


def words_of(name):
    words = re.search(r"MD4 initial values ((?:[0-9a-f]{8} ?){4})", entry(name))
    return Expectations(parse_md4_iv(words[1]) if words else None)


def frames_in(name):
    return [(time, data) for time, _, data, _ in CaptureFiles([capture(name)]).records(None)]


@pytest.mark.parametrize("name", [*HEALTHY, *STORIES])
def test_counts_and_connection(name):
    text, result = entry(name), analysed(capture(name), expectations=words_of(name)).to_json()
    counts = re.search(r"Distinct PDUs: ([^.(]*)", text)[1]
    distinct = {kind: int(count) for kind, count in re.findall(r"(\w+) (\d+)", counts)}
    distinct["Data"] = distinct.get("Data", 0) - ("Bad safety code: frames" in text)
    assert result["frames"] == int(re.search(r"(\d+) frames\.", text)[1])
    assert result["pdus"] == dict.fromkeys(result["pdus"], 0) | distinct

    (connection,) = result["connections"]
    ids = [int(each, 16) for each in re.findall(r"ID (0x\w+)", text)]
    assert [connection["client"], connection["server"]] == ids
    codes = re.search(r"Check code (\w); safety code (?:lower )?(\w+)", text).groups()
    assert (connection["check_code"], connection["safety_code"]) == codes
    ending = re.search(r"DiscReq from (0x\w+) reason (\d)", text)
    expected = ending and {"by": int(ending[1], 16), "reason": int(ending[2])}
    assert connection["disconnect"] == expected


@pytest.mark.parametrize("name", [*HEALTHY, *STORIES])
def test_story(name):
    findings = analysed(capture(name), expectations=words_of(name)).findings.in_order()
    grave = [each for each in findings if each.severity != "info"]
    story = STORIES.get(name, [])
    assert [(each.code, each.frame) for each in grave] == [each[:2] for each in story]
    assert all(words in each.message for each, (*_, words) in zip(grave, story, strict=True))
    assert "unknown_md4_iv" not in [each.code for each in findings]


@pytest.mark.parametrize("name", ["sbb_crc_b_full_iv.pcapng", "sbb_crc_c_half_iv.pcap"])
def test_without_the_networks_own_words_the_traffic_is_still_analysed(name):
    analysis = analysed(capture(name))
    assert analysis.pdus["Data"] == 14 and not troubles(analysis)
    (finding,) = found(analysis, "unknown_md4_iv")
    assert "network's own" in finding.message


def test_the_light_signal_is_followed_in_its_dialect():
    result = analysed(capture("public_rasta_c_ESTW_C.pcapng")).to_json()
    assert result["connections"][0]["dialect"] == "ccs"
    (signal,) = result["elements"]
    assert (signal["name"], signal["commands"], signal["answers"]) == ("C", 3, 3)
    assert signal["last_state"] == {"aspect": "Hp0"}


def test_the_standards_examples_each_have_other_codes():
    findings = found(analysed(capture("public_rasta_from_standard.pcapng")), "code_options_differ")
    unverified = {each.frame: "no known words fit" in each.message for each in findings}
    assert unverified == {2: False, 3: False, 5: True, 6: True}


@pytest.mark.parametrize("name", [name for name in HEALTHY if name.endswith("ng")])
def test_our_pcapng_reader_agrees_with_scapys(name):
    with RawPcapReader(str(capture(name))) as reader:
        theirs = [((m.tshigh << 32 | m.tslow) / m.tsresol, data) for data, m in reader]
    assert frames_in(name) == theirs


def source_port(data):
    return struct.unpack_from(">H", data, 34)[0]


def variations(frames):
    """What a healthy connection looks like in a capture that is less than perfect."""
    step = len(frames) // 40 + 1
    ports = sorted({source_port(data) for _, data in frames})
    half = len(ports) // 2
    for start in range(1, len(frames) - 8, step):
        yield f"from frame {start + 1}", frames[start:]
    for end in range(14, len(frames), step):
        yield f"up to frame {end}", frames[:end]
    for missed in range(0, len(frames), step):
        yield f"without frame {missed + 1}", frames[:missed] + frames[missed + 1 :]
        yield f"without 5 frames from {missed + 1}", frames[:missed] + frames[missed + 5 :]
        twins = [f for f in frames if len(f[1]) < 70 or f[1][-36:] != frames[missed][1][-36:]]
        yield f"without frame {missed + 1} and its twin", twins
    for kept in (ports[:half], ports[half:], ports[::half]):
        yield f"only from {kept}", [f for f in frames if source_port(f[1]) in kept]
    yield "mirrored", [(time + lag, data) for time, data in frames for lag in (0, 2e-5)]


@pytest.mark.parametrize("name", HEALTHY)
def test_an_imperfect_capture_of_a_healthy_connection_stays_healthy(name):
    whole = analysed(capture(name)).to_json()["connections"][0]
    for what, frames in variations(frames_in(name)):
        analysis = analysed_frames(frames)
        assert troubles(analysis) == [], what
        (connection,) = analysis.to_json()["connections"]
        for key in ("check_code", "safety_code"):
            assert connection[key] == whole[key], what


@pytest.mark.parametrize("name", STORIES)
def test_a_story_survives_a_late_start_and_a_mirror_port(name):
    frames, story = frames_in(name), {code for code, *_ in STORIES[name]}
    mirrored = analysed_frames([frame for frame in frames for _ in range(2)])
    assert set(troubles(mirrored)) == story
    assert mirrored.pdus == analysed_frames(frames).pdus
    assert set(troubles(analysed_frames(frames[6:]))) == story


@pytest.mark.parametrize(
    "name", ["sbb_retransmission.pcapng", "sbb_bad_safety_code.pcap", "sbb_timeout.pcap"]
)
def test_no_message_is_called_lost_because_the_capture_missed_a_part(name):
    for what, frames in variations(frames_in(name)):
        assert not {"message_lost", "pdi_order"} & set(troubles(analysed_frames(frames))), what


def test_captures_one_after_the_other_are_connections_in_order():
    names = [name for name in [*HEALTHY, *STORIES] if name.startswith("sbb")] * 2
    frames = []
    for place, name in enumerate(names):
        own = frames_in(name)
        frames += [(time - own[0][0] + 5 * place, data) for time, data in own]
    together, apart = analysed_frames(frames), [analysed(capture(name)) for name in names]
    keys = ("client", "check_code", "safety_code", "disconnect")
    assert [[each[key] for key in keys] for each in together.to_json()["connections"]] == [
        [each.to_json()["connections"][0][key] for key in keys] for each in apart
    ]
    assert troubles(together) == [code for each in apart for code in troubles(each)]
    assert together.pdus["HB"] == sum(each.pdus["HB"] for each in apart)
