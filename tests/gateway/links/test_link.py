import asyncio
import itertools
import logging
from collections import Counter
from contextlib import AsyncExitStack, ExitStack
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.links import Link, LinkDown, NotConnected, QueueFull, memory_pair
from gateway.virtual_time import run_on_virtual_time
from protocols.rasta import (
    CheckCode,
    ParameterError,
    Pdu,
    PduCodec,
    PduType,
    RastaParameters,
    SafetyCode,
    connection_body,
)
from tests.gateway.links.pairs import connected, exchange, make_links, numbered, until
from tests.support import virtual_time


@pytest.mark.parametrize(("safety", "check"), list(itertools.product(SafetyCode, CheckCode)))
@virtual_time
async def test_every_code_option(safety, check):
    parameters = RastaParameters(safety_code=safety, check_code=check, md4_iv=(1, 2, 3, 4))
    async with connected(parameters=parameters) as (client, server):
        await exchange(client, server)


@virtual_time
async def test_an_idle_link_sends_a_heartbeat_each_th_and_nothing_else():
    async with connected() as (client, server):
        client.wire.clear()
        await asyncio.sleep(60)
        assert Counter(pdu.type for _, pdu in client.sent()) == {PduType.HB: 200}
        assert (len(client.told), client.health().rejected, server.health().rejected) == (1, {}, {})


@pytest.mark.parametrize("seed", range(10))
@virtual_time
async def test_with_one_lossy_channel_a_gap_leads_to_a_request_and_not_to_a_wait(seed):
    async with connected([memory_pair(0.001)], seed=seed) as (client, server):
        with client.faults.drop(direction="sent", probability=0.1) as loss:
            while not loss.hits:
                client.send_nowait(b"command")
                lost_at = asyncio.get_running_loop().time()
                await asyncio.sleep(0.02)
            while not server.sent(PduType.RetrReq):
                client.send_nowait(b"command")
                await asyncio.sleep(0.02)
        assert server.sent(PduType.RetrReq)[0][0] - lost_at < 0.2


@virtual_time
async def test_a_whole_window_that_is_lost_is_revealed_by_a_heartbeat():
    async with connected() as (client, server):
        with client.faults.drop(direction="sent"):
            for message in numbered(17):
                client.send_nowait(message)
        await asyncio.sleep(1)
        assert (server.got, len(server.told)) == (numbered(17), 1)


@pytest.mark.parametrize(("window", "mwa"), [(20, 10), (20, 19), (20, 1), (5, 2), (3, 2), (2, 1)])
@virtual_time
async def test_bursts_of_1000_each_way_arrive_whole_and_in_order(window, mwa):
    parameters = RastaParameters(n_send_max=window, mwa=mwa)
    async with connected(parameters=parameters) as (client, server):
        for message in numbered(1000):
            client.send_nowait(message)
            server.send_nowait(message)
        await asyncio.sleep(3)
        assert client.got == server.got == numbered(1000)
        client.wire.clear()
        await asyncio.sleep(3)
        assert len(client.sent()) <= 20


@virtual_time
async def test_senders_are_held_back_in_order_and_closing_lets_the_queue_drain():
    async with connected() as (client, server):
        sending = asyncio.gather(*map(client.send, numbered(5000)))
        await asyncio.sleep(0.01)
        assert 0 < client.health().queued <= 64
        await sending
        await client.close()
        await server.wait_down()
        assert server.got == numbered(5000)


@virtual_time
async def test_nothing_is_dropped_in_silence():
    async with connected() as (client, _):
        with client.faults.cut():
            accepted = 0
            with pytest.raises(QueueFull):
                while True:
                    client.send_nowait(b"x")
                    accepted += 1
            with pytest.raises(NotConnected):
                await client.send(b"x")
            assert client.told[-1].unconfirmed == accepted
            with pytest.raises(NotConnected, match="link client is down"):
                client.send_nowait(b"x")


