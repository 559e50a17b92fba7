import csv
import gzip
import json
import signal
import socket
import subprocess

import pytest
from typer.testing import CliRunner

from gateway.errors import BadInput
from protocols.sci import Protocol, lc
from protocols.sci.point import CdMovePoint, MsgMovementFailed, MsgPointPosition
from rig.cli import build_app
from tests.rig.capture import traffic
from tests.support import RAILRIG, free_ports, missing

FORMULA = "=1+1<b>\x1b[2J"


def analyze(*arguments):
    command = ["analyze", *map(str, arguments)]
    return CliRunner().invoke(build_app("analyze"), command, catch_exceptions=False)


@pytest.fixture
def capture(tmp_path):
    talk = traffic.Talk().connect().establish(MsgPointPosition("right"), name=FORMULA)
    talk.establish(lc.MsgLcFunctionalStatus("isolated"), name="Bü1", protocol=Protocol.LC)
    talk.wait(1).say(CdMovePoint("left"), FORMULA).wait(12).say(MsgMovementFailed(), FORMULA)
    path = tmp_path / "site.pcap"
    path.write_bytes(traffic.pcap(traffic.frames_of(talk.close())))
    return path


def test_the_summary_fits_a_screen_and_an_error_gives_status_1(capture):
    result = analyze(capture)
    assert result.exit_code == 1 and len(result.stdout.splitlines()) <= 24
    assert "throw_failed" in result.stdout and "provisional" in result.stdout
    assert "\x1b" not in result.stdout + analyze(capture, "--telegrams").stdout


def test_gzip_on_standard_input(capture):
    run = subprocess.run(
        [*RAILRIG, "analyze", "-", "--json"],
        input=gzip.compress(capture.read_bytes()),
        capture_output=True,
    )
    assert json.loads(run.stdout) == json.loads(analyze(capture, "--json").stdout)
    assert (run.returncode, run.stderr) == (1, b"")


@pytest.mark.parametrize(
    ("options", "count"),
    [
        (["--telegrams"], 14),
        (["--protocol", "lc"], 6),
        (["--element", "bü*", "--telegram", "Cd_*"], 2),
        (["--since", 0.5, "--until", 5], 1),
        (["--element", "nobody"], 0),
    ],
)
def test_filters(capture, options, count):
    assert len(json.loads(analyze(capture, "--json", *options).stdout)["telegrams"]) == count


def test_an_answer_is_linked_to_its_command(capture):
    command, answer = json.loads(analyze(capture, "--json", "--since", 1).stdout)["telegrams"]
    assert (command["telegram"], command["fields"]) == ("Cd_Move_Point", {"position": "left"})
    assert answer["answers_frame"] == command["frame"]


def test_csv_is_safe_in_a_spreadsheet(capture, tmp_path):
    paths = tmp_path / "telegrams.csv", tmp_path / "findings.csv"
    analyze(capture, "--csv", paths[0], "--findings-csv", paths[1])
    telegrams, findings = (
        list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths
    )
    assert {row["sender"] for row in telegrams} == {"EIL", "Bü1", "'=1+1<b>\\x1b[2J"}
    assert findings[0]["message"].startswith("'=1+1")


def test_the_report_is_self_contained_and_keeps_names_as_text(capture, tmp_path):
    analyze(capture, "--html", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "=1+1&lt;b&gt;\\x1b" in page and "=1+1<b>" not in page and "\x1b" not in page
    assert "Sequence diagram" in page and "position over time" in page and "provisional" in page
    assert "src=" not in page and "http" not in page.replace("http-equiv", "")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--md4-iv", "1,2"], "four 32-bit hex words"),
        (["--dialect", "bl5"], "did you mean"),
        (["--telegram", "Cd_Move"], "Cd_Move_Point"),
        (["--max-throw", "nan"], "more than 0"),
        (["--duration", 1], "need --interface"),
        (["absent.pcap"], "no such file"),
    ],
)
def test_bad_options(capture, options, words):
    with pytest.raises(BadInput, match=words):
        analyze(capture, *options)


def test_neither_a_capture_nor_an_earlier_report_is_overwritten_by_mistake(capture, tmp_path):
    before, report = capture.read_bytes(), tmp_path / "report.html"
    report.write_text("earlier")
    for arguments in ([capture, "--html", capture], [__file__, "--html", report]):
        with pytest.raises(BadInput):
            analyze(*arguments)
    assert (capture.read_bytes(), report.read_text()) == (before, "earlier")


def test_a_live_interface_shows_findings_as_they_happen():
    try:
        socket.socket(socket.AF_PACKET, socket.SOCK_RAW).close()
    except (AttributeError, PermissionError):
        missing("capturing needs Linux and CAP_NET_RAW")
    ports = dict(zip((9000, 9002), free_ports(2), strict=True))
    talk = traffic.Talk()
    del talk.lags[1]
    own = "udp and ({})".format(" or ".join(f"port {port}" for port in ports.values()))
    command = [
        *RAILRIG,
        "analyze",
        "--interface",
        "lo",
        "--capture-filter",
        own,
        "--duration",
        "200",
    ]
    with (
        socket.socket(type=socket.SOCK_DGRAM) as server,
        socket.socket(type=socket.SOCK_DGRAM) as client,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run,
    ):
        try:
            ends = {9000: server, 9002: client}
            for port, end in ends.items():
                end.bind(("127.0.0.1", ports[port]))
            assert "Listening" in run.stderr.readline()
            for _, source, destination, payload in talk.connect().close(6).packets:
                ends[source].sendto(payload, ends[destination].getsockname())
            assert "abnormal_disconnect" in run.stdout.readline()
            run.send_signal(signal.SIGINT)
            assert "lo: 4 frames" in run.stdout.read() and run.wait() == 1
        finally:
            run.kill()


@pytest.mark.parametrize("frames", [[], [(0, traffic.ethernet(traffic.ipv4(bytes(40), 1)))]])
def test_a_capture_without_rasta_is_no_pass(tmp_path, frames):
    (tmp_path / "other.pcap").write_bytes(traffic.pcap(frames))
    result = analyze(tmp_path / "other.pcap", "--json")
    assert result.exit_code == 2
    assert json.loads(result.stdout)["findings"][0]["code"] == "no_rasta"
