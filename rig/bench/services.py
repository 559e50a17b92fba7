"""What runs above a bench's handles: APS."""

from collections.abc import Collection, Mapping
from contextlib import AsyncExitStack

from gateway.aps_service import ApsService
from gateway.aps_service.field import LocalField, elements_of
from gateway.elements import Element
from gateway.virtual_time import on_virtual_time
from rig.bench.plan import BenchPlan

_STATE_FILE = "aps.sqlite"


def open_aps(
    plan: BenchPlan,
    elements: Mapping[str, Element],
    read_only: Collection[str],
    stack: AsyncExitStack,
    *,
    self_contained: bool,
) -> ApsService:
    """`self_contained`: the whole field starts afresh with this process."""
    if plan.track is None:
        raise plan.document.problem((), "APS needs a map; name one with the key 'map'")
    local = LocalField(elements, read_only)
    stack.callback(local.close)
    local.reserve(elements_of(plan.track))
    wanted = plan.file.aps.save_state
    saves = (not self_contained if wanted is None else wanted) and not on_virtual_time()
    state_file = plan.state_folder / _STATE_FILE if saves else None
    aps = ApsService(plan.track, plan.file.aps, [local], state_file)
    stack.push_async_callback(aps.close)
    return aps
