import asyncio
import signal
import ssl
import subprocess

import pytest
import trustme

from gateway.aps import messages as m
from gateway.errors import RigError
from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import ready, until, write_yard
from tests.gateway.mqtt.broker import BASE, Mosquitto, command, watching
from tests.rig.bench.benches import plan_of
from tests.support import tool

GRANTED = "RequestGrantedEvent"
PATIENT = "aps: {report_delay: 5 s}\nmqtt: {request_lifetime: 1 min}"
NOWHERE = {"edge": "x", "start": 0, "end": 1}
ALL_KINDS = """
name: yard
mqtt: {request_lifetime: 1 min}
points: {"W/1+#": {model: {throw_time: 0.3 s}}}
crossings: {LX1: }
signals: {S1: }
io: {IO1: }
train_detection:
  TDS1:
    sections: {G1: {entry: A1, exit: A2}}
    detection_points: {P1: {sensor: A1}}
"""


def moves(bench):
    return [each for each in bench.points["W1"].history if each.sent]


async def test_requests_events_and_retained_state_of_aps(tmp_path, broker):
    async with watching(broker) as mqtt:
        async with open_bench(write_yard(tmp_path, PATIENT), aps=True, mqtt=broker.url) as bench:
            await ready(bench)
            await mqtt.sees("status", online=True, aps_in_charge=True)
            clear = {"type": "ForceClearRequest", "section": "TB"}
            assert (await mqtt.ask(clear))["type"] == GRANTED
            assert (await mqtt.ask(clear | {"section": "TX"}))["reason"] == "UNKNOWN_ELEMENT"
            assert (await mqtt.ask(yard.standing()))["type"] == GRANTED
            assert (await mqtt.ask(yard.permit()))["type"] == "MpCreatedEvent"
            await mqtt.sees("event/MpCreatedEvent", train="IC1")
            assert (await mqtt.ask(yard.throw("left")))["reason"] == "DPS_IN_MP_EXTENT"
            bypass = command("W1", "Cd_Move_Point", position="left")
            assert (await mqtt.ask(bypass))["reason"] == "APS_IN_CHARGE"
            assert not moves(bench)

            async with watching(broker) as late:
                await late.sees("state/permissions/IC1", type="MpUpdatedEvent")
                await late.sees("state/sections/TB", occupancy="vacant")
            await mqtt.ask(m.MpRemovalRequest(id="gone", train="IC1", mp_id="MP1"))
            await until(lambda: "state/permissions/IC1" not in mqtt.latest)
        await mqtt.sees("status", online=False)
        assert mqtt.shows("state/dps_groups/W1", disturbance="no link")


async def test_an_outside_plan_execution_gets_its_risk_paths(tmp_path, broker):
    path = write_yard(tmp_path, PATIENT)
    (tmp_path / "map.yaml").write_text(yard.MAP + "uncontrolled_areas: {siding: b 220..}\n")
    async with watching(broker) as mqtt, open_bench(path, aps=True, mqtt=broker.url) as bench:
        await ready(bench)
        await bench.aps.force_clear("TB")
        request = yard.permit().model_dump(mode="json")
        query = request | {"type": "FlankProtectionQuery"}
        assert (await mqtt.ask(query | {"id": "early"}))["reason"] == "UNKNOWN_OBJECT"
        bench.aps.observe(yard.standing())
        assert (await mqtt.ask(request | {"id": "bare"}))["reason"] == "RISK_PATH_MISSING"
        for number, fault in enumerate(
            [{"speed_profile": [{"at": 10**9, "speed": 40}]}, {"risk_buffer": [NOWHERE]}]
        ):
            bad = query | {"id": f"bad{number}", "permission": request["permission"] | fault}
            assert (await mqtt.ask(bad))["reason"] == "SYNTAX"
        proposal = await mqtt.ask(query | {"id": "query"})
        assert (proposal["request_id"], proposal["sufficient"]) == ("query", True)
        request["permission"]["risk_paths"] = proposal["risk_paths"]
        bench.aps.observe(yard.standing())
        assert (await mqtt.ask(request))["type"] == "MpCreatedEvent"


