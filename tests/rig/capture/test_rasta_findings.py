import pytest

from protocols.rasta import CheckCode, PduCodec, PduType, SafetyCode, connection_body, data_body
from protocols.sci.point import CdMovePoint, MsgPointPosition
from rig.capture import directory, findings
from rig.capture.expectations import Expectations
from tests.rig.capture.traffic import OWN_WORDS, Talk, found, heard, troubles


def running(codec=None, **options):
    return Talk(codec, **options).connect().establish(MsgPointPosition("right")).wait(1)


def flip(talk, index, byte):
    payload = bytearray(talk.packets[index].payload)
    payload[byte] ^= 0x04
    talk.packets[index] = talk.packets[index]._replace(payload=bytes(payload))


def connections(analysis, *keys):
    return [tuple(each[key] for key in keys) for each in analysis.to_json()["connections"]]


@pytest.mark.parametrize("check", CheckCode)
@pytest.mark.parametrize("safety", SafetyCode)
@pytest.mark.parametrize("words", [PduCodec().md4_iv, OWN_WORDS])
def test_codes_are_inferred_even_from_data_alone(check, safety, words):
    talk = running(PduCodec(safety, check, words))
    talk.packets = talk.packets[6:18]
    analysis = heard(talk)
    assert connections(analysis, "check_code", "safety_code") == [(check, safety)]
    assert bool(found(analysis, "unknown_md4_iv")) == (words == OWN_WORDS and safety != "none")
    assert analysis.pdus["Data"] == 6 and not troubles(analysis)


@pytest.mark.parametrize("index", [0, 1, 2, 4, 6, 18])
@pytest.mark.parametrize(("check", "code"), [("a", "bad_safety_code"), ("c", "bad_check_code")])
def test_a_flipped_bit_anywhere_spoils_only_that_copy(index, check, code):
    good = heard(running(PduCodec("half", check)))
    # A ConnReq's lengths and type are all that says it is RaSTA, before its channel is known.
    for byte in range(12 if index < 6 else 8, 44):
        talk = running(PduCodec("half", check))
        flip(talk, index, byte)
        analysis = heard(talk)
        assert troubles(analysis) == [code], byte
        assert found(analysis, code)[0].frame == index + 1
        assert analysis.pdus == good.pdus and analysis.directory.attempts == 1, byte


def test_a_changed_twin_shows_even_without_the_words():
    talk = running(PduCodec(md4_iv=OWN_WORDS))
    flip(talk, 7, 50)
    assert troubles(heard(talk)) == ["copies_differ"]


def test_given_words_that_do_not_fit_are_a_warning():
    for talk in (running(), running(PduCodec(md4_iv=OWN_WORDS))):
        assert troubles(heard(talk, expectations=Expectations((1, 2, 3, 4)))) == ["unknown_md4_iv"]


def test_two_ends_with_different_words():
    talk = Talk().request()
    talk.codec = PduCodec(md4_iv=OWN_WORDS)
    talk.send(talk.server, PduType.ConnResp, connection_body(20)).wait(1, only=talk.server)
    talk.codec = PduCodec()
    analysis = heard(talk.close(4))
    assert set(troubles(analysis)) == {"bad_safety_code", "codes_differ", "no_answer"}
    assert "with wrong codes" in found(analysis, "no_answer")[0].message


def test_each_attempt_is_a_connection_with_its_own_codes():
    refused = Talk(PduCodec("full", "b", OWN_WORDS)).request(heard=False)
    refused.time += 1.8
    second, third = running(time=4, sn=77).close(4), running(time=8, sn=77).close()
    analysis = heard(refused.close(4), second, third)
    assert connections(analysis, "safety_code", "disconnect") == [
        ("full", {"by": 0x61, "reason": 4}),
        ("half", {"by": 0x61, "reason": 4}),
        ("half", {"by": 0x61, "reason": 0}),
    ]
    assert troubles(analysis) == ["no_answer", "timeout"]


