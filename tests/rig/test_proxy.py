import asyncio
import json
import subprocess
from random import Random

import pytest

from gateway.errors import BadInput
from gateway.links import Link, memory_pair
from rig.fault_schedule import parse_fault
from rig.proxy import Proxy
from tests.rig.cli.emulator import emulator
from tests.support import RAILRIG, free_ports, railrig, virtual_time


def chain():
    near, far = [memory_pair(), memory_pair()], [memory_pair(), memory_pair()]
    interlocking = Link("i", 1, 2, [pair[0] for pair in near], rng=Random(1))
    controller = Link("c", 2, 1, [pair[0] for pair in far], rng=Random(2))
    return interlocking, Proxy([p[1] for p in near], [p[1] for p in far], seed=1), controller


@virtual_time
async def test_a_scheduled_fault_hits_its_direction_and_its_time_only():
    interlocking, proxy, controller = chain()
    fault = parse_fault("Drop to=controller type=Data after=2 for=500ms every=3s", proxy.faults)
    arrived = []
    controller.messages.subscribe(arrived.append)
    async with proxy, controller, interlocking:
        running = asyncio.create_task(fault.run(lambda line: None))
        await asyncio.sleep(0.25)
        for second in range(7):
            interlocking.send_nowait(bytes([second]))
            controller.send_nowait(b"back")
            await asyncio.sleep(1)
        running.cancel()
        assert arrived == [bytes([second]) for second in range(7)]
        assert fault.hits == controller.health().retransmissions_requested == 2
        assert interlocking.health().retransmissions_requested == 0


@virtual_time
async def test_a_cut_channel_is_silent_both_ways():
    interlocking, proxy, controller = chain()
    async with proxy, controller, interlocking:
        with parse_fault("cut channel=2", proxy.faults).make():
            await asyncio.sleep(5)
            for link in interlocking, controller:
                assert [channel.alive for channel in link.health().channels] == [True, False]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "choose from"),
        ("dorp", "did you mean 'drop'"),
        ("delay", "say how long"),
        ("drop by=1", "'by' is not known"),
        ("drop channel=0", "choose from 1, 2"),
        ("drop times=0", "1 or more"),
        ("drop probability=2", "0 to 1"),
        ("drop after=nan", "not a number"),
        ("drop every=1", "shorter for="),
        ("drop to=controller to=controller", "once"),
        ("corrupt part=check_code", "no part"),
    ],
)
def test_a_bad_fault_is_refused(text, said):
    with pytest.raises(BadInput, match=said):
        parse_fault(text, chain()[1].faults)


def test_between_two_processes(tmp_path):
    own = [f"127.0.0.1:{port}" for port in free_ports(4)]
    with emulator("point") as link:
        local, remote = ([flag.partition("=")[2] for flag in half] for half in (link[:2], link[2:]))
        sides = {
            "interlocking": own[:2],
            "as-controller": own[2:],
            "as-interlocking": local,
            "controller": remote,
        }
        flags = [f"--{name}={address}" for name, both in sides.items() for address in both]
        assert "needs --allow-motion" in railrig("proxy", *flags, "--fault=corrupt").stderr
        faults = ["--fault=drop to=interlocking type=Data times=1", "--fault=drop after=999"]
        command = [*RAILRIG, "proxy", *flags, *faults, "--capture", tmp_path / "p.pcapng"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as proxy:
            try:
                assert proxy.stdout.readline().startswith("ready")
                ends = [f"--local={a}" for a in own[:2]] + [f"--remote={a}" for a in own[2:]]
                probe = railrig("probe", "point", *ends)
            finally:
                proxy.terminate()
            summary = proxy.communicate()[0]
    assert probe.returncode == 0, probe.stderr
    assert "times=1: 1 PDUs hit" in summary
    assert proxy.returncode == 2, "the second fault hit nothing"
    analysis = json.loads(railrig("analyze", tmp_path / "p.pcapng", "--json").stdout)
    assert analysis["pdus"]["RetrReq"] == 1
