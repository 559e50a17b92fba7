import asyncio
from random import Random

import pytest

from gateway.links import Direction, Faults
from protocols.rasta import Pdu, PduCodec, PduType, data_body, dissect
from tests.gateway.links.pairs import connected, exchange
from tests.support import virtual_time

CODEC = PduCodec("half", "c")


def datagram(number, kind=PduType.Data):
    body = data_body([b"telegram"]) if kind == PduType.Data else b""
    return CODEC.encode(number, Pdu(kind, 1, 2, number, body=body))


class Wire:
    """Faults with no link around them, as a proxy has them."""

    def __init__(self):
        self.faults = Faults(CODEC, channels=2, rng=Random(1))
        self.out = []

    def carry(self, *numbers, kind=PduType.Data, direction=Direction.SENT, channel=0):
        for number in numbers:
            self.faults.carry(datagram(number, kind), direction, channel, self.out.append)

    def numbers(self):
        return [dissect(each).number for each in self.out]


@pytest.fixture
def wire():
    return Wire()


def test_a_fault_ends_with_its_block_even_on_an_error(wire):
    with pytest.raises(KeyError), wire.faults.drop():
        wire.carry(1)
        raise KeyError
    wire.carry(2)
    assert wire.numbers() == [2]


@pytest.mark.parametrize(
    ("selection", "left"),
    [
        ({"direction": "received"}, [1, 2, 4]),
        ({"channel": 0}, [2]),
        ({"when": PduType.HB}, [1, 2, 3]),
        ({"when": {PduType.HB, PduType.Data}}, []),
        ({"when": lambda pdu: pdu.sn % 2}, [2, 4]),
        ({"times": 2}, [3, 4]),
        ({"direction": "sent", "channel": 0, "when": PduType.Data}, [2, 3, 4]),
    ],
)
def test_selection(wire, selection, left):
    with wire.faults.drop(**selection) as fault:
        wire.carry(1)
        wire.carry(2, channel=1)
        wire.carry(3, direction=Direction.RECEIVED)
        wire.carry(4, kind=PduType.HB)
    assert (wire.numbers(), fault.hits) == (left, 4 - len(left))


def test_the_copies_of_a_pdu_count_once(wire):
    with wire.faults.drop(times=1):
        wire.carry(1, 2)
        wire.carry(1, 2, channel=1)
    assert wire.numbers() == [2, 2]


def test_chance_repeats_from_the_seed():
    wires = Wire(), Wire()
    for wire in wires:
        with wire.faults.drop(probability=0.25):
            wire.carry(*range(400))
    assert wires[0].out == wires[1].out
    assert 260 < len(wires[0].out) < 340


def test_reordering_swaps_neighbours_and_keeps_nothing(wire):
    with wire.faults.reorder():
        wire.carry(1, 2, 3)
    assert wire.numbers() == [2, 1, 3]


def test_faults_nest(wire):
    with wire.faults.duplicate(times=1), wire.faults.rewrite(lambda pdu: pdu._replace(cts=9)):
        wire.carry(1, 2)
    assert [(n, pdu.cts) for n, pdu in map(CODEC.decode, wire.out)] == [(1, 9), (1, 9), (2, 9)]


@virtual_time
async def test_delay_keeps_the_order_and_outlasts_its_block(wire):
    with wire.faults.delay(0.5):
        wire.carry(*range(1, 20))
    wire.carry(0)
    await asyncio.sleep(0.49)
    assert wire.numbers() == [0]
    await asyncio.sleep(0.02)
    assert wire.numbers() == list(range(20))


@pytest.mark.parametrize("kind", [PduType.Data, PduType.HB])
@pytest.mark.parametrize(
    ("part", "cause"),
    [("body", "safety_code"), ("safety_code", "safety_code"), ("check_code", "check_code")],
)
def test_corruption_is_caught_by_the_code_it_aims_at(wire, kind, part, cause):
    with wire.faults.corrupt(part):
        wire.carry(*range(50), kind=kind)
    assert len(wire.out) == 50
    for corrupted in wire.out:
        with pytest.raises(ValueError) as caught:
            CODEC.decode(corrupted)
        assert caught.value.cause == cause


@pytest.mark.parametrize(
    "selection",
    [
        {"direction": "out"},
        {"channel": 2},
        {"chanel": 0},
        {"probability": 10},
        {"times": 0},
        {"when": "Data"},
    ],
)
def test_a_fault_that_could_never_hit_is_refused(wire, selection):
    with pytest.raises((ValueError, TypeError), match=next(iter(selection))):
        wire.faults.drop(**selection)


def test_a_code_that_the_link_lacks_cannot_be_corrupted():
    with pytest.raises(ValueError, match="no part 'check_code'"):
        Faults(PduCodec(), 1, Random()).corrupt("check_code")


@pytest.mark.parametrize("direction", Direction)
@virtual_time
async def test_a_link_recovers_a_dropped_pdu(direction):
    async with connected() as (client, server):
        with client.faults.drop(direction=direction, when=PduType.Data, times=1):
            await exchange(client, server)
        asker, resender = (server, client) if direction == "sent" else (client, server)
        assert asker.health().retransmissions_requested == 1
        assert resender.health().retransmissions_served == 1


@virtual_time
async def test_a_corrupted_first_copy_does_not_displace_its_twin():
    async with connected() as (client, server):
        with client.faults.corrupt("body", direction="sent", channel=0):
            await exchange(client, server)
        health = server.health()
        assert (health.rejected, health.retransmissions_requested) == ({"safety_code": 3}, 0)


@virtual_time
async def test_an_injected_pdu_is_part_of_the_connection():
    async with connected() as (client, server):
        client.send_pdu(PduType.Data, data_body([b"a", b"b"]))
        client.send_pdu(PduType.HB, counted=False, ts=10**9)
        client.send_nowait(b"c")
        await asyncio.sleep(0.01)
        assert (server.got, server.health().rejected) == ([b"a", b"b", b"c"], {"timestamp": 1})
        client.send_pdu(PduType.RetrResp)
        await client.wait_down()
        assert (client.told[-1].by_peer, client.told[-1].reason) == (True, 2)
