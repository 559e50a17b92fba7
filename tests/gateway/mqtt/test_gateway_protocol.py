"""Both ends of the gateway protocol on virtual time, with a broker that can hold messages back."""

import asyncio
import contextlib

import pytest

from gateway.aps import messages as m
from gateway.aps_service import ApsService
from gateway.aps_service.field import LocalField
from gateway.feed import Feed
from gateway.mqtt.remote_field import RemoteField
from gateway.mqtt.reporting import Reporter
from gateway.mqtt.tickets import Tickets
from gateway.mqtt.topics import Topics
from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import write_yard
from tests.support import virtual_time

TIMEOUT = 2.0


class End:
    """Stands in for a Connection."""

    def __init__(self, topics, listeners):
        self.topics, self.outbox, self.connected = topics, self, True
        self.tickets = Tickets(asyncio.get_running_loop().time())
        self.changes = Feed()
        self.listen = listeners.__setitem__
        self._listeners = listeners
        self.sent, self.holding, self.delay = [], False, 0.01

    def post(self, letter, urgent=False):
        self.sent.append(letter)
        if not self.holding:
            asyncio.get_running_loop().call_later(self.delay, self.deliver, letter)

    def deliver(self, letter, retained=False):
        self._listeners[letter.topic](letter.payload.encode(), retained)

    def hold(self):
        self.holding, self.sent = True, []


@contextlib.asynccontextmanager
async def joined(folder, more="", track=yard.MAP):
    path = write_yard(folder, more)
    (folder / "map.yaml").write_text(track)
    async with open_bench(path) as bench:
        listeners, topics = {}, Topics("lab")
        centre, gateway = End(topics, listeners), End(topics.gateway("g"), listeners)
        Reporter(gateway, LocalField(bench.elements), TIMEOUT, stop_aspect=1)
        aps = ApsService(
            bench.plan.track, None, [RemoteField(centre, "g", bench.elements, TIMEOUT)]
        )
        centre.changes.publish(True)
        await asyncio.sleep(10)
        assert occupancy(aps) == "vacant"
        yield bench, aps, centre, gateway
        await aps.close()


def occupancy(aps):
    return aps.logic.section("TC").occupancy


@virtual_time
async def test_silence_is_restrictive_within_the_timeout_and_late_state_is_not_new(tmp_path):
    async with joined(tmp_path) as (bench, aps, _, gateway):
        earlier = list(gateway.sent)
        gateway.hold()
        await asyncio.sleep(TIMEOUT)
        assert occupancy(aps) == "unknown"
        await asyncio.sleep(0.2)
        # Among these is the whole state, for the very watch that APS now awaits.
        late = list(gateway.sent)
        assert any(letter.content.sequence == 0 for letter in late)
        await bench.plants["TDS1"].occupy("CC")
        await asyncio.sleep(TIMEOUT)
        heard = []
        aps.events.subscribe(heard.append)
        for letter in earlier + late:
            gateway.deliver(letter)
        assert heard == []
        gateway.holding = False
        await asyncio.sleep(1)
        assert occupancy(aps) == "occupied"


@virtual_time
async def test_a_steady_stream_of_late_reports_is_not_believed(tmp_path):
    async with joined(tmp_path) as (_, aps, _, gateway):
        gateway.delay = TIMEOUT + 0.1
        await asyncio.sleep(TIMEOUT)
        heard = []
        aps.events.subscribe(heard.append)
        await asyncio.sleep(30)
        assert occupancy(aps) == "unknown" and heard == []


@virtual_time
async def test_a_lost_report_is_noticed_and_made_good(tmp_path):
    async with joined(tmp_path) as (bench, aps, _, gateway):
        gateway.hold()
        await bench.plants["TDS1"].occupy("CC")
        await bench.sections["TC"].wait_for(occupancy="occupied")
        await asyncio.sleep(0.001)
        gateway.holding = False
        await asyncio.sleep(1)
        assert occupancy(aps) == "occupied"


@virtual_time
async def test_a_late_retained_or_repeated_order_moves_nothing(tmp_path):
    async with joined(tmp_path) as (bench, aps, centre, _):
        point = bench.points["W1"]

        async def held_order():
            centre.hold()
            assert (await aps.request(yard.throw("left"))).granted
            centre.holding = False
            return centre.sent[0]

        order = await held_order()
        centre.deliver(order, retained=True)
        await asyncio.sleep(TIMEOUT + 0.1)
        centre.deliver(order)
        assert not any(each.sent for each in point.history)

        await asyncio.sleep(60)
        order = await held_order()
        centre.deliver(order)
        centre.deliver(order)
        assert sum(each.sent for each in point.history) == 1


@virtual_time
async def test_a_failed_throw_reaches_aps(tmp_path):
    async with joined(tmp_path) as (bench, aps, _, _):
        bench.plants["W1"].inject("obstruction")
        await aps.request(yard.throw("left"))
        await asyncio.sleep(20)
        assert aps.logic.dps_group("W1").disturbance == "movement failed"


@pytest.mark.parametrize("silent", ["centre", "gateway"])
@virtual_time
async def test_a_gateway_that_loses_aps_puts_its_signal_to_stop(tmp_path, silent):
    guarded = yard.MAP.replace("A: {type: border}", "A: {type: border, signal: S1}")
    async with joined(tmp_path, "signals: {S1: }\n", guarded) as (bench, aps, centre, gateway):
        permission = yard.permit()
        extent = (yard.span("a", 0, 1000), yard.span("c", 0, 500))
        whole = permission.permission.model_copy(update={"extent": extent})
        await aps.request(m.TrainAnnouncement(id="next", train="IC1", border="A", speed=40))
        assert (await aps.request(permission.model_copy(update={"permission": whole}))).granted
        await asyncio.sleep(10)
        assert bench.signals["S1"].state["basic_aspect"] == 4
        {"centre": centre, "gateway": gateway}[silent].hold()
        await asyncio.sleep(TIMEOUT + 1)
        assert bench.signals["S1"].state["basic_aspect"] == 1