@virtual_time
async def test_both_ends_reconnect_again_and_again_with_new_sequence_numbers():
    async with connected() as (client, server):
        for turn in range(30):
            if turn % 3 == 0:
                with client.faults.cut():
                    await asyncio.sleep(2 + turn / 7)
            else:
                (client, server)[turn % 3 - 1].disconnect()
                await asyncio.sleep(0.01)
            assert not client.up and not server.up
            await until(lambda: client.up and server.up, limit=5)
            await exchange(client, server)
        for link, kind in (client, PduType.ConnReq), (server, PduType.ConnResp):
            numbers = [pdu.sn for _, pdu in link.sent(kind)]
            assert len(set(numbers)) == len(numbers) >= 31
            assert (link.health().connections, link.health().disconnects) == (31, 30)


@virtual_time
async def test_a_client_calls_again_after_one_to_1_2_tmax():
    client, _ = make_links()
    async with client:
        await asyncio.sleep(100)
    times = [time for time, _ in client.sent()]
    pauses = [call - end for end, call in zip(times[1::2], times[2::2], strict=False)]
    assert len(pauses) > 20
    assert 1.8 <= min(pauses) < max(pauses) <= 2.16
    assert client.told == []


@pytest.mark.parametrize("side", [0, 1])
@virtual_time
async def test_an_end_that_restarts_without_a_word_gets_back(side):
    async with connected() as links:
        with links[side].faults.cut():
            await links[side].close()
        await links[side].start()
        await until(lambda: all(link.health().connections == 2 for link in links), limit=7)
        await exchange(*links)


@virtual_time
async def test_a_refused_request_does_not_block_the_next():
    client, server = make_links()
    async with server, client:
        with client.faults.rewrite(lambda pdu: pdu._replace(cs=1), when=PduType.ConnReq):
            await asyncio.sleep(0.1)
        assert server.health().state == "down"
        with client.faults.drop(when=PduType.DiscReq):
            await until(lambda: server.up, limit=4)


@virtual_time
async def test_stragglers_of_the_last_connection_do_not_harm_the_next():
    async with connected([memory_pair(0.001), memory_pair(0.05)]) as (client, server):
        await exchange(client, server, 8)
        client.disconnect()
        client.connect()
        await asyncio.sleep(3)
        assert len(server.told) == 3
        await exchange(client, server)


@pytest.mark.parametrize("pause", [0, 0.02, 0.1])
@pytest.mark.parametrize("same_numbers", [False, True])
@virtual_time
async def test_late_twins_of_short_connections_are_dropped_quietly(pause, same_numbers):
    client, server = make_links([memory_pair(0.001), memory_pair(0.05)])
    if same_numbers:
        client.connection.safety.initial_sequence_number = lambda: 1
    async with server, client:
        for _ in range(5):
            await until(lambda: client.up and server.up, limit=0.02)
            await exchange(client, server)
            client.disconnect()
            await asyncio.sleep(pause + 0.002)
            client.connect()
        await asyncio.sleep(3)
        assert len(server.sent(PduType.ConnResp)) == server.health().connections == 6
        assert (server.up, server.health().rejected, client.health().rejected) == (True, {}, {})


@virtual_time
async def test_sequence_numbers_and_clocks_wrap():
    await asyncio.sleep(2**32 / 1000 - 1)
    client, server = make_links()
    for link in client, server:
        link.connection.safety.initial_sequence_number = lambda: 2**32 - 6
    async with server, client:
        await server.wait_up()
        with client.faults.drop(direction="sent", when=lambda pdu: pdu.sn == 0) as loss:
            await exchange(client, server, 10)
        await asyncio.sleep(3)
        await exchange(client, server)
        assert (loss.hits, len(client.told)) == (1, 1)
        assert client.sent()[-1][1].ts < 3000


@virtual_time
async def test_a_listener_may_answer_a_message_that_arrives_with_the_end():
    async with connected([memory_pair(0.001)]) as (client, server):
        server.messages.subscribe(server.send_nowait)
        with client.faults.reorder(when=PduType.Data):
            client.send_nowait(b"last words")
            client.disconnect(detail=7)
        await server.wait_down()
        assert server.got == [b"last words"]
        assert server.told[-1] == LinkDown(server.told[-1].time, 0, 7, by_peer=True)


@virtual_time
async def test_the_higher_id_can_be_made_the_client():
    near, far = memory_pair()
    async with Link("s", 1, 2, [far], client=False), Link("c", 2, 1, [near], client=True) as link:
        await until(lambda: link.up, limit=1)


