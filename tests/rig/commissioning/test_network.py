import re
from types import SimpleNamespace

import pytest

from gateway.links import memory_pair
from rig.bench import link_opening
from rig.commissioning.checks.network import _one_path_by_address
from tests.rig.commissioning.runs import case, faults, run_emulated

STEP = "link.channels[W1]"


def measured(monkeypatch, folder, second_channel, **options):
    pairs = iter([memory_pair(), second_channel])
    monkeypatch.setattr(link_opening, "memory_pair", lambda: next(pairs))
    record = run_emulated("points: {W1: }", folder, allow_motion=False, **options)
    return record, {each.name: each.value for each in case(record, STEP).measurements}


def losing(pair, end, every):
    send, count = pair[end].send, iter(range(1, 10**6))
    pair[end].send = lambda datagram: next(count) % every and send(datagram)
    return pair


@pytest.mark.parametrize(
    ("delay", "network", "outcome"),
    [(0.04, "wired", "passed"), (0.06, "wired", "failed"), (0.06, "radio", "passed")],
)
def test_each_channels_delay_is_judged(delay, network, outcome, monkeypatch, tmp_path):
    options = {"measuring_time": 5, "network": network}
    record, values = measured(monkeypatch, tmp_path, memory_pair(delay), **options)
    assert values["channel 1 delay"] < 5
    assert delay * 1000 - 0.1 <= values["channel 2 delay"] < delay * 1000 + 5
    assert case(record, STEP).outcome == outcome


@pytest.mark.parametrize("end", [0, 1])
def test_loss_either_way_fails_that_channel(end, monkeypatch, tmp_path):
    pair = losing(memory_pair(), end, every=10)
    record, values = measured(monkeypatch, tmp_path, pair, measuring_time=30)
    assert values["channel 1 loss"] == 0
    assert values["channel 2 loss"] >= 1
    assert "lost on channel 2" in case(record, STEP).message


@pytest.mark.parametrize("end", [0, 1])
def test_a_channel_that_is_dead_one_way_fails(end, monkeypatch, tmp_path):
    record, _ = measured(monkeypatch, tmp_path, losing(memory_pair(), end, every=1))
    assert faults(record, STEP) == ["network"]
    assert "channel 2" in case(record, STEP).message


def test_only_a_short_measurement_says_how_little_it_proves(monkeypatch, tmp_path):
    short, _ = measured(monkeypatch, tmp_path / "short", memory_pair(), measuring_time=3)
    said = re.search(r"(\d+) packets .* only a loss below ([\d.]+) %", case(short, STEP).notes[-1])
    chance_of_no_loss = (1 - float(said[2]) / 100) ** int(said[1])
    assert chance_of_no_loss == pytest.approx(0.05, abs=0.003)
    full, _ = measured(monkeypatch, tmp_path / "full", memory_pair(), measuring_time=300)
    assert not any("loss" in line for line in [*case(full, STEP).notes, *full.not_checked])


@pytest.mark.parametrize(
    ("own", "sources", "shared"),
    [
        (["192.0.2.1"] * 2, [("192.0.2.9", 8888), ("192.0.2.9", 8889)], True),
        (["192.0.2.1", "198.51.100.1"], [("192.0.2.9", 8888)] * 2, True),
        (["192.0.2.1", "198.51.100.1"], [("192.0.2.9", 8888), ("198.51.100.9", 8888)], False),
        (["127.0.0.1"] * 2, [("127.0.0.1", 8888), ("127.0.0.1", 8889)], False),
    ],
)
def test_addresses_can_give_one_path_away(own, sources, shared):
    health = SimpleNamespace(channels=[SimpleNamespace(source=each) for each in sources])
    channels = [SimpleNamespace(local=(host, 9998)) for host in own]
    link = SimpleNamespace(name="L", channels=channels, health=lambda: health)
    assert (_one_path_by_address(link) is not None) == shared
