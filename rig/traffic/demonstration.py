"""One train under an MP, and a request that APS must refuse."""

import asyncio
from collections.abc import Callable

from gateway.aps.map import GroupKind, metres
from gateway.aps.messages import (
    Event,
    MpCreatedEvent,
    MpRemovalEvent,
    MpUpdatedEvent,
    Rejection,
)
from gateway.errors import RigError
from rig.bench.running import Bench
from rig.traffic.simulation import Traffic


async def run_one_train(bench: Bench, say: Callable[[str], object]) -> None:
    """On a bench with a map. Raises RigError unless all goes as it should."""
    traffic = Traffic(bench)
    desk, execution = traffic.desk, traffic.execution
    service = execution.services[0]
    granted: asyncio.Future[MpCreatedEvent] = asyncio.get_running_loop().create_future()

    def narrate(event: Event) -> None:
        if isinstance(event, MpCreatedEvent | MpUpdatedEvent) and event.request_id:
            path, locks = event.permission.path, ", ".join(event.locked) or "nothing"
            end = f"{path.end.edge} {metres(path.end.offset)} m"
            say(f"{event.train} has an MP to {end}, which locks {locks}")
            if isinstance(event, MpCreatedEvent) and not granted.done():
                granted.set_result(event)
        elif isinstance(event, MpRemovalEvent):
            say(f"{event.train} has left the area, and its MP is removed")

    async def throw_a_locked_point() -> None:
        event = await granted
        for dps in desk.track.dps_index.overlapping(event.permission.path):
            if desk.track.groups[dps.group].kind is GroupKind.POINT:
                other = "left" if dps.position == "right" else "right"
                answer = await desk.throw(dps.group, other)
                if not isinstance(answer, Rejection):
                    raise RigError(f"APS threw {dps.group} under the MP of {event.train}")
                why = f"{answer.reason} ({answer.failures[0].detail})"
                say(f"a request to throw {dps.group} {other} is refused: {why}")
                return

    unsubscribe = desk.aps.events.subscribe(narrate)
    try:
        async with traffic.staffed() as tasks:
            tasks.create_task(throw_a_locked_point())
            await execution.run_train(service, service.stock[0])
    finally:
        unsubscribe()
    if traffic.hazards or not execution.completed:
        raise RigError(f"the train did not get through safely: {traffic.hazards or 'it was stuck'}")
