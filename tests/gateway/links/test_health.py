import asyncio

import pytest

from gateway.links import Link, memory_pair
from protocols.rasta import PduType, RastaParameters, connection_body
from tests.gateway.links.pairs import connected, make_links
from tests.support import virtual_time


async def advice_against(ids=(0x61, 0x62), *, we_are_client=False, ours=None, **theirs):
    near, far = memory_pair()
    async with (
        Link("us", 0x62, 0x61, [near], ours, client=we_are_client) as link,
        Link("them", *ids, [far], RastaParameters(**theirs), client=True),
    ):
        await asyncio.sleep(1)
        assert not link.up
        return "\n".join(link.health().advice())


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"ids": (0x51, 0x52)}, "from ID 0x51 to ID 0x52, where 0x61 to 0x62 is expected"),
        ({"md4_iv": (1, 2, 3, 4)}, "Check the safety code option and the MD4 initial words"),
        ({"safety_code": "full"}, "it fits check code a and safety code full"),
        ({"safety_code": "none"}, "it fits check code a and safety code none"),
        ({"check_code": "c"}, "it fits check code c and safety code half"),
        ({"ours": RastaParameters(check_code="d")}, "Check the check code option"),
        ({"we_are_client": True}, "this side is the client too"),
    ],
)
@virtual_time
async def test_advice_names_the_mistake(mistake, words):
    advice = await advice_against(**mistake)
    assert words in advice
    assert "Nothing arrived" not in advice


@virtual_time
async def test_advice_after_silence_names_all_that_causes_it():
    client, _ = make_links()
    async with client:
        await asyncio.sleep(3)
        (advice,) = client.health().advice()
    assert all(word in advice for word in ("addresses", "IDs", "roles", "safety code"))


@virtual_time
async def test_advice_gives_the_reason_of_a_refusal():
    client, server = make_links()
    old_version = connection_body(20, b"0301")
    async with server, client:
        with client.faults.rewrite(lambda p: p._replace(body=old_version), when=PduType.ConnReq):
            await asyncio.sleep(1)
        assert client.health().advice() == [
            "The last attempt was closed by the peer with reason 6 (protocol version not accepted)."
        ]


@virtual_time
async def test_each_channel_shows_its_lag_and_loss():
    async with connected([memory_pair(0.005), memory_pair(0.025)]) as (client, _):
        await asyncio.sleep(6)
        fast, slow = client.health().channels
        assert (fast.lag, slow.lag, slow.loss) == pytest.approx((0, 0.02, 0))
        assert 0.01 <= client.health().least_round_trip <= 0.312
        with client.faults.cut(1):
            await asyncio.sleep(6)
        fast, slow = client.health().channels
        assert (client.up, fast.alive, slow.alive, fast.loss) == (True, True, False, 0)
        assert slow.loss == pytest.approx(0.5, abs=0.05)
