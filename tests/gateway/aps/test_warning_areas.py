import json

import pytest

from gateway.aps import messages as m
from gateway.mqtt.reading import read_request
from tests.gateway.aps.railway import LINE, Railway, codes
from tests.gateway.aps.scenes import at_work
from tests.gateway.mqtt.broker import validator

THROUGH = ("A", "line 100..3000", "line 3000..3050")


def command(line):
    latest = line.told(m.WarningCommand)[-1]
    return latest.trains, latest.warn


@pytest.mark.parametrize(("speed", "metres"), [(40, 300), (100, 910)])
def test_the_warning_point_is_where_the_manual_says(speed, metres):
    line = at_work(least=25)
    line.grant_warned(*THROUGH, speed)
    assert line.aps.snapshot().warning_areas["WA"].approach_distances["A"] // 1000 == metres


def test_it_warns_from_the_warning_point_until_the_train_has_passed():
    line = at_work()
    line.grant_warned(*THROUGH, 36)  # 10 m/s: 22 s, and 1 s for the age of a report
    line.move("A", "line 1600..1700", 36, after=200)
    line.wait(3, reporting=False)
    line.acknowledge()
    line.wait(3, reporting=False)
    line.acknowledge()
    assert command(line) == (("A",), False)
    line.wait(1.1, reporting=False)
    assert command(line) == (("A",), True)
    line.acknowledge(sounding=True)
    line.move("A", "line 2100..2199", 36, after=25)
    assert command(line) == (("A",), True)
    line.move("A", "line 2200..2299", 36, after=10)
    assert command(line) == ((), False)


def test_a_train_close_by_gets_its_mp_once_the_warning_has_sounded():
    line, permission = at_work("line 1850..1950"), ("A", "line 1850..3000", "line 3000..3050")
    assert codes(line.request_mp(*permission)) == ["WARNING_NOT_ACKNOWLEDGED", "WARNING_TOO_LATE"]
    assert command(line) == (("A",), True)
    line.acknowledge(sounding=True)
    line.wait(12)  # it needs 8.8 s for the 50 m, less 1 s for the age of its report
    assert codes(line.request_mp(*permission)) == ["WARNING_TOO_LATE"]
    line.wait(1)
    assert line.request_mp(*permission).granted
    line.wait(30)
    assert line.violations == [("WARNING_TOO_LONG", "WA", None)]
    assert command(line) == (("A",), True)


def test_a_request_that_fails_otherwise_or_is_not_repeated_bothers_nobody():
    line = at_work()
    line.request_mp(*THROUGH, 200)
    assert line.told(m.WarningCommand) == []
    line.request_mp(*THROUGH)
    line.wait(41)
    assert command(line) == ((), False)


def test_a_silent_system_stops_the_train_and_an_old_answer_counts_for_nothing():
    line = at_work()
    old = line.reports["WS"]
    line.grant_warned(*THROUGH)
    line.reports["WS"] = old
    line.wait(5)
    assert line.violations == [("WARNING_FAILED", "WA", "A")]
    line.acknowledge()
    assert line.extend(*THROUGH).granted


def test_an_inactive_area_asks_nothing_and_can_be_removed():
    line = at_work()
    line.activate_area(False)
    line.grant(*THROUGH)
    assert line.ask(m.WarningAreaRemovalRequest, area_id="WA", by="foreman").granted
    assert line.told(m.WarningAreaRemovalEvent)
    assert codes(line.activate_area()) == ["UNKNOWN_OBJECT"]


def test_after_a_restart_it_is_active_and_must_be_acknowledged_anew():
    before = at_work()
    before.grant_warned(*THROUGH)
    line = Railway(LINE, saved=before.aps.take_changes(), started=False)
    line.start()
    line.place("A", "line 100..200")
    line.see(before.reports["WS"])
    assert codes(line.extend(*THROUGH)) == ["WARNING_NOT_ACKNOWLEDGED"]
    line.acknowledge()
    assert line.extend(*THROUGH).granted


def test_a_report_can_come_over_mqtt():
    report = at_work().reports["WS"]
    sent = report.model_dump(mode="json") | {"id": "1", "ticket": "t"}
    validator("request").validate(sent)
    assert read_request(json.dumps(sent).encode()).content == report
