"""The scapy layers and the Lua dissector, against bytes that other stacks made."""

import json
import re
import subprocess

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from protocols.rasta import PduCodec, PduType, data_body
from protocols.sci import Codec, Protocol
from rig.capture.dissector import lua_dissector
from rig.capture.layers import SCI, Message, RaSTA, recognise_rasta, telegram_layer
from tests.rig.capture import traffic
from tests.rig.capture.test_reading import tcp_frames
from tests.rig.capture.test_shared_captures import capture, frames_in, words_of
from tests.support import railrig, shared, tool


def dissected(name):
    recognise_rasta()
    return [Ether(data) for _, data in frames_in(name)]


@pytest.mark.parametrize(
    "name", ["sbb_retransmission.pcapng", "sbb_crc_b_full_iv.pcapng", "sbb_crc_d_none_1ch.pcap"]
)
def test_layers_rebuild_each_pdu_from_its_fields(name, monkeypatch):
    codes = traffic.analysed(capture(name), expectations=words_of(name)).directory.listed[0].codes
    codec = PduCodec(codes.safety_code, codes.check_code, codes.md4_iv or (0, 0, 0, 0))
    monkeypatch.setattr(RaSTA, "codec", codec)
    for frame in dissected(name):
        pdu, original = frame[RaSTA], bytes(frame[UDP].payload)
        del pdu.length, pdu.safety_length, pdu.safety_code, pdu.check_code
        assert bytes(pdu) == original


def test_layers_show_packed_telegrams_and_those_without_payload():
    messages = dissected("librasta_packed.pcapng")[11][RaSTA].messages
    assert [(each[SCI].sender, each[SCI].payload.name) for each in messages] == [
        ("P07", "Msg_Start_Initialisation"),
        ("P07", "Msg_Point_Position"),
        ("P07", "Msg_Initialisation_Completed"),
    ]
    assert messages[1][SCI].payload.sprintf("%position%") == "right"
    assert dissected("librasta_tcp.pcap")[30].getlayer(RaSTA, 2).type == PduType.Data


def test_layers_build_what_the_sbb_stack_sent():
    sent = dissected("sbb_basic.pcap")[26][RaSTA]
    command = telegram_layer("SCI-P", "Cd_Move_Point")(position="left")
    message = Message() / SCI(sender="ILS01", receiver="P07") / command
    header = {key: getattr(sent, key) for key in ("number", "sn", "cs", "ts", "cts")}
    built = RaSTA(type="Data", sender=0x61, receiver=0x62, messages=[message], **header)
    assert bytes(built) == sent.original


@pytest.mark.parametrize("dialect", ["bl4r2", "bl4r1", "bl3", "ccs", "neupro"])
def test_every_layer_builds_a_telegram_that_the_codec_knows(dialect):
    codec = Codec(dialect)
    for protocol in Protocol:
        for layout in codec.layouts(protocol):
            data = bytes(SCI() / telegram_layer(protocol, layout.name, dialect)())
            assert codec.decode(data).name == layout.name


