"""A field side in its own process is killed, stalled, flooded and starved of disk."""

import asyncio
import contextlib
import resource
import signal
import socket
import sys
from pathlib import Path
from random import Random

import pytest
import trustme
from scapy.utils import rdpcap

from protocols.rasta import Pdu, PduCodec, PduType
from rig import open_bench
from tests.rig.bench.benches import bench_text
from tests.support import RAILRIG, free_ports, process, until

BENCH = """
    links:
      L:
        transport: {transport}
        interlocking: {{id: 1, addresses: ["127.0.0.1:{0}", "127.0.0.1:{1}"]{interlocking}}}
        controller: {{id: 2, addresses: ["127.0.0.1:{2}", "127.0.0.1:{3}"]{controller}}}
    rasta: {{t_max: {t_max}}}
    points: {{W1: {{link: L, model: {{throw_time: 0.2}}}}}}
    train_detection: {{G1: {{link: L}}}}
    crossings: {{LX1: {{link: L, model: {{warning_time: 0.1, barrier_time: 0.1}}}}}}
"""
PATIENT = 10_000

# SIGUSR1 steps the wall clock, as NTP or a technician would, but for this process alone.
WITH_A_JUMPY_CLOCK = """
import signal, time
true_time, steps = time.time, [86400.0, -3600.0, 0.0]
time.time = lambda: true_time() + steps[-1]
time.time_ns = lambda: int(time.time() * 1e9)
signal.signal(signal.SIGUSR1, lambda *_: steps.pop())
from rig.cli import main
main()
"""


def write_bench(path, ports=None, transport="udp", t_max=1800, interlocking="", controller=""):
    keys = {"interlocking": interlocking, "controller": controller}
    text = BENCH.format(*ports or free_ports(4), transport=transport, t_max=t_max, **keys)
    path.write_text(bench_text(text))
    return path


@contextlib.asynccontextmanager
async def field(path, *flags, command=RAILRIG):
    async with process(*command, "run", path, "--side=controller", *flags) as child:
        assert (await child.stdout.readline()).startswith(b"ready")
        yield child


def interlocking(path, **options):
    return open_bench(path, side="interlocking", allow_motion=True, **options)


async def make_permissive(bench):
    await bench.established(60)
    await bench.points["W1"].move("left")
    await bench.sections["G1"].force_clear()
    await bench.crossings["LX1"].activate()


async def goes_restrictive(bench):
    await bench.points["W1"].wait_for(connected=False)
    assert bench.points["W1"].position is None
    assert not bench.sections["G1"].vacant
    assert not bench.crossings["LX1"].protected


async def stop(child):
    child.terminate()
    _, errors = await child.communicate()
    assert child.returncode == 0, errors
    return errors.decode()


async def test_a_killed_field_is_restrictive_and_returns_with_its_own_truth(tmp_path):
    path, capture = write_bench(tmp_path / "b.yaml"), tmp_path / "c.pcapng"
    async with interlocking(path, wait=False) as bench:
        async with field(path, "--capture", capture) as child:
            await make_permissive(bench)
            await until(lambda: capture.stat().st_size > 5000)
            child.kill()
            await goes_restrictive(bench)
        assert len(rdpcap(str(capture))) > 20
        async with field(path):
            await bench.established(60)
            assert bench.points["W1"].position == "right"
            assert bench.sections["G1"].occupancy == "disturbed"
            await make_permissive(bench)


async def test_a_stalled_field_does_not_obey_a_command_that_has_grown_old(tmp_path):
    path = write_bench(tmp_path / "b.yaml")
    async with field(path) as child, interlocking(path) as bench:
        await make_permissive(bench)
        child.send_signal(signal.SIGSTOP)
        await until(lambda: _is_stopped(child.pid))
        bench.points["W1"].start_move("right")
        await goes_restrictive(bench)
        await asyncio.sleep(0.5)
        child.send_signal(signal.SIGCONT)
        await bench.established(60)
        assert bench.points["W1"].position == "left"