async def test_retained_expired_repeated_and_malformed_requests_move_nothing(tmp_path, broker):
    path = write_yard(tmp_path, "mqtt: {request_lifetime: 2 s}")
    async with watching(broker) as mqtt:
        async with open_bench(path, aps=True, mqtt=broker.url) as bench:
            await ready(bench)
            old = await mqtt.written(yard.throw("left"))
            fresh = await mqtt.written(yard.throw("left"))
            assert (await mqtt.send(fresh, retain=True))["reason"] == "RETAINED"
            for ticket in (None, "", 7, old["ticket"] + "99999"):
                assert (await mqtt.send(old | {"ticket": ticket}))["reason"] == "EXPIRED"
            for payload, code in [
                (b"\xff\xfe\xfd", "SYNTAX"),
                ("[" * 100_000, "SYNTAX"),
                (" " * 1_000_001, "SYNTAX"),
                ({"type": ["ElementCommand"]}, "SYNTAX"),
                (old | {"drivability": 3}, "DPS_SYNTAX"),
            ]:
                assert (await mqtt.send(payload))["reason"] == code

            def age():
                return bench.mqtt.tickets.age(old["ticket"], asyncio.get_running_loop().time())

            await until(lambda: age() > 1)
            late = await mqtt.written(yard.standing()) | {"ticket": old["ticket"]}
            assert (await mqtt.send(late))["reason"] == "EXPIRED"
            await until(lambda: age() > 2)
            assert (await mqtt.send(old))["reason"] == "EXPIRED"
            assert not moves(bench)

            await mqtt.ticket()
            once = await mqtt.written(yard.throw("left"))
            assert (await mqtt.send(once))["type"] == GRANTED
            await mqtt.sees("state/elements/W1", position="left")
            await bench.aps.request(yard.throw("right"))
            assert (await mqtt.send(once))["reason"] == "REPEATED"
            assert len(moves(bench)) == 2

        path = write_yard(tmp_path, "mqtt: {request_lifetime: 10 min}")
        async with open_bench(path, aps=True, mqtt=broker.url) as bench:
            await ready(bench)
            await mqtt.sees("answer", request_id=fresh["id"], reason="RETAINED")
            assert (await mqtt.send(once))["reason"] == "EXPIRED"
            assert not moves(bench)


async def test_the_element_level_has_every_kind(broker):
    async with watching(broker) as mqtt, open_bench(plan_of(ALL_KINDS), mqtt=broker.url) as bench:
        outputs = ["off"] * len(bench.io["IO1"].outputs)
        for request, topic, state in [
            (
                command("W/1+#", "Cd_Move_Point", position="left"),
                "W%2F1%2B%23",
                {"position": "left"},
            ),
            (command("G1", "Cd_FC", mode="fc_u"), "G1", {"occupancy": "vacant"}),
            (command("LX1", "Cd_Deactivation"), "LX1", {"activated": False}),
            (command("S1", "Cd_Indicate_Signal_Aspect", basic_aspect=4), "S1", {"basic_aspect": 4}),
            (command("IO1", "Cd_Set_Output_Channels", channels=outputs), "IO1", {}),
        ]:
            answer = await mqtt.ask(request)
            assert answer["type"] == GRANTED, answer
            await mqtt.sees(f"state/elements/{topic}", connected=True, **state)
        await mqtt.sees("state/elements/P1", passing="not_passed")
        await mqtt.ask(command("G1", "Cd_FC", mode="fc_c"))
        await mqtt.sees("event/ElementMessage", element="G1", telegram="Msg_Command_Rejected")

        for request, reason in [
            (command("W/1+#", "Cd_Move_Point", position="unintended"), "SYNTAX"),
            (command("W/1+#", "Cd_Move_Point", position=1), "SYNTAX"),
            (command("W/1+#", "Cd_Close_PDI"), "SYNTAX"),
            (command("S1", "Cd_Indicate_Signal_Aspect", basic_aspect=10**30), "SYNTAX"),
            (command("G1", "Cd_Move_Point", position="left"), "SYNTAX"),
            (command("W9", "Cd_Move_Point", position="left"), "UNKNOWN_ELEMENT"),
            (yard.throw("left"), "NO_APS"),
        ]:
            assert (await mqtt.ask(request))["reason"] == reason
        bench.connections["LX1"].disable()
        assert (await mqtt.ask(command("LX1", "Cd_Activation")))["reason"] == "NOT_CONNECTED"


