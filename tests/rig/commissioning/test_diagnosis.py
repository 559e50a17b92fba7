"""Each kind of fault, planted at a random place in a random installation, is named."""

import os
from random import Random

import pytest

from rig.commissioning.site import Site
from tests.rig.commissioning.runs import case, causes, failed, faults, run_emulated

SEEDS = range(int(os.environ.get("RAILRIG_SEEDS", "2")))
CONTACTS = ["contact_13", "contact_14", "contact_24", "contact_23"]
CROSSING = ["protected", "idle", "barriers_down", "barriers_up", "lights_on", "barriers_moving"]


class Installation:
    def __init__(self, rng):
        self.rng = rng
        self.terminals = {"DI": rng.sample(range(80), 80), "DO": rng.sample(range(20), 20)}
        self.points = {name: self._point() for name in ("W1", "W2")}
        sensors = [f"DP{number}.{line}" for number in range(1, 6) for line in "ab"]
        self.tds = self._entry([], ["C1.vacant", "C2.vacant", "C3.vacant", *sensors]) | {
            "sections": {
                **{f"T{n}": {"track_circuit": f"C{n}"} for n in (1, 2, 3)},
                "G1": {"entry": "DP1", "exit": "DP2"},
                "G2": {"entry": "DP2", "exit": "DP3"},
                "G3": {"entry": "DP4", "exit": "DP5"},
            },
            "notification_delay": rng.choice([0, 2]),
        }
        self.crossing = self._entry(["keep_open"], [*CROSSING, "barriers_intact", "lights_ok"]) | {
            "monitoring": ["barriers", "lights"],
            "pre_activation": False,
            "barriers": rng.choice(["half", "full"]),
        }
        self.bench = {
            "links": {"L": {}},
            "boards": {"io": {"virtual": "modbus-tcp"}},
            "points": self.points,
            "train_detection": {"TDS": self.tds},
            "crossings": {"LX": self.crossing},
        }
        self.name, self.other = rng.sample(sorted(self.points), 2)
        self.point = self.points[self.name]
        self.throws = f"point.throws[{self.name}]"

    def _entry(self, outputs, inputs):
        wiring = {signal: f"DO{self.terminals['DO'].pop()}" for signal in outputs}
        wiring |= {signal: f"DI{self.terminals['DI'].pop()}" for signal in inputs}
        return {"link": "L", "board": "io", "wiring": wiring, "as_built": {}}

    def _point(self):
        rng = self.rng
        return self._entry(["drive_left", "drive_right"], [*CONTACTS, "drive_voltage"]) | {
            "section": "T1",
            "right_pattern": rng.choice(["0101", "1010"]),
            "dialect": rng.choice(["bl4r2", "bl4r1"]),
            "model": {"position": rng.choice(["left", "right"]), "throw_time": rng.randint(2, 6)},
        }

    def without_four_wire(self):
        wiring = self.point["wiring"]
        kept = [wiring.pop(contact) for contact in CONTACTS]
        wiring.update(end_left=kept[0], end_right=kept[1])
        self.point["interface"] = "non-4-wire"

    def sensor(self):
        section = self.rng.choice(["G1", "G2", "G3"])
        sensor = self.rng.choice(sorted(self.tds["sections"][section].values()))
        return f"section.occupancy[{section}]", sensor


def cross(one, other, *pairs):
    for a, b in pairs:
        one["as_built"][a], other["as_built"][b] = other["wiring"][b], one["wiring"][a]


def invert(entry, signal):
    entry["as_built"][signal] = entry["wiring"][signal] + " inverted"


# Each plants a fault, and returns the step that must fail, the fault, and words that place it.


def sides_swapped(site):
    part = site.rng.choice(["both", "drive", "detection"])
    if site.rng.random() < 0.5:
        site.without_four_wire()
    site.point["faults"] = {"swapped_sides": {"part": part}}
    return site.throws, "sides_swapped", "in both" if part == "both" else f"in the {part}"


def cores_crossed(site):
    a, b = sorted(site.rng.sample(range(1, 5), 2))
    site.point["faults"] = {"crossed_cores": {"core": a, "to": b}}
    return site.throws, "cores_crossed", f"cores {a} and {b} are crossed"


def core_open(site):
    core = site.rng.randint(1, 4)
    site.point["faults"] = {"broken_core": {"core": core}}
    return site.throws, "core_open", f"core {core} is open"


def point_wire_open(site):
    signal = site.rng.choice([*CONTACTS, "drive_left", "drive_right", "drive_voltage"])
    site.point["faults"] = {"broken_core": {"signal": signal}}
    return site.throws, "core_open", signal


def point_input_inverted(site):
    if site.rng.random() < 0.5:
        site.without_four_wire()
    signal = site.rng.choice([s for s, at in site.point["wiring"].items() if at.startswith("DI")])
    invert(site.point, signal)
    return site.throws, "input_inverted", f"{signal} (io.{site.point['wiring'][signal]})"


def points_exchanged(site):
    drives = ["drive_left", "drive_right"]
    signals = site.rng.choice([drives, CONTACTS, drives + CONTACTS])
    site.points[site.other]["right_pattern"] = site.point["right_pattern"]
    cross(site.point, site.points[site.other], *zip(signals, signals, strict=True))
    return site.throws, "points_exchanged", site.other


def circuits_exchanged(site):
    cross(site.tds, site.tds, ("C2.vacant", "C3.vacant"))
    own, other = site.rng.sample(["T2", "T3"], 2)
    return f"section.occupancy[{own}]", "sections_exchanged", f"{own} and {other}"


