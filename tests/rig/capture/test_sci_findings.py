import pytest

from protocols.rasta import PduType, data_body
from protocols.sci import Protocol, io, lc, ls, tds
from protocols.sci import generic as pdi
from protocols.sci.point import (
    CdMovePoint,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
)
from rig.capture.expectations import Expectations, Limits
from rig.capture.options import expectations_from
from tests.rig.capture.traffic import Talk, found, heard, troubles

LEFT, RIGHT, MOVING = map(MsgPointPosition, ("left", "right", "no_end_position"))
TO_LEFT, TO_RIGHT = CdMovePoint("left"), CdMovePoint("right")
CHECK, MATCH = pdi.CdPdiVersionCheck(1), pdi.MsgPdiVersionCheck("match", 1, b"\x01")
REFUSAL, RELEASE = pdi.MsgPdiVersionCheck("no_match", 2), pdi.CdReleasePdiForMaintenance()
REST = [pdi.CdInitialisationRequest(), pdi.MsgStartInitialisation(), RIGHT]
COMPLETED = pdi.MsgInitialisationCompleted()
VACANT, FC = tds.MsgTvpsOccupancyStatus("vacant"), tds.CdFc("fc_c")
OPEN, CLOSED = map(lc.MsgLcFunctionalStatus, ("deactivated_unprotected", "activated_protected"))
STOP, PROCEED = map(ls.MsgIndicatedSignalAspect, (1, 4))
STATUS = {Protocol.P: RIGHT, Protocol.TDS: VACANT, Protocol.LC: OPEN, Protocol.LS: STOP}


def played(steps, protocol=Protocol.P, status=True, dialect="bl4r2"):
    """A number in `steps` is a pause."""
    talk = Talk(dialect=dialect).connect()
    if status:
        talk.establish(*filter(None, [STATUS.get(protocol)]), protocol=protocol)
    for step in steps:
        talk.wait(step) if isinstance(step, int | float) else talk.say(step, protocol=protocol)
    return talk


def disturbed(**fields):
    return tds.MsgTvpsOccupancyStatus("disturbed", **fields)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([CHECK, MATCH, *REST, COMPLETED, pdi.CdClosePdi("normal_close"), CHECK, MATCH], []),
        ([CHECK, REFUSAL, pdi.CdClosePdi("other_version_required"), pdi.CdPdiVersionCheck(2)], []),
        ([CHECK, pdi.MsgPdiNotAvailable(), 30, pdi.MsgPdiAvailable(), CHECK, MATCH], []),
        ([CHECK, MATCH, *REST, COMPLETED, pdi.CdClosePdi("normal_close"), LEFT], []),
        ([CHECK, MATCH, *REST, COMPLETED, pdi.CdClosePdi("normal_close"), 3, LEFT], ["pdi_order"]),
        ([CHECK, REFUSAL, RELEASE], ["pdi_version"]),
        ([CHECK, REFUSAL], ["pdi_version"]),
        ([CHECK, REFUSAL, *REST], ["pdi_version", "pdi_order"]),
        ([CHECK, pdi.MsgPdiVersionCheck("match", 3)], ["pdi_version"]),
        ([CHECK, MATCH, RELEASE], ["pdi_checksum"]),
        ([*REST, COMPLETED], ["pdi_order"]),
        ([CHECK, MATCH, COMPLETED], ["pdi_order"]),
        ([CHECK, MATCH, TO_RIGHT], ["pdi_order"]),
        ([TO_RIGHT, CHECK, MATCH], ["pdi_order"]),
        ([CHECK, 21], ["pdi_timeout"]),
        ([CHECK, 20.1, pdi.CdClosePdi("timeout")], ["pdi_timeout"]),
        ([CHECK, MATCH, pdi.MsgResetPdi("protocol_error")], ["pdi_reset"]),
        ([CHECK, MATCH, pdi.CdClosePdi("formal_telegram_error")], ["pdi_closed"]),
        ([CHECK, MATCH, *REST, COMPLETED, pdi.MsgPdiNotAvailable()], ["pdi_not_available"]),
    ],
)
def test_the_pdi_connection(steps, expected):
    assert troubles(heard(played(steps, status=False))) == expected


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([TO_LEFT, MOVING, 5, LEFT, 20], []),
        ([TO_LEFT, 5, LEFT], []),
        ([TO_RIGHT, 20], []),
        ([TO_LEFT, MOVING, 8, TO_RIGHT, 8, RIGHT], []),
        ([TO_LEFT, MOVING, 5], []),
        ([TO_LEFT, MOVING, 8, TO_LEFT, 5, LEFT], ["command_late"]),
        ([TO_LEFT, 3, MOVING, 4, LEFT], ["command_late"]),
        ([TO_LEFT, 20], ["command_unanswered"]),
        ([TO_LEFT, 5], ["command_unanswered"]),
        ([TO_LEFT, MOVING, 20, TO_RIGHT, 1, RIGHT], ["command_unanswered"]),
        ([TO_LEFT, MOVING, 12, MsgMovementFailed(), 20], ["throw_failed"]),
        ([TO_LEFT, MOVING, MsgAbilityToMovePoint("unable"), TO_RIGHT, 20], ["point_unable"]),
        ([MsgPointPosition("unintended")], ["point_trailed"]),
        ([MOVING], ["point_lost_position"]),
        ([CdMovePoint(9)], ["malformed_telegram"]),
    ],
)
def test_a_point(steps, expected):
    assert troubles(heard(played(steps))) == expected


