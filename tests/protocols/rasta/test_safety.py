from itertools import pairwise

import pytest

from protocols.rasta import PduType, connection_body, data_body, disconnection_body
from protocols.rasta.safety import NotConnected
from tests.protocols.rasta.scripted_peer import WRAP, ScriptedPeer, names


def test_the_client_opens_the_handshake():
    peer = ScriptedPeer(n_send_max=15)
    peer.layer.open(peer.now)
    (request,) = peer.take()
    assert (request.cs, request.cts, request.body) == (0, 0, b"0303\x0f\x00" + bytes(8))
    (heartbeat,) = peer.send(PduType.ConnResp, sn=77, ts=4242)
    assert (heartbeat.sn, heartbeat.cs, heartbeat.cts) == (request.sn + 1, 77, 4242)


def test_the_server_echoes_the_request():
    peer = ScriptedPeer(client=False)
    peer.layer.open(peer.now)
    (response,) = peer.send(PduType.ConnReq, sn=77, ts=4242)
    assert (response.type, response.cs, response.cts) == (PduType.ConnResp, 77, 4242)


@pytest.mark.parametrize("cts", [0, 987654321])
def test_the_cts_of_a_conn_resp_is_ignored(cts):
    peer = ScriptedPeer()
    peer.layer.open(peer.now)
    peer.send(PduType.ConnResp, cts=cts)
    peer.send(PduType.Data)
    assert peer.notices(bytes) == [b"hello"]


@pytest.mark.parametrize(
    ("version", "answer"), [(b"0304", "ConnResp"), (b"0302", "DiscReq"), (b"zz03", "DiscReq")]
)
def test_versions(version, answer):
    peer = ScriptedPeer(client=False)
    peer.layer.open(peer.now)
    assert names(peer.send(PduType.ConnReq, connection_body(20, version))) == [answer]


def test_a_refused_client_learns_the_reason():
    peer = ScriptedPeer()
    peer.layer.open(peer.now)
    peer.send(PduType.DiscReq, disconnection_body(6), sn=123456, cs=5)
    assert peer.causes() == ["sequence_range"]
    peer.send(PduType.DiscReq, disconnection_body(6, 9), sn=123456)
    assert str(peer.closed()) == (
        "closed by the peer with reason 6 (protocol version not accepted), detail 0x0009"
    )


@pytest.mark.parametrize(
    ("field", "offset", "cause"),
    [
        ("receiver", 5, "address"),
        ("sender", 5, "address"),
        ("sn", -1, "sequence_range"),
        ("sn", 201, "sequence_range"),
        ("cs", 1, "confirmed_sequence"),
        ("cs", -1, "confirmed_sequence"),
        ("ts", 1800, "timestamp"),
        ("ts", -1, "timestamp"),
    ],
)
def test_a_failed_check_changes_nothing_but_its_counter(field, offset, cause):
    peer = ScriptedPeer().connect()
    good = peer.pdu(PduType.Data)
    peer.layer.receive(good._replace(**{field: (getattr(good, field) + offset) % WRAP}), peer.now)
    assert (peer.take(), peer.notices(bytes)) == ([], [])
    assert peer.layer.diagnostics.window.errors == {cause: 1}
    peer.layer.receive(good, peer.now)
    assert peer.notices(bytes) == [b"hello"]


def test_the_limits_themselves_pass():
    peer = ScriptedPeer().connect()
    peer.send(PduType.Data, ts=1799)
    assert peer.notices(bytes) == [b"hello"]
    assert names(peer.send(PduType.HB, sn=peer.sn + 200, ts=1799)) == ["RetrReq"]


def test_silence_ends_tmax_after_the_last_confirmed_timestamp():
    peer = ScriptedPeer().connect()
    (heartbeat,) = peer.wait_for_timer()
    peer.now += 0.25
    peer.send(PduType.HB)
    sent = [peer.wait_for_timer()[0] for _ in range(6)]
    assert names(sent) == ["HB"] * 5 + ["DiscReq"]
    assert sent[-1].ts - heartbeat.ts == pytest.approx(1800, abs=2)
    assert sent[-1].reason == 4


def test_a_message_older_than_tmax_is_not_delivered():
    peer = ScriptedPeer().connect()
    peer.now += 1.81
    (answer,) = peer.send(PduType.Data, ts=100)
    assert (answer.type, answer.reason, peer.notices(bytes)) == (PduType.DiscReq, 4, [])


def test_timestamps_never_step_back():
    peer = ScriptedPeer().connect()
    (heartbeat,) = peer.wait_for_timer()
    peer.now -= 0.015
    assert peer.offer(b"x")[0].ts == heartbeat.ts