def _is_stopped(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"


async def test_a_full_disk_ends_the_recording_and_nothing_else(tmp_path):
    path, capture = write_bench(tmp_path / "b.yaml", t_max=PATIENT), tmp_path / "c.pcapng"
    async with field(path, "--capture", capture) as child, interlocking(path) as bench:
        await until(lambda: capture.stat().st_size > 2000)
        limit = capture.stat().st_size + 1001
        resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (limit, limit))
        await make_permissive(bench)
        await bench.points["W1"].move("right")
        assert bench.links["L"].health().disconnects == 0
        assert "c.pcapng lacks" in await stop(child)
    data = capture.read_bytes()
    last_length = int.from_bytes(data[-4:], "little")
    assert data[-last_length:][:8] == b"\x06\0\0\0" + data[-4:]
    assert len(rdpcap(str(capture))) > 10


async def test_steps_of_the_wall_clock_disturb_neither_link_nor_capture(tmp_path):
    path, capture = write_bench(tmp_path / "b.yaml", t_max=PATIENT), tmp_path / "c.pcapng"
    jumpy = field(path, "--capture", capture, command=[sys.executable, "-c", WITH_A_JUMPY_CLOCK])
    async with jumpy as child, interlocking(path) as bench:
        for side in "left", "right":
            child.send_signal(signal.SIGUSR1)
            await bench.points["W1"].move(side)
        assert bench.links["L"].health().disconnects == 0
        await stop(child)
    times = [packet.time for packet in rdpcap(str(capture))]
    assert times == sorted(times)
    assert times[-1] - times[0] < 200


@pytest.mark.parametrize("kind", ["garbage", "wrong safety code"])
async def test_a_flood_on_a_live_port_is_counted_and_changes_nothing(tmp_path, kind, caplog):
    ports, rng = free_ports(4), Random(1)
    path = write_bench(tmp_path / "b.yaml", ports, t_max=PATIENT)
    forger = PduCodec(md4_iv=(1, 2, 3, 4))

    def datagram(sender):
        if kind == "garbage":
            return rng.randbytes(rng.randrange(200))
        return forger.encode(
            rng.randrange(99), Pdu(PduType.DiscReq, 3 - sender, sender, 0, body=bytes(4))
        )

    async def flood(link):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
            for _ in range(100):
                for _ in range(25):
                    link.send_raw(datagram(1))
                    stranger.sendto(datagram(2), ("127.0.0.1", ports[0]))
                await asyncio.sleep(0.005)

    async with field(path) as child, interlocking(path) as bench:
        link = bench.links["L"]
        await asyncio.gather(flood(link), make_permissive(bench))
        await bench.points["W1"].move("right")
        assert link.health().disconnects == 0
        assert sum(link.health().rejected.values()) > 1000
        assert 1 <= (await stop(child)).count("rejected") < 30
    assert len(caplog.records) < 30


async def test_a_peer_with_a_wrong_certificate_gets_nothing_and_a_right_one_is_served(tmp_path):
    ours, foreign = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(tmp_path / "ca.pem")

    def end(name, issuer):
        issuer.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / name)
        return f", tls: {{certificate: {name}, key: {name}, authority: ca.pem}}"

    ports, controller = free_ports(4, socket.SOCK_STREAM), end("field.pem", ours)
    good, bad = (
        write_bench(tmp_path / f"{name}.yaml", ports, "tls", 1800, end(name, issuer), controller)
        for name, issuer in (("good.pem", ours), ("bad.pem", foreign))
    )
    async with field(good) as child:
        async with interlocking(bad, wait=False) as bench:
            async with asyncio.timeout(60):
                assert b"certificate" in await child.stderr.readline()
            assert bench.links["L"].health().connections == 0
        async with interlocking(good) as bench:
            await make_permissive(bench)