def test_requests_that_are_never_answered():
    analysis = heard(*(Talk(time=2 * n, sn=n * 5000).request() for n in range(3)))
    assert [each.severity for each in found(analysis, "no_answer")] == ["error", "error", "warning"]
    assert analysis.pdus["ConnReq"] == analysis.directory.attempts == 3


def test_a_restarted_client_is_not_answered_by_the_old_connections_heartbeats():
    old = running()
    old.wait(1.7, only=old.server).close(4, by=old.server)
    ignored = Talk(time=1.5, sn=900_000).request()
    ignored.time += 1.8
    analysis = heard(old, ignored.close(4))
    assert troubles(analysis) == ["connection_lost", "no_answer"]
    assert connections(analysis, "disconnect") == [
        ({"by": 0x62, "reason": 4},),
        ({"by": 0x61, "reason": 4},),
    ]


def test_a_reconnection_whose_handshake_the_capture_missed():
    second = running(time=5, sn=900_000)
    del second.packets[:6]
    analysis = heard(running().close(), second)
    assert analysis.directory.attempts == 2 and not troubles(analysis)


def test_links_that_share_their_ports_are_told_apart_by_their_ids():
    analysis = heard(running(ids=(1, 2)), running(PduCodec(md4_iv=OWN_WORDS), ids=(1, 3), time=0.5))
    assert connections(analysis, "client", "server") == [(1, 2), (1, 3)]
    assert not troubles(analysis)


def test_a_refusal_names_its_reason():
    talk = Talk()
    talk.send(talk.client, PduType.ConnReq, connection_body(20, b"0301")).close(6, by=talk.server)
    analysis = heard(talk)
    assert troubles(analysis) == ["rasta_version", "abnormal_disconnect"]
    assert "0x62 refused" in found(analysis, "abnormal_disconnect")[0].message


def test_what_the_peer_confirmed_was_missed_only_by_the_capture():
    talk = running().say(CdMovePoint("left"), captured=False)
    analysis = heard(talk.say(MsgPointPosition("no_end_position")).wait(1))
    assert "0x62 confirmed it" in found(analysis, "capture_missed")[0].message
    assert not troubles(analysis)


def test_reordered_pdus_are_followed_in_the_order_of_their_numbers():
    talk = running()
    talk.packets[12:16] = [
        new._replace(time=old.time)
        for old, new in zip(
            talk.packets[12:16], talk.packets[14:16] + talk.packets[12:14], strict=True
        )
    ]
    analysis = heard(talk)
    assert analysis.findings.in_order() == [] and analysis.pdus == heard(running()).pdus


def retransmission(resent, close=None):
    talk = running().say(CdMovePoint("left"), heard=False, captured=False)
    talk.say(CdMovePoint("right"), heard=False).send(talk.server, PduType.RetrReq)
    if close:
        return talk.close(close)
    talk.send(talk.client, PduType.RetrResp)
    for side in resent:
        talk.say(CdMovePoint(side), kind=PduType.RetrData)
    return talk.send(talk.client, PduType.HB).wait(1)


def test_resent_messages_are_followed_once():
    analysis = heard(retransmission(["left", "right"]))
    assert troubles(analysis) == ["sequence_gap", "retransmission"]
    assert analysis.to_json()["telegram_counts"]["SCI-P"]["Cd_Move_Point"] == 2


@pytest.mark.parametrize("talk", [retransmission(["left"]), retransmission([], close=7)])
def test_a_message_that_is_never_resent(talk):
    assert "1 message from 0x61" in found(heard(talk), "message_lost")[0].message


def test_resent_data_that_comes_after_the_closing_heartbeat():
    talk = retransmission(["left", "right"])
    last = max(n for n, each in enumerate(talk.packets) if each.payload[10] == 0x61)
    for n in (last - 1, last):
        talk.packets[n] = talk.packets[n]._replace(time=talk.packets[n].time + 0.01)
    assert troubles(heard(talk)) == ["sequence_gap", "retransmission"]


