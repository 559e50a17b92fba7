"""Finds inputs that arrive too late for what their controller concludes from them."""

from collections.abc import Iterator, Mapping

from protocols.equipment.point import machine_signal
from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.tds import TdsSubsystem
from rig.bench.plan import SubsystemPlan


def lag_cautions(subsystem: SubsystemPlan, polls: Mapping[str, float]) -> Iterator[str]:
    """`polls` has the time between two reads of each board that is polled."""
    entry = subsystem.entry
    if entry.controller != "railrig":
        return
    if isinstance(entry, PointSubsystem):
        numbers = range(1, len(entry.machines) + 1)
        signals = [machine_signal(n, name) for n in numbers for name in entry.position_contacts()]
        key, limit = "reversal_pause", entry.reversal_pause
        danger = "the side just left can be taken for an arrival"
    elif isinstance(entry, CrossingSubsystem):
        signals, key, limit = ["protected"], "response_time", entry.response_time
        danger = "a crossing that is opening can be taken for protected"
    elif isinstance(entry, TdsSubsystem):
        signals = [f"{each}.{line}" for each in entry.sensors_of(subsystem.name) for line in "ab"]
        key, limit = "max_sample_gap", entry.max_sample_gap
        danger = "wheels cannot be counted"
    else:
        return
    for signal in signals:
        wire = subsystem.wiring[signal]
        lag = wire.debounce + polls.get(wire.board or "", 0.0)
        if lag > limit:
            yield (
                f"{subsystem.name}: with polling and debouncing, {signal} can be {lag:g} s late, "
                f"which is more than {key}, so {danger}"
            )
            return