def test_every_pdu_restarts_th():
    peer = ScriptedPeer().connect()
    peer.now += 0.2
    peer.offer(b"x")
    assert peer.layer.deadline() == pytest.approx(100.5)


def test_heartbeats_drift_to_their_phase_and_are_never_late():
    peer = ScriptedPeer().connect()
    peer.layer.heartbeat_phase = 0.5
    times = []
    for _ in range(30):
        peer.wait_for_timer()
        times.append(peer.now)
        peer.send(PduType.HB)
    assert all(0.27 < later - earlier < 0.3001 for earlier, later in pairwise(times))
    assert [time % 0.3 for time in times[-10:]] == pytest.approx([0.15] * 10)


def test_every_tenth_pdu_is_confirmed_at_once():
    peer = ScriptedPeer().connect()
    answers = [peer.send(PduType.Data) for _ in range(29)]
    # The heartbeat that ended the handshake is the first of the first ten.
    assert [count for count, answer in enumerate(answers, 2) if answer] == [10, 20, 30]
    assert answers[-1][0].cs == peer.sn - 1


@pytest.mark.parametrize("window", [2, 5, 20])
def test_no_more_than_the_peers_window_is_unconfirmed(window):
    peer = ScriptedPeer(t_max=60_000).connect(n_send_max=window)
    messages = [bytes([number]) for number in range(50)]
    sent = peer.offer(*messages)
    while peer.layer.deadline() < 150:
        sent += peer.wait_for_timer()
    assert len(sent) == window
    while peer.layer.buffer.messages:
        assert 0 < len(peer.send(PduType.HB)) <= window
    assert [message for pdu in peer.heard for message in pdu.messages] == messages


def test_a_disconnect_bypasses_a_full_window_and_counts_what_is_in_doubt():
    peer = ScriptedPeer().connect(n_send_max=2)
    peer.offer(b"a", b"b", b"c")
    peer.wait_for_timer()
    peer.layer.close(peer.now, detail=0x1234)
    assert [pdu.body for pdu in peer.take()] == [b"\x34\x12\x00\x00"]
    assert peer.closed().unconfirmed == 3
    with pytest.raises(NotConnected):
        peer.offer(b"d")


def test_packed_messages_are_accepted_and_sent_only_if_allowed():
    peer = ScriptedPeer(n_max_packet=3).connect(n_send_max=2)
    peer.offer(b"a", b"b", b"c", b"d", b"e")
    (packed,) = peer.send(PduType.Data, data_body([b"one", b"two"]))
    assert peer.notices(bytes) == [b"one", b"two"]
    assert packed.body == b"\x01\x00b\x01\x00c\x01\x00d"


def test_a_resend_has_new_numbers_and_only_the_unconfirmed_data():
    peer = ScriptedPeer().connect()
    first, _ = peer.offer(b"arrived", b"lost")
    peer.wait_for_timer()
    (last,) = peer.offer(b"after the gap")
    series = peer.send(PduType.RetrReq, cs=first.sn)
    assert names(series) == ["RetrResp", "RetrData", "RetrData", "HB"]
    assert [pdu.sn - last.sn for pdu in series] == [1, 2, 3, 4]
    assert [pdu.messages for pdu in series[1:3]] == [[b"lost"], [b"after the gap"]]


def test_a_second_request_finds_what_the_first_resend_had_no_room_for():
    peer = ScriptedPeer().connect(n_send_max=3)
    messages = [b"a", b"b", b"c", b"d"]
    first = peer.offer(*messages)[0]
    peer.wait_for_timer()
    response = peer.send(PduType.RetrReq, cs=first.sn - 1)[0]
    series = peer.send(PduType.RetrReq, cs=response.sn)
    series += peer.send(PduType.HB)
    assert names(series) == ["RetrResp", "RetrData", "RetrData", "RetrData", "HB"]
    series += peer.send(PduType.HB)
    assert [message for pdu in series for message in pdu.messages] == messages


@pytest.mark.parametrize("size", [0, 1056])
def test_message_size_limits(size):
    with pytest.raises(ValueError, match="1 to 1055 bytes"):
        ScriptedPeer().connect().offer(bytes(size))


def test_timing_statistics_are_reported_for_each_window():
    peer = ScriptedPeer(n_diag_window=3).connect()
    for wait in 0.1, 0.4:
        peer.now += wait
        peer.send(PduType.HB)
    diagnostics = peer.layer.diagnostics
    assert diagnostics.last_window.t_rtd == diagnostics.last_window.t_alive == [2, 1, 0, 0, 0]
    assert diagnostics.window.pdus == 0