async def test_losing_the_broker_disturbs_no_link_and_state_is_published_afresh(tmp_path, broker):
    async with open_bench(write_yard(tmp_path, PATIENT), aps=True, mqtt=broker.url) as bench:
        await ready(bench)
        link_events = []
        for link in bench.links.values():
            link.events.subscribe(link_events.append)
        async with watching(broker) as mqtt:
            before = await mqtt.written(yard.throw("right"))
        broker.kill()
        await until(lambda: not bench.mqtt.connected)
        await bench.aps.request(yard.throw("left"))
        await bench.points["W1"].wait_for(position="left")
        broker.start()
        async with watching(broker) as mqtt:
            await mqtt.sees("status", online=True)
            assert mqtt.latest["status"]["dropped"] >= 3
            assert mqtt.shows("state/elements/W1", position="left")
            assert len([topic for topic in mqtt.latest if topic.startswith("state/sections")]) == 4
            assert (await mqtt.send(before))["reason"] == "EXPIRED"
            assert "event/RequestGrantedEvent" not in mqtt.latest

        broker.process.send_signal(signal.SIGSTOP)
        await bench.aps.request(yard.throw("right"))
        await bench.points["W1"].wait_for(position="right")
        broker.process.send_signal(signal.SIGCONT)
        async with watching(broker) as mqtt:
            await mqtt.sees("state/elements/W1", position="right")
        assert link_events == []


async def test_topics_of_removed_objects_are_cleared_before_it_says_online(broker):
    gone = m.ProhibitionZoneUpdateEvent(zone="gone", active=True).model_dump_json()
    async with watching(broker) as mqtt:
        async with open_bench(plan_of("name: yard\npoints: {W1: , W2: }"), mqtt=broker.url):
            await mqtt.sees("state/elements/W2", connected=True)
        await mqtt.sees("status", online=False)
        # More than the broker queues for one client.
        for number in range(1200):
            await mqtt.client.publish(
                f"{BASE}/state/prohibition_zones/{number}", gone, qos=1, retain=True
            )
        async with open_bench(plan_of("name: yard\npoints: {W1: }"), mqtt=broker.url):
            await mqtt.sees("status", online=True)
            assert [t for t in mqtt.latest if t.startswith("state/")] == ["state/elements/W1"]


async def test_tls_and_credentials(tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    for name, subject in (("broker", "127.0.0.1"), ("rig", "rig.invalid")):
        pem = authority.issue_cert(subject).private_key_and_cert_chain_pem
        pem.write_to_path(tmp_path / f"{name}.pem")
    users = tmp_path / "users"
    subprocess.run([tool("mosquitto_passwd"), "-b", "-c", users, "rig", "s3cret"], check=True)
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfs3cret\r\n")
    monkeypatch.setenv("RIG_PASSWORD", "s3cret")
    settings = (
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\n"
        f"require_certificate true\npassword_file {users}"
    )
    context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    context.load_cert_chain(tmp_path / "rig.pem")

    def bench_with(keys, host="127.0.0.1"):
        mqtt = f"url: 'mqtts://{host}:{broker.port}', certificate: rig.pem, key: rig.pem, {keys}"
        text = f"name: yard\npoints: {{W1: }}\nmqtt: {{username: rig, {mqtt}}}"
        return open_bench(plan_of(text, tmp_path), mqtt=True, wait=False)

    with Mosquitto(tmp_path, settings) as broker:
        for password in ("password_env: RIG_PASSWORD", "password_file: password"):
            async with (
                watching(broker, username="rig", password="s3cret", tls_context=context) as mqtt,
                bench_with(f"authority: ca.pem, {password}") as bench,
            ):
                await bench.mqtt.online()
                await mqtt.sees("status", online=True)
        for keys, host, trouble in [
            ("authority: ca.pem, password: wrong", "127.0.0.1", "Not authorized"),
            ("authority: other.pem, password: s3cret", "127.0.0.1", "certificate verify failed"),
            ("authority: ca.pem, password: s3cret", "localhost", "Hostname mismatch"),
        ]:
            async with bench_with(keys, host) as bench:
                await until(lambda: bench.mqtt.trouble != "not yet tried")
                with pytest.raises(RigError, match=trouble):
                    await bench.mqtt.online(within=0.01)
