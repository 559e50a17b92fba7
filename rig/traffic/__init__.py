"""Trains, Plan Execution and a hazard monitor, on a bench with a map."""

from rig.traffic.generator import GeneratedBench, generate_bench
from rig.traffic.monitor import Hazard, HazardKind
from rig.traffic.simulation import SimulationResult, simulate

__all__ = [
    "GeneratedBench",
    "Hazard",
    "HazardKind",
    "SimulationResult",
    "generate_bench",
    "simulate",
]
