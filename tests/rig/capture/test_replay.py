import json
import socket
import subprocess

import pytest
from typer.testing import CliRunner

from gateway.errors import BadInput
from protocols.sci.point import CdMovePoint, MsgAbilityToMovePoint, MsgPointPosition
from rig.cli import build_app
from tests.rig.capture import traffic
from tests.support import RAILRIG, free_ports, shared

STATUS = MsgPointPosition("right"), MsgAbilityToMovePoint("able")


def replay(*arguments):
    command = ["replay", "--json", *map(str, arguments)]
    result = CliRunner().invoke(build_app("replay"), command, catch_exceptions=False)
    outcome = json.loads(result.stdout)
    assert result.exit_code == bool(outcome["differences"])
    return outcome


def kinds(outcome):
    return [difference["kind"] for difference in outcome["differences"]]


def recording(status=STATUS, end="left", seconds=3, **options):
    talk = traffic.Talk(**options).connect().establish(*status).wait(0.2).say(CdMovePoint("left"))
    return talk.say(MsgPointPosition("no_end_position")).wait(seconds).say(MsgPointPosition(end))


@pytest.fixture
def saved(tmp_path):
    def save(*talks, start=0):
        (tmp_path / "site.pcap").write_bytes(traffic.pcap(traffic.frames_of(*talks)[start:]))
        return tmp_path / "site.pcap"

    return save


def test_an_emulated_point_behaves_as_the_recorded_one(saved):
    outcome = replay(saved(recording()))
    assert (outcome["sent"], outcome["received"], kinds(outcome)) == (3, 7, [])


def test_a_capture_without_the_handshake(saved):
    outcome = replay(saved(recording(), start=20))
    assert (outcome["sent"], outcome["received"], kinds(outcome)) == (1, 2, [])


@pytest.mark.parametrize(
    ("talk", "expected"),
    [
        (recording(status=STATUS[:1]), ["extra"]),
        (recording(status=(*STATUS, STATUS[1])), ["missing"]),
        (recording(status=STATUS[::-1]), ["order"]),
        (recording(end="unintended"), ["changed"]),
    ],
)
def test_differences(saved, talk, expected):
    assert kinds(replay(saved(talk))) == expected


def test_a_bench_is_the_counterpart(saved, tmp_path):
    bench = tmp_path / "bench.yaml"
    bench.write_text(
        "version: 1\ninterlocking: {name: EIL}\n"
        "points: {W1: {checksum: '1234', model: {throw_time: 6 s}}}\n"
    )
    assert kinds(replay(saved(recording()), "--bench", bench)) == ["timing"]
    assert kinds(replay(saved(recording()), "--bench", bench, "--tolerance", 4)) == []
    with pytest.raises(BadInput, match="no SCI-P subsystem"):
        replay(shared("captures/sbb_basic.pcap"), "--bench", bench)


def test_the_controllers_side(saved):
    (difference,) = replay(saved(recording()), "--side", "controller")["differences"]
    assert difference["kind"] == "missing" and "Cd_Move_Point" in difference["message"]


def test_the_public_light_signal_is_emulated_with_its_aspects():
    outcome = replay(shared("captures/public_rasta_c_ESTW_C.pcapng"))
    assert outcome["sent"] == 3 and "disconnected" not in kinds(outcome)


def test_one_of_several_connections_must_be_chosen(saved):
    path = saved(recording(), recording(end="unintended", ids=(1, 2), port=7000, time=0.1))
    with pytest.raises(BadInput, match=r"--connection: 0 .*; 1 "):
        replay(path)
    assert kinds(replay(path, "--connection", 1)) == ["changed"]


def test_nothing_real_is_contacted_unasked(saved):
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        device.setblocking(False)
        port = device.getsockname()[1]
        talk = recording(port=port)
        flags = "--local", f"127.0.0.1:{free_ports(1)[0]}", "--remote", f"127.0.0.1:{port}"
        for side in ("interlocking", "controller"):
            with pytest.raises(BadInput, match="--allow-motion"):
                replay(saved(talk), *flags, "--side", side)
        with pytest.raises(BadInput, match="give --local and --remote"):
            replay(saved(talk), "--id", 5, "--allow-motion")
        assert replay(saved(talk), "--allow-motion")["counterpart"] == "emulated"
        with pytest.raises(BlockingIOError):
            device.recv(99)


def test_a_counterpart_in_another_process_with_other_names(saved):
    ours, theirs = (f"127.0.0.1:{port}" for port in free_ports(2))
    emulate = [*RAILRIG, "emulate", "point", "--local", theirs, "--remote", ours]
    emulate += ["--name", "P9", "--remote-name", "EIL", "--checksum", "1234", "--throw-time", "0.3"]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, text=True) as device:
        try:
            assert device.stdout.readline().startswith("ready")
            flags = "--local", ours, "--remote", theirs, "--remote-name", "P9", "--allow-motion"
            outcome = replay(saved(recording(seconds=0.3)), *flags, "--wait", 60, "--tolerance", 60)
        finally:
            device.terminate()
    assert (outcome["counterpart"], outcome["received"], kinds(outcome)) == ("real", 7, [])
