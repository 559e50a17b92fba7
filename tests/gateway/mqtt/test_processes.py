"""APS, two gateways and the broker as processes. The test plays the field, and knows the truth."""

import contextlib
import re
import signal
import subprocess

import pytest

from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import write_yard
from tests.gateway.mqtt.broker import command, watching
from tests.support import RAILRIG, ROOT, free_ports, tool

GRANTED = "RequestGrantedEvent"
W1, TC = "state/dps_groups/W1", "state/sections/TC"


@pytest.fixture
def run():
    started = []

    def start(*arguments):
        started.append(subprocess.Popen([*RAILRIG, "run", *arguments], stdout=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        kill(process)


def kill(process):
    process.kill()
    process.wait()


def write_split_yard(folder, broker):
    ports = iter(free_ports(6))
    more = (
        "aps: {report_timeout: 10 min, attribution_time: 10 min, report_delay: 5 s}\n"
        f"mqtt:\n  url: {broker.url}\n  request_lifetime: 1 min\n"
        "  gateways: {points: [W1, LX1], detection: [TDS1]}\nlinks:\n"
    )
    for name in ("W1", "LX1", "TDS1"):
        near, far = (f"{{addresses: '127.0.0.1:{next(ports)}'}}" for _ in range(2))
        more += f"  to_{name}: {{interlocking: {near}, controller: {far}}}\n"
    path = write_yard(folder, more)
    text = re.sub(r"^  (W1|LX1): \{", r"  \1: {link: to_\1, ", path.read_text(), flags=re.M)
    path.write_text(text.replace("  TDS1:\n", "  TDS1:\n    link: to_TDS1\n"))
    return path


@contextlib.asynccontextmanager
async def railway(folder, broker, run, *motion):
    path = write_split_yard(folder, broker)
    async with open_bench(path, side="controller") as field:
        field.starts = {"aps": lambda: run(path)} | {
            name: lambda name=name, motion=motion: run(
                path, "--side", "interlocking", "--gateway", name, *motion
            )
            for name in ("points", "detection")
        }
        yield field, {name: start() for name, start in field.starts.items()}


async def in_service(mqtt):
    await mqtt.sees("status", online=True)
    await mqtt.sees(W1, state="READY")
    await mqtt.sees(TC, occupancy="vacant")


def occupancies(log, section):
    return {content["occupancy"] for _, content in log if section_of(content) == section}


def section_of(content):
    return content.get("section") if isinstance(content, dict) else None


async def test_a_gateway_that_stalls_or_dies_turns_restrictive_and_returns(tmp_path, broker, run):
    async with railway(tmp_path, broker, run) as (field, processes), watching(broker) as mqtt:
        await in_service(mqtt)
        move = command("W1", "Cd_Move_Point", position="left")
        assert (await mqtt.ask(yard.throw("left")))["reason"] == "MOTION_NOT_ALLOWED"
        assert (await mqtt.ask(move, "gateways/points/"))["reason"] == "MOTION_NOT_ALLOWED"

        processes["detection"].send_signal(signal.SIGSTOP)
        await field.plants["TDS1"].occupy("CC")
        await mqtt.sees(TC, occupancy="unknown")
        mark = len(mqtt.log)
        processes["detection"].send_signal(signal.SIGCONT)
        await mqtt.sees(TC, occupancy="occupied")
        assert "vacant" not in occupancies(mqtt.log[mark:], "TC")

        kill(processes["points"])
        await mqtt.sees("gateways/points/status", online=False)
        await mqtt.sees(W1, disturbance="no link")
        assert (await mqtt.ask(yard.throw("left")))["reason"] == "DPS_NETWORK_FAILURE"
        field.starts["points"](motion=["--allow-motion"])
        await mqtt.sees(W1, state="READY")
        await mqtt.ticket("gateways/points/")
        assert (await mqtt.ask(move, "gateways/points/"))["reason"] == "APS_IN_CHARGE"
        assert (await mqtt.ask(yard.throw("left")))["type"] == GRANTED
        await mqtt.sees(W1, state="READY", drivability={"W1.left": "FULL", "W1.right": "NONE"})


async def test_aps_and_the_broker_are_killed_and_nothing_is_forgotten(tmp_path, broker, run):
    async with railway(tmp_path, broker, run, "--allow-motion") as (field, processes):
        async with watching(broker) as mqtt:
            await in_service(mqtt)
            clear = {"type": "ForceClearRequest", "section": "TB"}
            assert (await mqtt.ask(clear))["type"] == GRANTED
            await mqtt.ask(yard.standing())
            assert (await mqtt.ask(yard.closure()))["type"] == GRANTED
            permit = yard.permit()
            assert (await mqtt.ask(permit))["type"] == "MpCreatedEvent"
            kill(processes["aps"])
            await mqtt.sees("status", online=False)

        # The broker forgets too, so that what follows can come only from the disk.
        broker.kill()
        broker.start()
        field.starts["aps"]()
        async with watching(broker) as mqtt:
            await in_service(mqtt)
            assert mqtt.shows("state/uras/works", removal_requested=False)
            assert mqtt.latest["state/permissions/IC1"]["stop_at"] is not None
            assert (await mqtt.ask(yard.throw("left")))["reason"] in (
                "DPS_OCCUPIED",
                "DPS_IN_MP_EXTENT",
            )
            await mqtt.ask(yard.standing())
            extension = permit.model_dump(mode="json") | {"type": "MpExtendRequest", "id": "on"}
            answer = await mqtt.ask(extension)
            assert (answer["type"], answer.get("stop_at")) == ("MpUpdatedEvent", None), answer

        broker.kill()
        await field.plants["TDS1"].occupy("CC")
        broker.start()
        async with watching(broker) as mqtt:
            await mqtt.sees(TC, occupancy="occupied")
            await mqtt.sees(W1, state="READY")
            assert mqtt.latest["state/permissions/IC1"]["stop_at"] is not None


async def test_a_point_is_thrown_with_mosquitto_pub_as_the_manual_describes(broker, run):
    start, clear, throw = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/mqtt.md").read_text(), re.S)
    # The manual's commands, pointed at this test's own broker.
    aimed = "".join(
        f'{name}() {{ {tool(name)} -h 127.0.0.1 -p {broker.port} "$@"; }}\n'
        for name in ("mosquitto_pub", "mosquitto_sub")
    )
    define = clear[: clear.index("\n}\n") + 3]
    assert start.split() == ["railrig", "run", "junction", "--mqtt", "mqtt://127.0.0.1"]
    process = run("junction", "--mqtt", broker.url)
    async with watching(broker, base="railrig/junction") as mqtt:
        await mqtt.sees("state/elements/T1", connected=True)
        await mqtt.sees(W1, state="READY")
        subprocess.run([tool("sh"), "-ec", aimed + clear], check=True, timeout=60)
        await mqtt.sees("answer", type=GRANTED, request_id="1")
        subprocess.run([tool("sh"), "-ec", aimed + define + throw], check=True, timeout=60)
        await mqtt.sees("answer", type=GRANTED, request_id="2")
        await mqtt.sees("state/elements/W1", position="left")
        process.terminate()
        assert process.wait(60) == 0
        await mqtt.sees("status", online=False)
