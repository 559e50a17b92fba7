import json

import pytest
from scapy.layers.inet import UDP
from scapy.utils import rdpcap

from gateway.errors import BadInput
from protocols.rasta import PduCodec, PduType, RastaParameters
from protocols.sci import Codec
from rig.bench.standalone import standalone_bench
from rig.cli.link_flags import LinkFlags
from tests.rig.cli.emulator import emulator
from tests.support import free_ports, railrig


def test_the_demo_tells_its_story_and_records_it(tmp_path):
    result = railrig("demo", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert "provisional" in result.stdout
    assert "has an MP" in result.stdout
    assert "refused: DPS_IN_MP_EXTENT" in result.stdout
    codec = PduCodec.of(RastaParameters())
    pdus = [
        codec.decode(bytes(p[UDP].payload))[1] for p in rdpcap(str(tmp_path / "capture.pcapng"))
    ]
    telegrams = [Codec().decode(m) for p in pdus if p.type == PduType.Data for m in p.messages]
    said = {
        (t.sender, value)
        for t in telegrams
        for value in t.fields.values()
        if isinstance(value, str)
    }
    assert {("W1", "left"), ("G1", "occupied"), ("LX1", "activated_protected")} <= said


def test_check_prints_the_wiring():
    result = railrig("check", "lab-point")
    assert result.returncode == 0
    assert ["W1", "drive_left", "io", "DO0"] in [line.split() for line in result.stdout.split("\n")]
    assert json.loads(railrig("check", "lab-point", "--json").stdout)["real_parts"] == ["board io"]


def test_bad_input_is_one_line_of_plain_text(tmp_path):
    (tmp_path / "b.yaml").write_text('version: 1\n"\\e[2Jpoints": {}')
    result = railrig("check", tmp_path / "b.yaml")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1
    assert "b.yaml:2: \\x1b[2Jpoints: unknown key" in result.stderr


def test_probe_reads_an_emulated_point_and_names_mismatches():
    both = ["--dialect=bl4r1", "--check-code=c", "--safety-code=full", "--md4-iv=1,2,3,4"]
    own = ["--name=P7", "--element=W7", "--pdi-version=3", "--checksum=c0ffee"]
    with emulator("point", *both, *own) as link:
        probe = ["probe", "point", *link, *both, "--remote-name=P7", "--timeout=30"]
        good = railrig(*probe, "--pdi-version=3", "--json")
        version = railrig(*probe)
        checksum = railrig(*probe, "--pdi-version=3", "--checksum=00")
        name = railrig(*probe, "--remote-name=P8", "--timeout=6")
    found = json.loads(good.stdout)
    assert (good.returncode, found["pdi_version"], found["checksum"]) == (0, 3, "c0ffee")
    assert found["status"][0] == {
        "protocol": "SCI-P",
        "telegram": "Msg_Point_Position",
        "sender": "W7",
        "receiver": "INTERLOCKING",
        "fields": {"position": "right", "degraded": "not_applicable"},
    }
    assert [result.returncode for result in (version, checksum, name)] == [1, 1, 1]
    assert "try --pdi-version 3" in version.stderr
    assert "c0ffee, not 00" in checksum.stderr
    assert "--remote-name (P8)" in name.stderr


def test_a_probe_without_an_answer_says_what_to_check():
    local, remote = (f"127.0.0.1:{port}" for port in free_ports(2))
    result = railrig("probe", "tds", "--local", local, "--remote", remote, "--timeout", 0.5)
    assert result.returncode == 1
    assert all(word in result.stderr for word in ("addresses", "IDs", "roles", "safety code"))


def test_a_probe_says_what_it_did_see():
    with emulator("point", "--id=1", "--md4-iv=1,2,3,4") as link:
        result = railrig("probe", "point", *link, "--remote-id=1", "--timeout=6")
    assert result.returncode == 1
    assert "Saw " in result.stderr
    assert "MD4" in result.stderr


@pytest.mark.parametrize(
    ("flags", "blamed"),
    [
        ({"id": "x"}, "--id:"),
        ({"remote_id": "0x61"}, "--remote-id:"),
        ({"local": ["nowhere"], "remote": ["127.0.0.1:1"]}, "--local:"),
        ({"local": ["127.0.0.1:1"], "remote": ["127.0.0.1:99999"]}, "--remote:"),
        ({"local": ["127.0.0.1:1"]}, "give --local and --remote"),
        ({"name": "x" * 21}, "--name:"),
        ({"remote_name": "x" * 21, "element": "W1"}, "--remote-name:"),
        ({"element": "x" * 21}, "--element:"),
        ({"md4_iv": "1,2"}, "--md4-iv:"),
        ({"checksum": "abc"}, "--checksum:"),
        ({"pdi_version": "255"}, "--pdi-version:"),
        ({"t_h": "5000"}, "--t-h:"),
        ({"dialect": "bl5"}, "--dialect:"),
    ],
)
def test_a_bad_flag_is_named(flags, blamed):
    with pytest.raises(BadInput, match=f"^{blamed}"):
        standalone_bench("point", LinkFlags(**flags), ours="interlocking")