def test_a_damaged_message_that_is_never_resent():
    talk = running().say(CdMovePoint("left"), heard=False)
    flip(talk, -1, 50), flip(talk, -2, 50)
    talk.send(talk.client, PduType.HB, heard=False).send(talk.server, PduType.RetrReq)
    talk.send(talk.client, PduType.RetrResp).send(talk.client, PduType.HB)
    assert "1 message" in found(heard(talk), "message_lost")[0].message


def test_a_lost_heartbeat_loses_no_message():
    talk = running()
    talk.send(talk.client, PduType.HB, heard=False, captured=False)
    talk.send(talk.client, PduType.HB, heard=False).send(talk.server, PduType.RetrReq)
    talk.send(talk.client, PduType.RetrResp).send(talk.client, PduType.HB).wait(1)
    assert troubles(heard(talk)) == ["sequence_gap", "retransmission"]


def test_a_timeout_after_a_loss_that_nobody_asks_about():
    talk = running().say(CdMovePoint("left"), heard=False, captured=False)
    analysis = heard(talk.wait(1.5, heard=False).close(4))
    assert "no retransmission followed" in found(analysis, "timeout")[0].message


def test_a_timeout_where_the_loss_is_beyond_the_capture_point():
    analysis = heard(running().wait(1.7, heard=False).close(4))
    assert "beyond the capture point" in found(analysis, "timeout")[0].message


def test_an_end_that_falls_silent_without_a_disconnect():
    talk = running()
    assert troubles(heard(talk.wait(5, only=talk.client))) == ["peer_silent"]


def test_a_channel_that_comes_back():
    talk = running()
    lag = talk.lags.pop(1)
    talk.wait(2).lags[1] = lag
    findings = found(heard(talk.wait(1)), "channel_silent")
    assert len(findings) == 2 and all("until frame" in each.message for each in findings)


def test_a_channel_that_works_in_one_direction_only():
    talk = running().wait(1)
    talk.packets = [packet for packet in talk.packets if packet.source != talk.server.port + 1]
    assert troubles(heard(talk)) == ["channel_silent"]


@pytest.mark.parametrize(("lag", "severities"), [(0.005, []), (0.05, ["info"]), (1.2, ["warning"])])
def test_a_lagging_channel(lag, severities):
    talk = Talk()
    talk.lags[1] = lag
    talk.connect().wait(6)
    for end in (99, 5):  # The capture may end with copies still on their way.
        talk.packets = [packet for packet in talk.packets if packet.time < end]
        findings = heard(talk).findings.in_order()
        assert [each.severity for each in findings] == severities * 2
        assert all(each.code == "channel_lagging" for each in findings)


def test_message_lengths_that_do_not_fit():
    talk = running()
    talk.send(talk.client, PduType.Data, data_body([b"abc"])[:-1])
    assert troubles(heard(talk)) == ["malformed_pdu"] * 2


def test_limits_bound_what_is_kept_and_never_hide_a_failure(monkeypatch):
    monkeypatch.setattr(directory, "MOST_LINKS", 3)
    monkeypatch.setattr(directory, "MOST_LISTED", 2)
    monkeypatch.setattr(findings, "MOST_PER_CODE", 1)
    analysis = heard(*(running(ids=(1, 2 + n), port=9000 + 4 * n).close(4) for n in range(5)))
    result = analysis.to_json()
    assert sorted(troubles(analysis)) == ["timeout", "too_many_links"]
    assert (result["connections_omitted"], result["findings_omitted"]) == (1, {"timeout": 2})


@pytest.mark.parametrize("closer", ["client", "server"])
def test_a_response_that_never_reached_the_client_is_the_cause_of_the_timeout(closer):
    talk = Talk().request()
    talk.send(talk.server, PduType.ConnResp, connection_body(20), heard=False)
    talk.wait(1.7, only=talk.server, heard=False).close(4, by=getattr(talk, closer))
    [timeout] = found(heard(talk), "timeout")
    assert "0x61 never confirmed the ConnResp in frame 3" in timeout.message
