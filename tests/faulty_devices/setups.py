"""The small benches on which a device stands, and which end of the link it is."""

from dataclasses import dataclass
from functools import cached_property

from tests.rig.bench.benches import plan_of

SUBSYSTEM = "DUT"


@dataclass(frozen=True)
class Setup:
    name: str
    section: str
    entry: str = ""
    side: str = "controller"
    link: str = ""

    @cached_property
    def plan(self):
        return plan_of(
            f"links: {{L: {{transport: memory, {self.link}}}}}\n"
            f"{self.section}: {{{SUBSYSTEM}: {{link: L, checksum: c0ffee, {self.entry}}}}}\n"
        )


SERVER = Setup("server", "points")
CLIENT = Setup("client", "points", side="interlocking")
CALLING_CONTROLLER = Setup("calling-controller", "points", link="client: controller")
CHECK_CODED = Setup("check-coded", "points", link="rasta: {check_code: c}")
FULL_CODED = Setup("full-coded", "points", link="rasta: {safety_code: full}")
INTERLOCKING = Setup("interlocking", "points", "other_pdi_versions: [2]", side="interlocking")
INTERLOCKING_BL3 = Setup("interlocking-bl3", "points", "dialect: bl3", side="interlocking")

POINT = Setup("point", "points")
POINT_BL3 = Setup("point-bl3", "points", "dialect: bl3")
PLAIN_POINT = Setup("plain-point", "points", "interface: non-4-wire, observe_ability: false")
REDRIVING_POINT = Setup("redriving-point", "points", "interface: non-4-wire, redrive: true")
LONG_POINT = Setup(
    "long-point",
    "points",
    "interface: non-4-wire, unintended_position: true, failure_input: true, "
    "machines: [{}, {crucial: false}]",
)

_COUNTING = """
    maintainer_inputs: true, health_inputs: true, notification_delay: 2 s,
    min_sweep_time: 5 s, max_sweep_time: 30 s,
    sections: {S1: {entry: DP1, exit: [DP2, DP4], sweep_sensors: [DP1, DP2]},
               S2: {entry: DP2, exit: DP3}}"""
COUNTER = Setup("counter", "train_detection", _COUNTING)
COUNTER_B = Setup("counter-b", "train_detection", f"variant: B, {_COUNTING}")
PLAIN_COUNTER = Setup("plain-counter", "train_detection", "inhibition_time: 0")
CIRCUIT = Setup(
    "circuit",
    "train_detection",
    "health_inputs: true, sections: {S1: {track_circuit: TC1, pom: POM1}}",
)
DETECTION_POINT = Setup(
    "detection-point",
    "train_detection",
    "health_inputs: true, detection_points: {P1: {sensor: DP1}}",
)

CROSSING = Setup(
    "crossing",
    "crossings",
    "obstacle_detector: true, detection_elements: 2, local_request: true, local_handover: true, "
    "tmax_closure: 60 s",
)
REOPENING_CROSSING = Setup("reopening-crossing", "crossings", "deactivate_after_loss: 30 s")
PLAIN_CROSSING = Setup(
    "plain-crossing", "crossings", "monitoring: [], pre_activation: false, isolation: false"
)

SIGNAL = Setup("signal", "signals", "dark_switching: true")
PLAIN_SIGNAL = Setup("plain-signal", "signals", "changeable_luminosity: false")

_CHANNELS = """
    inputs: {single: {}, anti: {type: antivalent}, equi: {type: equivalent},
             delayed: {message_delay: 2 s}},
    outputs: {lamp: {monitored: true, flashing: true}, relay: {}, pair: {type: antivalent}}"""
IO = Setup("io", "io", _CHANNELS)
GUARDED_IO = Setup("guarded-io", "io", f"switch_off_on_disturbance: true, {_CHANNELS}")

ONE_CHANNEL = Setup("one-channel", "points", link="channels: 1, rasta: {safety_code: none}")
WITHOUT_OPTIONS = (ONE_CHANNEL, PLAIN_POINT, PLAIN_COUNTER, PLAIN_CROSSING, PLAIN_SIGNAL)
