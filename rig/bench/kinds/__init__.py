"""The kinds of subsystem that a bench can hold."""

from rig.bench.kinds.base import Subsystem
from rig.bench.kinds.io import IoSubsystem
from rig.bench.kinds.lc import CrossingSubsystem
from rig.bench.kinds.point import PointSubsystem
from rig.bench.kinds.signal import SignalSubsystem
from rig.bench.kinds.tds import TdsSubsystem

KINDS: dict[str, type[Subsystem]] = {
    kind.KIND: kind
    for kind in (PointSubsystem, TdsSubsystem, CrossingSubsystem, SignalSubsystem, IoSubsystem)
}