def counters_exchanged(site):
    pairs = [(f"DP{a}.{line}", f"DP{b}.{line}") for a, b in ((1, 4), (2, 5)) for line in "ab"]
    cross(site.tds, site.tds, *pairs)
    return "section.occupancy[G1]", "sections_exchanged", "G1 and G3"


def circuit_inverted(site):
    number = site.rng.choice([2, 3])
    invert(site.tds, f"C{number}.vacant")
    return f"section.occupancy[T{number}]", "input_inverted", f"C{number}.vacant"


def sensor_reversed(site):
    step, sensor = site.sensor()
    cross(site.tds, site.tds, (f"{sensor}.a", f"{sensor}.b"))
    return step, "sensor_reversed", sensor


def sensor_inverted(site):
    step, sensor = site.sensor()
    invert(site.tds, signal := f"{sensor}.{site.rng.choice('ab')}")
    return step, "input_inverted", signal


def sensor_core_open(site):
    step, sensor = site.sensor()
    site.tds["faults"] = {"broken_core": {"sensor": sensor, "channel": site.rng.choice("ab")}}
    return step, "core_open", "core is open"


def crossing_input_inverted(site):
    invert(site.crossing, signal := site.rng.choice(CROSSING[:5]))
    return "crossing.sequence[LX]", "input_inverted", signal


def crossing_cores_crossed(site):
    pair = site.rng.choice([("protected", "idle"), ("barriers_down", "barriers_up")])
    cross(site.crossing, site.crossing, pair)
    return "crossing.sequence[LX]", "cores_crossed", "crossed"


def crossing_output_inverted(site):
    invert(site.crossing, "keep_open")
    return "crossing.sequence[LX]", "output_inverted", "keep_open"


def one_path(site):
    site.bench["links"]["L"]["one_path_as_built"] = True
    return "link.paths[L]", "one_path", "one path"


def wrong_unit_address(site):
    unit = site.bench["boards"]["io"]["unit_as_built"] = site.rng.randint(2, 247)
    return "board.reachable[io]", "wrong_unit_address", f"set to {unit},"


SEEN_ON_SCI = [
    sides_swapped,
    cores_crossed,
    core_open,
    point_input_inverted,
    points_exchanged,
    circuits_exchanged,
    counters_exchanged,
    circuit_inverted,
    sensor_reversed,
    sensor_inverted,
    sensor_core_open,
    crossing_input_inverted,
    crossing_cores_crossed,
    crossing_output_inverted,
]
KINDS = [*SEEN_ON_SCI, point_wire_open, one_path, wrong_unit_address]


@pytest.fixture
def only_sci(monkeypatch):
    """As with a supplier's controller, whose inputs railrig cannot read."""
    monkeypatch.setattr(Site, "inputs", lambda *_: None)
    monkeypatch.setattr(Site, "_sensed", lambda *_: None)


def planted(kind, seed, folder):
    site = Installation(Random(f"{kind.__name__} {seed}"))
    expected = kind(site)
    return run_emulated(site.bench, folder), *expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_fault_is_named_and_placed(kind, seed, tmp_path):
    record, step, fault, words = planted(kind, seed, tmp_path)
    named = causes(record, step)
    assert any(c.fault == fault and words in c.text for c in named), case(record, step).message
    assert len(named) <= 4
    suite = step.partition(".")[0]
    assert {each.partition(".")[0] for each in failed(record)} <= {suite, "inputs"}
    assert record.exit_status() == 1


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", SEEN_ON_SCI)
def test_from_sci_alone_the_fault_is_among_those_named(kind, seed, tmp_path, only_sci):
    record, step, fault, _ = planted(kind, seed, tmp_path)
    assert fault in faults(record, step), case(record, step).message


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_installation_passes(seed, tmp_path):
    record = run_emulated(Installation(Random(seed)).bench, tmp_path)
    assert {each.outcome for each in record.cases} == {"passed"}


def test_a_sound_installation_passes_on_sci_alone(tmp_path, only_sci):
    assert run_emulated(Installation(Random(1)).bench, tmp_path).exit_status() == 0


def test_causes_that_look_alike_are_all_named_as_such(tmp_path):
    site = Installation(Random(1))
    site.point["faults"] = {"crossed_cores": {"core": 1, "to": 2}}
    record = run_emulated(site.bench, tmp_path)
    assert faults(record, site.throws) == ["sides_swapped", "cores_crossed", "cores_crossed"]
    assert "cannot be told apart" in case(record, site.throws).message


@pytest.mark.parametrize("fault", ["obstruction", "motor_failure", "slow_throw"])
def test_a_fault_of_the_machine_is_not_blamed_on_the_wiring_alone(fault, tmp_path):
    site = Installation(Random(1))
    site.point["faults"] = {fault: {"factor": 10} if fault == "slow_throw" else {}}
    assert "equipment" in faults(run_emulated(site.bench, tmp_path), site.throws)


def test_the_machine_with_the_fault_is_named(tmp_path):
    bench = """
        points:
          W1: {machines: [{}, {}], faults: {broken_core: {core: 3, machine: 2}}}
    """
    message = case(run_emulated(bench, tmp_path, overridden=["W1"]), "point.throws[W1]").message
    assert "Machine 2 of W1" in message
    assert "core 3 is open" in message


def test_a_reversed_detection_point_is_named(tmp_path):
    bench = """
        train_detection:
          TDS: {detection_points: {P1: {sensor: DP1}}, faults: {reversed_sensor: {}}}
    """
    assert faults(run_emulated(bench, tmp_path), "section.passing[P1]") == ["sensor_reversed"]
