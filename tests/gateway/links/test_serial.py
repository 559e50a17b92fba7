import subprocess
from contextlib import asynccontextmanager

import pytest

from gateway.links import SerialChannel, stream
from tests.gateway.links.pairs import PATIENT, connected, exchange, make_links, until
from tests.support import tool


@pytest.fixture
def ends(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "REDIAL_INTERVAL", 0.02)
    return tmp_path / "near", tmp_path / "far"


@asynccontextmanager
async def cable(ends):
    with subprocess.Popen([tool("socat"), *(f"pty,rawer,link={end}" for end in ends)]) as socat:
        try:
            await until(lambda: all(end.exists() for end in ends))
            yield
        finally:
            socat.terminate()


def serial_pair(ends):
    return tuple(SerialChannel(str(end)) for end in ends)


async def test_messages_cross_and_noise_is_survived(ends):
    pair = serial_pair(ends)
    async with cable(ends), connected([pair], PATIENT) as (client, server):
        await exchange(client, server, 100)
        pair[0].stream.transport.write(b"\xdb half a frame")
        await client.send(bytes(range(256)))
        await until(lambda: server.got[-1] == bytes(range(256)))
        assert server.health().rejected == {"length": 1}


async def test_a_port_that_is_absent_or_unplugged_is_picked_up(ends):
    pair = serial_pair(ends)
    client, server = make_links([pair], PATIENT)
    client.reconnects = False
    async with server, client:
        for _ in range(2):
            await until(lambda: all(end.problem and not end.stream for end in pair))
            assert str(ends[0]) in pair[0].problem
            async with cable(ends):
                await until(lambda: all(end.stream for end in pair))
                client.connect()
                await until(lambda: client.up and server.up)
                await exchange(client, server)


async def test_a_port_cannot_be_taken_twice(ends):
    async with cable(ends), connected([serial_pair(ends)], PATIENT) as (client, server):
        second, _ = make_links([serial_pair(ends)], PATIENT)
        async with second:
            await until(lambda: "lock" in (second.channels[0].problem or ""))
        await exchange(client, server)
