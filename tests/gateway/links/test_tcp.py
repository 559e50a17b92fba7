import asyncio
import contextlib
import socket
import ssl
from dataclasses import replace

import pytest
import trustme

from gateway.errors import BadInput, RigError
from gateway.links import TcpChannel, Tls, stream
from protocols.rasta import Pdu, PduCodec, PduType, RastaParameters, connection_body
from tests.gateway.links.pairs import PATIENT, connected, exchange, make_links, until
from tests.support import free_ports

HOST = "127.0.0.1"
ANY_PORT = (HOST, 0)
CONN_REQ = PduCodec().encode(0, Pdu(PduType.ConnReq, 0x62, 0x61, 7, body=connection_body(20)))


@pytest.fixture(autouse=True)
def quick_redial(monkeypatch):
    monkeypatch.setattr(stream, "REDIAL_INTERVAL", 0.02)


def addresses(count):
    return [(HOST, port) for port in free_ports(count, socket.SOCK_STREAM)]


def tcp_pair(client_tls=None, server_tls=None, server=None, client=ANY_PORT):
    server = server or addresses(1)[0]
    return TcpChannel(client, server, client_tls), TcpChannel(server, client, server_tls)


@pytest.fixture
def issue(tmp_path):
    """Makes the TLS files of a party that trusts our authority."""
    ours = trustme.CA()
    ours.cert_pem.write_to_path(tmp_path / "ca.pem")

    def make(name, *, foreign=False, peer_name=None):
        issued = (trustme.CA() if foreign else ours).issue_cert(name)
        issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        issued.private_key_pem.write_to_path(tmp_path / f"{name}.key")
        return Tls(
            tmp_path / f"{name}.pem", tmp_path / f"{name}.key", tmp_path / "ca.pem", peer_name
        )

    return make


async def hung_up(reader):
    with contextlib.suppress(ConnectionError, ssl.SSLError):
        assert await asyncio.wait_for(reader.read(), 60) == b""


async def test_a_burst_crosses_two_channels_and_the_disconnect_is_heard():
    async with connected([tcp_pair(), tcp_pair()], PATIENT) as (client, server):
        await exchange(client, server, 300)
        await client.close()
        await until(lambda: not server.up)
        assert (server.told[-1].by_peer, server.told[-1].reason) == (True, 0)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("secure", [False, True])
async def test_a_broken_channel_redials_from_its_port_and_the_link_stays_up(side, secure, issue):
    near, far = addresses(2)
    tls = (issue("ils"), issue("point")) if secure else (None, None)
    pair = tcp_pair(*tls, server=far, client=near)
    async with connected([pair], PATIENT) as (client, server):
        for _ in range(2):
            broken = pair[1].stream
            pair[side].stream.abort()
            await until(lambda broken=broken: pair[1].stream is not broken)
            assert server.health().channels[0].source == near
        await exchange(client, server)
        assert len(client.told) == 1


async def test_the_client_may_start_first():
    client, server = make_links([tcp_pair()], PATIENT)
    async with client:
        await until(lambda: "nothing listens" in " ".join(client.health().advice()))
        async with server:
            await until(lambda: client.up and server.up)
            assert client.health().channels[0].problem is None


async def test_a_stream_that_falls_silent_is_dialled_again():
    calls = []
    async with await asyncio.start_server(lambda _, w: calls.append(w), HOST, 0) as mute:
        pair = tcp_pair(server=mute.sockets[0].getsockname())
        client, _ = make_links([pair], RastaParameters(t_max=50, t_h=10, t_seq=10))
        async with client:
            await until(lambda: len(calls) >= 2)
        for writer in calls:
            writer.close()


async def test_a_pdu_split_across_segments_is_answered():
    _, server = make_links([tcp_pair()], PATIENT)
    async with server:
        reader, writer = await asyncio.open_connection(*server.channels[0].local)
        for byte in CONN_REQ:
            writer.write(bytes([byte]))
            await asyncio.sleep(0.001)
        _, answer = PduCodec().decode(await reader.readexactly(58))
        assert (answer.type, answer.cs) == (PduType.ConnResp, 7)
        writer.close()


