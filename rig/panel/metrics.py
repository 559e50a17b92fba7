"""Counters in Prometheus' text format."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from gateway.links import Link
from rig.bench.running import Bench

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Sample = tuple[str, Mapping[str, object], float]

_SAMPLES_PER_TURN = 200
_HELP = {
    "link_up": "Whether the RaSTA connection is up.",
    "link_disconnects_total": "Connections that have ended.",
    "link_retransmissions_total": "Retransmissions, by who asked for them.",
    "link_rejected_total": "Datagrams that were not accepted, by cause.",
    "link_round_trip_seconds": "The last round trip (Trtd) of a link that is up.",
    "link_queued_messages": "Messages that wait to be sent.",
    "channel_alive": "Whether the peer was heard on the channel within Tmax.",
    "channel_datagrams_total": "Datagrams sent, and received intact.",
    "channel_missed_total": "PDUs that only other channels brought in time.",
    "pdi_established": "Whether the PDI connection is established.",
    "pdi_errors_total": "Bad telegrams received, by class.",
    "board_online": "Whether the board answers.",
    "plant_faults": "Faults in force in plant models.",
    "mqtt_connected": "Whether the broker is connected.",
    "telegrams_total": "SCI telegrams sent and received.",
    "aps_objects": "Objects in APS's operating state, by kind.",
    "aps_answers_total": "APS's answers to requests: granted, or the reject code.",
    "aps_violations_total": "Safety conditions that ceased to hold, by kind.",
    "panel_commands_total": "Commands from the panel, by outcome.",
    "dropped_total": "What a bounded queue let go, so that no link had to wait.",
}


async def exposition(*sources: Iterator[Sample]) -> str:
    lines: dict[str, list[str]] = defaultdict(list)
    for source in sources:
        for number, (name, labels, value) in enumerate(source):
            pairs = ",".join(f'{key}="{_escaped(str(each))}"' for key, each in labels.items())
            lines[name].append(f"railrig_{name}{f'{{{pairs}}}' if pairs else ''} {+value}\n")
            if number % _SAMPLES_PER_TURN == 0:
                await asyncio.sleep(0)
    return "".join(_heading(name) + "".join(samples) for name, samples in lines.items())


def _heading(name: str) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    return f"# HELP railrig_{name} {_HELP[name]}\n# TYPE railrig_{name} {kind}\n"


def _escaped(label: str) -> str:
    return label.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")


def bench_samples(bench: Bench, journal_dropped: Callable[[], int]) -> Iterator[Sample]:
    for name, link in bench.links.items():
        yield from _link_samples(name, link)
    for name in bench.connections or bench.field.hosts:
        pdi = bench.connections.get(name) or bench.field.hosts[name].pdi
        yield "pdi_established", {"subsystem": name}, pdi.is_established
        for kind, count in list(pdi.errors.items()):
            yield "pdi_errors_total", {"subsystem": name, "class": kind}, count
    for name, board in bench.boards.items():
        yield "board_online", {"board": name}, board.online
    yield "plant_faults", {}, sum(len(plant.faults) for plant in bench.plants.values())
    if bench.mqtt:
        yield "mqtt_connected", {}, bench.mqtt.connected
    yield "dropped_total", {"queue": "recorder"}, bench.recorder.dropped if bench.recorder else 0
    yield "dropped_total", {"queue": "mqtt"}, bench.mqtt.dropped if bench.mqtt else 0
    yield "dropped_total", {"queue": "journal"}, journal_dropped()


def _link_samples(name: str, link: Link) -> Iterator[Sample]:
    health, own = link.health(), {"link": name}
    yield "link_up", own, health.up
    yield "link_disconnects_total", own, health.disconnects
    yield "link_retransmissions_total", own | {"by": "us"}, health.retransmissions_requested
    yield "link_retransmissions_total", own | {"by": "peer"}, health.retransmissions_served
    yield "link_queued_messages", own, health.queued
    if health.up and health.round_trip is not None:
        yield "link_round_trip_seconds", own, health.round_trip
    for cause, count in list(health.rejected.items()):
        yield "link_rejected_total", own | {"cause": cause}, count
    for number, channel in enumerate(health.channels, 1):
        labels = own | {"channel": str(number)}
        yield "channel_alive", labels, channel.alive
        yield "channel_datagrams_total", labels | {"direction": "sent"}, channel.sent
        yield "channel_datagrams_total", labels | {"direction": "received"}, channel.received
        yield "channel_missed_total", labels, channel.total.n_missed
