import asyncio
import contextlib
import json
import socket

import aiohttp
import pytest

from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from rig.bench.running import open_bench
from rig.panel.server import LARGEST_BODY, Panel
from rig.panel.watching import TELEGRAMS_KEPT, Question
from tests.rig.bench.benches import plan_of
from tests.rig.panel.benches import EVERY_KIND
from tests.support import free_ports, railrig

THROW = {"do": "throw", "element": "W1", "position": "left"}


@contextlib.asynccontextmanager
async def served(plan, **options):
    bench = open_bench(plan, **options)
    await bench.assemble()
    async with Panel(bench, "127.0.0.1", 0, lambda: 7) as panel, bench:
        headers = {"Origin": panel.origin, "Authorization": f"Bearer {panel.token}"}
        async with aiohttp.ClientSession(panel.origin) as session:
            yield bench, panel, session, headers


@pytest.fixture
async def every_kind():
    async with served(plan_of(EVERY_KIND)) as parts:
        yield parts


async def test_a_command_needs_the_token_and_the_origin(every_kind):
    bench, panel, session, good = every_kind
    for status, change in [
        (401, {"Authorization": None}),
        (401, {"Authorization": "Bearer "}),
        (401, {"Authorization": f"Bearer {panel.token[:-1]}"}),
        (401, {"Authorization": "Bearer é"}),
        (403, {"Origin": None}),
        (403, {"Origin": "null"}),
        (403, {"Origin": "http://127.0.0.1"}),
        (403, {"Origin": f"{panel.origin}.example"}),
        (421, {"Host": "other.example", "Origin": "http://other.example"}),
    ]:
        headers = {name: value for name, value in (good | change).items() if value}
        async with session.post("/commands", json=THROW, headers=headers) as response:
            assert response.status == status, change
    assert panel.console.log.latest == 0
    async with session.post("/commands", json=THROW, headers=good) as response:
        assert response.status == 200
    await bench.points["W1"].wait_for(position="left")


async def test_only_its_own_host_names_are_served_and_never_the_token(every_kind):
    _, panel, session, _ = every_kind
    hosts = {
        "localhost:1": 200,
        "[::1]:80": 200,
        "127.0.0.1.example": 421,
        "localhost.example": 421,
    }
    for path in ("/", "/main.js", "/bench", "/metrics"):
        for host, status in hosts.items():
            async with session.get(path, headers={"Host": host}) as response:
                assert response.status == status
                assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")
                assert panel.token not in await response.text()


async def test_bad_requests_are_answered_and_the_bench_runs_on(every_kind):
    bench, _, session, headers = every_kind
    for path, body, status in [
        ("/commands", b"\xff{", 400),
        ("/commands", b"[" * 5000, 400),
        ("/commands", json.dumps(THROW | {"position": "up"}), 400),
        ("/commands", json.dumps(THROW | {"element": "\ud800"}), 400),
        ("/commands", b" " * (LARGEST_BODY + 1), 413),
        ("/news", b" " * (LARGEST_BODY + 1), 413),
        ("/news", json.dumps({"since": -1}), 400),
        ("/news", json.dumps({"links": ["W1"] * 41}), 400),
        ("/news", json.dumps({"links": ["nowhere"], "train": "none", "log": 10**30}), 200),
    ]:
        async with session.post(path, data=body, headers=headers) as response:
            assert response.status == status, body[:40]
    for path, status in (("/decode?subsystem=W1&hex=4", 400), ("/server.py", 404)):
        async with session.get(path) as response:
            assert response.status == status
    assert bench.points["W1"].connected


async def test_metrics_escape_labels_and_count_what_was_dropped(every_kind):
    _, panel, session, _ = every_kind
    watcher = panel.watcher
    cursor = watcher.answer(Question())["next"] | {"telegrams": watcher.telegrams.latest}
    (last,), _, _ = watcher.telegrams.since(None, 1)
    for _ in range(TELEGRAMS_KEPT + 5):
        watcher.telegrams.add(last)
    assert watcher.answer(Question(**cursor))["missed"]["telegrams"] == 5
    async with session.get("/metrics") as response:
        assert response.headers["Content-Type"].startswith("text/plain; version=0.0.4")
        lines = (await response.text()).splitlines()
    assert r'railrig_link_up{link="a\"b\\c"} 1' in lines
    for queue, count in {"panel": 5, "journal": 7, "recorder": 0, "mqtt": 0}.items():
        assert f'railrig_dropped_total{{queue="{queue}"}} {count}' in lines
    assert lines.count("# TYPE railrig_dropped_total counter") == 1
    assert all(float(line.split()[-1]) >= 0 for line in lines if not line.startswith("#"))


async def test_a_browser_that_never_reads_holds_up_neither_links_nor_the_stop():
    with socket.socket() as stalled:
        async with asyncio.timeout(60), served(plan_of(EVERY_KIND)) as (bench, panel, _, _):
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", int(panel.origin.rpartition(":")[2])))
            stalled.sendall(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n" * 600)
            await bench.points["W1"].move("left")
            assert bench.links["W1"].health().disconnects == 0


async def test_real_equipment_is_not_moved_without_allow_motion(tmp_path):
    terminals = Terminals(8, 8)
    board = VirtualBoard("modbus-tcp", {1: terminals})
    await board.start()
    wiring = (
        "{drive_left: DO0, drive_right: DO1, end_left: DI0, end_right: DI1, drive_voltage: DI2}"
    )
    text = f"""
        boards: {{io: {{url: "{board.url()}"}}}}
        points: {{W1: {{board: io, interface: non-4-wire, wiring: {wiring}}}}}
    """
    terminals.set_inputs({1: True, 2: True})
    try:
        async with served(plan_of(text, tmp_path)) as (bench, _, session, headers):
            await bench.points["W1"].wait_for(position="right", able_to_move=True)
            for command in (THROW, {"do": "link_fault", "link": "W1", "fault": "cut"}):
                async with session.post("/commands", json=command, headers=headers) as response:
                    answer = await response.json()
                assert answer["outcome"] == "refused"
                assert "--allow-motion" in answer["reasons"][0]["words"]
            assert not any(terminals.outputs)
    finally:
        board.close()


async def test_the_controller_side_shows_what_it_reports():
    near, far = (f"127.0.0.1:{port}" for port in free_ports(2))
    plan = plan_of(f"""
        links:
          L: {{interlocking: {{addresses: ["{near}"]}}, controller: {{addresses: ["{far}"]}}}}
        points: {{W1: {{link: L}}}}
        signals: {{N1: {{link: L}}}}
        io: {{IO1: {{link: L}}}}
    """)

    def states():
        objects = json.loads(json.dumps(panel.watcher.answer(Question())))["objects"]
        return {name: state for kind, name, state in objects if kind == "elements"}

    async with served(plan, side="controller") as (_, panel, session, headers):
        assert states()["W1"] == {"connected": False}
        async with open_bench(plan, side="interlocking") as interlocking:
            await interlocking.signals["N1"].wait_for(basic_aspect=1)
            assert states()["W1"]["position"] == "right"
            assert states()["N1"]["vector"][0] == 1
            assert len(states()["IO1"]["inputs"]) == 2
            async with session.post("/commands", json=THROW, headers=headers) as response:
                assert (await response.json())["outcome"] == "refused"


def test_an_address_that_cannot_be_used_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = railrig("run", "junction", "--panel-address", address)
    assert result.returncode == 2
    assert f"cannot listen on {address}" in result.stderr
    assert "HOST:PORT" in railrig("demo", "--panel-address", "8000").stderr
