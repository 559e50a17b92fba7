"""The protocol of docs/firmware.md, byte by byte, against the virtual board and both builds."""

import asyncio
import random

import pytest

from gateway.boards.streams import SerialStream
from protocols.serial_board import Frame, FrameReader
from tests.gateway.boards.fields import SERIAL, open_field, until


class Host:
    def __init__(self, field):
        self.field = field
        self.stream = SerialStream(field.url.removeprefix("serial://").split("?")[0], 115200)
        self._reader = FrameReader()

    async def ask(self, request):
        """Both are the kind and the body, in hex."""
        kind, *body = bytes.fromhex(request)
        self.stream.send(Frame(kind, 0x7E7D, bytes(body)).encode())
        while await self.stream.wait(asyncio.get_running_loop().time() + 30):
            frames = self._reader.read(bytes(self.stream.received))
            self.stream.received.clear()
            if frames:
                [frame] = frames
                assert frame.sequence == 0x7E7D
                return (bytes([frame.kind]) + frame.body).hex(" ")
        raise TimeoutError

    async def status(self):
        return (await self.ask("04 00")).split()[1]


@pytest.fixture(params=SERIAL)
async def host(request, tmp_path):
    async with open_field(request.param, tmp_path) as field:
        host = Host(field)
        await host.stream.open()
        yield host
        await host.stream.close()


async def test_requests_and_refusals(host):
    assert await host.status() == "08"
    for request, reply in [
        ("01", "81 01 08 08"),
        ("03 00000001 00000001", "ff 03"),
        ("09", "ff 01"),
        ("04", "ff 02"),
        ("02 0000 00000000", "ff 02"),
        ("02 ffff 00000100", "ff 02"),
        ("02 ffff 00000080", "82"),
        ("03 00000100 00000100", "ff 02"),
        ("03 00000003 0000007e", "83"),
        ("02 ffff 00000040", "82"),
    ]:
        assert await host.ask(request) == reply, request
    state = await host.ask("04 01")
    assert state.startswith("84 01") and state.endswith("00 00 00 00 00 00 00 82")
    await until(lambda: host.field.high == {1, 7})


async def test_a_reader_does_not_feed_the_watchdog_and_its_expiry_latches(host):
    await host.ask("01")
    await host.ask("02 ffff 00000080")
    await host.ask("03 00000081 00000001")
    await until(lambda: host.field.high == {0})
    await host.ask("02 0032 00000080")
    async with asyncio.timeout(30):
        while await host.status() == "01":
            await host.ask("01")
    await until(lambda: host.field.high == {7})
    await host.ask("04 01")
    assert await host.ask("03 00000001 00000001") == "ff 03"


async def test_noise_damage_and_echoes_move_nothing(host):
    await host.ask("02 ffff 00000000")
    switch_on = Frame(3, 1, bytes.fromhex("000000ff 000000ff")).encode()
    damaged = switch_on[:-2] + bytes([switch_on[-2] ^ 1]) + switch_on[-1:]
    echo = Frame(0x83, 1).encode()
    host.stream.send(random.Random(1).randbytes(500) + damaged + switch_on[:7] + echo)
    assert await host.ask("01") == "81 01 08 08"
    assert (await host.ask("04 00")).endswith("00 00 00 00")