@pytest.mark.parametrize(
    ("protocol", "steps", "expected"),
    [
        ("TDS", [disturbed(change_trigger="initial_section_state"), disturbed(), FC, VACANT], []),
        ("TDS", [disturbed(), disturbed(filling_level=2), VACANT], ["section_disturbed"]),
        ("TDS", [disturbed(), disturbed(disturbance="technical")], ["section_disturbed"] * 2),
        ("TDS", [FC, tds.MsgCommandRejected("operational"), 5], ["command_rejected"]),
        ("TDS", [FC, 5], ["command_unanswered"]),
        ("TDS", [tds.MsgTvpsFcPFailed("timeout")], ["sweep_failed"]),
        ("TDS", [tds.MsgTdpStatus("disturbed")], ["detection_point_disturbed"]),
        ("LC", [lc.CdActivation(), CLOSED, 60, lc.CdDeactivation(), OPEN], []),
        ("LC", [lc.CdActivation(), 5], ["command_unanswered"]),
        ("LC", [CLOSED, lc.MsgLcMonitoringStatus("overrun")], ["crossing_closed_too_long"]),
        ("LC", [lc.MsgLcFailureStatus(False, True)], ["crossing_failure"]),
        ("LC", [lc.MsgObstacleDetectionStatus(True)], ["crossing_obstacle"]),
        ("LS", [ls.CdIndicateSignalAspect(4), 1, PROCEED, ls.CdIndicateSignalAspect(4), 5], []),
        ("LS", [ls.CdIndicateSignalAspect(4), 5], ["command_unanswered"]),
        ("LS", [ls.CdIndicateSignalAspect(7), PROCEED], ["aspect_differs"]),
        ("IO", [io.CdSetOutputChannels(("on",)), 5, io.MsgStateOfInputChannels(("on",))], []),
        ("IO", [io.MsgStateOfInputChannels(("on", "disturbed"))], ["io_disturbed"]),
    ],
)
def test_the_other_interfaces(protocol, steps, expected):
    assert troubles(heard(played(steps, Protocol[protocol]))) == expected


def test_a_closure_is_timed_against_the_limit_given():
    talk = played([CLOSED, 60, OPEN], Protocol.LC)
    for limit, expected in ((50, ["crossing_closed_too_long"]), (70, [])):
        analysis = heard(talk, expectations=Expectations(limits=Limits(closure=limit)))
        assert troubles(analysis) == expected
    assert analysis.to_json()["lc_codes_provisional"]


def test_a_late_answer_names_its_command():
    analysis = heard(played([TO_LEFT, MOVING, 13, LEFT]))
    (finding,) = found(analysis, "command_late")
    assert finding.related == (19,) and "Cd_Move_Point left in frame 19" in finding.message


def test_an_answer_that_the_capture_missed_is_not_called_missing():
    talk = played([TO_LEFT, MOVING, 4]).say(LEFT, captured=False).wait(20)
    assert troubles(heard(talk)) == []


@pytest.mark.parametrize(
    ("dialect", "protocol", "steps", "expected"),
    [
        ("bl4r2", Protocol.P, [], ["bl4r2", "bl4r1"]),
        ("bl3", Protocol.P, [], ["bl3"]),
        ("ccs", Protocol.P, [], ["ccs"]),
        ("bl3", Protocol.TDS, [], ["bl3"]),
        ("neupro", Protocol.TDS, [], ["neupro"]),
        ("bl4r1", Protocol.TDS, [tds.MsgAdditionalInformation(120, 900)], ["bl4r1"]),
    ],
)
def test_the_dialect_is_inferred(dialect, protocol, steps, expected):
    analysis = heard(played(steps, protocol, dialect=dialect))
    assert analysis.to_json()["connections"][0]["dialects"] == {protocol: expected}
    assert not troubles(analysis)


@pytest.mark.parametrize(
    "spoil", [lambda t: t[:-1], lambda t: t + b"\0", lambda t: t[:9], lambda t: b"\x41" + t[1:]]
)
def test_one_odd_telegram_is_malformed_and_does_not_change_the_dialect(spoil):
    talk = played([])
    talk.send(talk.server, PduType.Data, data_body([spoil(talk.telegram(LEFT))])).say(RIGHT)
    assert troubles(heard(talk)) == ["malformed_telegram"]


def test_messages_of_another_application_are_no_fault():
    talk = Talk().connect()
    analysis = heard(talk.send(talk.client, PduType.Data, data_body([b"hello"] * 2)))
    assert len(found(analysis, "not_decoded")) == 1 and not troubles(analysis)


def test_two_subsystems_on_one_connection():
    talk = Talk().connect().establish(RIGHT).say(CHECK, "W2").say(TO_LEFT).say(MATCH, "W2")
    assert troubles(heard(talk.say(LEFT))) == []
    assert troubles(heard(talk.say(TO_LEFT, "W2"))) == ["pdi_order"]


def test_a_bench_file_gives_names_words_and_limits(tmp_path):
    bench = tmp_path / "site.yaml"
    bench.write_text(
        "version: 1\nrasta: {md4_iv: '1,2,3,4'}\n"
        "links: {North: {interlocking: {id: 0x61}, controller: {id: 0x62}}}\n"
        "points: {W1: {link: North, tmax_point_operation: 6 s, checksum: abcd}}\n"
    )
    talk = Talk()
    talk.codec = type(talk.codec)(md4_iv=(1, 2, 3, 4))
    talk.connect().establish(RIGHT).say(TO_LEFT).wait(7).say(LEFT)
    analysis = heard(talk, expectations=expectations_from(str(bench), None, None))
    assert [each.code for each in analysis.findings.in_order()] == ["pdi_checksum", "command_late"]
    assert analysis.to_json()["connections"][0]["name"] == "North"
    relaxed = expectations_from(str(bench), None, None, throw=8)
    assert troubles(heard(talk, expectations=relaxed)) == ["pdi_checksum"]