async def test_strangers_do_not_displace_the_peer():
    pair = tcp_pair()
    async with connected([pair], PATIENT) as (client, server):
        serving = pair[1].stream
        callers = [await asyncio.open_connection(*pair[1].local) for _ in range(40)]
        await hung_up(callers[0][0])
        reader, writer = callers[-1]
        writer.write(CONN_REQ[:-1] + bytes([CONN_REQ[-1] ^ 1]) + b"\x01\x00")
        await hung_up(reader)
        await exchange(client, server)
        assert pair[1].stream is serving
        assert server.health().rejected == {"safety_code": 1, "length": 1}
        for _, writer in callers:
            writer.close()


async def test_links_share_a_listening_port():
    (shared,) = addresses(1)
    async with (
        connected([tcp_pair(server=shared)], PATIENT, ids=(1, 2)) as first,
        connected([tcp_pair(server=shared)], PATIENT, ids=(1, 3)) as second,
    ):
        await exchange(*first, 2)
        await exchange(*second, 5)
        assert len(first[1].got) == 2


async def test_a_port_in_use_is_named():
    async with await asyncio.start_server(lambda *_: None, HOST, 0) as other:
        _, server = make_links([tcp_pair(server=other.sockets[0].getsockname())])
        with pytest.raises(RigError, match="another program has this port"):
            await server.start()


async def test_tls_is_version_1_3_with_both_names_checked(issue):
    pair = tcp_pair(issue("ils", peer_name="Point"), issue("point", peer_name="ils"))
    async with connected([pair], PATIENT) as (client, server):
        await exchange(client, server, 100)
        assert pair[0].stream.transport.get_extra_info("ssl_object").version() == "TLSv1.3"


@pytest.mark.parametrize(("name", "foreign"), [("ils", True), ("intruder", False)])
async def test_a_client_with_a_wrong_certificate_is_refused_and_service_goes_on(
    issue, name, foreign
):
    pair = tcp_pair(issue("ils"), issue("point", peer_name="ils"))
    async with connected([pair], PATIENT) as (client, server):
        wrong, _ = make_links(
            [tcp_pair(issue(name, foreign=foreign), server=pair[1].local)], PATIENT
        )
        async with wrong:
            await until(lambda: "source" in server.health().rejected)
            await until(lambda: "certificate" in (wrong.channels[0].problem or ""))
            assert "certificate" in server.health().last_rejected["source"]
            await exchange(client, server)
        assert (len(server.told), wrong.told, wrong.health().channels[0].received) == (1, [], 0)


@pytest.mark.parametrize(("name", "foreign"), [("point", True), ("intruder", False)])
async def test_a_server_with_a_wrong_certificate_is_sent_nothing(issue, name, foreign):
    pair = tcp_pair(issue("ils", peer_name="point"), issue(name, foreign=foreign))
    client, server = make_links([pair], PATIENT)
    async with server, client:
        await until(lambda: "its certificate" in (pair[0].problem or ""))
        assert server.wire == []


@pytest.mark.parametrize("lack", ["certificate", "TLS 1.3", "TLS"])
async def test_a_lesser_client_gets_no_answer(issue, lack):
    tls = issue("ils")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if lack == "TLS 1.3":
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.load_cert_chain(tls.certificate, tls.key)
    _, server = make_links([tcp_pair(tls, issue("point"))], PATIENT)
    async with server:
        with contextlib.suppress(OSError):
            reader, writer = await asyncio.open_connection(
                *server.channels[0].local, ssl=None if lack == "TLS" else context
            )
            writer.write(CONN_REQ)
            await reader.read()
            writer.close()
        await until(lambda: "source" in server.health().rejected)
        assert server.wire == []


def test_bad_tls_files_are_named(issue, tmp_path):
    tls, other = issue("ils"), issue("point")
    for wrong, words in (
        (replace(tls, key=tmp_path / "absent.key"), r"absent\.key does not exist"),
        (replace(tls, key=other.key), "not a PEM certificate and its key"),
        (replace(tls, authority=tls.key), r"ils\.key is not a PEM certificate"),
    ):
        with pytest.raises(BadInput, match=words):
            wrong.context(client=True)
