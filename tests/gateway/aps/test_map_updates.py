import pytest

from gateway.aps import messages as m
from gateway.errors import BadInput
from tests.gateway.aps.railway import LINE, STATION, Railway, codes, double_track, edge
from tests.gateway.aps.scenes import FORK, PAST_THE_SPUR, at_fork, on_line

SLOWER = {"speeds": {"works": {"track": "line 1000..1100", "speed": 20}}}
THROUGH = ("A", "line 100..3000", "line 3000..3050")
WITHOUT_THE_SIDING = {
    "changed": {
        "nodes": {"W3": {}},
        "edges": {"loop": edge("W1.left", "W3", 800), "link": edge("W3", "W2.right", 120)},
        "sections": {"T3": ["loop 780..", "link ..60"]},
    },
    "deleted": {"nodes": ["Stop"], "edges": ["siding"], "derailers": ["D1"], "sections": ["TS"]},
}


def test_it_holds_at_once_and_twice_is_harmless():
    line = on_line()
    assert line.update_map(new=SLOWER).granted
    assert [event.revision for event in line.told(m.MapUpdateEvent)] == [2]
    assert codes(line.request_mp(*THROUGH)) == ["SPEED_PROFILE_VIOLATION"]
    line.grant(*THROUGH, 20)
    line.forget()
    assert line.update_map(new=SLOWER).granted
    assert len(line.events) == 1
    assert codes(line.update_map(deleted={"speeds": ["works"]})) == ["MAP_REVISION_CONFLICT"]


@pytest.mark.parametrize(
    "faulty",
    [
        {"deleted": {"edges": ["line"]}},
        {"deleted": {"sections": ["T77"]}},
        {"deleted": {"speed": ["x"]}},
        {"changed": {"sections": {"T1": None}}},
        {"changed": {"sections": {"T1": "line 0..900"}}},
        {"changed": {"edges": {"line": 5}}},
        {"changed": {"sections": {"T1": "line 500..900"}}, "deleted": {"sections": ["T1"]}},
    ],
)
def test_nothing_is_applied_if_any_of_it_is_wrong(faulty):
    line = on_line()
    before = line.aps.snapshot()
    assert codes(line.update_map(new=SLOWER, **faulty)) == ["INVALID_TOPOLOGY"]
    assert line.aps.snapshot() == before
    line.grant(*THROUGH)


def test_deleted_objects_are_told_of_and_the_rest_keep_their_state():
    station = Railway()
    assert station.update_map(**WITHOUT_THE_SIDING).granted
    assert {e.dps_group for e in station.told(m.DpsGroupRemovalEvent)} == {"W3", "D1"}
    assert [e.section for e in station.told(m.SectionRemovalEvent)] == ["TS"]
    assert station.group("W1") == ("READY", "NONE", "FULL")
    assert [station.aps.section(name).occupancy for name in ("TM", "T3")] == ["vacant", "unknown"]


def test_a_crossing_can_go():
    lines = Railway(double_track())
    lines.request_crossing()
    assert lines.update_map(deleted={"crossings": ["LX"]}).granted
    lines.wait(300)
    assert lines.told(m.DpsDeactivationRemovalEvent)
    assert "dps_group/LX" not in lines.aps.take_changes()


def test_an_mp_elsewhere_runs_on_and_is_still_supervised():
    fork = at_fork(FORK)
    held = fork.grant("A", *PAST_THE_SPUR)
    assert fork.update_map(new={"speeds": {"x": {"track": "east 800..900", "speed": 20}}}).granted
    assert fork.aps.permission("A").permission == held.permission
    assert fork.violations == []
    assert codes(fork.request_point("P1", "left"))[0] == "DPS_IN_MP_EXTENT"
    fork.lies("P1", None)
    assert fork.stop_of("A") == "west 980 up"


def test_updates_survive_a_restart_until_the_file_has_caught_up():
    station = Railway()
    station.update_map(**WITHOUT_THE_SIDING)
    station.update_map(3, new={"speeds": {"x": {"track": "main", "speed": 20}}})
    saved = station.aps.take_changes()
    again = Railway(STATION, saved=saved, started=False)
    assert again.aps.track.revision == 3 and "siding" not in again.aps.track.edges
    assert again.update_map(**WITHOUT_THE_SIDING).granted
    assert Railway({**LINE, "revision": 3}, saved=saved).aps.take_changes() == {"map/map": None}
    with pytest.raises(BadInput, match="from revision 1 to 3"):
        Railway({**STATION, "revision": 2}, saved=saved)
