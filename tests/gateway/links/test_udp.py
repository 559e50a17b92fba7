import asyncio
import socket
import sys
from contextlib import AsyncExitStack

import pytest

from gateway.errors import BadInput, RigError
from gateway.links import UdpChannel, loopback_pair, loopback_pairs, parse_address, udp
from gateway.links.channel import ChannelUser
from tests.gateway.links.pairs import PATIENT, connected, exchange, make_links, until
from tests.support import free_ports, virtual_time

HOST = "127.0.0.1"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's loopback and ICMP")


def addresses(count):
    return [(HOST, port) for port in free_ports(count)]


async def test_a_burst_crosses_two_channels_and_the_ports_are_given_back():
    async with connected([await loopback_pair(), await loopback_pair()], PATIENT) as (
        client,
        server,
    ):
        await exchange(client, server, 1000)
    first = client.wire[0]
    assert (first.source, first.destination) == (client.channels[0].local, server.channels[0].local)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(first.source)


async def test_a_loop_without_add_reader_works_too(monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    monkeypatch.setattr(asyncio.get_running_loop(), "add_reader", refuse)
    async with connected([await loopback_pair()], PATIENT) as (client, server):
        await exchange(client, server)


async def test_many_links_share_two_sockets_and_keep_their_messages_apart():
    async with AsyncExitStack() as stack:
        pairs = await loopback_pairs(100)
        links = [make_links([pair], PATIENT, n, ids=(1, 2 + n)) for n, pair in enumerate(pairs)]
        for client, server in links:
            await stack.enter_async_context(server)
            await stack.enter_async_context(client)
        await until(lambda: all(server.up for _, server in links))
        await links[0][0].close()
        for client, _ in links[1:]:
            client.send_nowait(b"%d" % client.remote_id)
        await until(lambda: all(server.got for _, server in links[1:]))
        assert all(server.got == [b"%d" % server.local_id] for _, server in links[1:])
        assert len({end.local for pair in pairs for end in pair}) == 2


@on_linux
async def test_one_turn_of_the_loop_reads_a_datagram_for_every_link(monkeypatch):
    monkeypatch.setattr(udp, "_BATCH", 4)
    pairs, got, after_one_turn = await loopback_pairs(50), [], []

    def receive(datagram, _):
        got.append(datagram)
        asyncio.get_running_loop().call_soon(lambda: after_one_turn.append(len(got)))

    async with AsyncExitStack() as stack:
        for number, pair in enumerate(pairs):
            for end in pair:
                await end.open(ChannelUser(receive, ids=(number, 0)))
                stack.push_async_callback(end.close)
        for near, _ in pairs:
            near.send(b"heartbeat")
        await until(lambda: after_one_turn)
    assert after_one_turn[0] == 50


async def test_a_peer_may_cross_its_channels():
    a, b, c, d = addresses(4)
    crossed = [(UdpChannel(a, c), UdpChannel(c, b)), (UdpChannel(b, d), UdpChannel(d, a))]
    async with connected(crossed, PATIENT) as (client, server):
        await exchange(client, server)
        await until(lambda: [channel.source for channel in client.health().channels] == [d, c])


@on_linux
async def test_a_datagram_from_another_host_is_named_and_not_accepted():
    async with connected([await loopback_pair()], PATIENT) as (client, server):
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.bind(("127.0.0.2", 0))
            stranger.sendto(client.wire[0].data, server.channels[0].local)
        await until(lambda: server.health().rejected)
        assert "from 127.0.0.2:" in server.health().advice()[0]


@on_linux
async def test_a_closed_port_is_reported_to_its_own_link_only():
    near, far, closed = addresses(3)
    async with connected([(UdpChannel(near, far), UdpChannel(far, near))], PATIENT) as links:
        lost, _ = make_links([(UdpChannel(near, closed), None)], PATIENT, ids=(1, 2))
        async with lost:
            await until(lambda: lost.channels[0].problem)
            assert f"nothing listens at {HOST}:{closed[1]}" in lost.health().advice()[0]
            lost.send_raw(lost.wire[0].data)
            await exchange(*links)
        assert links[0].channels[0].problem is None
        assert links[1].health().retransmissions_requested == 0


async def test_a_flood_is_survived():
    async with connected([await loopback_pair(), await loopback_pair()], PATIENT) as (
        client,
        server,
    ):
        forged = client.wire[0].data[:-8] + bytes(8)
        with socket.socket(type=socket.SOCK_DGRAM) as flooder:
            for _ in range(20):
                for datagram in [forged, b"", bytes(2000)] * 50:
                    flooder.sendto(datagram, server.channels[0].local)
                await exchange(client, server)
        assert server.health().rejected.keys() == {"safety_code", "length"}
        assert len(server.told) == 1


async def test_a_port_in_use_is_named_and_the_other_channel_is_released():
    free, remote = addresses(2)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind((HOST, 0))
        channels = [UdpChannel(free, remote), UdpChannel(other.getsockname(), remote)]
        link, _ = make_links([(channel, None) for channel in channels])
        with pytest.raises(RigError, match=f"{other.getsockname()[1]}: another program"):
            await link.start()
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(free)


async def test_the_channels_of_one_link_cannot_share_a_port():
    near, *far = addresses(3)
    link, _ = make_links([(UdpChannel(near, remote), None) for remote in far])
    with pytest.raises(BadInput, match="its own local port"):
        await link.start()


@virtual_time
async def test_sockets_refuse_virtual_time():
    link, _ = make_links([(UdpChannel((HOST, 0), (HOST, 0)), None)])
    with pytest.raises(RigError, match="virtual time"):
        await link.start()


def test_addresses_from_text():
    assert parse_address("localhost:8888") == ("localhost", 8888)
    assert parse_address("[::1]:0") == ("::1", 0)
    for wrong in "8888", ":8888", "host:", "host:65536", "host:-1", "host:²":
        with pytest.raises(ValueError, match="HOST:PORT"):
            parse_address(wrong)
