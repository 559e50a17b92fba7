import json
from xml.etree import ElementTree

import pytest

from gateway.errors import BadInput
from rig.evidence import CaseResult, Evidence, Measurement, Moment, Record, read_record

HOSTILE = "<script>alert(1)</script>\x1b[2J"
CASES = {
    "passed": {"outcome": "passed"},
    "failed": {"outcome": "failed"},
    "error": {"outcome": "error"},
    "skipped": {"outcome": "skipped"},
    "aborted": {"outcome": "aborted"},
    "met": {"outcome": "passed", "advisory": "unconfirmed"},
    "miss": {"outcome": "skipped", "advisory": "unconfirmed", "advisory_miss": True},
}


def record_of(*names, **fields):
    cases = [CaseResult(id=name, **CASES[name]) for name in names]
    return Record(kind="conform", bench="lab", bench_sha256="00", cases=cases, **fields)


@pytest.mark.parametrize(
    ("names", "aborted", "status"),
    [
        ("passed skipped miss met", False, 0),
        ("passed failed error", False, 1),
        ("failed aborted", True, 1),
        ("passed error", False, 2),
        ("passed", True, 2),
        ("skipped miss met", False, 2),
        ("", False, 2),
    ],
)
def test_junit_is_green_exactly_if_the_exit_status_is_0(tmp_path, names, aborted, status):
    record = record_of(*names.split())
    Evidence(tmp_path, record).finish(aborted=aborted)
    assert record.exit_status() == status
    totals = ElementTree.parse(tmp_path / "junit.xml").getroot().attrib
    assert (totals["failures"] == totals["errors"] == "0") == (status == 0)


def test_text_from_the_wire_stays_text_and_the_record_reads_back(tmp_path):
    record = record_of(*CASES, devices={HOSTILE: {"Checksum": HOSTILE}})
    for case in record.cases:
        case.message = case.subject = case.title = HOSTILE
        case.timeline = [Moment(time=0, sender=HOSTILE, receiver="EIL", label=HOSTILE)]
        case.measurements = [Measurement(name=HOSTILE, value=2, at_most=1)]
    Evidence(tmp_path, record).finish(aborted=False)
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "\x1b" not in page
    assert "at most 1.000 s" in page and "advisory miss" in page
    skipped = ElementTree.parse(tmp_path / "junit.xml").findall(".//skipped")
    assert skipped[1].get("message").startswith("advisory miss: <script>")
    assert read_record(tmp_path) == record


def test_a_newer_or_foreign_record_is_refused(tmp_path):
    for data, said in ({"format_version": 2}, "newer railrig"), ([], "not a record"):
        (tmp_path / "record.json").write_text(json.dumps(data))
        with pytest.raises(BadInput, match=said):
            read_record(tmp_path)


def test_a_folder_that_cannot_be_written_is_refused_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BadInput, match="cannot keep the evidence"):
        Evidence(tmp_path / "file" / "out", record_of())
