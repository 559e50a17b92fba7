"""Each Safety Check refuses what it should, and without it the request would be granted."""

import pytest

from gateway.aps import messages as m
from tests.gateway.aps import further_refusals  # noqa: F401
from tests.gateway.aps.mutation import CHECKS, SUPERVISIONS, remove_check
from tests.gateway.aps.railway import FULL, LINE, Railway, causes, codes
from tests.gateway.aps.refusals import REFUSALS
from tests.gateway.aps.scenes import THROUGH_MAIN, dps_request, on_line, with_train

each_refusal = pytest.mark.parametrize("refusal", REFUSALS, ids=lambda r: r.request.__name__)


@each_refusal
def test_refused(refusal):
    answer = refusal.request()
    assert not answer.granted
    assert answer.reason == refusal.code
    assert {failure.check for failure in answer.failures} == {refusal.check}


@each_refusal
def test_wrongly_granted_without_the_check(refusal, monkeypatch):
    remove_check(monkeypatch, refusal.check)
    assert codes(refusal.request()) == []


def test_every_check_and_every_reject_code_has_a_case():
    assert {refusal.check for refusal in REFUSALS} == set(CHECKS) - set(SUPERVISIONS)
    tested_below = {"UNKNOWN_DPSGROUP", "UNKNOWN_OBJECT"}
    shown = {refusal.code for refusal in REFUSALS} | tested_below
    assert shown == {*m.DpsRejectCode, *m.MpRejectCode, *m.RejectCode}


def test_what_is_not_on_the_map_is_refused():
    station = with_train()
    assert codes(dps_request(station, "W9", {"W9.left": FULL})) == ["UNKNOWN_DPSGROUP"]
    assert codes(dps_request(station, "W1", {"W1.left": FULL})) == ["DPS_SYNTAX"]
    assert codes(station.request_mp("B", *THROUGH_MAIN, risk_paths={})) == ["INCONSISTENT_WITH_MOB"]
    assert codes(station.request_mp("A", *THROUGH_MAIN, risk_paths={"W9": []})) == [
        "INVALID_TOPOLOGY"
    ]
    for kind, fields in [
        (m.DpsGroupResetRequest, {"dps_group": "W9"}),
        (m.DpsBlockAgainstDeactivation, {"dps_group": "W1"}),
        (m.UraRemovalRequest, {"ura_id": "U"}),
        (m.UraRemovalConfirmation, {"ura_id": "U", "by": "site"}),
        (m.ProhibitionZoneRequest, {"zone": "Z", "active": True}),
        (m.MobAllocationRequest, {"train": "B", "section": "T1"}),
        (m.MobAllocationRequest, {"train": "A", "section": "T9"}),
    ]:
        assert codes(station.ask(kind, **fields)) == ["UNKNOWN_OBJECT"]


def test_all_failures_are_told_in_the_order_of_the_paper_each_with_its_cause():
    station = with_train()
    station.occupy("TL")
    answer = station.request_mp("A", "west 1500.., loop ..500", "", 100)
    assert [(failure.code, failure.cause) for failure in answer.failures] == [
        ("PATH_OCCUPIED", "TL"),
        ("RISK_BUFFER_TOO_SHORT", "mp-A"),
        ("SPEED_PROFILE_VIOLATION", "loop"),
        ("DPS_DRIVABILITY_CONFLICT", "W1.left"),
    ]
    assert (answer.reason, answer.mp_id) == ("PATH_OCCUPIED", "mp-A")


@pytest.mark.parametrize(("end", "granted"), [("300", True), ("300.001", False)])
def test_extents_that_only_touch_do_not_overlap(end, granted):
    line = on_line()
    line.place("B", "line 300..400")
    assert line.request_mp("A", "line 100..250", f"line 250..{end}").granted is granted


def test_opposing_extents_conflict():
    line = on_line()
    line.grant("A", "line 100..900", "line 900..920")
    line.place("B", "line 1300..1200")
    answer = line.request_mp("B", "line 1300..800", "line 800..780")
    assert codes(answer) == ["EXTENT_CONFLICT", "RISK_BUFFER_CONFLICT"]
    assert set(causes(answer, "EXTENT_CONFLICT")) == {"mp-A"}


def test_risk_buffers_may_overlap_each_other_if_configured():
    line = on_line(risk_buffers_may_overlap=True)
    line.grant("A", "line 100..900", "line 900..950")
    line.place("B", "line 1300..1200")
    assert codes(line.request_mp("B", "line 1300..950", "line 950..899")) == [
        "RISK_BUFFER_CONFLICT"
    ]
    assert line.request_mp("B", "line 1300..950", "line 950..900").granted


def test_only_a_trailing_point_in_the_risk_buffer_is_free_if_configured():
    station = with_train(where="main 500..600", trailing_points_free_in_risk_buffer=True)
    station.grant("A", "main 500..870", "main 870..890")
    assert station.request_point("W2", "left").granted
    station.place("B", "west 1500..1600")
    assert not station.request_mp("B", "west 1500..", "loop ..20").granted


def test_on_sight_enters_unresolved_occupancy_only_if_configured():
    for allowed in (False, True):
        line = on_line(on_sight_into_unresolved=allowed)
        line.lose("T2")
        request = ("A", "line 100..1200", "line 1200..1220", 30)
        assert codes(line.request_mp(*request))[0] == "PATH_OCCUPIED"
        assert line.request_mp(*request, modes={0: "FS", 900: "OS"}).granted is allowed
        assert line.violations == []


def test_a_buffer_stop_does_not_excuse_the_risk_buffer():
    ends = {"A": {"type": "border"}, "B": {"type": "buffer_stop"}}
    line = Railway({**LINE, "nodes": ends})
    line.place("A", "line 4600..4700")
    assert codes(line.request_mp("A", "line 4600..")) == ["RISK_BUFFER_TOO_SHORT"]
