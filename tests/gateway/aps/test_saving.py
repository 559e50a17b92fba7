import json

import pytest

from gateway.aps import messages as m
from gateway.errors import BadInput
from tests.gateway.aps.railway import LINE, YARD, Railway, codes, double_track
from tests.gateway.aps.scenes import PAST_THE_SPUR, ZONED, at_fork, running, with_train

PAST_THE_SIDING = ("loop 500.., link ..30", "link 30..50")


def stored(railway):
    return json.loads(json.dumps(railway.aps.take_changes()))


def restarted(railway, layout):
    return Railway(layout, saved=stored(railway), started=False)


def test_a_permission_keeps_its_locks_and_lets_its_train_go_on_only_when_extended():
    before = with_train(YARD, "loop 500..600")
    before.grant("A", *PAST_THE_SIDING)
    station = restarted(before, YARD)
    assert station.aps.permission("A").permission == before.aps.permission("A").permission
    station.occupy("TL")
    for name in ("W1", "W2", "W3", "D1"):
        station.lies(name, "right")
    station.vacate(*(name for name in station.track.sections if name != "TL"))
    assert station.violations[0] == ("RESTART", "APS", "A")
    assert station.stop_of("A") == "loop 500 up"
    assert codes(station.request_point("W3", "left")) == ["DPS_IN_MP_EXTENT"]
    assert codes(station.request_point("D1", "left")) == ["DPS_SECURING_RISKPATH"]
    assert codes(station.extend("A", *PAST_THE_SIDING)) == ["MOB_SUITABILITY_FAILURE"]
    station.report("A", "loop 500..600")
    assert station.extend("A", *PAST_THE_SIDING).stop_at is None


def test_restrictions_trailed_points_and_unexplained_vehicles_are_remembered():
    before = Railway(YARD)
    before.restrict("closure", "main ..100", responsible=["north", "south"])
    before.ask(m.UraRemovalRequest, ura_id="U")
    before.ask(m.UraRemovalConfirmation, ura_id="U", by="north")
    before.lies("W2", None, trailed=True)
    before.place("A", "west 1500..1600")
    before.occupy("TE2")
    before.report("A", "east 1500..1600")
    station = restarted(before, YARD)
    assert station.aps.snapshot().uras == before.aps.snapshot().uras
    station.lies("W2", "left")
    assert station.aps.dps_group("W2").disturbance == "trailed"
    station.occupy("TE2")
    assert station.aps.section("TE2").unresolved


def test_a_zone_that_protects_stays_active_and_held():
    before = at_fork(ZONED)
    before.ask(m.ProhibitionZoneRequest, zone="Z", active=True)
    before.grant("A", *PAST_THE_SPUR)
    fork = restarted(before, ZONED)
    assert fork.aps.snapshot().prohibition_zones["Z"].active
    assert not fork.ask(m.ProhibitionZoneRequest, zone="Z", active=False).granted


def test_a_crossing_under_a_restored_permission_is_closed_at_once():
    before = with_train(double_track("c"), "one 100..200")
    before.request_crossing("FEASIBILITY_CHECKED")
    before.grant("A", "one 100..4000", "one 4000..4020")
    lines = restarted(before, double_track("c"))
    lines.crossing()
    assert lines.commands == [m.ActivateCrossing(element="LX")]


def test_only_what_changed_is_handed_out():
    line = running()
    assert set(stored(line)) == {"train/A", "permission/A"}
    line.wait(5)
    assert stored(line) == {}
    line.report("A", "line 600..700", 0)
    line.remove("A")
    assert stored(line)["permission/A"] is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved["train/A"].update(version=2), "train/A: it has format 2"),
        (lambda saved: saved["train/A"].pop("extent"), "train/A: Field required"),
        (lambda saved: saved.pop("train/A"), "permission/A: 'A' is not known"),
        (lambda saved: saved["train/A"]["extent"][0].update(edge="x"), "no edge 'x'"),
        (lambda saved: saved.update({"train/B": 7}), "train/B"),
    ],
)
def test_a_record_that_cannot_be_used_is_refused_not_dropped(change, message):
    saved = stored(running())
    change(saved)
    with pytest.raises(BadInput, match=message):
        Railway(LINE, saved=saved)
