import json
import os
import signal
import subprocess
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from gateway.errors import RigError
from rig.cli import build_app
from tests.rig.cli.emulator import emulator
from tests.support import RAILRIG, free_ports, railrig

# About a minute of real time is all that CI spends on the suites.
IN_REAL_TIME = [
    "rasta.connection-response",
    "rasta.heartbeat-period",
    "rasta.wrong-safety-code",
    "rasta.resend",
    "rasta.*-channel*",
    "rasta.timeout",
    "pdi.establishment",
    "pdi.normal-close",
    "pdi.telegram-too-long",
    "pdi.command-too-early",
]


def conform(*arguments):
    """In this process, which spares the start of another."""
    command = ["conform", *map(str, arguments)]
    return CliRunner().invoke(build_app("conform"), command, catch_exceptions=False)


def record_in(folder):
    return json.loads((folder / "record.json").read_text())


def outcomes(folder):
    return {case["id"]: case["outcome"] for case in record_in(folder)["cases"]}


def test_the_demo_passes_on_virtual_time_and_leaves_its_evidence(tmp_path):
    done = railrig("conform", "demo", "--virtual-time", "--out", tmp_path, timeout=200)
    assert done.returncode == 0, done.stdout
    record = record_in(tmp_path)
    cases = record["cases"]
    assert (record["format_version"], record["aborted"]) == (1, False)
    assert len(outcomes(tmp_path)) == len(cases)
    assert len({case["case"] for case in cases if case["outcome"] == "passed"}) >= 150
    assert not any(case["advisory_miss"] for case in cases)
    assert all(case["message"] for case in cases if case["outcome"] == "skipped")
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase")) == len(cases)
    page = (tmp_path / "report.html").read_text()
    assert record["bench_sha256"] in page and "SCI-LC type and value codes are provisional" in page
    assert (tmp_path / "capture.pcapng").stat().st_size > 100_000


def test_in_real_time_against_another_process_without_motion(tmp_path):
    chosen = [f"--only={pattern}" for pattern in IN_REAL_TIME]
    with emulator("point") as link:
        done = railrig("conform", "point", *link, *chosen, "--out", tmp_path)
    assert done.returncode == 0, done.stdout
    found = outcomes(tmp_path)
    assert found.pop("pdi.command-too-early") == "skipped"
    assert set(found.values()) == {"passed"}
    assert record_in(tmp_path)["devices"]["P01"]["PDI version"] == "1"
    assert "were not chosen" in done.stdout


def test_a_wrong_checksum_fails(tmp_path):
    with emulator("point", "--checksum", "0102") as link:
        options = ["--checksum", "0103", "--only", "pdi.checksum", "--json"]
        done = railrig("conform", "point", *link, *options, "--out", tmp_path)
    assert done.returncode == 1
    assert json.loads(done.stdout)["cases"][0]["message"] == "the checksum is 0102, not 0103"
    assert "Sequence diagram" in (tmp_path / "report.html").read_text()


def test_a_device_that_is_not_there_gets_no_verdict(tmp_path):
    local, remote = (f"127.0.0.1:{port}" for port in free_ports(2))
    link = ["--local", local, "--remote", remote, "--t-max", "400", "--t-h", "50"]
    done = railrig("conform", "point", *link, "--out", tmp_path)
    assert done.returncode == 2
    assert set(outcomes(tmp_path).values()) == {"error", "skipped"}
    assert "no RaSTA connection" in done.stderr


def test_a_run_of_only_skipped_cases_does_not_exit_0(tmp_path):
    only = ["--only", "rasta.wrong-check-code"]
    done = railrig("conform", "demo", "--virtual-time", *only, "--out", tmp_path)
    assert done.returncode == 2
    assert "nothing binding was checked" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_an_interrupted_run_keeps_its_finished_cases(tmp_path, number):
    (tmp_path / "report.html").write_text("Passed, last week")
    command = [*RAILRIG, "conform", "demo", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            passes = (line for line in process.stdout if " passed " in line)
            next(passes), next(passes)
            process.send_signal(getattr(signal, number))
            process.communicate(timeout=60)
        finally:
            process.kill()
    assert record_in(tmp_path)["aborted"]
    assert "passed" in outcomes(tmp_path).values()
    if number == "SIGTERM":
        assert process.returncode == 2
        assert "aborted" in outcomes(tmp_path).values()
        assert "the run was aborted" in (tmp_path / "report.html").read_text()
    else:
        assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["point", "--virtual-time"], "cannot run on virtual time"),
        (["demo", "--id", "1"], "--id goes with"),
        (["demo", "--only", "signal"], "none of the chosen cases"),
        (["demo", "--subsystem", "W2"], "no subsystem 'W2'"),
    ],
)
def test_bad_input_leaves_no_evidence(tmp_path, arguments, said):
    with pytest.raises(RigError, match=said):
        conform(*arguments, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_listing_follows_the_target():
    listed = json.loads(conform("point", "--list", "--json").stdout)
    assert {case["suite"] for case in listed} == {"rasta", "pdi", "point"}
    assert all(case["cites"] and case["title"] for case in listed)


def test_a_run_that_never_starts_says_whose_evidence_lies_there(tmp_path):
    (tmp_path / "junit.xml").write_text("green, last week")
    done = railrig("conform", "demo", "--only", "rasat", "--out", tmp_path)
    assert done.returncode == 2
    assert "did you mean 'rasta'" in done.stderr and "of an earlier run" in done.stderr