def test_equal_ids_are_refused():
    with pytest.raises(ParameterError, match="both are 0x61"):
        make_links(ids=(0x61, 0x61))


@virtual_time
async def test_garbage_is_counted_by_cause_and_logged_at_a_bounded_rate(caplog):
    rng, codec, foreign = Random(1), PduCodec(), PduCodec(md4_iv=(1, 2, 3, 4))
    async with connected() as (client, server):
        for _ in range(500):
            number = client.connection.redundancy.seq_tx
            client.send_raw(rng.randbytes(rng.randrange(30)), 0)
            client.send_raw(foreign.encode(number, Pdu(PduType.HB, 0x62, 0x61, 1)), 0)
            client.send_raw(codec.encode(number, Pdu(6250, 0x62, 0x61, 1)), 1)
            client.send_raw(codec.encode(0, Pdu(6200, 0x62, 9, 1, body=connection_body(20))), 1)
            await exchange(client, server, 1)
        health = server.health()
    assert health.rejected == {"length": 500, "safety_code": 500, "type": 500, "address": 500}
    assert (health.disconnects, health.retransmissions_requested) == (0, 0)
    assert [record.levelno for record in caplog.records] == [logging.WARNING] * 4


@virtual_time
async def test_many_links_spread_their_calls_and_heartbeats_without_tasks():
    async with AsyncExitStack() as stack:
        pairs = [make_links([memory_pair()], seed=seed) for seed in range(300)]
        for client, server in pairs:
            await stack.enter_async_context(server)
            await stack.enter_async_context(client)
        await asyncio.sleep(6)
        assert len(asyncio.all_tasks()) == 1
        calls = Counter(client.wire[0].time for client, _ in pairs)
        assert max(calls.values()) <= 8
        tenths = Counter(link.sent()[-1][0] % 0.3 // 0.03 for pair in pairs for link in pair)
        assert max(tenths.values()) < 0.25 * 600


async def stormy_run(seed, channels, rates, check):
    """Returns the client. In each connection, each side gets a prefix of what the other sent."""
    pairs = [memory_pair(0.001 + 0.004 * index) for index in range(channels)]
    async with connected(pairs, RastaParameters(check_code=check), seed=seed) as links:
        rng, messages = Random(seed), numbered(120)
        for link in links:
            link.reconnects = False
        with ExitStack() as storm:
            for link, (loss, repeats, swaps, lag, damage) in zip(links, rates, strict=True):
                for fault in (
                    link.faults.drop(direction="sent", probability=loss),
                    link.faults.duplicate(direction="sent", probability=repeats),
                    link.faults.reorder(direction="sent", probability=swaps),
                    link.faults.delay(rng.uniform(0, 0.3), direction="sent", probability=lag),
                    link.faults.corrupt(direction="sent", probability=damage),
                ):
                    storm.enter_context(fault)
            for message in messages:
                for link in links:
                    if link.up:
                        link.send_nowait(message)
                if rng.random() < 0.3:
                    await asyncio.sleep(rng.uniform(0, 0.1))
        await asyncio.sleep(5)
        for link in links:
            assert link.got == messages[: len(link.got)]
            assert link.got == messages or all(isinstance(e.told[-1], LinkDown) for e in links)
        links[0].outcome = links[0].health()
        return links[0]


RATES = st.tuples(*[st.sampled_from([0, 0.01, 0.03, 0.1, 0.3])] * 5)


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.integers(1, 2), st.tuples(RATES, RATES), st.sampled_from("ac"))
def test_what_is_delivered_is_a_prefix_and_is_all_unless_the_link_went_down(
    seed, channels, rates, check
):
    run_on_virtual_time(stormy_run(seed, channels, rates, check))


def test_a_moderate_storm_is_survived_by_retransmission_and_repeats_from_its_seed():
    rates = [(0.1, 0.1, 0.05, 0.02, 0.05)] * 2
    runs = [run_on_virtual_time(stormy_run(seed, 2, rates, "a")) for seed in [*range(10), 0]]
    survivors = [run.outcome for run in runs if run.outcome.up]
    assert len(survivors) >= 5
    assert sum(health.retransmissions_requested for health in survivors) >= 5
    assert runs[0].wire == runs[-1].wire != runs[1].wire
