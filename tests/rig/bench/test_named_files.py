"""What can be told about a bench's files, ports and timing without touching a device."""

import asyncio

import pytest

from gateway.links import Link, SerialChannel
from rig import BadInput, open_bench
from rig.bench.link_opening import make_links
from rig.bench.summary import summarise
from tests.rig.bench.benches import bench_text, plan_of
from tests.support import RAILRIG, process, until

TLS = """
    links:
      L:
        transport: tls
        controller: {id: 2, addresses: "127.0.0.1:8888"}
        interlocking:
          id: 1
          addresses: "127.0.0.1:9998"
          tls:
            certificate: ours.pem
            key: ours.key
            authority: ca.pem
    points: {W1: {link: L, controller: device}}
"""
SERIAL = """
    links:
      L:
        transport: serial
        controller: {id: 2}
        interlocking: {id: 1, serial_ports: [ttyA, COM3]}
    points: {W1: {link: L, controller: device}}
"""
WIRED = """
    boards: {{b: {{url: "modbus-rtu://ttyB"{board}}}}}
    {section}:
      X:
        board: b
        {settings}
        wiring: {{{wiring}}}
"""


def wired(section, settings, wiring, board=""):
    return WIRED.format(section=section, settings=settings, wiring=wiring, board=board)


def point(words="", settings=""):
    wiring = f"drive_left: DO0, drive_right: DO1, end_left: DI0, end_right: DI1 {words}"
    settings = f"<<: {{interface: non-4-wire, observe_ability: no, {settings}}}"
    return wired("points", settings, wiring)


def notes(text, folder):
    return "\n".join(summarise(plan_of(text, folder))["notes"])


async def test_check_tells_of_a_missing_tls_file(tmp_path):
    (tmp_path / "bench.yaml").write_text(bench_text(TLS))
    (tmp_path / "ours.pem").touch()
    async with process(*RAILRIG, "check", tmp_path / "bench.yaml") as child:
        _, errors = await child.communicate()
    assert child.returncode == 2
    assert b"bench.yaml:11: links.L.interlocking.tls.key: " in errors


async def test_a_tls_file_that_is_not_pem_is_told_with_its_line(tmp_path):
    for name in "ours.pem", "ours.key", "ca.pem":
        (tmp_path / name).write_text("hello")
    with pytest.raises(BadInput, match=r"bench.yaml:9: .*ca.pem is not a PEM"):
        await open_bench(plan_of(TLS, tmp_path)).assemble()


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("map: gone.yaml", "3: map"),
        ("encodings:\n  lc_codes: gone.yaml", "4: encodings.lc_codes"),
        ("boards:\n  b:\n    url: serial://COM3\n    profile: gone.yaml", "6: boards.b.profile"),
    ],
)
def test_a_missing_file_is_told_with_its_line(tmp_path, text, place):
    with pytest.raises(BadInput, match=rf"bench.yaml:{place}: there is no file .*gone.yaml"):
        plan_of(f"points: {{W1: }}\n{text}", tmp_path)


async def test_a_relative_serial_port_lies_beside_the_bench_file(tmp_path):
    assert f":6: links.L.interlocking.serial_ports: there is no port {tmp_path}/ttyA" in notes(
        SERIAL, tmp_path
    )
    assert f"bench.yaml:2: boards.b.url: there is no port {tmp_path}/ttyB" in notes(
        point(), tmp_path
    )
    async with open_bench(plan_of(point(), tmp_path), wait=False) as bench:
        assert f"{tmp_path}/ttyB" in bench.boards["b"].problem
    (tmp_path / "ttyA").touch()
    assert notes(SERIAL, tmp_path) == ""
    links = await make_links(plan_of(SERIAL, tmp_path), ["interlocking"], None)
    ports = [channel.port for channel in links["interlocking"]["L"].channels]
    assert ports == [str(tmp_path / "ttyA"), "COM3"]


def test_a_filter_that_outlasts_the_reversal_pause_is_warned_of(tmp_path):
    assert "reversal_pause" not in notes(point("debounce 20 ms"), tmp_path)
    assert "end_right can be 0.22 s late" in notes(point("debounce 200 ms"), tmp_path)
    assert "late" not in notes(point("debounce 200 ms", "reversal_pause: 0.3"), tmp_path)


def test_a_crossing_whose_inputs_outlast_its_response_time_is_warned_of(tmp_path):
    wiring = "keep_open: DO0, protected: DI0 debounce 2 s, idle: DI1"
    crossing = wired("crossings", "<<: {monitoring: [], pre_activation: no}", wiring)
    assert "response_time" in notes(crossing, tmp_path)


def test_a_filter_that_could_swallow_a_wheel_is_refused(tmp_path):
    wiring = "DP1.a: DI0 {}, DP1.b: DI1, DP2.a: DI2, DP2.b: DI3"
    with pytest.raises(BadInput, match=r"bench.yaml:7: .*DP1.a: .*could hide a wheel"):
        plan_of(wired("train_detection", "", wiring.format("debounce 250 ms")))
    slow = wired("train_detection", "", wiring.format(""), board=", poll: 1 s")
    assert "max_sample_gap" in notes(slow, tmp_path)


async def test_a_serial_channel_outlives_any_error_of_its_port(monkeypatch):
    tries = []

    def refuse(*_, **__):
        tries.append(1)
        raise OverflowError("signed integer is greater than maximum")

    monkeypatch.setattr("serial.serial_for_url", refuse)
    async with Link("L", 1, 2, [SerialChannel("ttyA")]) as link, asyncio.timeout(10):
        await until(lambda: len(tries) > 1)
        assert "greater than maximum" in link.channels[0].problem