def tshark(tmp_path, path, *fields, script=None):
    """For each frame, the values of each field."""
    lua = tmp_path / "railrig.lua"
    lua.write_text(script or lua_dissector())
    command = [tool("tshark"), "-n", "-r", path, "-X", f"lua_script:{lua}", "-T", "json"]
    command += [word for field in (*fields, "_ws.lua.error") for word in ("-e", field)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    frames = [each["_source"]["layers"] for each in json.loads(run.stdout)]
    assert "Lua" not in run.stderr and not any("_ws.lua.error" in frame for frame in frames)
    return frames


def written(tmp_path, frames, **options):
    (tmp_path / "made.pcap").write_bytes(traffic.pcap(frames, **options))
    return tmp_path / "made.pcap"


def is_true(value):
    return value in ("1", "True")


def test_the_dissector_verifies_every_code(tmp_path):
    names = ["sbb_bad_safety_code.pcap", "sbb_crc_d_none_1ch.pcap", "sbb_crc_e_half.pcap"]
    names += ["sbb_crc_b_full_iv.pcapng", "sbb_crc_c_half_iv.pcap"]
    frames = [frame for name in names for frame in frames_in(name)]
    frames.append((0, frames[-1][1][:-1] + b"?"))
    fields = "rasta.safety_code_ok", "rasta.check_code_ok"
    found = tshark(tmp_path, written(tmp_path, frames), *fields)
    safety, check = ([is_true(f[key][0]) if key in f else None for f in found] for key in fields)
    assert safety[:142] == [n not in (27, 28) for n in range(1, 77)] + [None] * 22 + [True] * 44
    assert not any(safety[142:]), "those have their own words"
    assert check == [None] * 76 + [True] * 154 + [False]


def test_the_command_writes_a_dissector_with_the_words_given(tmp_path):
    run = railrig(
        "dissector", tmp_path / "own.lua", "--md4-iv", "afb16782,304c59de,98badcfe,10325476"
    )
    assert run.returncode == 0
    script, field = (tmp_path / "own.lua").read_text(), "rasta.safety_code_ok"
    found = tshark(tmp_path, capture("sbb_crc_b_full_iv.pcapng"), field, script=script)
    assert [is_true(frame[field][0]) for frame in found] == [True] * 44


def test_the_dissector_reads_joined_split_and_cut_segments(tmp_path):
    def count(path):
        types = [
            kind for f in tshark(tmp_path, path, "rasta.type") for kind in f.get("rasta.type", [])
        ]
        return types.count("6240")

    assert count(capture("librasta_tcp.pcap")) == 28
    assert count(written(tmp_path, tcp_frames(lambda n, _: [(0, 5), (5, 40), (40, n)], None))) == 16
    assert count(written(tmp_path, frames_in("sbb_basic.pcap"), snap=70)) == 28


def test_the_dissector_reads_the_telegrams_of_other_implementations(tmp_path):
    vectors = json.loads(shared("vectors/sci.json").read_text("utf-8"))["vectors"]
    vectors = [each for each in vectors if each["baseline"] in ("BL4R2", "CCS")]
    talk = traffic.Talk()
    del talk.lags[1]
    for vector in vectors:
        talk.send(talk.client, PduType.Data, data_body([bytes.fromhex(vector["hex"])]))
    script = lua_dissector()
    keys = {"sci.telegram", "sci.sender", "sci.receiver"}
    keys |= set(re.findall(r'"(sci\.\w+\.\w+)"', script))
    found = tshark(tmp_path, written(tmp_path, traffic.frames_of(talk)), *keys)
    assert len(vectors) > 50
    for vector, frame in zip(vectors, found, strict=True):
        shown = {key.rpartition(".")[2]: ",".join(values) for key, values in frame.items()}
        expected = {key: vector[key] for key in ("sender", "receiver")}
        for key, value in vector["fields"].items():
            words = ",".join(value) if isinstance(value, list) else str(value).lower()
            expected |= {key.removesuffix("_u16"): words} if words else {}
        assert expected.items() <= shown.items(), vector["id"]
        assert shown["telegram"].replace("Movement_Failed", "Timeout") == vector[
            "telegram"
        ].replace("Movement_Failed", "Timeout")


def test_the_dissector_takes_a_file_of_crossing_codes(tmp_path):
    (tmp_path / "codes.yaml").write_text(
        "version: 1\ntelegrams:\n  Cd_Activation:\n    type: 0x0101\n    fields:\n"
        "      mode: {offset: 43, values: {activation: 0x10, pre_activation: 0x20}}\n"
    )
    run = railrig("dissector", "--lc-codes", tmp_path / "codes.yaml")
    talk = traffic.Talk()
    telegram = b"\x60\x01\x01" + b"EIL".ljust(20, b"_") + b"LX1".ljust(20, b"_") + b"\x20"
    talk.send(talk.client, PduType.Data, data_body([telegram]))
    path, fields = written(tmp_path, traffic.frames_of(talk)), ("sci.telegram", "sci.lc.mode")
    frame = tshark(tmp_path, path, *fields, script=run.stdout)[0]
    assert [frame[field] for field in fields] == [["Cd_Activation"], ["pre_activation"]]
