"""What `railrig handover` does."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack

from gateway.aps_service import ApsService
from gateway.aps_service.neighbours import Neighbour
from gateway.errors import BadInput
from gateway.mqtt.topics import Topics, level
from rig.bench.plan import BenchPlan
from rig.bench.running import Bench, open_bench
from rig.traffic.handover.driver import ApsPort, Area
from rig.traffic.handover.journey import TRAIN, Journey, JourneyResult
from rig.traffic.handover.remote import RemoteAps

_NETWORK_DELAY = 0.02


async def hand_over(
    first: BenchPlan, second: BenchPlan, broker: str | None, say: Callable[[str], object]
) -> JourneyResult:
    """With a broker, this process is the field of both benches, and each APS runs by itself."""
    if shared := first.subsystems.keys() & second.subsystems.keys():
        raise BadInput(f"both benches have a subsystem {min(shared)!r}; rename one")
    async with AsyncExitStack() as stack:
        areas, benches = [], []
        for plan in (first, second):
            gateway = _gateway_of(plan) if broker else None
            bench = open_bench(plan, aps=True, mqtt=broker or False, gateway=gateway, seed=1)
            await bench.assemble()
            assert plan.track is not None
            areas.append(Area(plan.name, plan.track, _port(bench)))
            benches.append(await stack.enter_async_context(bench))
        if benches[0].aps and benches[1].aps:
            for end in _joined_in_memory(first.name, benches[0].aps, second.name, benches[1].aps):
                stack.callback(end.close)
        for bench in benches:
            if bench.mqtt:
                await bench.mqtt.online()
        plants = {name: plant for bench in benches for name, plant in bench.plants.items()}
        return await Journey(areas[0], areas[1], plants, say).make()


def _gateway_of(plan: BenchPlan) -> str:
    for name, subsystems in plan.file.mqtt.gateways.items():
        if set(subsystems) == set(plan.subsystems):
            return name
    message = "the train needs every plant model, so give all subsystems to one of mqtt.gateways"
    raise plan.document.problem(("mqtt",) if "mqtt" in plan.file.model_fields_set else (), message)


def _port(bench: Bench) -> ApsPort:
    if bench.aps:
        return bench.aps
    assert bench.mqtt is not None
    topics = Topics(bench.plan.file.mqtt.prefix or f"railrig/{level(bench.plan.name)}")
    return RemoteAps(bench.mqtt, topics, TRAIN)


def _joined_in_memory(
    first_name: str, first: ApsService, second_name: str, second: ApsService
) -> list[Neighbour]:
    later = asyncio.get_running_loop().call_later
    ends: list[Neighbour] = []
    ends.append(
        Neighbour(first, second_name, lambda sent: later(_NETWORK_DELAY, ends[1].hear, sent))
    )
    ends.append(
        Neighbour(second, first_name, lambda sent: later(_NETWORK_DELAY, ends[0].hear, sent))
    )
    return ends
