import asyncio

from gateway.aps import messages as m
from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import ready, until, write_yard
from tests.gateway.mqtt.broker import watching

GRANTED = "RequestGrantedEvent"
PATIENT = """
aps: {report_delay: 5 s, report_timeout: 5 min, warning_system_timeout: 5 min, field_delay: %s}
mqtt: {request_lifetime: 1 min}
"""
SLOWER = {
    "type": "MapUpdateRequest",
    "revision": 2,
    "new": {"speeds": {"works": {"track": "c 200..300", "speed": 20}}},
}
REPORT = {"type": "WarningSystemReport", "warning_system": "WS", "area_id": "WA"}


async def test_a_map_update(tmp_path, broker):
    path = write_yard(tmp_path, PATIENT % "5 s")
    async with watching(broker) as mqtt, open_bench(path, aps=True, mqtt=broker.url) as bench:
        await ready(bench)
        not_in_the_bench = SLOWER | {"changed": {"nodes": {"A": {"type": "border", "signal": "S"}}}}
        assert (await mqtt.ask(not_in_the_bench))["reason"] == "INVALID_TOPOLOGY"
        await mqtt.sees("state/maps/map", revision=1)
        for _ in range(2):
            assert (await mqtt.ask(SLOWER))["type"] == GRANTED
        await mqtt.sees("state/maps/map", revision=2)
        await mqtt.ask(yard.standing())
        assert (await mqtt.ask(yard.permit()))["reason"] == "SPEED_PROFILE_VIOLATION"

        removal = {"type": "MapUpdateRequest", "revision": 3, "deleted": {"sections": ["TA"]}}
        assert (await mqtt.ask(removal))["reason"] == "MAP_IN_USE"
        await mqtt.sees("state/sections/TC", occupancy="vacant")
        assert (await mqtt.ask(removal | {"deleted": {"sections": ["TC"]}}))["type"] == GRANTED
        await until(lambda: "state/sections/TC" not in mqtt.latest)


async def test_an_outside_warning_system(tmp_path, broker):
    area = m.WarningArea(
        id="WA",
        extent=[yard.span("c", 300, 400)],
        warning_system="WS",
        responsible="foreman",
        min_warning_time=20,
        max_warning_time=600,
    )
    activation = {"type": "WarningAreaActivation", "area_id": "WA", "active": True, "by": "foreman"}
    path = write_yard(tmp_path, PATIENT % "5 s")
    async with watching(broker) as mqtt, open_bench(path, aps=True, mqtt=broker.url) as bench:
        await ready(bench)
        for request in (m.WarningAreaRequest(id="area", area=area), activation, yard.standing()):
            assert (await mqtt.ask(request))["type"] == GRANTED
        assert (await mqtt.ask(yard.permit()))["reason"] == "WARNING_NOT_ACKNOWLEDGED"
        await mqtt.sees("event/WarningCommand", warning_system="WS", trains=["IC1"], warn=False)
        report = REPORT | {"number": mqtt.latest.pop("event/WarningCommand")["number"]}

        await mqtt.ask(report | {"number": 0, "accepted": True})
        await mqtt.sees("event/WarningCommand", number=report["number"])
        assert (await mqtt.ask(yard.permit()))["reason"] == "WARNING_NOT_ACKNOWLEDGED"
        assert (await mqtt.ask(report | {"accepted": True}))["type"] == GRANTED
        assert (await mqtt.ask(yard.permit()))["type"] == "MpCreatedEvent"

        await mqtt.ask(report | {"accepted": False})
        await mqtt.sees("event/SafetyViolationEvent", violation="WARNING_FAILED", train="IC1")


async def test_a_warning_systems_report_is_good_for_the_field_delay_only(tmp_path, broker):
    path = write_yard(tmp_path, PATIENT % "0.5 s")
    async with watching(broker) as mqtt, open_bench(path, aps=True, mqtt=broker.url) as bench:
        late, now = await mqtt.written(REPORT), asyncio.get_running_loop().time
        await until(lambda: bench.mqtt.tickets.age(late["ticket"], now()) > 0.5)
        assert (await mqtt.send(late)).get("reason") == "EXPIRED"
